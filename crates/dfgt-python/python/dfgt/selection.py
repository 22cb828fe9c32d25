"""Choosing a bandwidth."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dfgt import _native
from dfgt._domain import Ranges, as_domain
from dfgt._inputs import Floats, as_name, as_points, as_weights, thread_count
from dfgt._pickles import State, check_format, stamped
from dfgt._warnings import warn

__all__ = ["BandwidthSelection", "BandwidthWarning", "select_bandwidth"]

_TRIAL = np.dtype([(name, np.float64) for name in ("factor", "score", "lower", "upper")])


class BandwidthWarning(UserWarning):
    """Ties, rounding, repeats or an outlier misled cross-validation."""


@dataclass(frozen=True, eq=False, kw_only=True)
class BandwidthSelection:
    """What `select_bandwidth` found. Later releases may add attributes.

    Attributes
    ----------
    bandwidth : float, or ndarray of shape (D,) or (D, D)
        One number, one for each axis or a covariance matrix, as the shape asked.
    factor : float
        The bandwidth as a multiple of the data's spread. "auto" chooses its own proportions, and
        this is the multiple that has the same volume.
    method : str
        The one asked for, or "auto" if the score had no optimum.
    score : float or None
        The cross-validation score; None for a rule and for "auto".
    score_bounds : (float, float) or None
        The exact score is between these.
    curve : structured ndarray
        Cross-validation's trials by rising factor: fields "factor", "score", "lower" and "upper".
    warnings : tuple of str
        The text of each `BandwidthWarning` that was issued.
    """

    bandwidth: float | Floats
    factor: float
    method: str
    score: float | None
    score_bounds: tuple[float, float] | None
    curve: NDArray[np.void] = field(repr=False)
    warnings: tuple[str, ...]

    def __getstate__(self) -> State:
        return stamped(attributes=dict(self.__dict__))

    def __setstate__(self, state: State) -> None:
        check_format(state, self)
        self.__dict__.update(state["attributes"])


def select_bandwidth(
    points: ArrayLike,
    method: str = "lscv",
    *,
    shape: str = "diagonal",
    weights: ArrayLike | None = None,
    counts: bool = False,
    kernel: str = "gaussian",
    support: Ranges | None = None,
    period: Ranges | None = None,
    sphere: bool = False,
    adaptive: bool = False,
    n_jobs: int | None = None,
) -> BandwidthSelection:
    """Choose a bandwidth for a density estimate.

    We recommend "auto", which allows for outliers, rounding and repeated draws.

    Cross-validation returns the best optimum that it finds above the data's resolution, within 1%
    of where the exact score has it. If there is none it warns, and "auto" chooses.

    Parameters
    ----------
    points : array_like, shape (N, D) or (N,)
        A row for each point.
    method : {"lscv", "auto", "likelihood", "scott", "silverman"}
        Least-squares cross-validation, for the Gaussian kernel only; smoothed cross-validation;
        likelihood cross-validation; or a rule of thumb, scaled by the data's spread as in SciPy.
    shape : {"diagonal", "isotropic", "full"}
        A width for each axis, one for all, or a covariance matrix. "auto" chooses all of it. The
        other methods choose one factor, which multiplies each axis's standard deviation, their
        root mean square, or (squared) the covariance matrix.
    weights : array_like, shape (N,), optional
        At least 0, and not all 0.
    counts : bool
        Whether the weights are whole numbers of repeats. The result is then that of the table with
        its rows repeated.
    kernel : str
        As in `gauss_transform`.
    support, period, sphere
        The domain, as in `Density`. On the sphere the bandwidth is one number of degrees.
    adaptive : bool
        Whether the bandwidth is for an adaptive `Density`. "auto" then widens its choice as far as
        that estimate's likelihood gains.
    n_jobs : int, optional
        The number of threads, as in `gauss_transform`. The default is all cores.

    Returns
    -------
    BandwidthSelection
        Its `bandwidth` can be passed to `gauss_transform`, `Density` or `KernelDensity`.

    Raises
    ------
    ValueError
        If a value or a shape is wrong, there are fewer than two distinct points, or `shape` needs
        a spread that some columns lack.
    TypeError
        If an argument is of the wrong kind.

    Warns
    -----
    BandwidthWarning
        If the data misled cross-validation.

    Examples
    --------
    >>> from dfgt import select_bandwidth
    >>> select_bandwidth([0.0, 2.0], "likelihood").bandwidth.round(1)
    array([2.])
    >>> select_bandwidth([[0, 0], [1, 30], [2, 10]], "scott").bandwidth.round(2)
    array([ 0.83, 12.72])
    """
    if counts and weights is None:
        raise ValueError("counts=True says that the weights are counts, but there are no weights")
    found = _native.select(
        points=as_points(points, "points"),
        weights=as_weights(weights),
        counts=counts,
        method=as_name(method, "method"),
        shape=as_name(shape, "shape"),
        kernel=as_name(kernel, "kernel"),
        domain=as_domain(support, period, sphere),
        adaptive=bool(adaptive),
        threads=thread_count(n_jobs),
    )
    for message in found["warnings"]:
        warn(message, BandwidthWarning)
    score = found["score"]
    return BandwidthSelection(
        bandwidth=found["bandwidth"],
        factor=found["factor"],
        method=found["method"],
        score=None if score is None else score[0],
        score_bounds=None if score is None else score[1:],
        curve=np.array([(factor, *trial) for factor, trial in found["curve"]], dtype=_TRIAL),
        warnings=tuple(found["warnings"]),
    )
