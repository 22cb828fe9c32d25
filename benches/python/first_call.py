"""Time constructing each class, and its first query, against the class that it replaces.

Install dfgt with `pip install '.[sklearn,scipy]'`, which builds it for release. The table is in
Markdown; each cell is the original's least time, and ours as a multiple of it.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.stats
import sklearn.neighbors

import dfgt

SHAPES = ["10x1", "10000x2", "1000000x2", "100000x10", "10000x100", "510x500", "5000x2500"]


def compare(task: Callable[[Any], object], original: type, ours: type, seconds: float) -> str:
    """Run the task with each class in turn, at least twice and until the time is up."""
    times: dict[type, list[float]] = {original: [], ours: []}
    end = time.perf_counter() + seconds
    while len(times[ours]) < 2 or time.perf_counter() < end:
        for kind, taken in times.items():
            start = time.perf_counter()
            task(kind)
            taken.append(time.perf_counter() - start)
    least = min(times[original])
    return f"{least * 1e3:,.2f} ms, {min(times[ours]) / least:.2f}"


def row(count: int, dim: int, *, weighted: bool, seconds: float) -> list[str]:
    """Return the four cells for normal points of one shape."""
    rng = np.random.default_rng(0)
    rows, query = rng.normal(size=(count, dim)), rng.normal(size=(1, dim))
    columns = rows.T.copy()
    weights = rng.random(count) if weighted else None
    scipy_tasks: list[Callable[[Any], object]] = [
        lambda kind: kind(columns, weights=weights),
        lambda kind: kind(columns, weights=weights).logpdf(query.T),
    ]
    sklearn_tasks: list[Callable[[Any], object]] = [
        lambda kind: kind().fit(rows, sample_weight=weights),
        lambda kind: kind().fit(rows, sample_weight=weights).score_samples(query),
    ]
    scipy_pair = scipy.stats.gaussian_kde, dfgt.gaussian_kde
    sklearn_pair = sklearn.neighbors.KernelDensity, dfgt.KernelDensity
    return [
        *(compare(task, *scipy_pair, seconds) if count > dim else "" for task in scipy_tasks),
        *(compare(task, *sklearn_pair, seconds) for task in sklearn_tasks),
    ]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=SHAPES, help="points x dimensions, as 100x2")
    parser.add_argument("--weighted", action="store_true", help="give each point a random weight")
    parser.add_argument("--seconds", type=float, default=0.5, help="the time for each cell")
    args = parser.parse_args()
    print("| points | D | `gaussian_kde` | and one query | `KernelDensity.fit` | and one query |")
    print("| ---: " * 6 + "|")
    for shape in args.shapes:
        count, dim = map(int, shape.split("x"))
        cells = row(count, dim, weighted=args.weighted, seconds=args.seconds)
        print("|", " | ".join([f"{count:,}", f"{dim:,}", *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
