import re

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from dfgt import BandwidthWarning, KernelDensity, select_bandwidth
from oracle import log_terms


@pytest.mark.filterwarnings("ignore::dfgt.BandwidthWarning")
@pytest.mark.parametrize(
    ("columns", "method", "bandwidth", "score"),
    [
        (0, "lscv", [0.102627], -0.4284678),
        (0, "likelihood", [0.102679], -0.9955629),
        (1, "lscv", [2.639415], -0.0251875),
    ],
)
def test_old_faithful(faithful, columns, method, bandwidth, score):
    chosen = select_bandwidth(faithful[:, columns], method)
    assert chosen.method == method
    assert_allclose(chosen.bandwidth, bandwidth, rtol=0.01)
    assert chosen.score == pytest.approx(score, rel=1e-3)


def test_the_default_is_least_squares_on_each_axis(faithful):
    chosen = select_bandwidth(faithful)
    assert chosen.factor == pytest.approx(0.155304, rel=0.01)
    assert_allclose(chosen.bandwidth, chosen.factor * np.array([1.141371, 13.594974]), rtol=1e-6)


@pytest.mark.parametrize("rule", ["scott", "silverman"])
def test_rules_are_scipys_in_each_shape(points, weights, rule):
    want = scipy.stats.gaussian_kde(points.T, rule, weights)
    full, diagonal, isotropic = (
        select_bandwidth(points, rule, shape=shape, weights=weights)
        for shape in ("full", "diagonal", "isotropic")
    )
    assert_allclose(full.bandwidth, want.covariance, rtol=1e-12)
    assert_allclose(diagonal.bandwidth**2, want.covariance.diagonal(), rtol=1e-12)
    assert isinstance(isotropic.bandwidth, float)
    assert isotropic.bandwidth**2 == pytest.approx(want.covariance.trace() / 2, rel=1e-12)
    assert (full.score, full.score_bounds, len(full.curve), full.warnings) == (None, None, 0, ())


def test_the_curve_brackets_the_exact_score(points):
    points = points[:200]
    chosen = select_bandwidth(points, "likelihood", kernel="exponential")

    def exact(factor):
        widths = factor * points.std(axis=0, ddof=1)
        terms = log_terms(points, points, widths, "exponential")
        np.fill_diagonal(terms, -np.inf)
        return logsumexp(terms, axis=1).mean() - np.log(199 * 2 * np.pi * widths.prod())

    assert len(chosen.curve) > 5
    for trial in chosen.curve:
        slack = 1e-12 * abs(trial["score"])
        assert trial["lower"] - slack <= exact(trial["factor"]) <= trial["upper"] + slack
    assert chosen.score_bounds[0] <= chosen.score <= chosen.score_bounds[1]
    assert exact(chosen.factor) > max(exact(chosen.factor * step) for step in (0.97, 1.03))


def test_rounded_data_warns(faithful):
    with pytest.warns(BandwidthWarning) as caught:
        chosen = select_bandwidth(faithful[:, 1], "likelihood")
    assert_allclose(chosen.bandwidth, [2.2553], rtol=0.01)
    assert chosen.warnings == tuple(str(warning.message) for warning in caught)
    assert any("rounded" in message for message in chosen.warnings)
    with pytest.warns(BandwidthWarning):
        KernelDensity(bandwidth="likelihood").fit(faithful[:, 1:])


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"points": [1, 1, 1]}, ValueError, "two distinct points"),
        ({"points": [[0, 7], [1, 7], [3, 7]]}, ValueError, "column 1: constant"),
        ({"points": [[0, 0], [1, 2], [3, 6]], "shape": "full"}, ValueError, "columns 0, 1"),
        ({"points": [0, np.inf]}, ValueError, "points: row 1, column 0: inf"),
        ({"weights": [1, -1, 1]}, ValueError, "row 1: the weight -1.0 is negative"),
        ({"kernel": "tophat"}, ValueError, "only for the gaussian kernel"),
        ({"method": "best"}, ValueError, "lscv, likelihood, scott, silverman"),
        ({"counts": True}, ValueError, "there are no weights"),
        ({"counts": True, "weights": [1, 0.5, 1]}, ValueError, "row 1: the count 0.5"),
        ({"shape": 2}, TypeError, "shape must be a string"),
    ],
)
def test_bad_input(change, error, message):
    with pytest.raises(error, match=re.escape(message)):
        select_bandwidth(**{"points": [0, 1, 3], **change})


@pytest.mark.parametrize("shape", ["isotropic", "diagonal", "full"])
def test_auto_suits_normal_data(shape):
    points = np.random.default_rng(0).normal(size=(1000, 2))
    chosen = select_bandwidth(points, "auto", shape=shape)
    widths = np.sqrt(chosen.bandwidth.diagonal()) if shape == "full" else chosen.bandwidth
    assert_allclose(widths, 1000 ** (-1 / 6), rtol=0.15)
    assert (chosen.method, chosen.score, chosen.warnings) == ("auto", None, ())


@pytest.mark.filterwarnings("ignore::dfgt.BandwidthWarning")
@pytest.mark.parametrize("method", ["auto", "lscv", "likelihood", "scott", "silverman"])
def test_counts_stand_for_the_expanded_table(faithful, method):
    values, tallies = np.unique(faithful[:, 1], return_counts=True)
    chosen = select_bandwidth(values, method, weights=tallies, counts=True)
    assert_allclose(chosen.bandwidth, select_bandwidth(faithful[:, 1], method).bandwidth, rtol=1e-4)
