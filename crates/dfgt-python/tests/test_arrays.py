"""Every way of holding the same numbers gives the same bits, and is left as it was."""

import copy

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

from dfgt import KernelDensity, gauss_transform, gaussian_kde, select_bandwidth


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


def frame(array):
    return pd.DataFrame(array) if array.ndim == 2 else pd.Series(array)


FORMS = {
    "list": np.ndarray.tolist,
    "frame": frame,
    "nullable frame": lambda array: frame(array).astype("Int64"),
    "int64": lambda array: array.astype(np.int64),
    "uint8": lambda array: array.astype(np.uint8),
    "float32": lambda array: array.astype(np.float32),
    "long double": lambda array: array.astype(np.longdouble),
    "big-endian": lambda array: array.astype(">f8"),
    "object": lambda array: array.astype(object),
    "fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 3, axis=-1)[..., ::3],
    "reversed": lambda array: array[::-1].copy()[::-1],
    "read-only": read_only,
    "unaligned": unaligned,
    "nothing masked": np.ma.masked_invalid,
}


def transform(form, points, queries, weights):
    bandwidth = form(np.array([[90.0, 20.0], [20.0, 40.0]]))
    return gauss_transform(form(points), bandwidth, queries=form(queries), weights=form(weights))


def selection(form, points, _queries, weights):
    return select_bandwidth(form(points), "scott", weights=form(weights)).bandwidth


def kernel_density(form, points, queries, weights):
    kde = KernelDensity(bandwidth=form(np.array([5.0, 9.0])))
    return kde.fit(form(points), sample_weight=form(weights)).score_samples(form(queries))


def scipy_density(form, points, queries, weights):
    return gaussian_kde(form(points.T), weights=form(weights))(form(queries.T))


@pytest.mark.parametrize("call", [transform, selection, kernel_density, scipy_density])
@pytest.mark.parametrize("name", FORMS)
def test_forms_of_an_array(rng, call, name):
    data = [rng.integers(100, size=size).astype(float) for size in [(200, 2), (30, 2), 200]]
    passed = []

    def form(array):
        value = FORMS[name](array)
        passed.append((value, copy.deepcopy(value)))
        return value

    assert_array_equal(call(form, *data), call(np.ascontiguousarray, *data), strict=True)
    for value, before in passed:
        assert_array_equal(value, before)


def test_estimates_keep_their_own_copy(points, weights):
    queries = points[:10].copy()
    first = KernelDensity().fit(points, sample_weight=weights)
    second = gaussian_kde(points.T, weights=weights)
    want = copy.deepcopy(first).score_samples(queries), copy.deepcopy(second)(queries.T)
    points += 1
    weights[::2] = 0
    assert_array_equal(copy.deepcopy(first).score_samples(queries), want[0])
    assert_array_equal(second(queries.T), want[1])


def test_sparse_matrices_and_missing_cells_are_refused():
    with pytest.raises(TypeError, match="points: sparse"):
        gauss_transform(scipy.sparse.eye(3), 1.0)
    with pytest.raises((TypeError, ValueError), match=r"points: .*(NAType|NaN)"):
        gauss_transform(pd.DataFrame({"x": [1, None], "y": [1, 2]}, dtype="Int64"), 1.0)
    with pytest.raises(ValueError, match="X: some entries are masked"):
        KernelDensity().fit(np.ma.masked_equal([[1.0], [2.0]], 2))
