"""A density estimate on the data's own domain."""

import numbers
import sys

import numpy as np
from numpy.typing import ArrayLike

from dfgt import _native
from dfgt._domain import Ranges, as_domain
from dfgt._inputs import (
    Floats,
    as_bandwidth,
    as_floats,
    as_name,
    as_points,
    as_real,
    as_weights,
    from_bandwidth,
    thread_count,
)
from dfgt._model import are_same, frozen, frozen_copy
from dfgt._per_process import PerProcess, Rebuilt
from dfgt._warnings import warn
from dfgt.selection import BandwidthSelection, select_bandwidth

__all__ = ["Density"]


class Density(Rebuilt[_native.Density]):
    """A kernel density estimate: in free space, between limits, on a circle or on the sphere.

    Every density is within `rtol` of the exact estimate's, however far it is from the data.

    Parameters
    ----------
    points : array_like, shape (N, D) or (N,)
        A row for each point. They are copied.
    bandwidth : str, float, or array_like of shape (D,) or (D, D)
        A method of `select_bandwidth`, which then knows the domain, or a bandwidth as in
        `gauss_transform`. On the sphere it is an arc in degrees, or such as "50km" or "200m".
    weights : array_like, shape (N,), optional
        At least 0, and not all 0.
    counts : bool
        Whether the weights are whole numbers of repeats. Every result is then that of the table
        with its rows repeated.
    kernel : str
        Any of `gauss_transform` but "cauchy".
    support : (low, high), or a list with a pair or None for each axis, optional
        Limits, in which the kernel is reflected. The density is 0 beyond them, and a point there
        is refused. An end that is infinite or None is no limit.
    period : (low, high), or a list with a pair or None for each axis, optional
        Axes that wrap from high to low. Any coordinate is accepted on them.
    sphere : bool
        Whether the two columns are longitude and then latitude, in degrees. The kernel is of the
        chord, and densities are for a square of the bandwidth's `unit`.
    adaptive : bool
        Whether to choose `scales` by Abramson's rule, which widens the kernel where data is sparse.
    scales : array_like, shape (N,), optional
        A positive factor on the bandwidth for each point.
    rtol : float
        From 1e-12 to below 1, or 0 for sums exact to rounding.
    n_jobs : int, optional
        The number of threads, as in `gauss_transform`. The default is all cores.

    Attributes
    ----------
    selection : BandwidthSelection or None
        What the method found, if `bandwidth` named one.
    rtol, n_jobs
        As given. A change counts from the next call.

    Raises
    ------
    ValueError
        If a value or a shape is wrong, or settings do not go together. The message gives the
        place and the cause.
    TypeError
        If an argument is of the wrong kind.

    Warns
    -----
    BandwidthWarning
        If the data misled the choice of a bandwidth.

    Examples
    --------
    >>> from dfgt import Density
    >>> Density([0.0], 1.0, support=(0, None)).pdf([0, -1]).round(4).tolist()
    [0.7979, 0.0]
    >>> Density([359.0], 2.0, period=(0, 360)).pdf([1, 721]).round(4).tolist()
    [0.121, 0.121]
    """

    def __init__(
        self,
        points: ArrayLike,
        bandwidth: ArrayLike | str = "auto",
        weights: ArrayLike | None = None,
        counts: bool = False,
        kernel: str = "gaussian",
        support: Ranges | None = None,
        period: Ranges | None = None,
        sphere: bool = False,
        adaptive: bool = False,
        scales: ArrayLike | None = None,
        rtol: float = 1e-6,
        n_jobs: int | None = None,
    ) -> None:
        if counts and weights is None:
            raise ValueError(
                "counts=True says that the weights are counts, but there are no weights"
            )
        if adaptive and scales is not None:
            raise ValueError("an adaptive estimate chooses its own scales; give one or the other")
        self.rtol = as_real(rtol, "rtol")
        self.n_jobs = n_jobs
        _native.check_accuracy((self.rtol, 0.0))
        self._points = frozen(as_points(points, "points"))
        self._weights = _kept(as_weights(weights))
        self._counts = bool(counts)
        self._kernel = as_name(kernel, "kernel")
        self._scales = _kept(as_weights(scales, "scales"))

        self.selection: BandwidthSelection | None = None
        unit = "degree"
        if isinstance(bandwidth, str) and bandwidth.strip()[:1].isalpha():
            self.selection = select_bandwidth(
                self._points,
                bandwidth,
                shape="isotropic" if self._points.shape[1] == 1 else "diagonal",
                weights=self._weights,
                counts=self._counts,
                kernel=self._kernel,
                support=support,
                period=period,
                sphere=sphere,
                adaptive=adaptive,
                n_jobs=n_jobs,
            )
            bandwidth = self.selection.bandwidth
        elif isinstance(bandwidth, str):
            if not sphere:
                raise ValueError(f"bandwidth: {bandwidth!r} is no method; an arc needs sphere=True")
            bandwidth, unit = _native.parse_arc(bandwidth)
        self._bandwidth = frozen_copy(as_bandwidth(bandwidth))
        self._domain = as_domain(support, period, sphere, unit)

        built = self._build(adaptive=bool(adaptive))
        if adaptive:
            # From here on they count as given, so a pickle keeps them in any later release.
            self._scales = _kept(built.scales())
        self._built = PerProcess(built)

    @property
    def bandwidth(self) -> float | Floats:
        """As given or chosen. A method gives a number in 1-D and on the sphere, or one an axis."""
        return from_bandwidth(self._bandwidth)

    @property
    def unit(self) -> str | None:
        """On the sphere, that of `bandwidth`: "degree", "km" or "m". Elsewhere None."""
        _, _, unit = self._domain
        return unit

    @property
    def scales(self) -> Floats | None:
        """Each point's factor on the bandwidth, as given or chosen; None if there are none."""
        return None if self._scales is None else self._scales.copy()

    def pdf(self, queries: ArrayLike) -> Floats:
        """Return the density at each query.

        The last axis of `queries` holds the coordinates, and the result has the shape of the
        others. In 1-D a number or a flat array will do.
        """
        return self._density(queries, log=False)

    def logpdf(self, queries: ArrayLike) -> Floats:
        """Return the logarithm of `pdf`. It stays right where the density underflows."""
        return self._density(queries, log=True)

    def leave_one_out(self, log: bool = False) -> Floats:
        """Return at each point the density of the others, or its logarithm.

        A point omits itself and its images, but not its duplicates. With `counts` it omits one of
        its repeats. The bandwidth and the scales stay those of all the points.
        """
        return self._estimate().leave_one_out(bool(log), self._effort())

    def gradient(self, queries: ArrayLike, log: bool = False) -> Floats:
        """Return the gradient of `pdf`, or of `logpdf`, with a last axis of D components.

        It needs the Gaussian kernel in free space, with no scales. Its bound is that in
        `gauss_transform`, divided by the normaliser.
        """
        rows, shape = self._as_queries(queries)
        gradients = self._estimate().gradient(rows, bool(log), self._effort())
        return gradients.reshape(*shape, rows.shape[1])

    def cdf(self, queries: ArrayLike) -> Floats:
        """Return the mass below each query, in 1-D. It is within `rtol` however small it is."""
        return self._tail(queries, above=False)

    def sf(self, queries: ArrayLike) -> Floats:
        """Return the mass above each query, in 1-D. It is within `rtol` however small it is."""
        return self._tail(queries, above=True)

    def quantile(self, shares: ArrayLike) -> Floats:
        """Return the value that has each share of the mass below it, in 1-D."""
        array = as_floats(shares, "shares")
        found = self._estimate().quantiles(array.ravel(), self._effort())
        return _shaped(found, array.shape)

    def levels(self, shares: ArrayLike) -> Floats:
        """Return the densities whose contours enclose these shares of the mass, each to 0.005."""
        array = as_floats(shares, "shares")
        found = self._estimate().levels(array.ravel(), self._effort())
        return _shaped(found, array.shape)

    def grid(self, n: int = 256) -> tuple[list[Floats], Floats]:
        """Return `n` even values on each axis, around the data, and the densities on their grid.

        ``densities[i, j]`` is at ``(axes[0][i], axes[1][j])``, so `matplotlib.pyplot.contour` takes
        ``*axes, densities.T``. It warns if the grid is too coarse for the bandwidth.
        """
        axes, densities, needed = self._estimate().grid(_as_count(n), self._effort())
        if n < needed:
            warn(
                f"the grid is too coarse for the bandwidth, so it misses peaks and mass; it takes "
                f"n={needed:.15g} to resolve them, or call pdf on a narrower range"
            )
        return axes, densities.reshape([len(axis) for axis in axes])

    def sample(self, n: int, seed: int | np.random.Generator | None = None) -> Floats:
        """Return `n` draws from the estimate, of shape (n, D).

        `seed` is whatever `numpy.random.default_rng` takes. Within a release it repeats its draws.
        """
        count = _as_count(n)
        bits = int.from_bytes(np.random.default_rng(seed).bytes(8), "little")
        return self._estimate().sample(count, bits).reshape(count, self._points.shape[1])

    def __repr__(self) -> str:
        count, dim = self._points.shape
        unit = "" if self.unit is None else f" {self.unit}"
        return (
            f"<Density of {count} points in {dim}-D: {self._kernel} kernel, "
            f"bandwidth {self._bandwidth.tolist()}{unit}>"
        )

    def _build(self, adaptive: bool = False) -> _native.Density:
        return _native.Density(
            points=self._points,
            weights=self._weights,
            counts=self._counts,
            bandwidth=self._bandwidth,
            kernel=self._kernel,
            domain=self._domain,
            adaptive=adaptive,
            scales=self._scales,
            threads=thread_count(self.n_jobs),
        )

    def _estimate(self) -> _native.Density:
        return self._built.get(self._build)

    def _effort(self) -> tuple[float, int]:
        return as_real(self.rtol, "rtol"), thread_count(self.n_jobs)

    def _as_queries(self, queries: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        """Return a row for each query, and the shape of a number for each."""
        array, dim = as_floats(queries, "queries"), self._points.shape[1]
        if dim == 1 and array.ndim < 2:
            return array.reshape(-1, 1), array.shape
        if array.shape[-1:] != (dim,):
            raise ValueError(f"queries: expected shape (M, {dim}), not {array.shape}")
        return array.reshape(-1, dim), array.shape[:-1]

    def _density(self, queries: ArrayLike, *, log: bool) -> Floats:
        rows, shape = self._as_queries(queries)
        # Queries that are the points themselves need no tree of their own.
        separate = None if are_same(rows, self._points) else rows
        densities = self._estimate().density(separate, log, self._effort())
        return _shaped(densities, shape)

    def _tail(self, queries: ArrayLike, *, above: bool) -> Floats:
        if (dim := self._points.shape[1]) != 1:
            raise ValueError(f"cdf, sf and quantiles need one dimension, not {dim}")
        rows, shape = self._as_queries(queries)
        return _shaped(self._estimate().tail(rows, above, self._effort()), shape)


def _kept(array: Floats | None) -> Floats | None:
    return None if array is None else frozen(array)


def _shaped(values: Floats, shape: tuple[int, ...]) -> Floats:
    """Return the values in this shape, or for no axes as a NumPy scalar."""
    return values.reshape(shape)[()]


def _as_count(n: object) -> int:
    if not isinstance(n, numbers.Integral):
        raise TypeError(f"n must be an integer, not {n!r}")
    if not 0 <= int(n) <= sys.maxsize:
        raise ValueError(f"n must be from 0 to {sys.maxsize}, not {n}")
    return int(n)
