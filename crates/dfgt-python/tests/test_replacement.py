"""What else a change of import must keep: errors' words, other metrics, exact small sums, plots."""

import datetime
import re

import matplotlib.figure
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.stats
import seaborn
import sklearn.neighbors
from numpy.testing import assert_allclose, assert_array_equal

from dfgt import KernelDensity, gauss_transform, gaussian_kde

ROWS = [[0.0, 1.0], [2.0, 0.5], [1.0, 4.0]]


@pytest.mark.parametrize(
    ("settings", "arguments", "phrase"),
    [
        ({}, {"X": [[np.nan]]}, "Input X contains NaN"),
        ({}, {"X": [[-np.inf]]}, "Input X contains infinity"),
        ({}, {"X": [0.0, 1.0]}, "Expected 2D array"),
        ({}, {"sample_weight": [1, -1, 1]}, "Negative values in data passed to `sample_weight`"),
        ({}, {"sample_weight": [1, np.nan, 1]}, "Input sample_weight contains NaN"),
        ({}, {"sample_weight": [1, np.inf, 1]}, "Input sample_weight contains infinity"),
        ({}, {"sample_weight": [1, 1]}, "sample_weight.shape == (2,), expected (3,)"),
        ({}, {"sample_weight": ROWS}, "Sample weights must be 1D array or scalar"),
        ({"metric": "haversine"}, {"X": [[0.0]]}, "Haversine distance only valid in 2 dimensions"),
        ({"metric": "haversine", "algorithm": "kd_tree"}, {}, "invalid metric"),
        *(
            ({name: value}, {}, f"The '{name}' parameter of KernelDensity must be")
            for name, value in [
                *[("bandwidth", 0), ("bandwidth", "wide"), ("kernel", "box"), ("rtol", -1)],
                *[("atol", -1), ("algorithm", "brute"), ("leaf_size", 0), ("metric", "far")],
                ("metric_params", 3),
            ]
        ),
    ],
)
def test_errors_hold_scikit_learns_phrases(settings, arguments, phrase):
    for kind in KernelDensity, sklearn.neighbors.KernelDensity:
        with pytest.raises(ValueError, match=re.escape(phrase)):
            kind(**settings).fit(**{"X": ROWS, **arguments})


@pytest.mark.parametrize(
    ("call", "phrase"),
    [
        (lambda kind: kind([1.0]), "should have multiple elements"),
        (lambda kind: kind(ROWS), "Number of dimensions is greater than number of samples"),
        (lambda kind: kind([0, 1, np.nan]), "must not contain infs or NaNs"),
        (lambda kind: kind([0, 1])(np.inf), "must not contain infs or NaNs"),
        (lambda kind: kind([1, 1]), "The data appears to lie in a lower-dimensional subspace"),
        (lambda kind: kind([1, 1]), "singular data covariance matrix"),
        (lambda kind: kind([0, 1], "wide"), "`bw_method` should be 'scott', 'silverman'"),
        (lambda kind: kind([0, 1], weights=[1]), "`weights` input should be of length n"),
        (lambda kind: kind([0, 1], weights=[[1, 1]]), "`weights` input should be one-dimensional"),
        (lambda kind: kind([0, 1], weights=[2, -1]), "aweights cannot be negative"),
        (lambda kind: kind([0, 1])(ROWS), "points have dimension 3, dataset has dimension 1"),
        (lambda kind: kind([0, 1]).integrate_kde(kind(np.eye(2, 3))), "not the same dimension"),
    ],
)
def test_errors_hold_scipys_phrases(call, phrase):
    for kind in gaussian_kde, scipy.stats.gaussian_kde:
        with pytest.raises(ValueError, match=re.escape(phrase)):
            call(kind)


@pytest.mark.parametrize(
    "metric", [{"metric": "chebyshev"}, {"metric": "minkowski", "metric_params": {"p": 3}}]
)
def test_other_metrics_are_handed_over_with_one_warning(points, weights, metric):
    weights = weights + 0.1
    settings = {"bandwidth": "scott", "rtol": 0, **metric}
    theirs = sklearn.neighbors.KernelDensity(**settings).fit(points, sample_weight=weights)
    with pytest.warns(UserWarning, match="speed and error bound do not apply") as caught:
        ours = KernelDensity(**settings).fit(points, sample_weight=weights)
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(ours.score_samples(points[:50]), theirs.score_samples(points[:50]))
    assert_array_equal(ours.sample(3, 0), theirs.sample(3, 0))


def test_draws_depend_on_the_distribution_alone(points):
    def draws(rows, weights=None):
        return KernelDensity().fit(rows, sample_weight=weights).sample(30, random_state=0)

    counts = np.arange(len(points)) % 4
    assert_array_equal(draws(points, 3.0), draws(points))
    assert_array_equal(draws(points, counts), draws(np.repeat(points, counts, axis=0)))


@pytest.mark.parametrize("noise", [1e-5, 5e-7, 1e-7])
def test_nearly_dependent_columns_agree_with_scipy(rng, noise):
    first = rng.normal(size=1000)
    dataset = np.vstack([first, first + noise * rng.normal(size=1000)])
    ours, theirs = gaussian_kde(dataset), scipy.stats.gaussian_kde(dataset)
    for queries in dataset[:, :5], dataset:
        assert_allclose(ours(queries), theirs(queries), rtol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_dependence_is_found_however_it_rounds(seed):
    rng = np.random.default_rng(seed)
    free = rng.normal(size=(3, 200)) + 10.0 ** rng.integers(7)
    with pytest.raises(np.linalg.LinAlgError, match=r"dimensions \[0, 2, 3\] are linearly"):
        gaussian_kde([*free, 0.1 * free[0] - 0.7 * free[2]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dataset": [[0, 1], [5, 2]]}, "too few distinct points"),
        ({"dataset": [0, 1, 2], "weights": [0, 1, 0]}, "too few distinct points"),
        ({"dataset": [9, 0.1, 0.1, 0.1], "weights": [0, 1, 1, 1]}, "[0] are constant"),
        ({"dataset": [0, 1e200]}, "too extreme"),
        ({"dataset": [0, 1e-200]}, "too extreme"),
    ],
)
def test_data_without_a_usable_spread(arguments, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        gaussian_kde(**arguments)


@pytest.mark.parametrize(("count", "dim"), [(300, 1), (70_000, 2), (1500, 40), (900, 400)])
def test_a_few_queries_are_exact_at_any_size(rng, count, dim):
    dataset, weights = rng.normal(size=(dim, count)), rng.random(count)
    ours, theirs = (
        kind(dataset, 1.0, weights) for kind in (gaussian_kde, scipy.stats.gaussian_kde)
    )
    queries = rng.normal(size=(dim, 3))
    assert_allclose(ours.logpdf(queries), theirs.logpdf(queries), rtol=2e-13)


def test_many_calls_stay_within_the_tolerance_once_they_have_a_tree(rng):
    kde = gaussian_kde(rng.normal(size=200_000), rtol=0.01)
    values = np.ravel([kde(0.3) for _ in range(100)])
    assert values[0] == values[1] != values[-1]
    assert_allclose(values, values[0], rtol=0.01)


def test_dates_and_text_that_pass_for_numbers_are_warned_of():
    days = pl.DataFrame({"day": [datetime.date(1970, 1, 2), datetime.date(1970, 1, 3)], "x": 0.0})
    want = gauss_transform([1, 2], 1.0)
    with pytest.warns(UserWarning, match="points: the Date column 'day' is not numeric"):
        assert_array_equal(gauss_transform(days, 1.0), want)
    with pytest.warns(UserWarning, match="X: the Date column 'day' is not numeric"):
        KernelDensity().fit(days)
    with pytest.warns(UserWarning, match=r"datetime64.* at row 1 is not numeric"):
        gauss_transform(np.array([1, np.datetime64(2, "D")], dtype=object), 1.0)
    with pytest.warns(UserWarning, match=r"X: '7' .* at row 0, column 1 is not numeric"):
        KernelDensity().fit(pd.DataFrame({"x": [0.0, 1.0], "code": ["7", "8"]}))


@pytest.mark.parametrize("cell", [pd.NA, pd.Timestamp(0), {}])
def test_cells_that_are_not_numbers_are_refused_by_place(cell):
    table = pd.DataFrame({"x": [0.0, 1.0, 3.0], "y": [1.0, 5.0, cell]})
    for call in (
        lambda: gauss_transform(table, 1.0),
        lambda: KernelDensity().fit(table),
        lambda: gaussian_kde(table.T),
    ):
        with pytest.raises(TypeError, match=re.escape(f"not {cell!r}") + ".* at row 2, column 1"):
            call()


def curves(draw):
    axes = matplotlib.figure.Figure().subplots()
    draw(axes)
    lines = [line.get_xydata() for line in axes.lines]
    contours = [path.vertices for shape in axes.collections for path in shape.get_paths()]
    return np.vstack(lines + contours)


@pytest.mark.parametrize(
    "draw",
    [
        lambda table, ax: table.plot.kde(ax=ax),
        lambda table, ax: table["x"].plot.kde(bw_method=0.1, ax=ax),
        lambda table, ax: seaborn.kdeplot(table, x="x", weights="y", bw_adjust=0.5, ax=ax),
        lambda table, ax: seaborn.kdeplot(table, x="x", cumulative=True, gridsize=20, ax=ax),
        lambda table, ax: seaborn.kdeplot(table, x="x", y="y", gridsize=40, ax=ax),
    ],
)
def test_plots_have_the_same_curves(faithful, monkeypatch, draw):
    table = pd.DataFrame(faithful, columns=["x", "y"])
    want = curves(lambda axes: draw(table, axes))
    made = []

    class Counted(gaussian_kde):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            made.append(self)

    monkeypatch.setattr("scipy.stats.gaussian_kde", Counted)
    monkeypatch.setattr("seaborn._statistics.gaussian_kde", Counted)
    assert_allclose(curves(lambda axes: draw(table, axes)), want, rtol=2e-6, atol=1e-300)
    assert made
