"""Kernel regression, as a scikit-learn estimator."""

import numbers
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from dfgt import _native
from dfgt._inputs import (
    Floats,
    as_bandwidth,
    as_floats,
    as_real,
    as_table,
    from_bandwidth,
    thread_count,
)
from dfgt._model import frozen_copy
from dfgt._per_process import PerProcess, Rebuilt
from dfgt._scikit_learn import as_queries, as_rows, as_sample_weights, needing_scikit_learn

with needing_scikit_learn("KernelRegression"):
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils.validation import validate_data

__all__ = ["KernelRegression"]

_Self = TypeVar("_Self", bound="KernelRegression")


class KernelRegression(Rebuilt[_native.Regression], RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Local constant or local linear regression, with the Gaussian kernel.

    Predictions are finite however far a row is from the data. In a direction in which the points
    near it have no spread, a local plane keeps the slope of the whole sample.

    Parameters
    ----------
    bandwidth : "cv", float or array_like, default="cv"
        The Gaussian's standard deviation: one number, or one for each feature. A matrix is a
        covariance. "cv" chooses one for each feature by leave-one-out cross-validation.
    degree : {0, 1}, default=1
        0 fits a constant around each row, which is the Nadaraya-Watson estimate, and 1 a plane.
    rtol : float, default=1e-6
        A local constant is within this share of the targets' range of the exact one. A local
        plane's error is larger where it extrapolates.
    n_jobs : int, optional
        The number of threads, as in `gauss_transform`. The default is all cores.

    Attributes
    ----------
    bandwidth_ : float, or ndarray of shape (n_features,) or (n_features, n_features)
        The bandwidth in use. For another, set `bandwidth` and fit again.
    n_features_in_ : int
        The number of features in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Only if `X` had column names.

    Examples
    --------
    >>> from dfgt import KernelRegression
    >>> line = KernelRegression().fit([[0], [1], [2], [4]], [1, 3, 5, 9])
    >>> line.predict([[3]]).round(6)
    array([7.])
    """

    def __init__(
        self,
        bandwidth: ArrayLike | str = "cv",
        degree: int = 1,
        *,
        rtol: float = 1e-6,
        n_jobs: int | None = None,
    ) -> None:
        self.bandwidth = bandwidth
        self.degree = degree
        self.rtol = rtol
        self.n_jobs = n_jobs

    def fit(
        self: _Self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> _Self:
        """Fit a copy of `X`, of shape (n_samples, n_features), and of `y`.

        `y` has one target for each sample, or a row of them, which share one bandwidth. Weights
        must be at least 0, and not all 0. A fit that fails or is interrupted leaves the estimator
        as it was.
        """
        _native.check_accuracy((as_real(self.rtol, "rtol"), 0.0))
        degree, bandwidth = self._checked_degree(), self._given_bandwidth()
        points = as_rows(self, X, to_keep=True)
        targets = _as_targets(y, len(points))
        weights = as_sample_weights(sample_weight, len(points))
        threads = thread_count(self.n_jobs)
        built = _native.Regression(points, as_table(targets), weights, bandwidth, degree, threads)

        validate_data(self, X, skip_check_array=True)
        self._points = points
        self._targets = targets
        self._weights = weights
        self._degree = degree
        self._bandwidth = frozen_copy(as_bandwidth(built.bandwidth()))
        self._built = PerProcess(built)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Return the prediction for each row of `X`, or a row of them if `y` had columns."""
        queries = as_queries(self, X)
        rtol, threads = as_real(self.rtol, "rtol"), thread_count(self.n_jobs)
        predictions = self._built.get(self._build).predict(queries, rtol, threads)
        return predictions.reshape(len(queries), *self._targets.shape[1:])

    @property
    def bandwidth_(self) -> float | Floats:
        """The bandwidth in use."""
        return from_bandwidth(self._bandwidth)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _build(self) -> _native.Regression:
        data = self._points, as_table(self._targets), self._weights, self._bandwidth
        return _native.Regression(*data, self._degree, thread_count(self.n_jobs))

    def _checked_degree(self) -> int:
        if not isinstance(self.degree, numbers.Integral) or self.degree not in (0, 1):
            raise ValueError(
                f"degree must be 0 (local constant) or 1 (local linear), not {self.degree!r}"
            )
        return int(self.degree)

    def _given_bandwidth(self) -> Floats | None:
        if not isinstance(self.bandwidth, str):
            return as_bandwidth(self.bandwidth)
        if self.bandwidth != "cv":
            raise ValueError(f"bandwidth must be 'cv' or numbers, not {self.bandwidth!r}")
        return None


def _as_targets(y: ArrayLike | None, rows: int) -> Floats:
    if y is None:
        raise ValueError("KernelRegression requires y to be passed, but the target y is None")
    targets = as_floats(y, "y", to_keep=True)
    if targets.ndim not in (1, 2) or len(targets) != rows or not targets.size:
        raise ValueError(f"y: expected shape ({rows},) or ({rows}, K), not {targets.shape}")
    return targets
