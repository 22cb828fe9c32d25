"""Changes to a fitted object, subclasses and copies behave as with the originals."""

import copy
import inspect
import pickle
import threading

import numpy as np
import pytest
import scipy.stats
import sklearn.neighbors
from numpy.testing import assert_allclose, assert_array_equal

from dfgt import KernelDensity, gaussian_kde

SCIPY_PAIR = gaussian_kde, scipy.stats.gaussian_kde
SKLEARN_PAIR = KernelDensity, sklearn.neighbors.KernelDensity


def through_pickle(value):
    return pickle.loads(pickle.dumps(value))


COPIES = [copy.copy, copy.deepcopy, through_pickle]


def test_known_values_after_changes():
    kde = KernelDensity().fit([[0.0]])
    kde.bandwidth_ = 0.1
    assert kde.score([[0]]) == pytest.approx(1.3836, abs=1e-4)
    kde = KernelDensity().fit([[0.0]]).set_params(kernel="tophat")
    assert kde.score([[0]]) == pytest.approx(-0.6931, abs=1e-4)
    kde = gaussian_kde([0.0, 1, 2])
    kde.weights[:] = [1, 0, 0]
    assert kde(0.0) == pytest.approx(0.4970, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("bandwidth_", 0.3),
        ("kernel", "exponential"),
        ("tree_", sklearn.neighbors.KDTree([[0.0, 0], [1, 1]], metric="manhattan")),
        # These count only at the next fit.
        ("bandwidth", 0.3),
        ("metric", "manhattan"),
    ],
)
@pytest.mark.parametrize("duplicate", [lambda kde: kde, *COPIES])
def test_kernel_density_follows_changes(points, name, value, duplicate):
    ours, theirs = (kind().fit(points) for kind in SKLEARN_PAIR)
    queries = points[:200]
    for kde in ours, theirs:
        kde.score_samples(queries)
        setattr(kde, name, value)
    assert_allclose(
        duplicate(ours).score_samples(queries), theirs.score_samples(queries), atol=1e-6
    )
    if name != "metric":
        scores = [kde.fit(points[:50]).score_samples(queries[:9]) for kde in (ours, theirs)]
        assert_allclose(*scores, atol=1e-6)


def test_draws_and_copied_bandwidths_follow_changes():
    kde = copy.deepcopy(KernelDensity(bandwidth=[1.0, 2.0]).fit([[0, 0]]))
    before = kde.score([[0, 0]])
    kde.bandwidth_[:] = 0.01, 0.02
    assert kde.score([[0, 0]]) == pytest.approx(before + np.log(1e4))
    assert np.abs(kde.set_params(kernel="tophat").sample(200, 0)).max() < 0.02
    kde.bandwidth_ = -1.0
    with pytest.raises(ValueError, match="not a positive number"):
        kde.score([[0, 0]])


def write_weights(kde):
    kde.weights[::2] = 0


def replace_weights(kde):
    kde._weights = np.linspace(0, 1, kde.n)


def replace_factor(kde):
    kde.cho_cov = 2 * kde.cho_cov


def write_factor(kde):
    kde.cho_cov[1, 0] = 0


def write_both(kde):
    kde.covariance *= 4
    kde.cho_cov *= 2


def write_to_a_new_dataset(kde):
    kde.dataset = kde.dataset.copy()
    kde([0, 0])
    kde.dataset[0] += 1


def set_the_factor_alone(kde):
    kde.factor = 5.0


CHANGES = [
    write_weights,
    replace_weights,
    replace_factor,
    write_factor,
    write_both,
    write_to_a_new_dataset,
    set_the_factor_alone,
]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("count", [3, 200])
def test_gaussian_kde_follows_changes(points, weights, change, weighted, count):
    ours, theirs = (kind(points.T, weights=weights if weighted else None) for kind in SCIPY_PAIR)
    queries = points[:count].T
    for kde in ours, theirs:
        kde(queries)
        change(kde)
    for kde in ours, *(duplicate(ours) for duplicate in COPIES):
        assert_allclose(kde(queries), theirs(queries), rtol=1e-6)
    with np.errstate(divide="ignore"):
        assert_allclose(ours.logpdf(queries), np.log(theirs(queries)), atol=1e-6)
    other = scipy.stats.gaussian_kde(points[:9].T)
    assert ours.integrate_kde(other) == pytest.approx(theirs.integrate_kde(other), rel=1e-6)
    assert_allclose(ours.marginal(0)([0, 1]), theirs.marginal(0)([0, 1]), rtol=1e-6)


def test_changes_that_scipy_would_miss_or_misread_are_loud():
    kde = gaussian_kde([0.0, 1, 2])
    with pytest.raises(ValueError, match="read-only"):
        kde._weights[0] = 1
    kde.covariance = np.array([[0.01]])
    with pytest.warns(UserWarning, match="without `cho_cov`"):
        assert kde(1) == pytest.approx(1.3298076)
    kde.set_bandwidth()
    kde.weights[0] = -1
    with pytest.raises(ValueError, match=r"row 0: the weight -1\.0 is negative"):
        kde(1)


class FixedWidth(gaussian_kde):
    def _compute_covariance(self):
        self.covariance = np.array([[0.04]])
        self.cho_cov = np.array([[0.2]])


class OwnFactor(gaussian_kde):
    h = 0.5

    def covariance_factor(self):
        return self.h


class OwnConstructor(gaussian_kde):
    def __init__(self, dataset):
        self.dataset = np.atleast_2d(dataset)
        self.d, self.n = self.dataset.shape
        self._compute_covariance()


@pytest.mark.parametrize("duplicate", COPIES)
def test_subclasses_of_gaussian_kde(duplicate):
    assert duplicate(FixedWidth([1.0, 1, 1]))(1) == pytest.approx(1.9947114)

    kde = duplicate(OwnFactor([0.0, 1, 3]))
    kde.h = 2.0
    kde.set_bandwidth()
    assert_allclose(kde(1), scipy.stats.gaussian_kde([0.0, 1, 3], 2.0)(1), rtol=1e-14)

    kde = duplicate(OwnConstructor([0, 1, 3]))
    assert_allclose(kde(1), scipy.stats.gaussian_kde([0, 1, 3])(1), rtol=1e-14)


@pytest.mark.parametrize("duplicate", COPIES)
@pytest.mark.parametrize("method", [None, "silverman", 0.3])
def test_copies_keep_the_rule(duplicate, method):
    kde = duplicate(gaussian_kde([0.0, 1, 3], method))
    kde._neff = 1000.0
    kde.set_bandwidth()
    assert kde.factor == pytest.approx(scipy.stats.gaussian_kde(np.arange(1000), method).factor)


def test_copies_share_a_function_and_pickles_keep_its_factor():
    factors = [0.5]
    kde = gaussian_kde([0.0, 1, 3], lambda _: factors[-1])
    twins = [duplicate(kde) for duplicate in COPIES]
    factors.append(2.0)
    for twin in twins:
        twin.set_bandwidth()
    assert [twin.factor for twin in twins] == [2.0, 2.0, 0.5]


def test_only_a_shallow_copy_shares_its_weights():
    for kind in SCIPY_PAIR:
        kde = kind([0.0, 1, 2])
        shallow, deep = copy.copy(kde), copy.deepcopy(kde)
        kde.weights[:] = [1, 0, 0]
        assert_allclose([shallow(0)[0], deep(0)[0]], [0.4970, 0.2493], atol=1e-4)


class DropsItsLock:
    def __getstate__(self):
        state = super().__getstate__()
        del state["lock"]
        return state


class CopiesItsDictionary:
    def __getstate__(self):
        return {name: value for name, value in vars(self).items() if name != "lock"}


@pytest.mark.parametrize("mixin", [DropsItsLock, CopiesItsDictionary])
def test_subclasses_may_shape_their_state(points, mixin):
    first = type("First", (mixin, KernelDensity), {})().fit(points)
    second = type("Second", (mixin, gaussian_kde), {})(points.T)
    want = first.score_samples(points), second(points.T)
    first.lock = second.lock = threading.Lock()
    first.model = second.points = "mine"
    first, second = copy.deepcopy((first, second))
    assert (first.model, second.points, hasattr(first, "lock")) == ("mine", "mine", False)
    assert_array_equal((first.score_samples(points), second(points.T)), want)


def test_subclasses_of_kernel_density(points):
    class OwnSettings(KernelDensity):
        def __init__(self, width=0.5):
            vars(self).update(vars(sklearn.neighbors.KernelDensity(bandwidth=width)), width=width)

    class OwnFit(KernelDensity):
        def fit(self, X):
            self.bandwidth_ = 0.5
            self.tree_ = sklearn.neighbors.BallTree(X)
            return self

    want = sklearn.neighbors.KernelDensity(bandwidth=0.5).fit(points).score_samples(points[:9])
    for kde in OwnSettings(), OwnFit():
        assert isinstance(kde, sklearn.neighbors.KernelDensity)
        assert_allclose(copy.deepcopy(kde.fit(points)).score_samples(points[:9]), want, atol=1e-6)


def test_showing_an_estimator_builds_no_tree(points):
    kde = KernelDensity().fit(points)
    kde._repr_mimebundle_()
    assert "bandwidth_" in dict(inspect.getmembers(kde))
    assert kde._tree is None
    assert kde.tree_ is dict(inspect.getmembers(kde))["tree_"]
