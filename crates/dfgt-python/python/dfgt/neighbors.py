"""A stand-in for `sklearn.neighbors.KernelDensity`."""

import numbers
import sys
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dfgt import _native
from dfgt._inputs import Floats, as_bandwidth, as_floats, as_name, as_real, as_weights, thread_count
from dfgt._model import Model, frozen_copy
from dfgt._pickles import State, check_format, stamped
from dfgt.selection import BandwidthSelection, select_bandwidth

try:
    from sklearn.base import BaseEstimator
    from sklearn.utils import check_array, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "dfgt.KernelDensity needs scikit-learn 1.6 or later: pip install 'scikit-learn>=1.6'"
    ) from error

__all__ = ["KernelDensity"]

_Self = TypeVar("_Self", bound="KernelDensity")


class KernelDensity(BaseEstimator):  # type: ignore[misc]
    """Kernel density estimation with scikit-learn's interface and a bound on every score.

    Parameters
    ----------
    bandwidth : float, array_like or {"lscv", "likelihood", "scott", "silverman"}, default=1.0
        The Gaussian's standard deviation, or a bounded kernel's radius: one number, or one for each
        feature. A matrix is a covariance. "lscv" and "likelihood" choose it by cross-validation, as
        `select_bandwidth` does. "scott" and "silverman" mean what they do in scikit-learn: they
        depend on the shape of `X` alone, not on its spread or weights, and so suit only
        standardised data.
    algorithm : {"auto", "kd_tree", "ball_tree"}, default="auto"
        Affects only `tree_`.
    kernel : {"gaussian", "epanechnikov", "tophat", "exponential", "linear", "cosine"}
        The default is "gaussian".
    metric : str, default="euclidean"
        Any of scikit-learn's names for the Euclidean distance. Others are refused.
    atol : float, default=0
        Accepted, but logarithms are held to `rtol` alone, which meets any `atol`.
    rtol : float, default=1e-6
        The bound on each density's relative error: from 1e-12 to below 1, or 0 for exact sums.
    breadth_first : bool, default=True
        Has no effect.
    leaf_size : int, default=40
        Affects only `tree_`.
    metric_params : dict, optional
        Only ``{"p": 2}``, for the Minkowski metric.
    bandwidth_shape : {"diagonal", "isotropic", "full"}, default="diagonal"
        The shape of a bandwidth that cross-validation chooses.
    n_jobs : int, optional
        The number of threads, as in `gauss_transform`. The default is all cores.

    Attributes
    ----------
    bandwidth_ : float, or ndarray of shape (n_features,) or (n_features, n_features)
        The bandwidth in use.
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
        self._check_parameters()
        points = frozen_copy(self._as_rows(X))
        if isinstance(sample_weight, numbers.Real):
            sample_weight = np.full(len(points), sample_weight)
        weights = as_weights(sample_weight, "sample_weight")
        if weights is not None:
            if weights.size and not weights.any():
                raise ValueError("sample_weight: all the weights are zero")
            weights = frozen_copy(weights)
        bandwidth, selection = self._choose_bandwidth(points, weights)
        model = Model(points, weights, frozen_copy(bandwidth), as_name(self.kernel, "kernel"))
        model.estimator(self.n_jobs)

        validate_data(self, X, skip_check_array=True)
        self.bandwidth_ = float(bandwidth) if bandwidth.ndim == 0 else model.bandwidth
        self.selection_ = selection
        self._model = model
        self.__dict__.pop("_tree", None)
        return self

    def score_samples(self, X: ArrayLike) -> Floats:
        """Return the log density at each row of `X`.

        It is finite however far a row is from the data, except beyond a bounded kernel's reach.
        """
        check_is_fitted(self)
        queries = self._as_rows(X)
        validate_data(self, X, skip_check_array=True, reset=False)
        return self._model.density(
            queries, rtol=self.rtol, atol=self.atol, log=True, n_jobs=self.n_jobs
        )

    def score(self, X: ArrayLike, y: object = None) -> float:
        """Return the log likelihood of `X`: the sum of `score_samples`. `y` is ignored."""
        return float(self.score_samples(X).sum())

    def sample(
        self, n_samples: int = 1, random_state: int | np.random.RandomState | None = None
    ) -> Floats:
        """Draw rows from the estimate, with any kernel.

        A given `random_state` repeats its draws, but they are not those of scikit-learn.
        """
        check_is_fitted(self)
        if not isinstance(n_samples, numbers.Integral):
            raise TypeError(f"n_samples must be an integer, not {n_samples!r}")
        if not 0 <= n_samples <= sys.maxsize:
            raise ValueError(f"cannot draw {n_samples} samples")
        seed = int.from_bytes(check_random_state(random_state).bytes(8), "little")
        draws = self._model.estimator(self.n_jobs).sample(int(n_samples), seed)
        return draws.reshape(-1, self.n_features_in_)

    @property
    def tree_(self) -> Any:
        """scikit-learn's own tree of the data, built on first use. Scores do not use it."""
        check_is_fitted(self)
        if "_tree" not in self.__dict__:
            from sklearn.neighbors import BallTree, KDTree

            tree = BallTree if self.algorithm == "ball_tree" else KDTree
            points, weights = self._model.points, self._model.weights
            self._tree = tree(points, leaf_size=self.leaf_size, sample_weight=weights)
        return self._tree

    def __getstate__(self) -> State:
        attributes = dict(self.__dict__)
        attributes.pop("_tree", None)
        model = attributes.pop("_model", None)
        return stamped(attributes=attributes, model=model and model.state())

    def __setstate__(self, state: State) -> None:
        check_format(state, self)
        self.__dict__.update(state["attributes"])
        if state["model"] is not None:
            self._model = Model(**state["model"])

    def _as_rows(self, X: ArrayLike) -> Floats:
        # Values that are not finite are left to the library, whose message says where they are.
        rows = check_array(X, ensure_all_finite=False, estimator=self, input_name="X")
        return as_floats(X if np.ma.is_masked(X) else rows, "X")

    def _check_parameters(self) -> None:
        _native.check_accuracy((as_real(self.rtol, "rtol"), as_real(self.atol, "atol")))
        thread_count(self.n_jobs)
        if self.algorithm not in ("auto", "kd_tree", "ball_tree"):
            raise ValueError(
                f"algorithm must be 'auto', 'kd_tree' or 'ball_tree', not {self.algorithm!r}"
            )
        if not isinstance(self.leaf_size, numbers.Integral) or self.leaf_size < 1:
            raise ValueError(f"leaf_size must be a positive integer, not {self.leaf_size!r}")
        if self.metric not in ("euclidean", "l2", "minkowski", "p"):
            raise ValueError(f"the metric {self.metric!r} is not supported; only 'euclidean' is")
        if self.metric_params not in (None, {}, {"p": 2}):
            raise ValueError(
                f"the metric {self.metric!r} with {self.metric_params!r} is not supported; "
                "only 'euclidean' is"
            )

    def _choose_bandwidth(
        self, points: Floats, weights: Floats | None
    ) -> tuple[Floats, BandwidthSelection | None]:
        if not isinstance(self.bandwidth, str):
            return as_bandwidth(self.bandwidth), None
        if self.bandwidth in ("scott", "silverman"):
            count, dim = points.shape
            effective = count if self.bandwidth == "scott" else count * (dim + 2) / 4
            return as_bandwidth(effective ** (-1 / (dim + 4))), None
        selection = select_bandwidth(
            points,
            self.bandwidth,
            shape=self.bandwidth_shape,
            weights=weights,
            kernel=self.kernel,
            n_jobs=self.n_jobs,
        )
        return as_bandwidth(selection.bandwidth), selection
