"""A stand-in for `scipy.stats.gaussian_kde`."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dfgt import _native
from dfgt._inputs import Floats, as_floats, as_real, as_weights, thread_count
from dfgt._model import Meaning, Model, are_same, frozen, frozen_copy
from dfgt._phrases import SCIPY, add_phrase
from dfgt._pickles import State, attributes_in, check_format, is_plain, state_of
from dfgt._warnings import warn
from dfgt.selection import BandwidthSelection, select_bandwidth

try:
    import scipy.linalg
    import scipy.stats
except ImportError as error:
    raise ImportError("dfgt.gaussian_kde needs SciPy: pip install scipy") from error

from dfgt._covariance import SingularDataError, factored_covariance

__all__ = ["gaussian_kde"]

_Method: TypeAlias = str | float | Callable[["gaussian_kde"], float] | None

# An estimate builds its tree for a few queries only once it has summed this many such calls
# directly, which takes about as long. SciPy has no tree, so a single call must not pay for one.
_DIRECT_CALLS = 64

# The attributes that a pickle holds in another form, or not at all.
_NOT_KEPT = frozenset(
    {"dataset", "_given_weights", "_sealed_weights", "_cached", "covariance_factor", "_bw_method"}
)
# Those that it keeps, and that are SciPy's or this class's.
_OWN = frozenset(
    {
        *("d", "n", "_weights", "_neff", "factor", "covariance", "cho_cov", "log_det"),
        *("_data_covariance", "_data_cho_cov", "_computed", "rtol", "n_jobs", "selection"),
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
    bw_method : {"scott", "silverman", "auto", "lscv", "likelihood"}, float or callable, optional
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
    cho_cov: Floats
    covariance_factor: Callable[[], float]
    # A subclass need not call the constructor, so everything that it sets has a default.
    rtol: float = 1e-6
    n_jobs: int | None = None
    selection: BandwidthSelection | None = None
    # The weights before SciPy scaled them, which may round the least to 0.
    _given_weights: Floats | None = None
    # SciPy's scaled weights. While they are read-only nobody has seen them, so they are unchanged.
    _sealed_weights: Floats | None = None
    # Copies of `covariance` and `cho_cov` as SciPy last computed them.
    _computed: tuple[Floats, Floats] | None = None
    # The last model, and the dataset that it was made from.
    _cached: tuple[Model, Floats] | None = None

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
        if n_jobs is not None:
            thread_count(n_jobs)
        self.rtol = rtol
        self.n_jobs = n_jobs
        try:
            columns = _as_columns(dataset, "dataset", to_keep=True)
            if (given := as_weights(weights)) is not None:
                self._given_weights = frozen_copy(given)
                _check_weights(self._given_weights, columns.shape[1])
            super().__init__(columns, bw_method, None if given is None else self._given_weights)
        except ValueError as error:
            cause = error.__cause__ or error
            if isinstance(cause, SingularDataError):
                raise np.linalg.LinAlgError(str(cause)) from None
            add_phrase(error, SCIPY)
            raise
        # A subclass or a function may have changed the weights on the way.
        if type(self) is gaussian_kde and not callable(bw_method):
            self._seal_weights()

    @property
    def weights(self) -> Floats:
        """The weights, scaled to add up to 1. A change to them takes effect."""
        weights: Floats = super().weights
        if weights is self._sealed_weights:
            weights.setflags(write=True)
        return weights

    def set_bandwidth(self, bw_method: _Method = None) -> None:
        """Find `factor` anew, by a method as in the constructor. None keeps the present method."""
        if bw_method is None:
            super().set_bandwidth()
            return
        selection = None
        if isinstance(bw_method, str):
            if bw_method not in ("scott", "silverman"):
                selection = self._select(bw_method)
                bw_method = selection.factor
        elif callable(bw_method):
            # SciPy installs a function before calling it, so one that fails would stay for good.
            _check_bandwidth_factor(bw_method(self))
        elif isinstance(bw_method, numbers.Real):
            _check_bandwidth_factor(bw_method)
        super().set_bandwidth(bw_method)
        self.selection = selection

    def evaluate(self, points: ArrayLike) -> Floats:
        """Return the density at each column of `points`, or at one point of shape (D,)."""
        return self._density(points, log=False)

    __call__ = evaluate

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density, as `evaluate` does."""
        return self.evaluate(x)

    def logpdf(self, x: ArrayLike) -> Floats:
        """Return the logarithm of `evaluate`, which stays right far from the data."""
        return self._density(x, log=True)

    def integrate_kde(self, other: "gaussian_kde") -> float:
        """Return the integral of this density times another, within `rtol`."""
        if other.d != self.d:
            error = ValueError(f"the estimates have {self.d} and {other.d} dimensions")
            add_phrase(error, SCIPY)
            raise error
        # Two Gaussians' product integrates to a Gaussian with both covariances, at their offset.
        covariance = _as_matrix(self.covariance, "covariance") + other.covariance
        symmetric = (covariance + covariance.T) / 2
        weights, mass = self._weights_in_use()
        points = _as_columns(self.dataset, "dataset").T
        both = Model(points, weights, symmetric, "gaussian", direct_calls=1)
        queries = _as_columns(other.dataset, "dataset").T
        values = both.density(queries, rtol=self.rtol, atol=0.0, log=False, n_jobs=self.n_jobs)
        return mass * float(values @ other.weights)

    def marginal(self, dimensions: ArrayLike) -> "gaussian_kde":
        """Return the estimate over these dimensions alone, with the others integrated out."""
        kept = super().marginal(np.array(dimensions))
        weights, _ = self._weights_in_use()
        return gaussian_kde(kept.dataset, kept.factor, weights, rtol=self.rtol, n_jobs=self.n_jobs)

    def __copy__(self) -> "gaussian_kde":
        twin = type(self).__new__(type(self))
        twin.__setstate__(self.__getstate__())
        # A state does not hold these very arrays, but a shallow copy must share them.
        for name in {"dataset", "_weights", "_sealed_weights"} & vars(self).keys():
            setattr(twin, name, getattr(self, name))
        return twin

    def __getstate__(self) -> State:
        attributes = {name: value for name, value in vars(self).items() if name not in _NOT_KEPT}
        if self._are_weights_sealed():
            del attributes["_weights"]
        return state_of(
            attributes,
            _OWN,
            points=np.transpose(self.dataset),
            weights=self._given_weights,
            factor=getattr(self, "factor", None),
            covariance=getattr(self, "covariance", None),
            rule=self._rule(),
        )

    def __setstate__(self, state: State) -> None:
        if is_plain(state, "dataset"):
            self.__dict__.update(state, _cached=None, _sealed_weights=None)
            return
        check_format(state, self)
        self.__dict__.update(attributes_in(state))
        self.dataset = frozen(np.transpose(state["points"]))
        given = state["weights"]
        self._given_weights = None if given is None else frozen(given)
        if "_weights" not in vars(self):
            if given is not None:
                self._weights = given / given.sum()
            self._seal_weights()
        if "rule" in state:
            self._follow(state["rule"])
        else:
            self._derive_attributes(state["factor"], state["covariance"])

    def _derive_attributes(self, factor: float, covariance: Floats) -> None:
        """Work out what the first release left out of its pickles."""
        self.d, self.n = self.dataset.shape
        self._follow(factor)
        super()._compute_covariance()
        # Another BLAS may round the covariance anew, or a user may have replaced it.
        if not are_same(self.covariance, covariance):
            self.covariance = covariance
            self.cho_cov = scipy.linalg.cholesky(covariance, lower=True)
        self._note_computed()

    def _rule(self) -> "str | _Function | None":
        """Return what gives the factor: None for the class's method, or another method's name."""
        function = vars(self).get("covariance_factor")
        if function is None:
            return None
        is_method = getattr(function, "__self__", None) is self
        if is_method and getattr(self, function.__name__, None) == function:
            return str(function.__name__)
        return _Function(function, vars(self).get("_bw_method"), self.factor)

    def _follow(self, rule: "str | _Function | float | None") -> None:
        if isinstance(rule, str):
            self.covariance_factor = getattr(self, rule)
        elif isinstance(rule, _Function):
            self.covariance_factor = rule.covariance_factor
            self._bw_method = rule.bw_method
        elif rule is not None:
            self.covariance_factor = lambda: rule

    def _select(self, method: str) -> BandwidthSelection:
        weights, _ = self._weights_in_use()
        try:
            return select_bandwidth(
                self.dataset.T, method, shape="full", weights=weights, n_jobs=self.n_jobs
            )
        except ValueError as error:
            add_phrase(error, SCIPY)
            raise

    def _compute_covariance(self) -> None:
        # SciPy works out the data's covariance unless it finds this.
        if not hasattr(self, "_data_cho_cov"):
            weights = as_floats(self.weights, "weights")
            # The effective number is at hand, and is never above the number that have weight.
            if self.neff < self.d + 1 and np.count_nonzero(weights) <= self.d:
                raise SingularDataError("too few distinct points have weight")
            dataset = _as_columns(self.dataset, "dataset")
            self._data_covariance, self._data_cho_cov = factored_covariance(dataset, weights)
        super()._compute_covariance()
        self._note_computed()

    def _note_computed(self) -> None:
        self._computed = self.covariance.astype(np.float64), frozen_copy(self.cho_cov)

    def _seal_weights(self) -> None:
        self._sealed_weights = super().weights
        self._sealed_weights.setflags(write=False)

    def _are_weights_sealed(self) -> bool:
        sealed = self._sealed_weights
        return sealed is not None and sealed is self._weights and not sealed.flags.writeable

    def _weights_in_use(self) -> tuple[Floats | None, float]:
        """Return the weights, and the density's integral: SciPy does not scale changed weights."""
        given = self._given_weights
        if self._are_weights_sealed():
            return given, 1.0
        shares = as_floats(self.weights, "weights")
        if given is None and (shares == 1 / len(shares)).all():
            return None, 1.0
        if given is not None and are_same(shares, given / given.sum()):
            return given, 1.0
        return shares, float(shares.sum())

    def _kernel_matrix(self) -> tuple[Floats, Meaning]:
        """Return `cho_cov`, as SciPy evaluates by that; or `covariance`, if only that was set."""
        if not hasattr(self, "cho_cov"):
            return _as_matrix(self.covariance, "covariance"), "bandwidth"
        factor = _as_matrix(self.cho_cov, "cho_cov")
        if self._computed is None:
            return factor, "cholesky"
        computed_covariance, computed_factor = self._computed
        if not are_same(factor, computed_factor):
            return factor, "cholesky"
        covariance = _as_matrix(self.covariance, "covariance")
        if are_same(covariance, computed_covariance):
            return computed_factor, "cholesky"
        return covariance, "bandwidth"

    def _model(self, weights: Floats | None) -> Model:
        """Return the model, made anew if SciPy, a subclass or a user has changed what it is of."""
        dataset = self.dataset
        matrix, meaning = self._kernel_matrix()
        if self._cached is not None:
            model, source = self._cached
            if (
                (dataset is source or are_same(_as_columns(dataset, "dataset"), source))
                and are_same(weights, model.weights)
                and meaning == model.meaning
                and are_same(matrix, model.bandwidth)
            ):
                return model
        if meaning == "bandwidth" and hasattr(self, "cho_cov"):
            warn("`covariance` was changed without `cho_cov`: dfgt follows it, but SciPy does not")
        source = frozen(_as_columns(dataset, "dataset"))
        model = Model(source.T, weights, matrix, "gaussian", meaning, direct_calls=_DIRECT_CALLS)
        self._cached = model, source
        return model

    def _density(self, points: ArrayLike, *, log: bool) -> Floats:
        columns = _as_columns(points, "points")
        queries = columns if columns.shape == (1, self.d) else columns.T
        weights, mass = self._weights_in_use()
        try:
            model = self._model(weights)
            values = model.density(queries, rtol=self.rtol, atol=0.0, log=log, n_jobs=self.n_jobs)
        except ValueError as error:
            add_phrase(error, SCIPY)
            raise
        if mass == 1.0:
            return values
        return values + math.log(mass) if log else values * mass


@dataclass(frozen=True)
class _Function:
    """A function that gives the factor. A copy shares it; a pickle can keep only the factor."""

    covariance_factor: Callable[[], float]
    bw_method: object
    factor: float

    def __deepcopy__(self, _memo: object) -> "_Function":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return np.float64, (self.factor,)


def _check_bandwidth_factor(factor: ArrayLike) -> None:
    least = factor if isinstance(factor, float) else as_floats(factor, "bw_method").min()
    if not 0 < least < math.inf:
        raise ValueError(f"bw_method must give a positive, finite factor, not {factor!s}")


def _check_weights(weights: Floats, count: int) -> None:
    if count == 0:
        return
    if len(weights) != count or not (weights.min() >= 0 and 0 < weights.max() < math.inf):
        # The library says where the fault is.
        Model(np.zeros((count, 1)), weights, np.ones(1), "gaussian").estimator(n_jobs=1)


def _as_columns(values: ArrayLike, name: str, *, to_keep: bool = False) -> Floats:
    """Return a column for each point."""
    array = as_floats(values, name, points_in_columns=True, to_keep=to_keep)
    if array.ndim > 2:
        raise ValueError(f"{name}: expected shape (D, N) or (N,), not {array.shape}")
    return array if array.ndim == 2 else array.reshape(1, -1)


def _as_matrix(values: ArrayLike, name: str) -> Floats:
    matrix = as_floats(values, name)
    return matrix if matrix.ndim == 2 else np.atleast_2d(matrix)
