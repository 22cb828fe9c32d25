import pickle
import re

import numpy as np
import pandas as pd
import pytest
import sklearn.neighbors
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from dfgt import KernelDensity, select_bandwidth
from oracle import KERNELS, MORE_KERNELS, assert_logs_within, log_density


@parametrize_with_checks([KernelDensity(), KernelDensity(bandwidth="scott", kernel="exponential")])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_column_names(points):
    check_dataframe_column_names_consistency("KernelDensity", KernelDensity())
    kde = KernelDensity().fit(pd.DataFrame(points, columns=["x", "y"]))
    with pytest.raises(ValueError, match="same order"):
        kde.score_samples(pd.DataFrame(points, columns=["y", "x"]))


def test_parameters_are_scikit_learns():
    added = {"rtol": 1e-6, "bandwidth_shape": "diagonal", "n_jobs": None}
    assert KernelDensity().get_params() == sklearn.neighbors.KernelDensity().get_params() | added


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("bandwidth", [0.8, "scott", "silverman"])
def test_agrees_with_scikit_learn_at_the_data(points, weights, kernel, bandwidth):
    # scikit-learn's cosine kernel is normalised only in an odd number of dimensions.
    points = points[:, :1] if kernel == "cosine" else points
    ours, theirs = (
        kind(bandwidth=bandwidth, kernel=kernel).fit(points, sample_weight=weights + 0.1)
        for kind in (KernelDensity, sklearn.neighbors.KernelDensity)
    )
    assert ours.bandwidth_ == pytest.approx(theirs.bandwidth_, rel=1e-15)
    assert_logs_within(ours.score_samples(points[:200]), theirs.score_samples(points[:200]))
    assert ours.score(points[:200]) == pytest.approx(theirs.score(points[:200]), abs=200e-6)


@pytest.mark.parametrize("kernel", KERNELS + MORE_KERNELS)
@pytest.mark.parametrize("bandwidth", [0.4, [0.3, 2.0], [[1.0, 0.8], [0.8, 2.0]]])
@pytest.mark.any_version
def test_agrees_with_brute_force_everywhere(points, queries, weights, kernel, bandwidth):
    kde = KernelDensity(bandwidth=bandwidth, kernel=kernel).fit(points, sample_weight=weights)
    assert_array_equal(kde.bandwidth_, bandwidth)
    for where in queries, points:
        want = log_density(points, where[:300], bandwidth, kernel, weights)
        assert_logs_within(kde.score_samples(where)[:300], want)


@pytest.mark.parametrize(
    ("points", "bandwidth", "query", "want"),
    [
        ([0], 1, 1000, -500000.918939),
        ([0], 5000, 15000, np.log(8.86369682e-7)),
        ([0, 1, 2], 1e-5, 1, np.log(13298.0760)),
        (np.arange(3) + 1.7e12, 1, 1.7e12, np.log(0.231634657)),
    ],
)
def test_known_values(points, bandwidth, query, want):
    kde = KernelDensity(bandwidth=bandwidth, rtol=1e-9).fit(np.reshape(points, (-1, 1)))
    assert kde.score([[query]]) == pytest.approx(want, abs=1e-8, rel=2e-12)


@pytest.mark.parametrize("method", ["lscv", "likelihood"])
@pytest.mark.parametrize("shape", ["isotropic", "diagonal", "full"])
def test_cross_validation(points, queries, weights, method, shape):
    points, weights = points[:300], weights[:300]
    kde = KernelDensity(bandwidth=method, bandwidth_shape=shape).fit(points, sample_weight=weights)
    chosen = select_bandwidth(points, method, shape=shape, weights=weights)
    assert_array_equal(kde.bandwidth_, chosen.bandwidth, strict=True)
    assert kde.selection_.score == chosen.score
    want = log_density(points, queries, chosen.bandwidth, weights=weights)
    assert_logs_within(kde.score_samples(queries), want)


def test_grid_search_over_a_pipeline_in_worker_processes(points):
    def search(kind, n_jobs):
        grid = {"kerneldensity__bandwidth": [0.1, 0.2, 1.0]}
        pipeline = make_pipeline(StandardScaler(), kind())
        return GridSearchCV(pipeline, grid, cv=3, n_jobs=n_jobs).fit(points[:600])

    ours, theirs = search(KernelDensity, 2), search(sklearn.neighbors.KernelDensity, 1)
    assert ours.best_params_ == theirs.best_params_
    assert ours.best_score_ == pytest.approx(theirs.best_score_, abs=200e-6)


@pytest.mark.parametrize(("kernel", "variance"), [("gaussian", 1), ("tophat", 1 / 4)])
def test_samples_follow_the_estimate(kernel, variance):
    kde = KernelDensity(bandwidth=[1, 2], kernel=kernel)
    draws = kde.fit([[0, 0], [100, 0]], sample_weight=[3, 1]).sample(40_000, random_state=1)
    near = draws[draws[:, 0] < 50]
    assert len(near) / len(draws) == pytest.approx(0.75, abs=0.01)
    assert_allclose(near.var(axis=0), [variance, 4 * variance], rtol=0.04)
    assert_array_equal(draws, kde.sample(40_000, np.random.RandomState(1)))
    assert not np.array_equal(kde.sample(), kde.sample())
    assert kde.sample(0).shape == (0, 2)


@pytest.mark.parametrize(
    ("count", "error"),
    [(-1, ValueError), (10**15, ValueError), (10**30, ValueError), (1.5, TypeError)],
)
def test_bad_sample_sizes(count, error):
    with pytest.raises(error, match=re.escape(str(count))):
        KernelDensity().fit([[0]]).sample(count)


def test_tree_holds_the_latest_data(points, weights):
    kde = KernelDensity(algorithm="ball_tree")
    with pytest.raises(NotFittedError):
        _ = kde.tree_
    assert_array_equal(kde.fit(points[:5]).tree_.data, points[:5])
    tree = kde.fit(points, sample_weight=weights).tree_
    assert isinstance(tree, sklearn.neighbors.BallTree)
    assert_array_equal(tree.data, points)
    assert_array_equal(tree.sample_weight, weights)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"metric": "cosine"}, "not 'cosine'"),
        ({"metric": "manhattan", "bandwidth": "lscv"}, "'manhattan' takes one number"),
        ({"metric_params": {"p": 1}, "metric": "p", "bandwidth": [1, 2]}, "'p' with {'p': 1}"),
        ({"algorithm": "brute"}, "not 'brute'"),
        ({"leaf_size": 0}, "leaf_size"),
        ({"kernel": "box"}, '"box"'),
        ({"bandwidth": "best"}, "lscv"),
        ({"bandwidth": -1}, "not a positive number"),
        ({"bandwidth": "lscv", "bandwidth_shape": "round"}, "isotropic"),
        ({"rtol": 1}, "below 1"),
    ],
)
def test_bad_parameters_are_refused_by_fit(points, parameters, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        KernelDensity(**parameters).fit(points)


def test_a_failed_fit_leaves_the_last_one(points):
    kde = KernelDensity().fit(points)
    want = kde.score_samples(points)
    with pytest.raises(ValueError, match=r"row 1: the weight -1\.0 is negative"):
        kde.fit([[0], [1]], sample_weight=[1, -1])
    with pytest.raises(ValueError, match="row 1, column 0: NaN"):
        kde.fit([[0], [np.nan]])
    assert_array_equal(kde.score_samples(points), want)


@pytest.fixture(scope="module")
def cities(root):
    """Latitudes and longitudes, in radians."""
    table = pd.read_csv(root / "data/cities.csv")
    return np.radians(table[["latitude", "longitude"]].to_numpy()[::10])


# scikit-learn's cosine kernel is not normalised in two dimensions.
@pytest.mark.parametrize("kernel", [kernel for kernel in KERNELS if kernel != "cosine"])
@pytest.mark.parametrize("bandwidth", [0.04, 2.0])
@pytest.mark.parametrize("count", [9, 3000])
def test_haversine_agrees_with_scikit_learn(cities, kernel, bandwidth, count):
    places, weights = cities[:count], 1.0 + np.arange(count) % 3
    # With one leaf, scikit-learn adds every term.
    settings = {"bandwidth": bandwidth, "kernel": kernel, "metric": "haversine", "leaf_size": count}
    ours, theirs = (
        kind(**settings).fit(places, sample_weight=weights)
        for kind in (KernelDensity, sklearn.neighbors.KernelDensity)
    )
    queries = places[:100] + 0.01
    assert_logs_within(ours.score_samples(queries), theirs.score_samples(queries))


def test_haversine_survives_changes_and_pickles(cities):
    kde = KernelDensity(metric="haversine").fit(cities)
    kde.bandwidth_ = 0.05
    twin = pickle.loads(pickle.dumps(kde))
    want = KernelDensity(metric="haversine", bandwidth=0.05).fit(cities).score_samples(cities[:50])
    assert_array_equal(twin.score_samples(cities[:50]), want)
    assert twin.tree_.query(cities[:1] + np.array([0, 2 * np.pi]))[0] < 1e-12
    assert twin.sample(3).shape == (3, 2)
    twin.bandwidth_ = np.array([0.1, 0.2])
    with pytest.raises(ValueError, match="takes one number"):
        twin.score(cities)
