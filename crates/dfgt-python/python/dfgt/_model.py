"""The density estimate behind both estimator classes."""

import os

import numpy as np

from dfgt import _native
from dfgt._inputs import Floats, as_real, thread_count
from dfgt._pickles import State


def frozen_copy(array: Floats) -> Floats:
    """Return a copy that nobody can change, so that a tree built on it never goes stale."""
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy


class Model:
    """The plain data that defines a density, and the Rust estimator built from it on demand.

    It keeps the arrays that it is given, so they must not change.
    """

    def __init__(self, points: Floats, weights: Floats | None, bandwidth: Floats, kernel: str):
        self.points = points
        self.weights = weights
        self.bandwidth = bandwidth
        self.kernel = kernel
        self._built: tuple[int, _native.Estimator] | None = None

    def state(self) -> State:
        """Return the constructor's arguments."""
        return {name: getattr(self, name) for name in ("points", "weights", "bandwidth", "kernel")}

    def estimator(self, n_jobs: int | None) -> _native.Estimator:
        """Return this process's estimator. Building it checks the data."""
        # One inherited through a fork may have been in use by threads that the child lacks.
        process = os.getpid()
        if self._built is None or self._built[0] != process:
            threads = thread_count(n_jobs)
            built = _native.Estimator(
                self.points, self.weights, self.bandwidth, False, self.kernel, threads
            )
            self._built = process, built
        return self._built[1]

    def density(
        self, queries: Floats, *, rtol: float, atol: float, log: bool, n_jobs: int | None
    ) -> Floats:
        """Return the density, or its logarithm, at each row of `queries`."""
        accuracy = as_real(rtol, "rtol"), as_real(atol, "atol")
        # Queries that are the points themselves need no tree of their own.
        separate = None if np.array_equal(queries, self.points) else queries
        return self.estimator(n_jobs).density(separate, accuracy, log, thread_count(n_jobs))
