import itertools
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import trapezoid
from scipy.special import logsumexp

import oracle
from dfgt import Density, gauss_transform, select_bandwidth
from oracle import KERNELS, MORE_KERNELS, assert_logs_within, log_density, log_terms

FIJI = [[179.5, 0]]


@pytest.mark.parametrize(
    ("density", "queries", "want"),
    [
        (lambda: Density([0, 0], 1, scales=[1, 10]), [0], 0.219418254),
        (lambda: Density([0], 1, support=(0, np.inf)), [0, -1], [0.797884561, 0]),
        (lambda: Density([0.3], 10, support=(0, 1)), [0, 0.5, 1], 1),
        (lambda: Density([359], 2, period=(0, 360)), [1, 721], 0.120985362),
        (lambda: Density([359], 10_000, period=(0, 360)), [0, 180], 1 / 360),
        (lambda: Density(FIJI, 1, sphere=True), [[-179.5, 0]], 0.0965335779),
    ],
)
def test_known_densities(density, queries, want):
    assert_allclose(density().pdf(queries), want, rtol=1e-6)


def test_known_tails_and_levels():
    normal = Density([0], 1)
    assert_allclose([normal.cdf(-10), normal.sf(10)], 7.61985302e-24, rtol=1e-6)
    # In the plane, the level for a share p is (1 - p) times the peak.
    levels = Density([[0, 0]], 1).levels([0.5, 0.95])
    assert_allclose(1 - 2 * np.pi * levels, [0.5, 0.95], atol=0.005)


@pytest.mark.parametrize(("arc", "unit", "in_a_degree"), [("km", "km", 1), (" m", "m", 1000)])
def test_an_arc_in_a_unit_of_length(arc, unit, in_a_degree):
    degree = float(np.radians(6371.0088) * in_a_degree)
    density = Density(FIJI, f"{degree}{arc}", sphere=True)
    assert (density.bandwidth, density.unit) == (degree, unit)
    assert density.pdf([-179.5, 0]) * degree**2 == pytest.approx(0.0965335779, rel=1e-6)


@pytest.mark.any_version
@pytest.mark.parametrize("kernel", KERNELS + MORE_KERNELS)
def test_free_space(points, queries, weights, kernel):
    bandwidth = [[1.0, 0.8], [0.8, 2.0]]
    got = Density(points, bandwidth, weights, kernel=kernel).logpdf(queries)
    assert_logs_within(got, log_density(points, queries, bandwidth, kernel, weights))


@pytest.mark.parametrize("kernel", ["gaussian", "quartic"])
def test_a_limit_a_period_and_scales_together(rng, kernel):
    points = np.column_stack([rng.exponential(size=60), rng.uniform(0, 24, 60)])
    scales, weights, widths = rng.uniform(0.5, 2, 60), rng.random(60), np.array([0.5, 5])
    density = Density(
        points, widths, weights, False, kernel, [(0, None), None], [None, (0, 24)], scales=scales
    )
    terms = np.empty((60, 60))
    for at, (x, hour) in enumerate(points):
        images = np.array(list(itertools.product([x, -x], hour + 24 * np.arange(-5, 6))))
        terms[:, at] = len(images) * np.exp(
            log_density(images, points, scales[at] * widths, kernel)
        )
    assert_array_equal(density.scales, scales)
    assert_allclose(density.pdf(points + np.array([0, 48])), terms @ weights / weights.sum(), 1e-6)
    np.fill_diagonal(terms, 0)
    want = terms @ weights / (weights.sum() - weights)
    assert_allclose(density.leave_one_out(), want, rtol=1e-6)


def test_leaving_one_out_where_the_density_underflows():
    want = -5000 - np.log(2 * np.pi) / 2
    assert_logs_within(Density([0, 100], 1).leave_one_out(log=True), [want, want])


@pytest.mark.parametrize("adaptive", [False, True])
def test_counts_are_repeated_rows(rng, adaptive):
    values, counts = rng.normal(size=80), rng.integers(1, 4, 80)
    counted = Density(values, "scott", counts, counts=True, adaptive=adaptive)
    expanded = Density(values.repeat(counts), "scott", adaptive=adaptive)
    assert counted.bandwidth == pytest.approx(expanded.bandwidth)
    # The scales come from a pilot estimate that is right only to 1e-3.
    rtol = 1e-2 if adaptive else 2e-6
    assert_allclose(counted.leave_one_out().repeat(counts), expanded.leave_one_out(), rtol)


def test_adaptive_scales_are_reported_and_suit_heavy_tails(rng):
    sample, held_out = rng.standard_t(2, (2, 1000))
    fixed, adaptive = Density(sample), Density(sample, adaptive=True)
    assert fixed.scales is None
    assert np.log(adaptive.scales).mean() == pytest.approx(0, abs=1e-9)
    terms = stats.norm.logpdf(held_out[:, None], sample, adaptive.bandwidth * adaptive.scales)
    assert_logs_within(adaptive.logpdf(held_out), logsumexp(terms, axis=1) - np.log(1000))
    assert adaptive.logpdf(held_out).mean() > fixed.logpdf(held_out).mean()


def test_selection_knows_the_domain(rng):
    cluster = rng.normal([180, -17], 3, (500, 2))
    wrapped = np.column_stack([(cluster[:, 0] + 180) % 360 - 180, cluster[:, 1]])
    want = select_bandwidth(cluster, "auto").bandwidth
    assert_array_equal(Density(cluster).bandwidth, want)
    assert_allclose(Density(wrapped, period=[(-180, 180), None]).bandwidth, want, rtol=0.1)
    on_sphere = Density(wrapped, sphere=True)
    assert (on_sphere.unit, on_sphere.selection.method) == ("degree", "auto")
    assert on_sphere.bandwidth == pytest.approx(want.mean(), rel=0.2)
    assert Density(rng.exponential(size=2000), support=(0, None)).pdf(0) > 0.8


def test_tails_quantiles_and_draws_agree(rng):
    sample = rng.exponential(size=300)
    density, queries = Density(sample, 0.2, support=(0, None)), np.linspace(0.01, 9, 50)
    above = stats.norm.sf(queries[:, None], np.r_[sample, -sample], 0.2).sum(axis=1) / 300
    assert_allclose(density.sf(queries), above, rtol=1e-6)
    assert_allclose(density.cdf(queries), 1 - above, rtol=1e-6)
    shares = np.array([[1e-9, 0.25], [0.5, 0.999]])
    assert_allclose(density.cdf(density.quantile(shares).ravel()), shares.ravel(), rtol=1e-5)

    draws = density.sample(5000, seed=1)
    assert_array_equal(draws, density.sample(5000, np.random.default_rng(1)))
    assert draws.min() >= 0
    assert stats.kstest(draws[:, 0], density.cdf).pvalue > 0.001


def test_the_grid_and_the_levels_hold_the_mass(points):
    density = Density(points, [0.4, 0.8])
    (x, y), values = density.grid(150)
    assert_allclose(values[70, 40], density.pdf([x[70], y[40]]), rtol=2e-6)
    masses = values * (x[1] - x[0]) * (y[1] - y[0])
    assert masses.sum() == pytest.approx(1, abs=1e-4)
    enclosed = [masses[values >= level].sum() for level in density.levels([0.5, 0.95])]
    assert_allclose(enclosed, [0.5, 0.95], atol=0.007)


def test_a_grid_warns_unless_it_resolves_the_kernel(rng):
    density = Density(rng.lognormal(0, 2, 1000), support=(0, None))
    with pytest.warns(UserWarning, match="too coarse") as warned:
        density.grid(512)
    needed = int(re.search(r"n=(\d+)", str(warned[0].message))[1])
    (x,), values = density.grid(needed)
    assert trapezoid(values, x) == pytest.approx(1, abs=0.02)

    places = Density([[0, 0], [10, 0]], "50km", sphere=True)
    places.grid(20)
    with pytest.warns(UserWarning, match="too coarse"):
        places.grid(12)


def test_gradients(points, weights):
    widths, queries = np.array([0.3, 2.0]), points[:100] + 0.5
    density = Density(points, widths, weights)
    slopes, size = oracle.gradients(points, queries, widths, weights)
    normaliser = 2 * np.pi * widths.prod() * weights.sum()
    assert np.all(np.abs(density.gradient(queries) * normaliser - slopes) <= 1e-6 * size)
    sums = np.exp(log_terms(points, queries, widths)) @ weights
    assert np.all(
        np.abs(density.gradient(queries, log=True) * sums[:, None] - slopes) <= 1e-6 * size
    )


@pytest.mark.parametrize("kernel", ["gaussian", "cauchy"])
def test_sums_with_scales(rng, points, kernel):
    points, queries = points[:400], points[400:600]
    scales, weights = 10 ** rng.uniform(-1, 1, 400), rng.normal(size=(400, 2))
    distances = np.linalg.norm(queries[:, None] - points, axis=2) / (0.5 * scales)
    terms = np.exp(oracle.log_kernel(kernel, distances))
    settings = {"queries": queries, "scales": scales, "kernel": kernel}
    got = gauss_transform(points, 0.5, weights=weights, **settings)
    assert np.all(np.abs(got - terms @ weights) <= 1e-6 * (terms @ np.abs(weights)))
    got = gauss_transform(points, 0.5, log_weights=900 * weights[:, 0], log=True, **settings)
    want = logsumexp(oracle.log_kernel(kernel, distances) + 900 * weights[:, 0], axis=1)
    assert_logs_within(got, want)


@pytest.mark.parametrize(
    ("dim", "given", "want"),
    [
        (1, (), ()),
        (1, (3,), (3,)),
        (1, (3, 1), (3,)),
        (1, (0,), (0,)),
        (2, (2,), ()),
        (2, (0, 2), (0,)),
        (2, (4, 3, 2), (4, 3)),
    ],
)
def test_shapes(dim, given, want):
    density, queries = Density(np.zeros((1, dim)), 1), np.ones(given)
    assert density.pdf(queries).shape == density.logpdf(queries).shape == want
    assert density.gradient(queries).shape == (*want, dim)
    assert isinstance(density.pdf(queries), float) == (want == ())
    assert density.sample(0).shape == (0, dim)


@pytest.mark.parametrize(
    "support",
    [(0, 9), [0, np.inf], np.array([0, 9]), [(0, None)], [(0, 9), (0, 9)], np.array([[0, 9]] * 2)],
)
def test_the_ways_to_write_a_support(support):
    assert Density([[0, 0]], 1, support=support).pdf([0, 0]) == pytest.approx(2 / np.pi)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"points": [[0, 0], [1, np.nan]]}, ValueError, "points: row 1, column 1: NaN"),
        ({"support": (0.5, 2)}, ValueError, "row 0, column 0: 0.0 is outside the support"),
        ({"support": (1, 0)}, ValueError, "not a rising range"),
        ({"support": (0, np.nan)}, ValueError, "not a rising range"),
        ({"support": (0, 1, 2)}, ValueError, "support: expected a (low, high) pair"),
        ({"support": [(0, 1)] * 3}, ValueError, "3 entries for 2 axes"),
        ({"support": [(0, 1), 2]}, TypeError, "support: expected a (low, high) pair"),
        ({"period": 360}, TypeError, "period: expected a (low, high) pair"),
        ({"period": "0:360"}, TypeError, "period: expected a (low, high) pair"),
        ({"period": (0, None)}, ValueError, "only a support may have an infinite end"),
        ({"period": (0, 1), "support": (0, 1)}, ValueError, "both a support and a period"),
        ({"support": (0, 1), "bandwidth": [[2, 1], [1, 2]]}, ValueError, "full bandwidth matrix"),
        ({"sphere": True, "period": (0, 1)}, ValueError, "takes no support or period"),
        ({"sphere": True, "points": [[10, 120]]}, ValueError, "columns may be swapped"),
        ({"sphere": True, "bandwidth": "5 miles"}, ValueError, "is not an arc"),
        ({"sphere": True, "bandwidth": [1, 2]}, ValueError, "one arc"),
        ({"bandwidth": "50km"}, ValueError, "sphere=True"),
        ({"bandwidth": "best"}, ValueError, "the choices are"),
        ({"kernel": "cauchy"}, ValueError, "for sums only"),
        ({"scales": [1, 0]}, ValueError, "row 1: the scale 0.0"),
        ({"scales": [1]}, ValueError, "1 scales for 2 points"),
        ({"scales": [1, 1], "adaptive": True}, ValueError, "chooses its own scales"),
        ({"counts": True}, ValueError, "there are no weights"),
        ({"counts": True, "weights": [1, 0.5]}, ValueError, "row 1: the count 0.5"),
        ({"weights": [1, -1]}, ValueError, "row 1: the weight -1.0 is negative"),
        ({"rtol": 1}, ValueError, "below 1"),
    ],
)
def test_bad_settings_are_refused(settings, error, message):
    with pytest.raises(error, match=re.escape(message)):
        Density(**{"points": [[0, 0], [1, 1]], "bandwidth": 1, **settings})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda density: density.pdf([0, 0, 0]), "expected shape (M, 2), not (3,)"),
        (lambda density: density.pdf([[0, 0], [np.nan, 0]]), "queries: row 1, column 0"),
        (lambda density: density.cdf(0), "need one dimension, not 2"),
        (lambda density: density.quantile(0.5), "need one dimension, not 2"),
        (lambda density: density.levels([50]), "50.0 is not a share"),
        (lambda density: density.grid(1), "at least 2 values"),
        (lambda density: density.grid(10**6), "the limit in 2 dimensions"),
        (lambda density: density.sample(-1), "n must be from 0"),
        (lambda density: density.gradient([0, 0]), "only for the gaussian kernel"),
    ],
)
def test_bad_calls_are_refused(call, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        call(Density([[0, 0], [1, 1]], 1, kernel="tophat"))
