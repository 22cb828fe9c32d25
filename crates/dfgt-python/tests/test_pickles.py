import copy
import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from dfgt import (
    Density,
    KernelDensity,
    KernelMatrix,
    KernelRegression,
    MeanShift,
    gaussian_kde,
    select_bandwidth,
)
from oracle import assert_logs_within, log_density, log_terms

# Each was written once from `examples`, by the first release that had its class. Every later
# release must open them as they are: for a new format, add a folder.
STORED = Path(__file__).parent / "pickles/format-1"

NAMES = ["KernelDensity", "gaussian_kde", "BandwidthSelection"]
NAMES += ["Density", "KernelMatrix", "KernelRegression", "MeanShift"]
PUBLIC_MODULES = {"cluster", "density", "matrix", "neighbors", "regression", "selection", "stats"}
COLUMNS = ["eruptions", "waiting"]

pytestmark = pytest.mark.filterwarnings("ignore::dfgt.BandwidthWarning")


def example_weights(faithful):
    return 1.0 + np.arange(len(faithful)) % 3


@pytest.fixture(scope="module")
def examples(faithful):
    weights = example_weights(faithful)
    estimator = KernelDensity(bandwidth="likelihood", kernel="exponential", rtol=1e-9, n_jobs=2)
    return {
        "KernelDensity": estimator.fit(pd.DataFrame(faithful, columns=COLUMNS), None, weights),
        "gaussian_kde": gaussian_kde(faithful.T, "lscv", weights, rtol=1e-9),
        "BandwidthSelection": select_bandwidth(faithful[:, 0], shape="isotropic"),
        "Density": Density(
            faithful,
            weights=weights,
            counts=True,
            support=[(0, None), None],
            period=[None, (0, 120)],
            adaptive=True,
        ),
        "KernelMatrix": KernelMatrix(faithful[:50], 1, faithful, "matern32", 1e-9).T.with_bandwidth(
            [1, 9]
        ),
        "KernelRegression": KernelRegression(degree=0).fit(
            faithful[:, :1], faithful[:, 1], weights
        ),
        "MeanShift": MeanShift([0.5, 8]).fit(faithful, sample_weight=weights),
    }


def stored(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def test_the_stored_kernel_density_opens(faithful):
    kde = stored("KernelDensity")
    assert (kde.bandwidth, kde.kernel, kde.rtol, kde.n_jobs) == (
        "likelihood",
        "exponential",
        1e-9,
        2,
    )
    assert kde.feature_names_in_.tolist() == COLUMNS
    assert_array_equal(kde.bandwidth_, kde.selection_.bandwidth)
    want = log_density(faithful, faithful, kde.bandwidth_, "exponential", example_weights(faithful))
    assert_logs_within(kde.score_samples(pd.DataFrame(faithful, columns=COLUMNS)), want, 1e-9)


def test_the_stored_gaussian_kde_opens(faithful):
    kde, weights = stored("gaussian_kde"), example_weights(faithful)
    covariance = kde.selection.factor**2 * np.cov(faithful.T, aweights=weights)
    want = log_density(faithful, faithful, covariance, weights=weights)
    assert_logs_within(kde.logpdf(faithful.T), want, 1e-9)
    assert kde.resample(3).shape == (2, 3)


def test_the_stored_selection_opens():
    selection = stored("BandwidthSelection")
    assert selection.bandwidth == pytest.approx(0.102627, rel=0.01)
    assert selection.score == pytest.approx(-0.4284678, rel=1e-3)


def test_the_stored_density_opens(faithful):
    density, queries = stored("Density"), np.array([[0, 119], [2, 55], [4, 80]])
    assert_array_equal(density.bandwidth, density.selection.bandwidth)
    widths = density.scales[:, None] * density.bandwidth
    images = [faithful * [side, 1] + [0, turn] for side in (1, -1) for turn in (-120, 0, 120)]
    terms = sum(norm.pdf(queries[:, None], image, widths).prod(axis=2) for image in images)
    want = np.average(terms, axis=1, weights=example_weights(faithful))
    assert_allclose(density.pdf(queries), want, rtol=1e-6)


def test_the_stored_matrix_opens(faithful):
    matrix, weights = stored("KernelMatrix"), example_weights(faithful)
    want = np.exp(log_terms(faithful, faithful[:50], [1, 9], "matern32")) @ weights
    assert_allclose(matrix @ weights, want, rtol=1e-9)


def test_the_stored_regression_opens(faithful):
    regression, (X, y) = stored("KernelRegression"), (faithful[:, :1], faithful[:, 1])
    terms = np.exp(log_terms(X, X, regression.bandwidth_)) * example_weights(faithful)
    assert_allclose(regression.predict(X), terms @ y / terms.sum(axis=1), atol=1e-6 * np.ptp(y))


def test_the_stored_mean_shift_opens(faithful):
    clusters = stored("MeanShift")
    assert_allclose(clusters.cluster_centers_, [[4.35, 80], [2, 54]], rtol=0.02)
    assert_array_equal(clusters.predict(faithful), clusters.labels_)


def test_rebuilt_objects_give_the_same_bits(examples, faithful):
    calls = {
        "Density": lambda density: density.leave_one_out(),
        "KernelMatrix": lambda matrix: matrix @ faithful,
        "KernelRegression": lambda regression: regression.predict(faithful[:, :1] + 0.1),
        "MeanShift": lambda clusters: clusters.predict(faithful + 0.1),
    }
    for name, call in calls.items():
        for twin in pickle.loads(pickle.dumps(examples[name])), copy.copy(examples[name]):
            assert_array_equal(call(twin), call(examples[name]))


def test_a_new_process_gives_the_same_bits(points, queries, weights, run_python, tmp_path):
    first = KernelDensity(bandwidth=[[1, 0.5], [0.5, 1]]).fit(points, sample_weight=weights)
    second = gaussian_kde(points.T, lambda kde: kde.neff**-0.3, weights)
    want = first.score_samples(queries), second.logpdf(queries.T)
    (tmp_path / "in.pickle").write_bytes(pickle.dumps((first, second, queries)))
    run_python("""
        import pathlib, pickle, numpy
        first, second, queries = pickle.loads(pathlib.Path("in.pickle").read_bytes())
        numpy.save("out.npy", [first.score_samples(queries), second.logpdf(queries.T)])
    """)
    assert_array_equal(np.load(tmp_path / "out.npy"), want)


@pytest.mark.parametrize("name", NAMES)
def test_pickles_name_only_numpy_and_public_classes(examples, name):
    modules = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, attribute):
            modules.add("numpy" if module.startswith("numpy") else module)
            return super().find_class(module, attribute)

    getattr(examples[name], "tree_", None)
    Recorder(io.BytesIO(pickle.dumps(examples[name]))).load()
    assert modules <= {"numpy", *(f"dfgt.{module}" for module in PUBLIC_MODULES)}


@pytest.mark.parametrize("name", NAMES)
def test_unknown_formats_are_refused(examples, name):
    state, blank = examples[name].__getstate__(), object.__new__(type(examples[name]))
    assert state["format"] == 1
    with pytest.raises(ValueError, match=f"{name} was pickled in format 2.*upgrade dfgt"):
        blank.__setstate__(state | {"format": 2})
    with pytest.raises(ValueError, match="no format version"):
        blank.__setstate__({})


def test_copies_keep_settings_and_a_users_attributes(points):
    unfitted, kde = KernelDensity(bandwidth="lscv", n_jobs=1), gaussian_kde(points.T, rtol=0.01)
    unfitted.label = kde.label = "mine"
    assert vars(copy.deepcopy(unfitted)) == vars(unfitted)
    twin = copy.deepcopy(kde)
    assert (twin.label, twin.rtol, twin.factor) == ("mine", 0.01, kde.factor)
    twin.set_bandwidth(2 * kde.factor)
    assert_allclose(twin.covariance, 4 * kde.covariance)
