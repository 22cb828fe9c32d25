import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp

from dfgt import gauss_transform
from oracle import KERNELS, MORE_KERNELS, ROUNDING, assert_logs_within, log_terms

BANDWIDTHS = [0.7, [0.3, 2.0], [[1.0, 0.8], [0.8, 2.0]]]


@pytest.mark.parametrize("rtol", [0.01, 1e-6, 1e-10, 0])
@pytest.mark.parametrize("bandwidth", [0.01, 0.5, 20])
@pytest.mark.any_version
def test_sums_meet_the_tolerance(points, bandwidth, rtol):
    want = np.exp(log_terms(points, points, bandwidth)).sum(axis=1)
    assert_allclose(gauss_transform(points, bandwidth, rtol=rtol), want, rtol=rtol + ROUNDING)


@pytest.mark.parametrize("kernel", [*KERNELS, *MORE_KERNELS, "cauchy"])
@pytest.mark.parametrize("bandwidth", BANDWIDTHS)
@pytest.mark.any_version
def test_logarithms_are_right_near_and_far(points, queries, weights, bandwidth, kernel):
    got = gauss_transform(
        points, bandwidth, queries=queries, weights=weights, kernel=kernel, log=True
    )
    want = logsumexp(log_terms(points, queries, bandwidth, kernel), b=weights, axis=1)
    assert_logs_within(got, want)


def test_leave_one_out(points):
    terms = log_terms(points, points, 0.05)
    np.fill_diagonal(terms, -np.inf)
    got = gauss_transform(points, 0.05, leave_one_out=True, log=True)
    assert_logs_within(got, logsumexp(terms, axis=1))


def test_signed_weights_and_bounds(rng, points):
    weights = rng.normal(size=len(points))
    terms = np.exp(log_terms(points, points, 1.0))
    want, size = terms @ weights, terms @ np.abs(weights)
    got, lower, upper = gauss_transform(points, 1, weights=weights, rtol=0.01, return_bounds=True)
    assert np.all(np.abs(got - want) <= 0.01 * size)
    assert np.all((lower <= want) & (want <= upper))
    assert np.all(upper - lower <= 0.021 * size)


def test_atol_is_used_and_kept(points):
    exact, loose = (gauss_transform(points, 1.0, rtol=1e-12, atol=atol) for atol in (0, 0.5))
    assert 1e-6 < np.abs(loose - exact).max() <= 0.5


def test_a_sweep_has_a_column_for_each_bandwidth(points):
    got, lower, upper = gauss_transform(points, BANDWIDTHS, sweep=True, return_bounds=True)
    want = np.column_stack([np.exp(log_terms(points, points, h)).sum(axis=1) for h in BANDWIDTHS])
    for result in got, lower, upper:
        assert_allclose(result, want, rtol=2.1e-6)
    assert np.all(lower < upper)


def test_a_sweep_at_separate_queries(points, queries):
    got = gauss_transform(points, [0.1, 3], queries=queries, sweep=True, log=True)
    for column, bandwidth in zip(got.T, [0.1, 3], strict=True):
        assert_logs_within(column, logsumexp(log_terms(points, queries, bandwidth), axis=1))
    assert gauss_transform([0], [1, 2], queries=[], sweep=True).shape == (0, 2)


def test_known_values():
    assert_allclose(gauss_transform([0], 1, queries=[10]), [1.92874985e-22], rtol=1e-6)
    assert_allclose(gauss_transform([0, 10], 1, leave_one_out=True), 1.92874985e-22, rtol=1e-6)
    assert gauss_transform([0, 1], 1, queries=[]).shape == (0,)


@pytest.mark.parametrize("n_jobs", [2, -1, -2, -1000, 1000, None, np.int32(2)])
@pytest.mark.any_version
def test_threads_do_not_change_the_bits(rng, n_jobs):
    points = rng.normal(size=(20_000, 2))
    want = gauss_transform(points, 0.1, rtol=0.01, n_jobs=1)
    assert_array_equal(gauss_transform(points, 0.1, rtol=0.01, n_jobs=n_jobs), want)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"points": [[0, 1], [2, np.nan]]}, ValueError, "points: row 1, column 1: NaN"),
        ({"points": np.empty((0, 2))}, ValueError, "no reference points"),
        ({"points": np.empty((2, 0))}, ValueError, "dimensions, not 0"),
        ({"points": np.zeros((2, 2, 2))}, ValueError, "points: expected shape"),
        ({"points": 3.0}, ValueError, "points: expected shape"),
        ({"points": [[0, 1], [2]]}, ValueError, "points: "),
        ({"points": [10**400]}, ValueError, "points: "),
        ({"points": None}, TypeError, "points: expected real numbers"),
        ({"points": ["1", "2"]}, TypeError, "points: expected real numbers"),
        ({"points": np.array([1, "2"], dtype=object)}, TypeError, "not '2'"),
        ({"points": [1j, 2]}, TypeError, "complex"),
        ({"points": np.array(["2020"], dtype="datetime64[D]")}, TypeError, "datetime"),
        ({"points": np.ma.masked_equal([1, 2], 2)}, ValueError, "masked"),
        ({"queries": [[np.inf, 0]]}, ValueError, "queries: row 0, column 0: inf"),
        ({"queries": [[0, 0, 0]]}, ValueError, "queries have 3 dimensions"),
        ({"queries": [[0, 0]], "leave_one_out": True}, ValueError, "takes no queries"),
        ({"weights": [1]}, ValueError, "1 weights for 2 points"),
        ({"weights": [[1], [1]]}, ValueError, "weights: expected shape"),
        ({"weights": [1, np.nan]}, ValueError, "row 1: the weight NaN"),
        ({"weights": [1, -1], "log": True}, ValueError, "row 1: the weight -1.0 is negative"),
        ({"bandwidth": 0}, ValueError, "bandwidth 0.0 is not a positive number"),
        ({"bandwidth": [1, -1]}, ValueError, "on axis 1"),
        ({"bandwidth": []}, ValueError, "0 bandwidths for 2 dimensions"),
        ({"bandwidth": [1, 1, 1]}, ValueError, "3 bandwidths for 2 dimensions"),
        ({"bandwidth": [[1, 2], [2, 1]]}, ValueError, "not positive definite"),
        ({"bandwidth": np.eye(3)}, ValueError, "the points have 2 dimensions"),
        ({"bandwidth": [[1, 2]]}, ValueError, "a square matrix"),
        ({"bandwidth": "scott"}, TypeError, "bandwidth: expected real numbers"),
        ({"sweep": True}, TypeError, "a sequence of bandwidths"),
        ({"sweep": True, "bandwidth": []}, ValueError, "at least one bandwidth"),
        ({"kernel": "box"}, ValueError, "epanechnikov"),
        ({"kernel": None}, TypeError, "kernel must be a string"),
        ({"rtol": 1e-15}, ValueError, "at least 1e-12 and below 1"),
        ({"rtol": "tight"}, TypeError, "rtol must be a real number"),
        ({"atol": -1}, ValueError, "atol must be"),
        ({"n_jobs": 0}, ValueError, "n_jobs must not be 0"),
        ({"n_jobs": 1.5}, TypeError, "n_jobs must be an integer"),
    ],
)
def test_bad_input_is_refused_with_place_and_cause(change, error, message):
    with pytest.raises(error, match=re.escape(message)):
        gauss_transform(**{"points": [[0, 1], [2, 3]], "bandwidth": 1.0, **change})


def test_log_weights_far_beyond_the_range_of_floats():
    log = gauss_transform([0, 100], 1.0, queries=[0], log_weights=[0, 5000], log=True)
    assert log[0] == pytest.approx(np.log(2), abs=1e-6)

    rng = np.random.default_rng(0)
    points, queries = rng.random((3000, 2)), rng.random((500, 2))
    logs = 2e4 * points[:, 0] ** 2
    logs[::5] = -np.inf
    terms = logs - ((queries[:, None] - points) ** 2).sum(axis=2) / (2 * 0.01**2)
    found = gauss_transform(points, 0.01, queries=queries, log_weights=logs, log=True)
    assert_allclose(found, logsumexp(terms, axis=1), rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"log_weights": [0, np.nan]}, "row 1: the log weight NaN"),
        ({"log_weights": [np.inf, 0]}, "row 0: the log weight inf"),
        ({"log_weights": [0]}, "1 weights for 2 points"),
        ({"log_weights": [[0, 0]]}, "log_weights: expected shape"),
        ({"log_weights": [0, 0], "weights": [1, 1]}, "not both"),
        ({"log_weights": [0, 800]}, "ask for its logarithm"),
    ],
)
def test_bad_log_weights_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        gauss_transform([0, 1], 1.0, **arguments)
