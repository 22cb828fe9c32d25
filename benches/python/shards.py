"""Times `dfgt.dask` on clustered points in Parquet files, and checks it by brute force.

    python benches/python/shards.py write FOLDER --points 2e8
    python benches/python/shards.py dask FOLDER --bandwidth 0.001 0.1 10
    python benches/python/shards.py plain FOLDER --points 2e7 --bandwidth 0.00316 0.316 31.6

`plain` reads only the first files. In D dimensions, a tenth of the points are at a like density if
the bandwidth is 10^(1/D) times as wide. Times are CPU seconds of all the processes together.
The cluster listens on loopback only.
"""

import argparse
import functools
import resource
import tempfile
import time
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from distributed import Client, LocalCluster
from numpy.typing import NDArray

import dfgt
import dfgt.dask

Floats = NDArray[np.float64]

FILE_ROWS = 2_000_000
CLUSTERS = 200
BACKGROUND = 0.05
CHECKED_QUERIES = 32
CACHED_ROWS = 2**14
# Brute force skips terms from beyond this many bandwidths, which are below 1e-31.
HORIZON = 12.0
STORED = ("disk-write", "bytes")


def write(folder: Path, count: int, dim: int) -> None:
    """Write normal clusters of widths from 0.1 to 10 in a box of side 100, in random order."""
    rng = np.random.default_rng(0)
    centres = rng.uniform(0, 100, (CLUSTERS, dim))
    widths = 10 ** rng.uniform(-1, 1, (CLUSTERS, 1))
    shares = rng.dirichlet(np.ones(CLUSTERS))
    folder.mkdir(parents=True)
    for number, start in enumerate(range(0, count, FILE_ROWS)):
        rows = min(FILE_ROWS, count - start)
        cluster = rng.choice(CLUSTERS, rows, p=shares)
        points = centres[cluster] + widths[cluster] * rng.normal(size=(rows, dim))
        is_background = rng.random(rows) < BACKGROUND
        points[is_background] = rng.uniform(0, 100, (is_background.sum(), dim))
        table = pd.DataFrame(points, columns=[f"x{axis}" for axis in range(dim)])
        table.to_parquet(folder / f"{number:05}.parquet", compression=None, use_dictionary=False)


def cpu_seconds() -> float:
    """Return the CPU time of this process and its children."""
    this = psutil.Process()
    return float(sum(sum(one.cpu_times()[:2]) for one in [this, *this.children(recursive=True)]))


def worker_figures(dask_worker: Any) -> dict[str, float]:
    """Return a worker's totals so far."""
    metrics = dask_worker.digests_total.items()
    stored = [value for key, value in metrics if key[0] == "p2p" and key[-2:] == STORED]
    return {
        "tasks": dask_worker.state.executed_count,
        "shuffled": sum(stored),
        "sent": dask_worker.transfer_outgoing_bytes_total,
        "spilled": spilled(dask_worker),
        "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024,
    }


def spilled(worker: Any) -> float:
    """Return the bytes that a worker has spilled to disk."""
    return float(worker.data.cumulative_metrics.get(STORED, 0))


def brute_force(files: list[Path], queries: Floats, bandwidth: float) -> Floats:
    """Return the Gaussian sums at a few of the points, a file at a time."""
    sums = np.zeros(len(queries))
    for file in files:
        points = pd.read_parquet(file).to_numpy()
        for start in range(0, len(points), CACHED_ROWS):
            columns = np.ascontiguousarray(points[start : start + CACHED_ROWS].T)
            for at, query in enumerate(queries):
                squares = (columns[0] - query[0]) ** 2 + (columns[1] - query[1]) ** 2
                near = squares[squares < (HORIZON * bandwidth) ** 2]
                sums[at] += np.exp(near * (-0.5 / bandwidth**2)).sum()
    return sums


def pick(block: Floats, block_id: tuple[int], count: int) -> Floats:
    """Return rows and sums of a chunk: of its least sum, its greatest, and its first rows."""
    rows = np.array([block.argmin(), block.argmax(), *range(count - 2)])
    return np.column_stack([np.full(count, block_id[0]), rows, block[rows]])


def run_dask(folder: Path, count: int, bandwidth: float, workers: int, memory: str) -> None:
    """Sum at every point on a new cluster, and print the cost and the worst error found."""
    files = sorted(folder.glob("*.parquet"))[: -(-count // FILE_ROWS)]
    with (
        tempfile.TemporaryDirectory(dir=folder.parent) as scratch,
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=memory,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=scratch,
        ) as cluster,
        Client(cluster) as client,
    ):
        addresses = set(client.nthreads())
        cpu, wall = cpu_seconds(), time.perf_counter()
        sums = dfgt.dask.gauss_transform(dd.read_parquet(list(map(str, files))), bandwidth)
        each = 2 + -(-CHECKED_QUERIES // len(files))
        picks = sums.map_blocks(
            pick, count=each, new_axis=1, chunks=(each, 3), meta=np.empty((0, 0))
        ).compute()
        cpu, wall = cpu_seconds() - cpu, time.perf_counter() - wall
        figures = pd.DataFrame(client.run(worker_figures).values())
        assert set(client.nthreads()) == addresses, "a worker was restarted"

    # The extremes of all, and a spread of the rest.
    chosen = [picks[:, 2].argmin(), picks[:, 2].argmax()]
    chosen += list(np.random.default_rng(0).choice(len(picks), CHECKED_QUERIES - 2, replace=False))
    read = functools.lru_cache(1)(lambda number: pd.read_parquet(files[number]).to_numpy())
    checked = picks[sorted(chosen)]
    queries = np.array([read(int(number))[int(row)].copy() for number, row, _ in checked])
    error = abs(checked[:, 2] / brute_force(files, queries, bandwidth) - 1).max()

    count = len(sums)
    totals = figures.sum()
    print(
        f"dask, {count:.0e} points, h = {bandwidth}: {cpu / count * 1e9:.0f} ns a point "
        f"({wall:.0f} s by the clock), {totals.tasks:.0f} tasks; bytes a point: "
        f"{totals.shuffled / count:.1f} shuffled, {totals.sent / count:.1f} otherwise sent, "
        f"{totals.spilled / count:.1f} spilled; peak {figures.peak.max() / 2**30:.2f} GiB; "
        f"median sum {np.median(picks[2::each, 2]):.3g}; worst error {error:.1e}",
        flush=True,
    )


def run_plain(folder: Path, count: int, bandwidth: float, workers: int) -> None:
    """Sum at every point in this process, and print the cost of the call alone."""
    files = sorted(folder.glob("*.parquet"))[: -(-count // FILE_ROWS)]
    points = np.ascontiguousarray(np.vstack([pd.read_parquet(file) for file in files]))
    cpu, wall = cpu_seconds(), time.perf_counter()
    sums = dfgt.gauss_transform(points, bandwidth, n_jobs=workers)
    cpu, wall = cpu_seconds() - cpu, time.perf_counter() - wall
    print(
        f"plain, {len(sums):.0e} points, h = {bandwidth}: {cpu / len(sums) * 1e9:.0f} ns a point "
        f"({wall:.0f} s by the clock); median sum {np.median(sums):.3g}",
        flush=True,
    )


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("action", choices=["write", "dask", "plain"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--points", type=lambda text: int(float(text)), default=200_000_000)
    parser.add_argument("--dim", type=int, default=2, help="of the points written")
    parser.add_argument("--bandwidth", type=float, nargs="+", default=[0.001, 0.1, 10])
    parser.add_argument("--workers", type=int, default=2, help="or threads of the plain call")
    parser.add_argument("--memory", default="2GiB", help="of each worker")
    given = parser.parse_args()
    if given.action == "write":
        write(given.folder, given.points, given.dim)
        return
    for bandwidth in given.bandwidth:
        if given.action == "dask":
            run_dask(given.folder, given.points, bandwidth, given.workers, given.memory)
        else:
            run_plain(given.folder, given.points, bandwidth, given.workers)


if __name__ == "__main__":
    main()
