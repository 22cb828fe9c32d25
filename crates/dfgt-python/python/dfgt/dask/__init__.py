"""Kernel sums and densities over more points than one machine holds, on Dask.

The functions here run on Dask's default scheduler, or on a cluster if a `distributed.Client` is
open. They need the package's ``dask`` extra.
"""

from typing import Any

from numpy.typing import ArrayLike

try:
    import dask.array as da
    import dask.dataframe  # noqa: F401
except ImportError as error:
    raise ImportError(
        "dfgt.dask needs Dask with its arrays and data frames: pip install 'dask[array,dataframe]'"
    ) from error

from dfgt.dask._pipeline import run
from dfgt.dask._plan import Settings

__all__ = ["density", "gauss_transform"]


def gauss_transform(
    points: Any,
    bandwidth: ArrayLike,
    queries: Any = None,
    weights: Any = None,
    *,
    log_weights: Any = None,
    kernel: str = "gaussian",
    rtol: float = 1e-6,
    atol: float = 0.0,
    log: bool = False,
    leave_one_out: bool = False,
    shard_size: int | None = None,
    n_jobs: int | None = 1,
) -> da.Array:
    """Sum a kernel over the points, at each query, as `dfgt.gauss_transform` does.

    Every result is within ``rtol`` times the sum with the weights' absolute values, plus ``atol``.
    The call itself reads the input, checks it and does most of the work, which stays on the workers
    for as long as the result is kept.

    Parameters
    ----------
    points : Dask array or data frame, or array_like, shape (N, D) or (N,)
        The references, a row for each, in any order and chunking.
    bandwidth : float, or array_like of shape (D,) or (D, D)
        The Gaussian's standard deviation, or a bounded kernel's radius: one number, or one for each
        axis. A matrix is a covariance, so it is in squared units.
    queries : Dask array or data frame, or array_like, shape (M, D) or (M,), optional
        Where to evaluate. The default is at the points.
    weights : Dask array or series, or array_like, shape (N,), optional
        They may be negative, and are matched to the points by position. The default is 1 for each.
    log_weights : Dask array or series, or array_like, shape (N,), optional
        The weights' natural logarithms, in their place. ``-inf`` is a weight of 0.
    kernel : str
        Any that `dfgt.gauss_transform` takes.
    rtol : float
        From 1e-12 to below 1, or 0. Below 1e-11, each shard is summed exactly to rounding, and the
        result is certified to 3e-12.
    atol : float
        The absolute tolerance. Logarithms are held to `rtol` alone.
    log : bool
        Return natural logarithms, which stay right where the sums underflow.
    leave_one_out : bool
        Evaluate at the points, each omitting itself but not its duplicates.
    shard_size : int, optional
        About how many points and queries one task holds. The default is at most 4 million divided
        by D, for which a task needs a few hundred megabytes.
    n_jobs : int or None
        The number of threads within each task. Dask already runs a task on each core.

    Returns
    -------
    dask.array.Array, shape (M,)
        In the queries' order, with a chunk for each of theirs.

    Raises
    ------
    ValueError
        If a value or a shape is wrong. The message gives the row in the whole input.
    TypeError
        If an argument is of the wrong kind, such as text or complex numbers.

    Examples
    --------
    >>> import dask.array as da
    >>> import dfgt.dask
    >>> points = da.from_array([0.0, 1.0, 50.0], chunks=1)
    >>> dfgt.dask.gauss_transform(points, 1.0).compute().round(4)
    array([1.6065, 1.6065, 1.    ])
    """
    settings = Settings.checked(
        bandwidth=bandwidth,
        kernel=kernel,
        rtol=rtol,
        atol=atol,
        log=log,
        is_density=False,
        leave_one_out=leave_one_out,
        has_log_weights=log_weights is not None,
        shard_size=shard_size,
        n_jobs=n_jobs,
    )
    return run(settings, points, queries, _either(weights, log_weights))


def density(
    points: Any,
    bandwidth: ArrayLike,
    queries: Any = None,
    weights: Any = None,
    *,
    log_weights: Any = None,
    kernel: str = "gaussian",
    rtol: float = 1e-6,
    atol: float = 0.0,
    log: bool = False,
    leave_one_out: bool = False,
    shard_size: int | None = None,
    n_jobs: int | None = 1,
) -> da.Array:
    """Estimate the density of the points, at each query.

    It is the sum of `gauss_transform`, divided by the total weight and the kernel's integral, and
    takes the same arguments. Weights must be at least 0, and `atol` is in the units of a density.
    With `leave_one_out`, each result is the density of the other points alone.

    Examples
    --------
    >>> import dask.array as da
    >>> import dfgt.dask
    >>> points = da.from_array([0.0, 1.0], chunks=1)
    >>> dfgt.dask.density(points, 1.0, queries=[0.0], weights=[3, 1]).compute().round(5)
    array([0.3597])
    """
    settings = Settings.checked(
        bandwidth=bandwidth,
        kernel=kernel,
        rtol=rtol,
        atol=atol,
        log=log,
        is_density=True,
        leave_one_out=leave_one_out,
        has_log_weights=log_weights is not None,
        shard_size=shard_size,
        n_jobs=n_jobs,
    )
    return run(settings, points, queries, _either(weights, log_weights))


def _either(weights: Any, log_weights: Any) -> Any:
    if weights is not None and log_weights is not None:
        raise ValueError("give weights or log_weights, not both")
    return log_weights if weights is None else weights
