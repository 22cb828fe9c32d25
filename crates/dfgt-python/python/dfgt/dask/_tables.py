"""The input as chunks of points with their weights, and a first pass over them."""

import itertools
import math
import re
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.delayed import Delayed, delayed

from dfgt import _native
from dfgt._inputs import Floats, as_floats, as_points
from dfgt.dask._plan import SHARD_COORDINATES, Settings
from dfgt.dask._records import Box, Cloud, Indices, hull

# The sample has this many points for each full shard, and about LEAST_SAMPLE at least. It never has
# more than one point in SPARSEST of a chunk.
SAMPLE_FOR_A_SHARD = 1024
LEAST_SAMPLE = 2**15
SPARSEST = 8


@dataclass(frozen=True, eq=False)
class Scan:
    """What the client is told of one sound chunk."""

    count: int
    box: Box
    tally: "_native._Tally"
    sample: Floats
    sample_rows: Indices


@dataclass(frozen=True, eq=False)
class Table:
    """Checked points or queries."""

    chunks: list[Delayed]
    """Each gives a `Cloud`."""
    scans: list[Scan]
    inputs: list[Any]
    """The Dask collections that it is read from."""

    @property
    def counts(self) -> list[int]:
        """The number of rows in each chunk."""
        return [scan.count for scan in self.scans]

    @property
    def bounds(self) -> list[int]:
        """The first row of each chunk, and then the number of rows."""
        return [0, *itertools.accumulate(self.counts)]

    @property
    def box(self) -> Box:
        """The box around all the points."""
        return hull([scan.box for scan in self.scans])


def read_table(settings: Settings, name: str, points: Any, weights: Any = None) -> Table:
    """Read every chunk once. Raise the first fault, with its row in the whole input."""
    points = _as_collection(points, name)
    blocks = _blocks(points, name)
    inputs = [points]
    if weights is None:
        weight_blocks = [None] * len(blocks)
    else:
        weights = _as_collection(weights, settings.weights_name)
        inputs.append(weights)
        weight_blocks = _aligned(weights, settings.weights_name, _lengths(points, blocks))
    pairs = list(zip(blocks, weight_blocks, strict=True))

    shared = delayed(settings, traverse=False)
    scans = dask.compute(
        *(delayed(_scan)(shared, name, *pair, at, len(pairs)) for at, pair in enumerate(pairs))
    )
    first_row = 0
    for scan in scans:
        if isinstance(scan, Exception):
            raise _moved_down(scan, first_row)
        if scan.box.shape != scans[0].box.shape:
            raise ValueError(
                f"{name}: row {first_row} has {scan.box.shape[1]} columns, "
                f"but the first has {scans[0].box.shape[1]}"
            )
        first_row += scan.count
    chunks = [
        delayed(_read_again)(shared, name, *pair, scan.count)
        for pair, scan in zip(pairs, scans, strict=True)
    ]
    return Table(chunks, list(scans), inputs)


def _as_collection(values: Any, name: str) -> Any:
    """Return a Dask array, frame or series."""
    if isinstance(values, da.Array | dd.DataFrame | dd.Series):
        return values
    if dask.is_dask_collection(values):
        raise TypeError(f"{name}: expected a Dask array or data frame, not {type(values).__name__}")
    array = as_floats(_numeric(values), name)
    if array.ndim not in (1, 2):
        return da.from_array(array, name=False)
    rows = max(SHARD_COORDINATES // max(math.prod(array.shape[1:]), 1), 1)
    return da.from_array(array, chunks=(rows, -1)[: array.ndim], name=False)


def _blocks(collection: Any, name: str) -> list[Delayed]:
    """Return runs of whole rows."""
    if not isinstance(collection, da.Array):
        return list(collection.to_delayed())
    if collection.ndim not in (1, 2):
        raise ValueError(f"{name}: expected shape (N, D) or (N,), not {collection.shape}")
    if collection.ndim == 2 and collection.numblocks[1] > 1:
        if math.isnan(collection.shape[1]):
            collection = collection.copy().compute_chunk_sizes()
        collection = collection.rechunk({1: -1})
    return list(collection.to_delayed().ravel())


def _lengths(collection: Any, blocks: list[Delayed]) -> tuple[int, ...]:
    if isinstance(collection, da.Array) and not math.isnan(collection.shape[0]):
        return tuple(collection.chunks[0])
    return tuple(dask.compute(*map(delayed(len), blocks)))


def _aligned(weights: Any, name: str, lengths: tuple[int, ...]) -> list[Any]:
    """Return the weights in blocks of these lengths."""
    if weights.ndim != 1:
        raise ValueError(f"{name}: expected shape (N,), not {weights.ndim} axes")
    blocks = _blocks(weights, name)
    own_lengths = _lengths(weights, blocks)
    if own_lengths == lengths:
        return blocks
    if sum(own_lengths) != sum(lengths):
        raise ValueError(f"there are {sum(own_lengths)} weights for {sum(lengths)} points")
    arrays = [
        da.from_delayed(delayed(_as_array)(block), (length,), dtype=np.float64)
        for block, length in zip(blocks, own_lengths, strict=True)
    ]
    whole = da.concatenate(arrays).rechunk((tuple(filter(None, lengths)) or (0,),))
    filled = iter(whole.to_delayed())
    return [next(filled) if length else np.empty(0) for length in lengths]


def _as_array(block: Any) -> Any:
    return np.asanyarray(_numeric(block))


def _numeric(block: Any) -> Any:
    """Return a pandas table of numbers as floats, with NaN where one is missing."""
    if isinstance(block, pd.DataFrame | pd.Series):
        dtypes = block.dtypes if block.ndim == 2 else [block.dtype]
        if all(dtype.kind in "biuf" for dtype in dtypes):
            return block.to_numpy(dtype=np.float64, na_value=np.nan)
    return block


def _read(settings: Settings, name: str, points: Any, weights: Any) -> Cloud:
    coordinates = as_points(_numeric(points), name)
    if weights is None:
        return Cloud(coordinates, None)
    cloud = Cloud(coordinates, as_floats(_numeric(weights), settings.weights_name))
    if len(weights) != len(coordinates):
        raise ValueError(f"a chunk has {len(weights)} weights for {len(coordinates)} points")
    return cloud


def _read_again(settings: Settings, name: str, points: Any, weights: Any, count: int) -> Cloud:
    cloud = _read(settings, name, points, weights)
    if len(cloud.points) != count:
        raise ValueError(
            f"{name}: a chunk had {count} rows when it was first read, and now has "
            f"{len(cloud.points)}; persist or save an input that is not the same each time"
        )
    return cloud


def _scan(
    settings: Settings, name: str, points: Any, weights: Any, place: int, chunk_count: int
) -> Scan | Exception:
    """Check a chunk, and sample it. A fault is returned, since only the client knows its row."""
    allows_negative = not (settings.log or settings.is_density)
    try:
        cloud = _read(settings, name, points, weights)
        count, dim = cloud.points.shape
        box = _native.bounding_box(cloud.points, name)
        tally = _native.tally_weights(
            count, cloud.weights, settings.has_log_weights, allows_negative
        )
    except (TypeError, ValueError) as fault:
        return fault.with_traceback(None)

    for_shards = count * SAMPLE_FOR_A_SHARD / settings.largest_shard(dim)
    size = math.ceil(min(max(for_shards, LEAST_SAMPLE / chunk_count), count / SPARSEST))
    # One from each of some equal runs of rows, so that no period in the input can mislead.
    runs = np.arange(size + 1) * count // max(size, 1)
    rows = np.random.default_rng(place).integers(runs[:-1], runs[1:], dtype=np.intp)
    return Scan(count, box, tally, cloud.points[rows], rows)


def _moved_down(fault: Exception, rows: int) -> Exception:
    """Return a chunk's fault, with the row that it names counted from so many before the chunk."""
    last_row = r"\brow (\d+)(?!.*\brow \d)"
    message = re.sub(last_row, lambda found: f"row {int(found[1]) + rows}", str(fault))
    return TypeError(message) if isinstance(fault, TypeError) else ValueError(message)
