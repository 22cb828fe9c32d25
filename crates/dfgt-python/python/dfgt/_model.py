"""The density estimate behind both estimator classes."""

from typing import Literal, TypeAlias

import numpy as np

from dfgt import _native
from dfgt._inputs import Floats, as_real, thread_count
from dfgt._per_process import PerProcess
from dfgt._pickles import State

# What a bandwidth stands for: one of any shape for the Euclidean distance, the lower Cholesky
# factor of a covariance matrix, or an angle for the haversine distance.
Meaning: TypeAlias = Literal["bandwidth", "cholesky", "haversine"]


def frozen_copy(array: Floats) -> Floats:
    """Return a copy that nobody can change, so that a tree built on it never goes stale."""
    copy = np.array(array, order="C")
    copy.setflags(write=False)
    return copy


def is_frozen(array: Floats) -> bool:
    """Return whether neither the array nor the one that it is a view of can be written to."""
    owner = array if array.base is None else array.base
    if not isinstance(owner, np.ndarray) or not owner.flags.owndata:
        return False
    return not (array.flags.writeable or owner.flags.writeable)


def frozen(array: Floats) -> Floats:
    """Return the array if nobody can change it, and otherwise a copy that nobody can."""
    return array if is_frozen(array) else frozen_copy(array)


def are_same(first: Floats | None, second: Floats | None) -> bool:
    """Return whether two arrays hold the same numbers, or both are None."""
    if first is None or second is None or first is second:
        return first is second
    return first.shape == second.shape and bool((first == second).all())


class Model:
    """The plain data that defines a density, and the Rust estimators built from it on demand.

    It never changes: for another bandwidth, make another.

    A small problem is summed directly. So are the first `direct_calls` calls that have too few
    queries to repay a tree.
    """

    def __init__(
        self,
        points: Floats,
        weights: Floats | None,
        bandwidth: Floats,
        kernel: str,
        meaning: Meaning = "bandwidth",
        *,
        direct_calls: int = 0,
    ):
        self.points = frozen(points)
        self.weights = None if weights is None else frozen(weights)
        self.bandwidth = frozen(bandwidth)
        self.kernel = kernel
        self.meaning = meaning
        self._direct_calls_left = direct_calls
        # A list of one, as None means that the library declined.
        self._prepared: list[_native.DirectEstimator | None] = []
        self._built: PerProcess[_native.Estimator] = PerProcess()

    def state(self) -> State:
        """Return the constructor's positional arguments, by name."""
        state = {name: getattr(self, name) for name in ("points", "weights", "bandwidth", "kernel")}
        # A release that knows no other meaning reads the first, and fails on the second.
        return state if self.meaning == "bandwidth" else state | {"meaning": self.meaning}

    def __getstate__(self) -> State:
        return vars(self) | {"_prepared": []}

    def check(self, n_jobs: int | None) -> None:
        """Refuse bad data, by building what the first query will need."""
        if not self._is_small(queries=1) or self._direct(n_jobs) is None:
            self.estimator(n_jobs)

    def estimator(self, n_jobs: int | None) -> _native.Estimator:
        """Return this process's estimator with a tree. Building it checks the data."""
        data = self.points, self.weights, self.bandwidth, self.meaning, self.kernel
        return self._built.get(lambda: _native.Estimator(*data, thread_count(n_jobs)))

    def density(
        self, queries: Floats, *, rtol: float, atol: float, log: bool, n_jobs: int | None
    ) -> Floats:
        """Return the density, or its logarithm, at each row of `queries`."""
        accuracy = as_real(rtol, "rtol"), as_real(atol, "atol")
        threads = thread_count(n_jobs)
        if self._takes_directly(len(queries)) and (direct := self._direct(n_jobs)) is not None:
            values = direct.density(queries, accuracy, log, threads)
            if values is not None:
                return values
        # Queries that are the points themselves need no tree of their own.
        separate = None if are_same(queries, self.points) else queries
        return self.estimator(n_jobs).density(separate, accuracy, log, threads)

    def _is_small(self, queries: int) -> bool:
        count, dim = self.points.shape
        return _native.is_small(count, queries, dim, self.meaning == "haversine")

    def _takes_directly(self, queries: int) -> bool:
        if self._is_small(queries):
            return True
        count, dim = self.points.shape
        if self._direct_calls_left <= 0 or not _native.has_few_queries(count, queries, dim):
            return False
        self._direct_calls_left -= 1
        return True

    def _direct(self, n_jobs: int | None) -> _native.DirectEstimator | None:
        if not self._prepared:
            threads = thread_count(n_jobs)
            direct = _native.DirectEstimator.prepare(
                self.points, self.weights, self.bandwidth, self.meaning, self.kernel, threads
            )
            self._prepared = [direct]
        return self._prepared[0]
