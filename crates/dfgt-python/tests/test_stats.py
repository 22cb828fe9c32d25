import re

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

from dfgt import gaussian_kde, select_bandwidth
from oracle import assert_logs_within, log_density

METHODS = [None, "scott", "silverman", 0.3, np.float32(0.5), 2, lambda kde: kde.neff**-0.3]


@pytest.fixture
def pair(points, weights):
    return [kind(points.T, weights=weights) for kind in (gaussian_kde, scipy.stats.gaussian_kde)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("weighted", [False, True])
def test_agrees_with_scipy(points, queries, weights, method, weighted):
    arguments = points.T, method, weights + 0.1 if weighted else None
    ours, theirs = gaussian_kde(*arguments), scipy.stats.gaussian_kde(*arguments)
    for name in "dataset", "d", "n", "neff", "weights", "factor", "covariance", "inv_cov":
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-13)
    for evaluate in ours, ours.evaluate, ours.pdf:
        assert_allclose(evaluate(queries.T), theirs(queries.T), rtol=1e-6, atol=1e-300)
    assert_logs_within(ours.logpdf(queries.T), theirs.logpdf(queries.T))


def test_rtol_is_used_and_kept(points, weights):
    errors = []
    for rtol in 0.01, 1e-10:
        kde = gaussian_kde(points.T, weights=weights, rtol=rtol)
        want = log_density(points, points, kde.covariance, weights=weights)
        assert_logs_within(kde.logpdf(points.T), want, rtol)
        errors.append(np.abs(kde.logpdf(points.T) - want).max())
    assert errors[0] > 1e-9 > errors[1]


@pytest.mark.parametrize(
    ("dim", "where"),
    [(1, 0.5), (1, [0.5, 1]), (1, [[0.5, 1]]), (1, []), (2, [0.5, 1]), (2, [[0.5], [1]])],
)
def test_shapes_of_queries(points, dim, where):
    data = points[:, :dim].T.squeeze()
    want = scipy.stats.gaussian_kde(data)(where)
    got = gaussian_kde(data)(where)
    assert got.shape == want.shape
    assert_allclose(got, want, rtol=1e-6)


def test_integrals_and_draws(pair, points):
    ours, theirs = pair
    other = scipy.stats.gaussian_kde(points[:40].T + 1)
    assert ours.integrate_kde(other) == pytest.approx(theirs.integrate_kde(other), rel=1e-6)
    normal = [1, 2], np.eye(2)
    assert ours.integrate_gaussian(*normal) == pytest.approx(theirs.integrate_gaussian(*normal))
    box = [0, 0], [3, 3]
    assert ours.integrate_box(*box) == pytest.approx(theirs.integrate_box(*box), rel=1e-3)
    assert_allclose(ours.resample(50, seed=3), theirs.resample(50, seed=3))


def test_marginal(pair):
    pair[0].rtol = 1e-9
    ours, theirs = (kde.marginal(-1) for kde in pair)
    assert isinstance(ours, gaussian_kde)
    assert_allclose(ours([0, 1, 9]), theirs([0, 1, 9]), rtol=1e-9)
    assert ours.integrate_box_1d(0, 2) == pytest.approx(theirs.integrate_box_1d(0, 2))


def test_values_follow_every_change_of_bandwidth(pair, queries):
    def assign_factor(kde):
        kde.covariance_factor = lambda: 0.7
        kde._compute_covariance()

    changes = [lambda kde, method=method: kde.set_bandwidth(method) for method in METHODS]
    for change in [*changes, assign_factor]:
        for kde in pair:
            change(kde)
        assert_allclose(*(kde(queries[:100].T) for kde in pair), rtol=1e-6)


def test_a_subclass_may_set_the_factor(points):
    class Wide(gaussian_kde):
        def covariance_factor(self):
            return 3.0

    want = scipy.stats.gaussian_kde(points.T, 3.0)([0, 0])
    assert_allclose(Wide(points.T)([0, 0]), want, rtol=1e-6)


def test_the_dataset_cannot_go_stale(pair):
    ours, theirs = pair
    ours([0, 0])
    with pytest.raises(ValueError, match="read-only"):
        ours.dataset[0, 0] = 1
    for kde in pair:
        kde.dataset = kde.dataset + 1
    assert_allclose(ours([0, 0]), theirs([0, 0]), rtol=1e-6)


@pytest.mark.parametrize("method", ["lscv", "likelihood"])
def test_cross_validation(points, weights, method):
    points, weights = points[:300], weights[:300]
    kde = gaussian_kde(points.T, method, weights)
    chosen = select_bandwidth(points, method, shape="full", weights=weights)
    assert_allclose(kde.covariance, chosen.bandwidth, rtol=1e-12)
    assert kde.selection.score == chosen.score
    kde.set_bandwidth("scott")
    assert kde.selection is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dataset": [1]}, "multiple elements"),
        ({"dataset": np.eye(5, 2)}, "transposing"),
        ({"dataset": np.zeros((2, 2, 2))}, "expected shape (D, N)"),
        ({"dataset": [0, 1, np.nan]}, "row 2, column 0: NaN"),
        ({"weights": [1, -1, 1]}, "row 1: the weight -1.0 is negative"),
        ({"weights": [0, 0, 0]}, "all the weights are 0"),
        ({"weights": [1, 1]}, "2 weights for 3 points"),
        ({"bw_method": "best"}, "lscv"),
        ({"bw_method": 0}, "positive"),
        ({"bw_method": np.nan}, "positive"),
        ({"bw_method": lambda kde: -1}, "positive"),
        ({"rtol": 2}, "below 1"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        gaussian_kde(**{"dataset": [0, 1, 3], **arguments})


@pytest.mark.parametrize("second", [lambda t: 2 * t, lambda t: np.full_like(t, 1.7e9 + 0.1)])
def test_singular_data_raises_what_scipy_does(rng, second):
    first = rng.normal(size=99)
    with pytest.raises(np.linalg.LinAlgError, match=r"singular: dimensions \[(0, )?1\]"):
        gaussian_kde([first, second(first)])


def test_refusals_leave_it_usable(pair):
    kde = pair[0]
    want = kde([0, 0])
    with pytest.raises(ValueError, match="queries have 3 dimensions"):
        kde(np.zeros((3, 4)))
    for method in -1, lambda kde: np.inf:
        with pytest.raises(ValueError, match="positive"):
            kde.set_bandwidth(method)
    kde.set_bandwidth()
    assert_array_equal(kde([0, 0]), want)
