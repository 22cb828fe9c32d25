"""From chunks in input order to shards of space, and back."""

import itertools
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
from dask.base import tokenize
from dask.delayed import Delayed, delayed
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from dfgt import _native
from dfgt._inputs import Floats
from dfgt.dask._exchange import exchange, pack, unpack
from dfgt.dask._records import Cloud, Rows, Shard
from dfgt.dask._tables import Table


@dataclass(frozen=True, eq=False)
class _Parcel:
    """The part of one chunk that lies in one shard."""

    cloud: Cloud
    are_references: bool
    first_row: int
    """The chunk's place in the whole input."""
    rows: NDArray[np.uint32] | None
    """Counted from there. None unless they are queries."""


def balance(tables: list[Table], widths: list[float], count: int) -> _native.ShardPartition:
    """Return a partition into shards that have about as many rows of the tables each."""
    samples = []
    rows = []
    stands_for = []
    for table in tables:
        for scan, first_row in zip(table.scans, table.bounds, strict=False):
            size = len(scan.sample)
            samples.append(scan.sample)
            rows.append((scan.sample_rows + first_row).astype(np.uint64))
            stands_for.append(np.full(size, scan.count / max(size, 1)))
    return _native.ShardPartition.of_sample(
        np.concatenate(samples), np.concatenate(rows), np.concatenate(stands_for), widths, count
    )


def to_shards(
    references: Table, queries: Table | None, partition: _native.ShardPartition, count: int
) -> list[Delayed]:
    """Return a `Shard` for each cell of the partition."""
    shared = delayed(partition, traverse=False)
    roles = [(references, True, queries is None)]
    if queries is not None:
        roles.append((queries, False, True))
    packed: list[Delayed] = []
    for table, are_references, are_queries in roles:
        for chunk, first_row in zip(table.chunks, table.bounds, strict=False):
            sender = len(packed)
            packed.append(
                delayed(_route)(shared, sender, chunk, first_row, are_references, are_queries)
            )
    dim = references.box.shape[1]
    return [delayed(_assemble)(mail, dim, queries is None) for mail in exchange(packed, count)]


def _route(
    partition: _native.ShardPartition,
    sender: int,
    chunk: Cloud,
    first_row: int,
    are_references: bool,
    are_queries: bool,
) -> pd.DataFrame:
    order, counts = partition.route(chunk.points, first_row)
    ends = np.cumsum(counts)
    parcels = {}
    for shard in np.flatnonzero(counts).tolist():
        members = order[ends[shard] - counts[shard] : ends[shard]]
        rows = members if are_queries else None
        parcels[shard] = _Parcel(chunk.take(members), are_references, first_row, rows)
    return pack(sender, parcels)


def _assemble(received: pd.DataFrame, dim: int, references_are_queries: bool) -> Shard:
    parcels: list[_Parcel] = unpack(received)
    references = Cloud.join([parcel.cloud for parcel in parcels if parcel.are_references], dim)
    queries = Cloud.join([parcel.cloud for parcel in parcels if not parcel.are_references], dim)
    rows = [
        np.add(parcel.rows, parcel.first_row, dtype=np.uint64)
        for parcel in parcels
        if parcel.rows is not None
    ]
    return Shard(
        references,
        None if references_are_queries else queries.points,
        np.concatenate([np.empty(0, np.uint64), *rows]),
    )


def to_input_order(results: list[Delayed], queries: Table) -> da.Array:
    """Return an array in the queries' chunks. Each of `results` gives rising rows, and values."""
    bounds = delayed(np.array(queries.bounds, dtype=np.uint64), traverse=False)
    packed = [delayed(_send_back)(shard, result, bounds) for shard, result in enumerate(results)]
    received = exchange(packed, len(queries.counts))
    chunks = [delayed(_place)(*pair) for pair in zip(received, queries.counts, strict=True)]
    return as_array(chunks, queries.counts, kept=results)


def _send_back(shard: int, result: tuple[Rows, Floats], bounds: Rows) -> pd.DataFrame:
    rows, values = result
    runs = itertools.pairwise(np.searchsorted(rows, bounds).tolist())
    parcels = {
        chunk: ((rows[start:end] - bounds[chunk]).astype(np.uint32), values[start:end])
        for chunk, (start, end) in enumerate(runs)
        if start < end
    }
    return pack(shard, parcels)


def _place(received: pd.DataFrame, count: int) -> Floats:
    parcels = unpack(received)
    if sum(len(rows) for rows, _ in parcels) != count:
        raise RuntimeError("results were lost or repeated in Dask's shuffle")
    chunk = np.empty(count)
    for rows, values in parcels:
        chunk[rows] = values
    return chunk


def as_array(chunks: list[Delayed], counts: list[int], kept: list[Any]) -> da.Array:
    """Return one flat array of floats, with all these chunks even if some are empty.

    An optimised graph names what was persisted, but does not keep it alive. So the array also holds
    the graphs of the collections in `kept`.
    """
    name = f"dfgt-{tokenize([chunk.key for chunk in chunks])}"
    layer = {(name, at): chunk.key for at, chunk in enumerate(chunks)}
    graph = HighLevelGraph.from_collections(name, layer, dependencies=[*chunks, *kept])
    return da.Array(graph, name, (tuple(counts),), meta=np.empty(0))
