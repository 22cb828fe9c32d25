"""The stages of a sum. The client shapes each from a few numbers for each chunk or shard."""

import math
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.delayed import Delayed, delayed
from numpy.typing import NDArray

from dfgt import _native
from dfgt._inputs import Floats
from dfgt.dask._graphs import outputs, persist
from dfgt.dask._halos import Export, Extent, gather_halos
from dfgt.dask._plan import Plan, Settings
from dfgt.dask._records import Box, Cloud, Halo, Indices, Record, Rows, Shard, Source, Travellers
from dfgt.dask._shards import as_array, balance, to_input_order, to_shards
from dfgt.dask._tables import Table, read_table
from dfgt.dask._visits import (
    Answer,
    Itinerary,
    add_answers,
    expect_same_travellers,
    gather_answers,
    plan_itinerary,
)

# By default, a small input has a shard for each chunk, up to this many.
FEW_SHARDS = 16
# References that fit in one shard go to each chunk of queries, if they are at most this many times
# as many as a chunk has.
FEW_REFERENCES = 4
# The points are summed in place if each chunk has this many for each node of the whole lattice.
# Smaller chunks may together have LOOSE_SHARE of a shard's size.
POINTS_A_NODE = 16
LOOSE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class _Outline:
    """What the client knows of a shard."""

    source: Source
    query_box: Box
    extent: Extent | None
    """None if there is no first round."""


@dataclass(frozen=True, eq=False)
class _Sums(Record):
    """A shard's sums, but for what other shards have yet to add for its travellers."""

    rows: Rows
    sums: Floats
    own_weights: Floats | None
    traveller_places: Indices
    traveller_checksum: int


def run(settings: Settings, points: Any, queries: Any, weights: Any) -> da.Array:
    """Return the sums or the densities."""
    if settings.leave_one_out and queries is not None:
        raise ValueError("leave_one_out evaluates at the points, so it takes no queries")
    references = read_table(settings, "points", points, weights)
    separate = None if queries is None else read_table(settings, "queries", queries)
    plan, count = _make_plan(settings, references, separate)
    widths = plan.job().widths()
    shared = delayed(plan, traverse=False)

    if separate is not None:
        if not any(separate.counts):
            return da.zeros(0, chunks=(tuple(separate.counts),))
        chunk_size = sum(separate.counts) / len(separate.counts)
        if sum(references.counts) <= min(plan.shard_size, FEW_REFERENCES * chunk_size):
            return _sum_by_chunks(plan, shared, references, separate)

    elif _is_wide(plan, references):
        return _sum_in_place(plan, shared, references)

    partition = balance([references] if separate is None else [references, separate], widths, count)
    shards = to_shards(references, separate, partition, count)
    cells = [partition.cell(shard, plan.dim) for shard in range(count)]
    results = _sum_by_shards(plan, shared, shards, cells, keeps_shards=True)
    return to_input_order(results, separate or references)


def _make_plan(settings: Settings, references: Table, queries: Table | None) -> tuple[Plan, int]:
    """Return the plan, and the number of shards."""
    dim = references.box.shape[1]
    query_box = (queries or references).box
    if query_box.shape[1] != dim:
        raise ValueError(
            f"the queries have {query_box.shape[1]} dimensions, but the references have {dim}"
        )
    counts = references.counts + (queries.counts if queries else [])
    count = max(math.ceil(sum(counts) / settings.largest_shard(dim)), 1)
    if settings.shard_size is None:
        count = max(count, min(int(np.count_nonzero(counts)), FEW_SHARDS))
    tally = _native.merge_tallies([scan.tally for scan in references.scans])
    return Plan(settings, tally, references.box, query_box, math.ceil(sum(counts) / count)), count


def _sum_by_chunks(plan: Plan, shared: Delayed, references: Table, queries: Table) -> da.Array:
    """Sum a few references at each chunk of queries, with no shuffle."""
    whole = delayed(_join_chunks)(plan.dim, *references.chunks)
    starts = zip(queries.chunks, queries.bounds, strict=False)
    chunks = [delayed(_sum_chunk)(shared, whole, chunk, first_row) for chunk, first_row in starts]
    return as_array(chunks, queries.counts, kept=references.inputs + queries.inputs)


def _join_chunks(dim: int, *chunks: Cloud) -> Cloud:
    return Cloud.join(chunks, dim)


def _sum_chunk(plan: Plan, references: Cloud, queries: Cloud, first_row: int) -> Floats:
    rows = np.arange(first_row, first_row + len(queries.points), dtype=np.uint64)
    everywhere = np.repeat([[-np.inf], [np.inf]], plan.dim, axis=1)
    job = plan.job()
    sums, _ = job.sum_at_home(Shard(references, queries.points, rows), None, 0, everywhere, [])
    return job.finish(sums, rows, None)


def _is_wide(plan: Plan, points: Table) -> bool:
    """Return whether one small lattice holds all the points, and the chunks can serve as shards."""
    nodes = plan.job().node_count(points.box)
    loose = sum(count for count in points.counts if count < POINTS_A_NODE * nodes)
    chunks_fit = max(points.counts) <= plan.settings.largest_shard(plan.dim)
    # Log weights may leave many queries to the second round, which is dear if shards overlap.
    is_suitable = nodes > 0 and chunks_fit and not plan.settings.has_log_weights
    return is_suitable and loose <= LOOSE_SHARE * plan.shard_size


def _sum_in_place(plan: Plan, shared: Delayed, points: Table) -> da.Array:
    """Sum at the points with each chunk as a shard, and so with no shuffle."""
    starts = zip(points.chunks, points.bounds, strict=False)
    shards = [delayed(_as_shard)(chunk, first_row) for chunk, first_row in starts]
    # The shards overlap, so none has a cell to itself.
    nowhere = np.repeat([[np.inf], [-np.inf]], plan.dim, axis=1)
    results = _sum_by_shards(plan, shared, shards, [nowhere] * len(shards), keeps_shards=False)
    return as_array([values for _, values in results], points.counts, kept=points.inputs)


def _as_shard(chunk: Cloud, first_row: int) -> Shard:
    return Shard(chunk, None, np.arange(first_row, first_row + len(chunk.points), dtype=np.uint64))


def _sum_by_shards(
    plan: Plan, shared: Delayed, shards: list[Delayed], cells: list[Box], *, keeps_shards: bool
) -> list[Delayed]:
    """Return the rows and the results of each shard's queries."""
    places = range(len(shards))
    condensed = [delayed(_condense)(shared, shards[at], at, cells[at]) for at in places]
    if keeps_shards:
        shards, masks, exports, outlines = persist(shards, *outputs(condensed, 3))
    else:
        masks, exports, outlines = persist(*outputs(condensed, 3))
    known: tuple[_Outline, ...] = dask.compute(*outlines)

    atlas = delayed(_list_sources)(*outlines).persist()
    extents = [outline.extent for outline in known if outline.extent is not None]
    boxes = [outline.query_box for outline in known]
    halos = gather_halos(plan, shared, exports, extents, boxes) if extents else [None] * len(shards)
    summed = [
        delayed(_sum_at_home)(shared, shards[at], masks[at], halos[at], at, cells[at], atlas)
        for at in places
    ]
    sums, travellers, itineraries = persist(*outputs(summed, 3))

    routes = list(dask.compute(*itineraries))
    answers = gather_answers(plan, shared, atlas, shards, travellers, routes)
    finish = delayed(_finish, nout=2)
    return [finish(shared, sums[at], routes[at].checksum, answers[at]) for at in places]


def _condense(
    plan: Plan, shard: Shard, place: int, cell: Box
) -> tuple[NDArray[np.bool_] | None, Export | None, _Outline]:
    job = plan.job()
    (region, log_weight, witnesses), condensed = job.condense(shard.references, cell)
    source = Source(region, log_weight, Cloud(*witnesses))
    query_box = region if shard.queries is None else _native.bounding_box(shard.queries, "queries")
    if condensed is None:
        return None, None, _Outline(source, query_box, None)
    is_spread, node_arrays, rim_arrays, is_crowded = condensed
    nodes = Cloud(*node_arrays)
    rim = Cloud(*rim_arrays)
    export = Export(nodes, {place: rim} if len(rim.points) else {})
    return is_spread, export, _Outline(source, query_box, Extent.of(nodes, rim, is_crowded))


def _list_sources(*outlines: _Outline) -> list[Source]:
    return [outline.source for outline in outlines]


def _sum_at_home(
    plan: Plan,
    shard: Shard,
    is_spread: NDArray[np.bool_],
    halo: Halo | None,
    place: int,
    cell: Box,
    atlas: list[Source],
) -> tuple[_Sums, Travellers, Itinerary]:
    job = plan.job()
    first_round = None if halo is None else (is_spread, halo)
    sums, (places, points, allowances) = job.sum_at_home(shard, first_round, place, cell, atlas)
    own_weights = shard.references.weights if job.needs_own_weights() else None
    travellers = Travellers(points, allowances)
    itinerary = plan_itinerary(plan, travellers, place, atlas)
    return _Sums(shard.rows, sums, own_weights, places, itinerary.checksum), travellers, itinerary


def _finish(plan: Plan, own: _Sums, planned: int, answer: Answer | None) -> tuple[Rows, Floats]:
    expect_same_travellers(own.traveller_checksum, planned)
    sums = own.sums
    if answer is not None:
        count = len(own.traveller_places)
        at_home = Answer(np.arange(count), sums.take(own.traveller_places, axis=1))
        sums = sums.copy()
        sums[:, own.traveller_places] = add_answers(plan, count, at_home, answer).sums
    return own.rows, plan.job().finish(sums, own.rows, own.own_weights)
