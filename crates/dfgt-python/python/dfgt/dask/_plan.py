"""What every task is told."""

import numbers
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dfgt import _native
from dfgt._inputs import Floats, as_bandwidth, as_name, as_real, thread_count
from dfgt.dask._records import Box

# The most coordinates in a shard, by default.
SHARD_COORDINATES = 4_000_000


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments of a call, other than its data."""

    kernel: str
    bandwidth: Floats
    accuracy: tuple[float, float]
    log: bool
    is_density: bool
    leave_one_out: bool
    has_log_weights: bool
    shard_size: int | None
    n_jobs: int | None

    @staticmethod
    def checked(
        *,
        bandwidth: ArrayLike,
        kernel: str,
        rtol: float,
        atol: float,
        log: bool,
        is_density: bool,
        leave_one_out: bool,
        has_log_weights: bool,
        shard_size: int | None,
        n_jobs: int | None,
    ) -> "Settings":
        """Refuse whatever can be refused before any data is read."""
        if shard_size is not None and not isinstance(shard_size, numbers.Integral):
            raise TypeError(f"shard_size must be an integer or None, not {shard_size!r}")
        if shard_size is not None and shard_size < 1:
            raise ValueError(f"shard_size must be at least 1, not {shard_size}")
        settings = Settings(
            kernel=as_name(kernel, "kernel"),
            bandwidth=as_bandwidth(bandwidth).copy(),
            accuracy=(as_real(rtol, "rtol"), as_real(atol, "atol")),
            log=bool(log),
            is_density=is_density,
            leave_one_out=bool(leave_one_out),
            has_log_weights=has_log_weights,
            shard_size=None if shard_size is None else int(shard_size),
            n_jobs=n_jobs,
        )
        # A trial on two points, in as many dimensions as the bandwidth is for.
        box = np.zeros((2, max(len(np.atleast_1d(settings.bandwidth)), 1)))
        tally = _native.tally_weights(2, None, False, False)
        Plan(settings, tally, box, box, shard_size=2).job()
        return settings

    @property
    def weights_name(self) -> str:
        """The argument that held the weights."""
        return "log_weights" if self.has_log_weights else "weights"

    def largest_shard(self, dim: int) -> int:
        """Return about the most points and queries that a shard may have."""
        return self.shard_size or max(SHARD_COORDINATES // dim, 1)


@dataclass(frozen=True, eq=False)
class Plan:
    """The settings, with what a scan of the input found."""

    settings: Settings
    tally: "_native._Tally"
    reference_box: Box
    query_box: Box
    shard_size: int

    @property
    def dim(self) -> int:
        """The number of coordinates of a point."""
        return int(self.reference_box.shape[1])

    def job(self) -> _native.ShardJob:
        """Return the numerical steps, for use on this machine."""
        threads = thread_count(self.settings.n_jobs)
        boxes = (self.reference_box, self.query_box)
        return _native.ShardJob(self.settings, self.tally, *boxes, self.shard_size, threads)
