"""Kernel sums."""

from collections.abc import Iterable
from typing import Literal, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from dfgt import _native
from dfgt._inputs import (
    Floats,
    as_bandwidth,
    as_name,
    as_points,
    as_real,
    as_table,
    as_weight_columns,
    as_weights,
    thread_count,
)


@overload
def gauss_transform(
    points: ArrayLike,
    bandwidth: ArrayLike,
    *,
    queries: ArrayLike | None = ...,
    weights: ArrayLike | None = ...,
    log_weights: ArrayLike | None = ...,
    scales: ArrayLike | None = ...,
    kernel: str = ...,
    rtol: float = ...,
    atol: float = ...,
    log: bool = ...,
    leave_one_out: bool = ...,
    sweep: bool = ...,
    gradient: Literal[False] = ...,
    return_bounds: Literal[False] = ...,
    n_jobs: int | None = ...,
) -> Floats: ...


@overload
def gauss_transform(
    points: ArrayLike,
    bandwidth: ArrayLike,
    *,
    queries: ArrayLike | None = ...,
    weights: ArrayLike | None = ...,
    log_weights: ArrayLike | None = ...,
    scales: ArrayLike | None = ...,
    kernel: str = ...,
    rtol: float = ...,
    atol: float = ...,
    log: bool = ...,
    leave_one_out: bool = ...,
    sweep: bool = ...,
    gradient: Literal[False] = ...,
    return_bounds: Literal[True],
    n_jobs: int | None = ...,
) -> tuple[Floats, Floats, Floats]: ...


@overload
def gauss_transform(
    points: ArrayLike,
    bandwidth: ArrayLike,
    *,
    queries: ArrayLike | None = ...,
    weights: ArrayLike | None = ...,
    log_weights: ArrayLike | None = ...,
    scales: ArrayLike | None = ...,
    kernel: str = ...,
    rtol: float = ...,
    atol: float = ...,
    log: bool = ...,
    leave_one_out: bool = ...,
    sweep: bool = ...,
    gradient: Literal[True],
    return_bounds: bool = ...,
    n_jobs: int | None = ...,
) -> tuple[Floats, ...]: ...


def gauss_transform(
    points: ArrayLike,
    bandwidth: ArrayLike,
    *,
    queries: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    log_weights: ArrayLike | None = None,
    scales: ArrayLike | None = None,
    kernel: str = "gaussian",
    rtol: float = 1e-6,
    atol: float = 0.0,
    log: bool = False,
    leave_one_out: bool = False,
    sweep: bool = False,
    gradient: bool = False,
    return_bounds: bool = False,
    n_jobs: int | None = None,
) -> Floats | tuple[Floats, ...]:
    """Sum a kernel over the points, at each query.

    The Gaussian sum at q is ``G(q) = sum(w[j] * exp(-|q - points[j]|**2 / (2 * h**2)))``; it is not
    normalised. Every result is within ``rtol * G(q) + atol`` of it, rounding included. With signed
    weights, `rtol` applies to the sum with their absolute values.

    Parameters
    ----------
    points : array_like, shape (N, D) or (N,)
        The references, a row for each.
    bandwidth : float, or array_like of shape (D,) or (D, D)
        The Gaussian's standard deviation, or a bounded kernel's radius: one number, or one for each
        axis. A matrix is a covariance, so it is in squared units.
    queries : array_like, shape (M, D) or (M,), optional
        Where to evaluate. The default is at the points.
    weights : array_like, shape (N,) or (N, K), optional
        They may be negative. The default is 1 for each point. K columns are summed in one pass,
        each within the tolerance for its own weights.
    log_weights : array_like, shape (N,), optional
        The weights' natural logarithms, in their place. They may have any size, and ``-inf`` is a
        weight of 0.
    scales : array_like, shape (N,), optional
        A positive factor on the bandwidth for each point.
    kernel : {"gaussian", "epanechnikov", "tophat", "exponential", "linear", "cosine"}
        Or "quartic", "triweight", "matern32", "matern52" or "cauchy". Each is 1 at distance 0.
    rtol : float
        From 1e-12 to below 1, or 0 for sums exact to rounding.
    atol : float
        The absolute tolerance. Logarithms are held to `rtol` alone.
    log : bool
        Return natural logarithms, which stay right where the sums underflow.
    leave_one_out : bool
        Evaluate at the points, each omitting itself but not its duplicates.
    sweep : bool
        Take `bandwidth` as a sequence of S bandwidths, which share one tree.
    gradient : bool
        Also return the gradient of each result with respect to its query. It needs the Gaussian
        kernel, and no `scales`.
        Component i is within ``rtol * sum(|w[j]| * K[j] * (1 + d[j])) / h[i]``, with ``d[j]`` the
        distance in bandwidths. With `log` it is the logarithm's, and the bound is over the sum.
    return_bounds : bool
        Also return certified bounds on each true value.
    n_jobs : int, optional
        The number of threads; -1 is all cores, -2 all but one. The default is all cores, or
        ``OMP_NUM_THREADS`` if that is set. It does not change the result.

    Returns
    -------
    sums : ndarray, shape (M,)
        In the queries' order. Columns of weights add an axis of K, and a sweep a last one of S.
    gradients : ndarray, shape ``sums.shape + (D,)``
        Only with `gradient`.
    lower, upper : ndarray
        Only with `return_bounds`.

    Raises
    ------
    ValueError
        If a value or a shape is wrong. The message gives the place and the cause.
    TypeError
        If an argument is of the wrong kind, such as text or complex numbers.

    Examples
    --------
    >>> from dfgt import gauss_transform
    >>> gauss_transform([0, 1], 1.0, queries=[0], weights=[1, -1]).round(5)
    array([0.39347])
    >>> gauss_transform([0, 100], 1.0, leave_one_out=True, log=True).round(3)
    array([-5000., -5000.])
    >>> gauss_transform([0, 100], 1.0, queries=[0], log_weights=[0, 5000]).round(5)
    array([2.])
    >>> gauss_transform([[0, 0], [3, 4]], [1, 5, 25], sweep=True).round(3)
    array([[1.   , 1.607, 1.98 ],
           [1.   , 1.607, 1.98 ]])
    >>> sums, gradients = gauss_transform([0], 1.0, queries=[1], weights=[[1, -2]], gradient=True)
    >>> sums.round(3).tolist(), gradients.round(3).tolist()
    ([[0.607, -1.213]], [[[-0.607], [1.213]]])
    """
    if leave_one_out and queries is not None:
        raise ValueError("leave_one_out evaluates at the points, so it takes no queries")
    if weights is not None and log_weights is not None:
        raise ValueError("give weights or log_weights, not both")
    rows = as_points(points, "points")
    columns = None if weights is None else _as_weights(weights, len(rows))
    results = _native.kernel_sums(
        points=rows,
        weights=None if columns is None else as_table(columns),
        log_weights=as_weights(log_weights, "log_weights"),
        bandwidths=_as_sweep(bandwidth) if sweep else [as_bandwidth(bandwidth)],
        scales=as_weights(scales, "scales"),
        kernel=as_name(kernel, "kernel"),
        queries=None if queries is None else as_points(queries, "queries"),
        leave_one_out=bool(leave_one_out),
        accuracy=(as_real(rtol, "rtol"), as_real(atol, "atol")),
        log=bool(log),
        gradient=bool(gradient),
        bounds=bool(return_bounds),
        threads=thread_count(n_jobs),
    )

    shape = (-1,) if columns is None else (-1, *columns.shape[1:])
    shapes = [shape]
    if gradient:
        shapes.append((*shape, rows.shape[1]))
    if return_bounds:
        shapes += [shape, shape]
    arrays = []
    for own_shape, flats in zip(shapes, zip(*results, strict=True), strict=True):
        each = [flat.reshape(own_shape) for flat in flats]
        arrays.append(np.stack(each, axis=len(shape)) if sweep else each[0])
    return arrays[0] if len(arrays) == 1 else tuple(arrays)


def _as_weights(weights: ArrayLike, rows: int) -> Floats:
    columns = as_weight_columns(weights, rows)
    # Callers rely on this refusal, which is older than columns of weights.
    if isinstance(weights, list) and columns.shape[1:] == (1,):
        raise ValueError(
            "weights: expected shape (N,), not a list of single numbers in brackets; "
            "for a result of shape (M, 1), pass them as an array"
        )
    return columns


def _as_sweep(bandwidths: ArrayLike) -> list[Floats]:
    if not np.iterable(bandwidths):
        raise TypeError(f"a sweep takes a sequence of bandwidths, not {bandwidths!r}")
    sweep = [as_bandwidth(each) for each in cast(Iterable[ArrayLike], bandwidths)]
    if not sweep:
        raise ValueError("a sweep needs at least one bandwidth")
    return sweep
