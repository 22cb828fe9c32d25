"""Mean shift, as a scikit-learn estimator."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dfgt import _native
from dfgt._inputs import Floats, as_bandwidth, as_real, from_bandwidth, thread_count
from dfgt._model import frozen_copy
from dfgt._per_process import PerProcess, Rebuilt
from dfgt._scikit_learn import as_queries, as_rows, as_sample_weights, needing_scikit_learn

with needing_scikit_learn("MeanShift"):
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.utils.validation import validate_data

__all__ = ["MeanShift"]

_Self = TypeVar("_Self", bound="MeanShift")


class MeanShift(Rebuilt[_native.Clusters], ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """The modes of a Gaussian density estimate, and the mode that each point climbs to.

    It differs from `sklearn.cluster.MeanShift`, whose kernel is flat and whose bandwidth is a
    radius. Modes within a tenth of a bandwidth count as one.

    Parameters
    ----------
    bandwidth : "auto", float or array_like, default="auto"
        The Gaussian's standard deviation: one number, or one for each feature. A matrix is a
        covariance. "auto", or None, is that of `select_bandwidth`, widened to suit a gradient.
    rtol : float, default=1e-6
        At each mode, the step of mean shift is at most a few times this, in bandwidths.
    n_jobs : int, optional
        The number of threads, as in `gauss_transform`. The default is all cores.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
        The modes, from that of the heaviest cluster down.
    labels_ : ndarray of shape (n_samples,)
        The number of each point's mode.
    bandwidth_ : float, or ndarray of shape (n_features,) or (n_features, n_features)
        The bandwidth in use. For another, set `bandwidth` and fit again.
    n_iter_ : int
        The steps that the slowest point took.
    n_features_in_ : int
        The number of features in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Only if `X` had column names.

    Examples
    --------
    >>> from dfgt import MeanShift
    >>> clusters = MeanShift(bandwidth=1.0).fit([[0], [1], [9], [10], [11]])
    >>> clusters.cluster_centers_.round(3).tolist(), clusters.labels_.tolist()
    ([[10.0], [0.5]], [1, 1, 0, 0, 0])
    """

    def __init__(
        self,
        bandwidth: ArrayLike | str | None = "auto",
        *,
        rtol: float = 1e-6,
        n_jobs: int | None = None,
    ) -> None:
        self.bandwidth = bandwidth
        self.rtol = rtol
        self.n_jobs = n_jobs

    def fit(
        self: _Self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> _Self:
        """Cluster a copy of `X`, of shape (n_samples, n_features).

        `y` is ignored. Weights must be at least 0, and not all 0. A fit that fails or is
        interrupted leaves the estimator as it was.
        """
        rtol, threads = as_real(self.rtol, "rtol"), thread_count(self.n_jobs)
        _native.check_accuracy((rtol, 0.0))
        points = as_rows(self, X, to_keep=True)
        weights = as_sample_weights(sample_weight, len(points))
        bandwidth = frozen_copy(self._choose_bandwidth(points, weights))
        built = _native.Clusters(points, weights, bandwidth, None, rtol, threads)

        validate_data(self, X, skip_check_array=True)
        self._points = points
        self._weights = weights
        self._bandwidth = bandwidth
        self._modes = built.modes().reshape(-1, points.shape[1])
        self._built = PerProcess(built)
        self.cluster_centers_ = self._modes.copy()
        self.labels_ = built.labels().astype(np.intp)
        self.n_iter_ = built.iterations()
        return self

    def predict(self, X: ArrayLike) -> NDArray[np.intp]:
        """Return the cluster of each row of `X`: that of the mode nearest to where it climbs."""
        queries = as_queries(self, X)
        rtol, threads = as_real(self.rtol, "rtol"), thread_count(self.n_jobs)
        return self._built.get(self._build).predict(queries, rtol, threads).astype(np.intp)

    @property
    def bandwidth_(self) -> float | Floats:
        """The bandwidth in use."""
        return from_bandwidth(self._bandwidth)

    def _build(self) -> _native.Clusters:
        data = self._points, self._weights, self._bandwidth, self._modes
        return _native.Clusters(*data, as_real(self.rtol, "rtol"), thread_count(self.n_jobs))

    def _choose_bandwidth(self, points: Floats, weights: Floats | None) -> Floats:
        if self.bandwidth is not None and not isinstance(self.bandwidth, str):
            return as_bandwidth(self.bandwidth)
        if self.bandwidth not in ("auto", None):
            raise ValueError(f"bandwidth must be 'auto' or numbers, not {self.bandwidth!r}")
        return as_bandwidth(_native.mode_bandwidth(points, weights, thread_count(self.n_jobs)))
