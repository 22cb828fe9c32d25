"""Columns of weights and gradients, in `gauss_transform`."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

import oracle
from dfgt import gauss_transform
from oracle import assert_logs_within, log_terms

BANDWIDTHS = [0.7, [0.3, 2.0], [[1.0, 0.8], [0.8, 2.0]]]


@pytest.fixture
def columns(rng, points):
    """Of very different sizes, signs and places."""
    count = len(points)
    lone = np.zeros(count)
    lone[7] = 1
    return np.column_stack([1e-100 * rng.random(count), 1e100 * rng.normal(size=count), lone])


@pytest.mark.parametrize("kernel", ["gaussian", "quartic", "matern32"])
@pytest.mark.parametrize("bandwidth", BANDWIDTHS)
@pytest.mark.any_version
def test_each_column_meets_its_own_tolerance(points, columns, bandwidth, kernel):
    queries = points[:300] + 0.1
    terms = np.exp(log_terms(points, queries, bandwidth, kernel))
    want, size = terms @ columns, terms @ np.abs(columns)
    got, lower, upper = gauss_transform(
        points, bandwidth, queries=queries, weights=columns, kernel=kernel, return_bounds=True
    )
    assert got.shape == (300, 3)
    assert np.all(np.abs(got - want) <= 1e-6 * size + 1e-300)
    slack = oracle.ROUNDING * size
    assert np.all((lower - slack <= want) & (want <= upper + slack))


def test_columns_in_any_order_in_memory_give_the_same_bits(points, columns):
    want = gauss_transform(points, 0.5, weights=columns)
    for same in np.asfortranarray(columns), pd.DataFrame(columns), columns.tolist():
        assert_array_equal(gauss_transform(points, 0.5, weights=same), want)


def test_columns_of_logarithms_leaving_one_out():
    got = gauss_transform([0, 100], 1.0, weights=[[1, 2], [3, 4]], leave_one_out=True, log=True)
    assert_logs_within(got, np.log([[3, 4], [1, 2]]) - 5000)


@pytest.mark.parametrize("count", [0, 4])
@pytest.mark.parametrize("width", [(), (1,), (3,)])
@pytest.mark.parametrize("sweep", [(), (5,)])
def test_shapes(rng, count, width, sweep):
    points, queries = rng.random((6, 2)), rng.random((count, 2))
    bandwidth = rng.uniform(1, 2, sweep)
    settings = {"queries": queries, "weights": rng.random((6, *width))}
    everything = {"gradient": True, "return_bounds": True}
    results = gauss_transform(points, bandwidth, sweep=bool(sweep), **settings, **everything)
    shape = (count, *width, *sweep)
    assert [result.shape for result in results] == [shape, (*shape, 2), shape, shape]
    if sweep:
        sums, gradients = gauss_transform(points, bandwidth[3], **settings, gradient=True)
        assert_allclose(results[0][..., 3], sums, rtol=2e-6)
        assert_array_equal(results[1][..., 3, :], gradients)


@pytest.mark.parametrize("rtol", [0.01, 1e-6, 1e-10])
@pytest.mark.parametrize("bandwidth", BANDWIDTHS)
@pytest.mark.any_version
def test_gradients_meet_their_bound(points, queries, columns, bandwidth, rtol):
    _, got = gauss_transform(
        points, bandwidth, queries=queries, weights=columns, gradient=True, rtol=rtol
    )
    for at, weights in enumerate(columns.T):
        want, size = oracle.gradients(points, queries, bandwidth, weights)
        # The oracle's terms underflow before they are weighted.
        floor = 1e-290 * max(np.abs(weights).max(), 1)
        assert np.all(np.abs(got[:, at] - want) <= rtol * size + floor)


@pytest.mark.parametrize("offset", [0, 1.7e12])
def test_a_known_gradient(offset):
    sums, gradients = gauss_transform([offset], 1, queries=[offset + 1], gradient=True)
    assert_allclose(sums, [0.606530660], rtol=1e-6)
    assert_allclose(gradients, [[-0.606530660]], rtol=2e-6)


def test_the_gradient_of_a_logarithm_is_right_where_the_sum_underflows(rng, points, queries):
    logs = rng.normal(0, 1000, len(points))
    _, got = gauss_transform(points, 1, queries=queries, log_weights=logs, log=True, gradient=True)
    shares = softmax(log_terms(points, queries, 1) + logs, axis=1)
    want = shares @ points - queries
    size = (shares * (1 + np.linalg.norm(queries[:, None] - points, axis=2))).sum(axis=1)
    assert np.all(np.abs(got - want) <= 1e-6 * size[:, None])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"weights": np.ones((3, 2))},
            "expected shape (2,), or (2, K) with K at least 1, not (3, 2)",
        ),
        ({"weights": np.ones((1, 2))}, "not (1, 2)"),
        ({"weights": np.ones((2, 0))}, "not (2, 0)"),
        ({"weights": np.ones((2, 1, 1))}, "not (2, 1, 1)"),
        ({"weights": [[1, 2, 3], [4, 5, np.nan]]}, "row 1, column 2"),
        ({"gradient": True, "scales": [1, 2]}, "not for a sum with scales"),
        ({"scales": [1, np.nan]}, "row 1: the scale NaN"),
        ({"scales": [[1, 2]]}, "scales: expected shape"),
        ({"gradient": True, "kernel": "tophat"}, "only for the gaussian kernel"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        gauss_transform([0, 1], 1.0, **change)
