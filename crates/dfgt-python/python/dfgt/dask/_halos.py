"""Giving each shard the loose references and the lattice's nodes around its queries.

Where the bandwidth is wide, every shard matters to every other. So the exports of neighbouring
shards are first merged into *depots*, as long as they stay small, and a shard draws on a few.
"""

from dataclasses import dataclass

import numpy as np
from dask.delayed import Delayed, delayed

from dfgt import _native
from dfgt.dask._graphs import persist, reduce_in_tree
from dfgt.dask._plan import Plan
from dfgt.dask._records import Box, Cloud, Halo, Record, hull, meet

# A depot may hold this share of a shard's size, or LEAST_DEPOT points and nodes if that is more.
DEPOT_SHARE = 0.25
LEAST_DEPOT = 2**17


@dataclass(frozen=True, eq=False)
class Export(Record):
    """What other shards may need of one shard, or of a depot."""

    nodes: Cloud
    rims: dict[int, Cloud]
    """The loose references near the faces of each shard's cell."""


@dataclass(frozen=True, eq=False)
class Extent:
    """What the client knows of an `Export`."""

    node_box: Box
    node_count: float
    """The number of nodes, or more."""
    rim_box: Box
    rim_count: int
    is_crowded: bool
    """Whether the rim may be too large to send."""

    @staticmethod
    def of(nodes: Cloud, rim: Cloud, is_crowded: bool) -> "Extent":
        """Return the extent of one shard's export."""
        node_box = _native.bounding_box(nodes.points, "nodes")
        rim_box = _native.bounding_box(rim.points, "points")
        return Extent(node_box, len(nodes.points), rim_box, len(rim.points), is_crowded)

    def joined(self, other: "Extent", job: _native.ShardJob) -> "Extent":
        """Return the extent of two exports when they are merged."""
        node_box = hull([self.node_box, other.node_box])
        node_count = self.node_count + other.node_count
        return Extent(
            node_box,
            min(node_count, job.node_count(node_box)) if node_count else 0,
            hull([self.rim_box, other.rim_box]),
            self.rim_count + other.rim_count,
            self.is_crowded or other.is_crowded,
        )


def gather_halos(
    plan: Plan, shared: Delayed, exports: list[Delayed], extents: list[Extent], boxes: list[Box]
) -> list[Delayed | None]:
    """Return the `Halo` of the queries in each box, or None where they have no first round."""
    job = plan.job()
    runs = _runs_of_shards(job, extents, max(DEPOT_SHARE * plan.shard_size, LEAST_DEPOT))
    depots = [reduce_in_tree(_merge, [exports[at] for at in run], shared) for run, _ in runs]
    # Or the client would copy a depot's graph, with a layer for each member, for each of its users.
    (depots,) = persist(depots)
    corners = np.array([hull([extent.node_box, extent.rim_box]) for _, extent in runs])

    halos: list[Delayed | None] = []
    for shard, box in enumerate(boxes):
        surroundings = job.surroundings(box)
        assert surroundings is not None
        near = np.flatnonzero(meet(corners[:, 0], corners[:, 1], surroundings)).tolist()
        if any(runs[at][1].is_crowded for at in near):
            halos.append(None)
        else:
            pieces = [delayed(_cut)(depots[at], shard, surroundings) for at in near]
            halos.append(delayed(_join)(plan.dim, *pieces))
    return halos


def _runs_of_shards(
    job: _native.ShardJob, extents: list[Extent], limit: float
) -> list[tuple[list[int], Extent]]:
    """Return the shards of each depot, with its extent."""
    runs = [([0], extents[0])]
    for shard, extent in enumerate(extents[1:], start=1):
        members, so_far = runs[-1]
        joined = so_far.joined(extent, job)
        if joined.node_count + joined.rim_count <= limit and not joined.is_crowded:
            members.append(shard)
            runs[-1] = (members, joined)
        else:
            runs.append(([shard], extent))
    return runs


def _merge(plan: Plan, *exports: Export) -> Export:
    nodes = Cloud.join([export.nodes for export in exports], plan.dim)
    rims = {shard: rim for export in exports for shard, rim in export.rims.items()}
    return Export(Cloud(*plan.job().merged(nodes)), rims)


def _cut(depot: Export, shard: int, box: Box) -> Halo:
    rims = [rim for owner, rim in depot.rims.items() if owner != shard]
    return Halo(Cloud.join(rims, box.shape[1]).within(box), depot.nodes.within(box))


def _join(dim: int, *pieces: Halo) -> Halo:
    loose = Cloud.join([piece.loose for piece in pieces], dim)
    return Halo(loose, Cloud.join([piece.nodes for piece in pieces], dim))
