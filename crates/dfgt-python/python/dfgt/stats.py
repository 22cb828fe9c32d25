"""A stand-in for `scipy.stats.gaussian_kde`."""

import math
import numbers
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dfgt import _native
from dfgt._inputs import Floats, as_floats, as_points, as_real, as_weights, thread_count
from dfgt._model import Model, frozen_copy
from dfgt._pickles import State, check_format, stamped
from dfgt.selection import BandwidthSelection, select_bandwidth

try:
    import scipy.stats
except ImportError as error:
    raise ImportError("dfgt.gaussian_kde needs SciPy: pip install scipy") from error

__all__ = ["gaussian_kde"]

_Method: TypeAlias = str | float | Callable[["gaussian_kde"], float] | None

# What SciPy or this class works out again from a pickle's data. Other attributes are kept as is.
_DERIVED = frozenset(
    {
        *("dataset", "d", "n", "_weights", "_neff", "_given_weights", "_cached"),
        *("covariance_factor", "_bw_method", "factor", "covariance", "cho_cov", "log_det"),
        *("_data_covariance", "_data_cho_cov"),
    }
)


class gaussian_kde(scipy.stats.gaussian_kde):  # type: ignore[misc]
    """A Gaussian density estimate with SciPy's interface and a bound on every value.

    The kernel's covariance is ``factor**2`` times the data's. `evaluate`, `pdf`, `logpdf` and
    `integrate_kde` run on dfgt's engine; `resample` and the other integrals are SciPy's own.

    Parameters
    ----------
    dataset : array_like, shape (D, N) or (N,)
        A *column* for each point. It is copied.
    bw_method : {"scott", "silverman", "lscv", "likelihood"}, float or callable, optional
        How to find `factor`: a rule, cross-validation as in `select_bandwidth`, the factor itself,
        or a function of this object. The default is "scott".
    weights : array_like, shape (N,), optional
        At least 0, and not all 0.
    rtol : float
        The bound on each value's relative error: from 1e-12 to below 1, or 0 for exact sums.
    n_jobs : int, optional
        The number of threads, as in `gauss_transform`. The default is all cores.

    Attributes
    ----------
    dataset : ndarray, shape (D, N)
        The points, read-only.
    d, n : int
        The numbers of dimensions and of points.
    weights : ndarray, shape (N,)
        The weights, scaled to add up to 1.
    neff : float
        The effective number of points.
    factor : float
        The bandwidth, as a multiple of the data's spread.
    covariance, inv_cov : ndarray, shape (D, D)
        The kernel's covariance, and its inverse.
    selection : BandwidthSelection or None
        What cross-validation found, if it chose `factor`.

    Examples
    --------
    >>> from dfgt import gaussian_kde
    >>> kde = gaussian_kde([0.0, 1.0, 2.0], bw_method=1.0)
    >>> kde([0.0, 1.0]).round(4)
    array([0.2316, 0.2943])
    >>> kde.logpdf(102.0).round(2)
    array([-5002.02])
    """

    dataset: Floats
    d: int
    n: int
    factor: float
    covariance: Floats
    selection: BandwidthSelection | None = None
    _cached: tuple[Floats, Model] | None = None

    def __init__(
        self,
        dataset: ArrayLike,
        bw_method: _Method = None,
        weights: ArrayLike | None = None,
        *,
        rtol: float = 1e-6,
        n_jobs: int | None = None,
    ) -> None:
        _native.check_accuracy((as_real(rtol, "rtol"), 0.0))
        self.rtol = rtol
        self.n_jobs = n_jobs
        points = frozen_copy(_rows_from_columns(dataset, "dataset"))
        given = as_weights(weights)
        self._given_weights = None if given is None else frozen_copy(given)
        # SciPy has the clearer message for too few points, which usually means a transposed array.
        if len(points) >= max(points.shape[1], 2):
            _native.check_spread(points, self._given_weights, thread_count(n_jobs))
        super().__init__(points.T, bw_method, self._given_weights)

    def set_bandwidth(self, bw_method: _Method = None) -> None:
        """Find `factor` anew, by a method as in the constructor. None keeps the present method."""
        selection = self.selection if bw_method is None else None
        if isinstance(bw_method, str) and bw_method not in ("scott", "silverman"):
            selection = select_bandwidth(
                self.dataset.T,
                bw_method,
                shape="full",
                weights=self._given_weights,
                n_jobs=self.n_jobs,
            )
            bw_method = selection.factor
        elif isinstance(bw_method, numbers.Real):
            _check_factor(bw_method)
        elif callable(bw_method):
            # SciPy installs a function before calling it, so one that fails would stay for good.
            _check_factor(bw_method(self))
        super().set_bandwidth(bw_method)
        self.selection = selection

    def evaluate(self, points: ArrayLike) -> Floats:
        """Return the density at each column of `points`, or at one point of shape (D,)."""
        return self._density(self._model(), self._as_queries(points), log=False)

    __call__ = evaluate

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density, as `evaluate` does."""
        return self.evaluate(x)

    def logpdf(self, x: ArrayLike) -> Floats:
        """Return the logarithm of `evaluate`, which stays right far from the data."""
        return self._density(self._model(), self._as_queries(x), log=True)

    def integrate_kde(self, other: "gaussian_kde") -> float:
        """Return the integral of this density times another, within `rtol`."""
        if other.d != self.d:
            raise ValueError(f"the estimates have {self.d} and {other.d} dimensions")
        # Two Gaussians' product integrates to a Gaussian with both covariances, at their offset.
        covariance = self.covariance + other.covariance
        both = Model(self._model().points, self._given_weights, covariance, "gaussian")
        values = self._density(both, _rows_from_columns(other.dataset, "dataset"), log=False)
        return float(values @ other.weights)

    def marginal(self, dimensions: ArrayLike) -> "gaussian_kde":
        """Return the estimate over these dimensions alone, with the others integrated out."""
        kept = super().marginal(np.array(dimensions))
        return gaussian_kde(
            kept.dataset, kept.factor, self._given_weights, rtol=self.rtol, n_jobs=self.n_jobs
        )

    def __getstate__(self) -> State:
        return stamped(
            attributes={
                name: value for name, value in self.__dict__.items() if name not in _DERIVED
            },
            points=self.dataset.T,
            weights=self._given_weights,
            factor=float(self.factor),
            covariance=self.covariance,
        )

    def __setstate__(self, state: State) -> None:
        check_format(state, self)
        self.__dict__.update(state["attributes"])
        self._given_weights = state["weights"]
        super().__init__(frozen_copy(state["points"]).T, state["factor"], state["weights"])
        # Setting the factor cleared the selection, and another BLAS may round the covariance anew.
        self.__dict__.update(state["attributes"], covariance=state["covariance"])

    def _model(self) -> Model:
        """Return the model, made anew if SciPy, a subclass or a user has changed what it is of."""
        if self._cached is not None:
            dataset, model = self._cached
            if dataset is self.dataset and np.array_equal(model.bandwidth, self.covariance):
                return model
        covariance = frozen_copy(np.atleast_2d(as_floats(self.covariance, "covariance")))
        points = _rows_from_columns(self.dataset, "dataset")
        self._cached = self.dataset, Model(points, self._given_weights, covariance, "gaussian")
        return self._cached[1]

    def _as_queries(self, points: ArrayLike) -> Floats:
        rows = _rows_from_columns(points, "points")
        return rows.T if rows.shape == (self.d, 1) else rows

    def _density(self, model: Model, queries: Floats, *, log: bool) -> Floats:
        return model.density(queries, rtol=self.rtol, atol=0.0, log=log, n_jobs=self.n_jobs)


def _check_factor(factor: ArrayLike) -> None:
    if not 0 < as_floats(factor, "bw_method").min() < math.inf:
        raise ValueError(f"bw_method must give a positive, finite factor, not {factor!s}")


def _rows_from_columns(values: ArrayLike, name: str) -> Floats:
    """Return a row for each column of `values`."""
    array = np.atleast_2d(as_floats(values, name))
    if array.ndim != 2:
        raise ValueError(f"{name}: expected shape (D, N) or (N,), not {array.shape}")
    return as_points(array.T, name)
