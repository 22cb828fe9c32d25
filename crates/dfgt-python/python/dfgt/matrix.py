"""A matrix of kernel values that is never formed."""

import copy

import numpy as np
from numpy.typing import ArrayLike

from dfgt import _native
from dfgt._inputs import (
    Floats,
    as_bandwidth,
    as_floats,
    as_name,
    as_points,
    as_real,
    as_table,
    as_weight_columns,
    from_bandwidth,
    thread_count,
)
from dfgt._model import frozen, frozen_copy
from dfgt._per_process import PerProcess, Rebuilt

__all__ = ["KernelMatrix"]


class KernelMatrix(Rebuilt[_native.Matrix]):
    """The M by N matrix of ``K(|queries[i] - points[j]| / h)``, to multiply by.

    Its two trees are built once, and its transpose and its other bandwidths share them. Each entry
    of ``K @ w`` is within `rtol` times that of ``K @ abs(w)``.
    `scipy.sparse.linalg.aslinearoperator` takes it, and so do SciPy's iterative solvers.

    Parameters
    ----------
    points : array_like, shape (N, D) or (N,)
        One for each column of the matrix. They are copied.
    bandwidth : float, or array_like of shape (D,) or (D, D)
        As in `gauss_transform`.
    queries : array_like, shape (M, D) or (M,), optional
        One for each row. The default is the points, which makes the matrix symmetric.
    kernel : str
        As in `gauss_transform`.
    rtol : float
        From 1e-12 to below 1, or 0 for products exact to rounding.
    n_jobs : int, optional
        The number of threads, as in `gauss_transform`. The default is all cores.

    Attributes
    ----------
    rtol, n_jobs
        As given. A change counts from the next product.

    Raises
    ------
    ValueError
        If a value or a shape is wrong. The message gives the place and the cause.
    TypeError
        If an argument is of the wrong kind.

    Examples
    --------
    >>> from dfgt import KernelMatrix
    >>> K = KernelMatrix([0.0, 1.0], 1.0, queries=[0.0])
    >>> (K @ [1, -1]).round(5)
    array([0.39347])
    >>> (K.with_bandwidth(0.5).T @ [2]).round(5)
    array([2.     , 0.27067])
    """

    dtype = np.dtype(np.float64)
    ndim = 2
    # With this, NumPy leaves `array @ K` to `__rmatmul__`.
    __array_ufunc__ = None

    def __init__(
        self,
        points: ArrayLike,
        bandwidth: ArrayLike,
        queries: ArrayLike | None = None,
        kernel: str = "gaussian",
        rtol: float = 1e-6,
        n_jobs: int | None = None,
    ) -> None:
        self.rtol = as_real(rtol, "rtol")
        self.n_jobs = n_jobs
        _native.check_accuracy((self.rtol, 0.0))
        self._points = frozen(as_points(points, "points"))
        self._queries = None if queries is None else frozen(as_points(queries, "queries"))
        if self._queries is not None and not len(self._queries):
            raise ValueError("queries: a matrix needs at least one")
        self._bandwidth = frozen_copy(as_bandwidth(bandwidth))
        self._kernel = as_name(kernel, "kernel")
        self._built = PerProcess(self._build())

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of queries and of points."""
        rows = self._points if self._queries is None else self._queries
        return len(rows), len(self._points)

    @property
    def bandwidth(self) -> float | Floats:
        """The bandwidth. For another, see `with_bandwidth`."""
        return from_bandwidth(self._bandwidth)

    @property
    def kernel(self) -> str:
        """The kernel's name."""
        return self._kernel

    @property
    def T(self) -> "KernelMatrix":
        """The transpose, on the same trees."""
        transpose = self._on_trees(self._matrix().transpose())
        if self._queries is not None:
            transpose._points, transpose._queries = self._queries, self._points
        return transpose

    def with_bandwidth(self, bandwidth: ArrayLike) -> "KernelMatrix":
        """Return the matrix of the same points at another bandwidth.

        It has the same trees, unless either bandwidth is a matrix, or the proportions between the
        axes are more than 4 times off the trees'.
        """
        widths = frozen_copy(as_bandwidth(bandwidth))
        other = self._on_trees(self._matrix().with_bandwidth(widths, thread_count(self.n_jobs)))
        other._bandwidth = widths
        return other

    def matvec(self, weights: ArrayLike) -> Floats:
        """Return ``K @ weights``: of shape (M,) for (N,), or in one pass (M, K) for (N, K)."""
        rows, columns = self.shape
        array = as_weight_columns(weights, columns)
        rtol, threads = as_real(self.rtol, "rtol"), thread_count(self.n_jobs)
        product = self._matrix().product(as_table(array), rtol, threads)
        return product.reshape(rows, *array.shape[1:])

    def rmatvec(self, weights: ArrayLike) -> Floats:
        """Return ``K.T @ weights``."""
        return self.T.matvec(weights)

    matmat = __matmul__ = matvec
    rmatmat = rmatvec

    def log_matvec(self, log_weights: ArrayLike) -> Floats:
        """Return ``log(K @ exp(log_weights))``, for logarithms of any size and of shape (N,).

        ``-inf`` is a weight of 0. The value under each logarithm is within `rtol`, however small.
        """
        logs = as_floats(log_weights, "log_weights")
        if logs.shape != self.shape[1:]:
            raise ValueError(f"log_weights: expected shape {self.shape[1:]}, not {logs.shape}")
        rtol, threads = as_real(self.rtol, "rtol"), thread_count(self.n_jobs)
        return self._matrix().log_product(logs, rtol, threads)

    def __rmatmul__(self, weights: ArrayLike) -> Floats:
        array, rows = as_floats(weights, "weights"), self.shape[0]
        if array.ndim not in (1, 2) or array.shape[-1] != rows:
            raise ValueError(f"weights: expected shape ({rows},) or (K, {rows}), not {array.shape}")
        return self.rmatvec(array.T).T

    def __repr__(self) -> str:
        rows, columns = self.shape
        return (
            f"<KernelMatrix of {rows} by {columns}: {self._kernel} kernel, "
            f"bandwidth {self._bandwidth.tolist()}, rtol {self.rtol}>"
        )

    def _build(self) -> _native.Matrix:
        threads = thread_count(self.n_jobs)
        return _native.Matrix(self._points, self._queries, self._bandwidth, self._kernel, threads)

    def _matrix(self) -> _native.Matrix:
        return self._built.get(self._build)

    def _on_trees(self, matrix: _native.Matrix) -> "KernelMatrix":
        other = copy.copy(self)
        other._built = PerProcess(matrix)
        return other
