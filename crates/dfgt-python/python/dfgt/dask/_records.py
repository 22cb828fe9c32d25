"""What passes between tasks. The extension reads these by their attributes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from dask.sizeof import sizeof
from numpy.typing import NDArray

from dfgt._inputs import Floats

Indices: TypeAlias = NDArray[np.intp]
Rows: TypeAlias = NDArray[np.uint64]
"""Places in the whole input."""
Box: TypeAlias = Floats
"""A lower corner above an upper one. The box of no points runs from +inf to -inf."""


class Record:
    """Tells Dask its size, by which that decides what to spill and where to run a task."""

    def __sizeof__(self) -> int:
        return sum(sizeof(value) for value in vars(self).values())


@dataclass(frozen=True, eq=False)
class Cloud(Record):
    """Points, with their weights unless all are 1."""

    points: Floats
    weights: Floats | None

    @staticmethod
    def join(clouds: Sequence["Cloud"], dim: int) -> "Cloud":
        """Return the points of all, in order. Either all have weights, or none has."""
        points = np.concatenate([np.empty((0, dim)), *(cloud.points for cloud in clouds)])
        weights = [cloud.weights for cloud in clouds if cloud.weights is not None]
        return Cloud(points, np.concatenate(weights) if weights else None)

    def take(self, rows: Indices | NDArray[np.uint32]) -> "Cloud":
        """Return some rows."""
        weights = None if self.weights is None else self.weights.take(rows)
        return Cloud(self.points.take(rows, axis=0), weights)

    def within(self, box: Box) -> "Cloud":
        """Return the points in a box."""
        return self.take(np.flatnonzero(meet(self.points, self.points, box)))


@dataclass(frozen=True, eq=False)
class Shard(Record):
    """The references and the queries in one cell of the partition."""

    references: Cloud
    queries: Floats | None
    """None if they are the references."""
    rows: Rows
    """Those of the queries, in rising order."""


@dataclass(frozen=True, eq=False)
class Source(Record):
    """What all know of one shard's references."""

    region: Box
    log_weight: float
    witnesses: Cloud


@dataclass(frozen=True, eq=False)
class Halo(Record):
    """The other shards' loose references around a shard's queries, and the lattice's nodes."""

    loose: Cloud
    nodes: Cloud


@dataclass(frozen=True, eq=False)
class Travellers(Record):
    """Queries that need other shards, with the logarithm of the error allowed from each."""

    points: Floats
    allowances: Floats


def meet(lowers: Floats, uppers: Floats, box: Box) -> NDArray[np.bool_]:
    """Return which of some boxes, given by a row of corners each, meet another."""
    meets = np.ones(len(lowers), dtype=bool)
    for axis, (low, high) in enumerate(box.T):
        meets &= (uppers[:, axis] >= low) & (lowers[:, axis] <= high)
    return meets


def hull(boxes: Sequence[Box]) -> Box:
    """Return the box around some boxes."""
    corners = np.array(boxes)
    return np.array([corners[:, 0].min(axis=0), corners[:, 1].max(axis=0)])
