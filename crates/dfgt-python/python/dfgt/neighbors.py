"""A stand-in for `sklearn.neighbors.KernelDensity`."""

import numbers
import sys
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dfgt import _native
from dfgt._inputs import Floats, as_bandwidth, as_name, as_real, thread_count
from dfgt._model import Model, are_same, frozen_copy
from dfgt._phrases import SCIKIT_LEARN, add_phrase
from dfgt._pickles import State, attributes_in, check_format, is_plain, state_of
from dfgt._scikit_learn import as_rows, as_sample_weights, needing_scikit_learn
from dfgt._warnings import warn
from dfgt.selection import BandwidthSelection, select_bandwidth

with needing_scikit_learn("KernelDensity"):
    from sklearn.exceptions import NotFittedError
    from sklearn.neighbors import BallTree, KDTree
    from sklearn.neighbors import KernelDensity as _Original
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["KernelDensity"]

_Self = TypeVar("_Self", bound="KernelDensity")

_EUCLIDEAN = ("euclidean", "l2", "minkowski", "p")
_RULES = ("scott", "silverman")

# The attributes that are this class's, and not a subclass's or a user's.
_OWN = frozenset(
    {
        *("bandwidth", "algorithm", "kernel", "metric", "atol", "rtol", "breadth_first"),
        *("leaf_size", "metric_params", "bandwidth_shape", "n_jobs"),
        *("bandwidth_", "selection_", "n_features_in_", "feature_names_in_"),
        *("_tree_settings", "_scoring_tree"),
    }
)


class KernelDensity(_Original):  # type: ignore[misc]
    """Kernel density estimation with scikit-learn's interface and a bound on every score.

    Parameters
    ----------
    bandwidth : float, array_like or {"auto", "lscv", "likelihood", "scott", "silverman"}
        The Gaussian's standard deviation, or a bounded kernel's radius: one number, or one for each
        feature. A matrix is a covariance. "auto", "lscv" and "likelihood" choose it as
        `select_bandwidth` does. "scott" and "silverman" mean what they do in scikit-learn: they
        depend on the shape of `X` alone, not on its spread or weights, and so suit only
        standardised data. The default is 1.
    algorithm : {"auto", "kd_tree", "ball_tree"}, default="auto"
        Affects only `tree_`.
    kernel : {"gaussian", "epanechnikov", "tophat", "exponential", "linear", "cosine"}
        Or one that scikit-learn lacks: "quartic", "triweight", "matern32" or "matern52". The
        default is "gaussian".
    metric : str, default="euclidean"
        The Euclidean distance, by any of scikit-learn's names, or "haversine": the angle between
        rows of latitude and longitude, in radians. Any other is handed to scikit-learn's estimator,
        with a warning.
    atol : float, default=0
        Accepted, but logarithms are held to `rtol` alone, which meets any `atol`.
    rtol : float, default=1e-6
        The bound on each density's relative error: from 1e-12 to below 1, or 0 for exact sums.
    breadth_first : bool, default=True
        Has no effect.
    leaf_size : int, default=40
        Affects only `tree_`.
    metric_params : dict, optional
        As in scikit-learn. Any but ``{"p": 2}`` make another metric.
    bandwidth_shape : {"diagonal", "isotropic", "full"}, default="diagonal"
        The shape of a bandwidth that cross-validation chooses.
    n_jobs : int, optional
        The number of threads, as in `gauss_transform`. The default is all cores.

    Attributes
    ----------
    bandwidth_ : float, or ndarray of shape (n_features,) or (n_features, n_features)
        The bandwidth in use. Assigning to it takes effect at once.
    selection_ : BandwidthSelection or None
        What cross-validation found, if it was used.
    n_features_in_ : int
        The number of features in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Only if `X` had column names.

    Examples
    --------
    >>> from dfgt import KernelDensity
    >>> kde = KernelDensity(bandwidth=1.0).fit([[0.0], [1.0]], sample_weight=[3, 1])
    >>> kde.score_samples([[0.0], [40.0]]).round(3).tolist()
    [-1.022, -762.805]
    """

    bandwidth_: float | Floats
    selection_: BandwidthSelection | None
    n_features_in_: int
    # A subclass need not call the constructor, or this class's `fit`.
    bandwidth_shape: str = "diagonal"
    n_jobs: int | None = None
    _model: Model | None = None
    # The tree that scikit-learn scores with in place of the model: another metric's, or a user's.
    _scoring_tree: Any = None
    # The algorithm and the leaf size at the last fit, and the tree that was built with them.
    _tree_settings: tuple[str, int] | None = None
    _tree: Any = None

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **_Original._parameter_constraints,
        "bandwidth": "no_validation",
    }

    def __init__(
        self,
        *,
        bandwidth: ArrayLike | str = 1.0,
        algorithm: str = "auto",
        kernel: str = "gaussian",
        metric: str = "euclidean",
        atol: float = 0,
        rtol: float = 1e-6,
        breadth_first: bool = True,
        leaf_size: int = 40,
        metric_params: dict[str, Any] | None = None,
        bandwidth_shape: str = "diagonal",
        n_jobs: int | None = None,
    ) -> None:
        self.bandwidth = bandwidth
        self.algorithm = algorithm
        self.kernel = kernel
        self.metric = metric
        self.atol = atol
        self.rtol = rtol
        self.breadth_first = breadth_first
        self.leaf_size = leaf_size
        self.metric_params = metric_params
        self.bandwidth_shape = bandwidth_shape
        self.n_jobs = n_jobs

    def fit(
        self: _Self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> _Self:
        """Build the estimate on a copy of `X`, of shape (n_samples, n_features).

        `y` is ignored. Weights must be at least 0, and not all 0. A fit that fails or is
        interrupted leaves the estimator as it was.
        """
        try:
            self._check_parameters()
            points = as_rows(self, X, to_keep=True)
            weights = as_sample_weights(sample_weight, len(points))
            bandwidth, selection = self._choose_bandwidth(points, weights)
            model = self._fit_model(points, weights, bandwidth)
        except (TypeError, ValueError) as error:
            add_phrase(error, SCIKIT_LEARN)
            raise
        scoring_tree = self._hand_over(points, weights, bandwidth) if model is None else None

        validate_data(self, X, skip_check_array=True)
        self.bandwidth_ = float(bandwidth) if bandwidth.ndim == 0 else bandwidth
        self.selection_ = selection
        self._model = model
        self._scoring_tree = scoring_tree
        self._tree_settings = self.algorithm, self.leaf_size
        self._tree = None
        return self

    def score_samples(self, X: ArrayLike) -> Floats:
        """Return the log density at each row of `X`.

        It is finite however far a row is from the data, except beyond a bounded kernel's reach.
        """
        if self._scoring_tree is not None:
            return np.asarray(super().score_samples(X))
        check_is_fitted(self)
        try:
            queries = as_rows(self, X)
            validate_data(self, X, skip_check_array=True, reset=False)
            return self._current_model().density(
                queries, rtol=self.rtol, atol=self.atol, log=True, n_jobs=self.n_jobs
            )
        except (TypeError, ValueError) as error:
            add_phrase(error, SCIKIT_LEARN)
            raise

    def score(self, X: ArrayLike, y: object = None) -> float:
        """Return the log likelihood of `X`: the sum of `score_samples`. `y` is ignored."""
        return float(self.score_samples(X).sum())

    def sample(
        self, n_samples: int = 1, random_state: int | np.random.RandomState | None = None
    ) -> Floats:
        """Draw rows from the estimate, with any kernel.

        A given `random_state` repeats its draws, but they are not those of scikit-learn. As there,
        the haversine metric's draws treat latitude and longitude as a plane.
        """
        if self._scoring_tree is not None:
            return np.asarray(super().sample(n_samples, random_state))
        check_is_fitted(self)
        if not isinstance(n_samples, numbers.Integral):
            raise TypeError(f"n_samples must be an integer, not {n_samples!r}")
        if not 0 <= n_samples <= sys.maxsize:
            raise ValueError(f"cannot draw {n_samples} samples")
        seed = int.from_bytes(check_random_state(random_state).bytes(8), "little")
        model = self._current_model()
        if model.meaning == "haversine":
            model = Model(model.points, model.weights, model.bandwidth, model.kernel)
        draws = model.estimator(self.n_jobs).sample(int(n_samples), seed)
        return draws.reshape(-1, self.n_features_in_)

    @property
    def tree_(self) -> Any:
        """scikit-learn's own tree of the data, built on first use. Scores do not use it.

        If another is assigned, scikit-learn scores with that one until the next fit.
        """
        if self._scoring_tree is not None:
            return self._scoring_tree
        check_is_fitted(self)
        if self._tree is None:
            model = self._current_model()
            algorithm, leaf_size = self._tree_settings or (self.algorithm, self.leaf_size)
            on_sphere = model.meaning == "haversine"
            kind = BallTree if on_sphere or algorithm == "ball_tree" else KDTree
            metric = "haversine" if on_sphere else "euclidean"
            self._tree = kind(model.points, leaf_size, metric, sample_weight=model.weights)
        return self._tree

    @tree_.setter
    def tree_(self, tree: Any) -> None:
        self._scoring_tree = tree

    def __dir__(self) -> list[str]:
        # Notebooks and debuggers read all that is listed, so `tree_` is listed only once it exists.
        names = set(object.__dir__(self))
        if self._tree is None and self._scoring_tree is None:
            names.discard("tree_")
        return [name for name in names if hasattr(self, name)]

    def __getstate__(self) -> State:
        attributes = dict(vars(self))
        attributes.pop("_tree", None)
        model = attributes.pop("_model", None)
        return state_of(attributes, _OWN, model=model and model.state())

    def __setstate__(self, state: State) -> None:
        if is_plain(state, "kernel"):
            self.__dict__.update(state)
            return
        check_format(state, self)
        self.__dict__.update(attributes_in(state))
        if state["model"] is not None:
            self._model = Model(**state["model"])

    def _current_model(self) -> Model:
        """Return the model. As in scikit-learn, `kernel` and `bandwidth_` count without a refit."""
        model = self._model
        if model is None:
            raise NotFittedError(f"this {type(self).__name__} has no data; call 'fit' first")
        bandwidth = as_bandwidth(self.bandwidth_)
        if self.kernel != model.kernel or not are_same(bandwidth, model.bandwidth):
            kernel = as_name(self.kernel, "kernel")
            model = Model(model.points, model.weights, bandwidth, kernel, model.meaning)
            self._model = model
        return model

    def _fit_model(self, points: Floats, weights: Floats | None, bandwidth: Floats) -> Model | None:
        """Return the checked model, or None if the metric is not one of ours."""
        kernel = as_name(self.kernel, "kernel")
        if self._is_euclidean():
            model = Model(points, weights, bandwidth, kernel)
        elif self.metric == "haversine" and not self.metric_params:
            model = Model(points, weights, bandwidth, kernel, "haversine")
        else:
            return None
        model.check(self.n_jobs)
        return model

    def _hand_over(self, points: Floats, weights: Floats | None, bandwidth: Floats) -> Any:
        """Return the tree that scikit-learn's estimator fits."""
        original = _Original(
            bandwidth=float(bandwidth),
            algorithm=self.algorithm,
            kernel=self.kernel,
            metric=self.metric,
            leaf_size=self.leaf_size,
            metric_params=self.metric_params,
        )
        tree = original.fit(points, sample_weight=weights).tree_
        warn(
            f"{self._metric_name()} is left to scikit-learn, so dfgt's speed and error bound do "
            "not apply; they do for 'euclidean' and 'haversine'"
        )
        return tree

    def _is_euclidean(self) -> bool:
        return self.metric in _EUCLIDEAN and self.metric_params in (None, {}, {"p": 2})

    def _metric_name(self) -> str:
        settings = f" with {self.metric_params!r}" if self.metric_params else ""
        return f"the metric {self.metric!r}{settings}"

    def _check_parameters(self) -> None:
        _native.check_accuracy((as_real(self.rtol, "rtol"), as_real(self.atol, "atol")))
        thread_count(self.n_jobs)
        if self.algorithm not in ("auto", "kd_tree", "ball_tree"):
            raise ValueError(
                f"algorithm must be 'auto', 'kd_tree' or 'ball_tree', not {self.algorithm!r}"
            )
        if not isinstance(self.leaf_size, numbers.Integral) or self.leaf_size < 1:
            raise ValueError(f"leaf_size must be a positive integer, not {self.leaf_size!r}")
        if self.metric not in BallTree.valid_metrics:
            choices = ", ".join(BallTree.valid_metrics)
            raise ValueError(f"metric must be one of {choices}; not {self.metric!r}")
        if self.metric_params is not None and not isinstance(self.metric_params, dict):
            raise ValueError(f"metric_params must be a dict or None, not {self.metric_params!r}")
        if self.algorithm == "kd_tree" and self.metric not in KDTree.valid_metrics:
            raise ValueError(f"invalid metric for the algorithm 'kd_tree': {self.metric!r}")

    def _choose_bandwidth(
        self, points: Floats, weights: Floats | None
    ) -> tuple[Floats, BandwidthSelection | None]:
        if not isinstance(self.bandwidth, str):
            bandwidth = frozen_copy(as_bandwidth(self.bandwidth))
            if bandwidth.ndim > 0:
                self._expect_euclidean()
            return bandwidth, None
        if self.bandwidth in _RULES:
            count, dim = points.shape
            effective = count if self.bandwidth == "scott" else count * (dim + 2) / 4
            return as_bandwidth(effective ** (-1 / (dim + 4))), None
        self._expect_euclidean()
        selection = select_bandwidth(
            points,
            self.bandwidth,
            shape=self.bandwidth_shape,
            weights=weights,
            kernel=self.kernel,
            n_jobs=self.n_jobs,
        )
        return frozen_copy(as_bandwidth(selection.bandwidth)), selection

    def _expect_euclidean(self) -> None:
        if not self._is_euclidean():
            raise ValueError(
                f"bandwidth: {self._metric_name()} takes one number, 'scott' or 'silverman', "
                f"not {self.bandwidth!r}"
            )
