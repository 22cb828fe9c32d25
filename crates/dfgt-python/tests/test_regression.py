import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from dfgt import KernelRegression


@pytest.fixture
def sample(rng):
    X = rng.uniform(0, [3, 30], (300, 2))
    return X, np.sin(2 * X[:, 0]) + (X[:, 1] / 20) ** 2 + rng.normal(0, 0.2, len(X))


@pytest.fixture
def peer():
    """Fit statsmodels' estimator, for continuous features."""
    module = pytest.importorskip("statsmodels.nonparametric.kernel_regression")

    def fit(X, y, degree, bandwidth):
        return module.KernelReg(y, X, "c" * X.shape[1], ["lc", "ll"][degree], bandwidth, rng=0)

    return fit


@parametrize_with_checks([KernelRegression(), KernelRegression(1.0, degree=0)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_column_names():
    check_dataframe_column_names_consistency("KernelRegression", KernelRegression(1.0))


@pytest.mark.parametrize("degree", [0, 1])
def test_predictions_are_statsmodels(rng, sample, peer, degree):
    (X, y), bandwidth = sample, [0.3, 4.0]
    queries = rng.uniform(0, [3, 30], (100, 2))
    want, _ = peer(X, y, degree, bandwidth).fit(queries)
    got = KernelRegression(bandwidth, degree).fit(X, y).predict(queries)
    assert_allclose(got, want, rtol=0, atol=1e-6 * np.ptp(y))


@pytest.mark.parametrize("degree", [0, 1])
def test_cross_validation_scores_as_well_as_statsmodels(sample, peer, degree):
    X, y = (part[:100] for part in sample)
    theirs = peer(X, y, degree, "cv_ls")
    ours = KernelRegression(degree=degree).fit(X, y)
    local_fit = theirs.est[theirs.reg_type]
    assert theirs.cv_loo(ours.bandwidth_, local_fit) <= 1.01 * theirs.cv_loo(theirs.bw, local_fit)


def test_of_two_minima_of_the_score_it_finds_one(sample, peer):
    # The other is 3% lower, at about (0.13, 3.4).
    X, y = (part[:60] for part in sample)
    bandwidth = KernelRegression(degree=0).fit(X, y).bandwidth_
    theirs = peer(X, y, 0, bandwidth)
    factors = [[1, 1], [0.8, 1], [1.25, 1], [1, 0.8], [1, 1.25]]
    scores = [theirs.cv_loo(bandwidth * factor, theirs.est["lc"]) for factor in factors]
    assert np.argmin(scores) == 0


def test_a_linear_function_is_reproduced(rng, points):
    slopes = np.array([[2, -3], [0.5, 1e6]])
    queries = points[:200] + rng.normal(0, 0.1, (200, 2))
    got = KernelRegression(0.3).fit(points, 7 + points @ slopes).predict(queries)
    assert_allclose(got, 7 + queries @ slopes, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("degree", [0, 1])
def test_several_targets_with_weights(rng, sample, degree):
    (X, y), counts = sample, rng.integers(3, size=300)
    targets = np.column_stack([y, 1e9 - 1e3 * y**2])
    got = KernelRegression([0.3, 4], degree).fit(X, targets, counts).predict(X)
    for column, target in zip(got.T, targets.T, strict=True):
        alone = KernelRegression([0.3, 4], degree).fit(X.repeat(counts, 0), target.repeat(counts))
        assert_allclose(column, alone.predict(X), rtol=0, atol=2e-6 * np.ptp(target))


def test_far_from_the_data_and_on_a_line():
    X, y, far = [[0, 0], [1, 1], [2, 2]], [5, 7, 6], [[1e9, 1e9], [-1e200, 0], [3, -40]]
    assert_allclose(KernelRegression(0.1, 0).fit(X, y).predict(far), [6, 5, 5])
    assert np.isfinite(KernelRegression(0.1).fit(X, y).predict(far)).all()


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ({"degree": 2}, {}, "degree must be 0 (local constant) or 1"),
        ({"degree": -1}, {}, "not -1"),
        ({"bandwidth": "scott"}, {}, "must be 'cv' or numbers"),
        ({"bandwidth": [1, 1]}, {}, "2 bandwidths for 1 dimensions"),
        ({"rtol": 1}, {}, "below 1"),
        ({}, {"X": [[0], [np.nan]]}, "X: row 1, column 0: NaN"),
        ({}, {"y": [[0, 1], [2, np.inf]]}, "row 1, column 1 of the targets: inf"),
        ({}, {"y": [[0, 1]]}, "y: expected shape (2,) or (2, K), not (1, 2)"),
        ({}, {"sample_weight": [1, -1]}, "row 1: the weight -1.0 is negative"),
    ],
)
def test_a_refused_fit_leaves_the_last_one(sample, settings, data, message):
    regression = KernelRegression(1.0).fit(*sample)
    before = regression.predict(sample[0])
    with pytest.raises(ValueError, match=re.escape(message)):
        regression.set_params(**settings).fit(**{"X": [[0], [1]], "y": [0, 1], **data})
    assert_array_equal(regression.set_params(rtol=1e-6).predict(sample[0]), before)
