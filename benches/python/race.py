"""Race dfgt against scikit-learn, SciPy, mlpack and KDEpy, and print a Markdown table.

Install them with `pip install . scikit-learn mlpack KDEpy`, which builds dfgt for release.
"""

import argparse
import math
import multiprocessing
import os
import sys
import time
from dataclasses import dataclass
from importlib.metadata import version
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
from scipy.special import logsumexp
from threadpoolctl import threadpool_limits

import sets
from contenders import CONTENDERS, GRID_NODES, Contender, Floats

# How far the second set of queries is from the points, in bandwidths. The densities there still fit
# in a float, so packages that return no logarithms are not at a disadvantage.
AWAY = 10


@dataclass(frozen=True)
class Problem:
    """What every contender is asked, and the right answers at the queries that are checked."""

    points: Floats
    bandwidth: float
    rtol: float
    queries: Floats
    checked: list[int]
    exact: Floats


@dataclass(frozen=True)
class Run:
    """The seconds to fit and to evaluate, and the log densities at the checked queries."""

    fit: float
    evaluate: float
    values: Floats


def exact_log_density(points: Floats, bandwidth: float, queries: Floats) -> Floats:
    """Return log densities by brute force."""
    columns = np.ascontiguousarray(points.T)
    sums = [
        logsumexp(-0.5 * np.square((columns - query[:, np.newaxis]) / bandwidth).sum(axis=0))
        for query in queries
    ]
    log_integral = len(columns) * math.log(bandwidth * math.sqrt(2 * math.pi))
    return np.array(sums, dtype=np.float64) - math.log(len(points)) - log_integral


def _run(contender: Contender, problem: Problem, whole: bool, pipe: Connection) -> None:
    queries = problem.queries if whole else problem.queries[problem.checked]
    start = time.perf_counter()
    evaluate = contender.fit(problem.points, problem.bandwidth, problem.rtol)
    fitted = time.perf_counter()
    values = evaluate(queries)
    seconds = time.perf_counter() - fitted
    pipe.send(Run(fitted - start, seconds, values[problem.checked] if whole else values))


def run(contender: Contender, problem: Problem, cap: float, *, whole: bool) -> Run | None:
    """Run on all queries or the checked ones, in a process that is stopped after `cap` seconds."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(contender, problem, whole, sender))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(cap) else None
    finally:
        process.kill()
        process.join()


def worst_error(result: Run | None, problem: Problem) -> str:
    """Return the greatest relative error among the checked queries."""
    if result is None:
        return "not measured"
    excess = result.values - problem.exact
    if excess.max() > 700:
        return "over 1e+300"
    return f"{np.abs(np.expm1(excess)).max():.2g}"


def cells(contender: Contender, problem: Problem, cap: float) -> list[str]:
    """Return a contender's time and worst error."""
    sample = None
    try:
        if contender.one_by_one and (sample := run(contender, problem, cap, whole=False)):
            estimate = sample.fit + sample.evaluate * len(problem.queries) / len(problem.checked)
            if estimate > cap:
                return [f"≈ {float(f'{estimate:.2g}'):,.0f}", worst_error(sample, problem)]
        if whole := run(contender, problem, cap, whole=True):
            return [f"{whole.fit + whole.evaluate:.3g}", worst_error(whole, problem)]
        if not contender.one_by_one:
            sample = run(contender, problem, cap, whole=False)
        return [f"> {cap:g}", worst_error(sample, problem)]
    except EOFError:
        return ["failed", "not measured"]


def problems(points: Floats, bandwidth: float, rtol: float, checks: int) -> list[Problem]:
    """Return the problem at the data, and the one away from it."""
    rng = np.random.default_rng(0)
    checked = sorted(rng.permutation(len(points))[:checks].tolist())
    steps = rng.normal(size=points.shape)
    steps *= AWAY * bandwidth / np.linalg.norm(steps, axis=1, keepdims=True)
    places = [points, points + steps]
    exact = [exact_log_density(points, bandwidth, queries[checked]) for queries in places]
    return [
        Problem(points, bandwidth, rtol, queries, checked, right)
        for queries, right in zip(places, exact, strict=True)
    ]


def main() -> None:
    """Run the race."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NAME.npy and sets.json")
    parser.add_argument("names", nargs="+", metavar="name", help="a set in the folder")
    parser.add_argument("--rtol", type=float, default=0.01, help="default: %(default)s")
    parser.add_argument("--cap", type=float, default=10, help="seconds a run; default: %(default)s")
    parser.add_argument("--checks", type=int, default=300, help="queries checked by brute force")
    args = parser.parse_args()
    if args.checks < 1 or args.cap <= 0:
        parser.error("--checks and --cap must be positive")
    loaded = {name: sets.load(args.folder, name) for name in args.names}
    threadpool_limits(1)

    print("| set | package | at the data: s | worst error | away: s | worst error |")
    print("| --- | --- | ---: | ---: | ---: | ---: |")
    for name, (points, bandwidth) in loaded.items():
        label = f"{name}, N = {len(points):,}, h = {bandwidth:g}"
        both = problems(points, bandwidth, args.rtol, args.checks)
        for contender in CONTENDERS:
            sys.stdout.flush()
            row = [cell for problem in both for cell in cells(contender, problem, args.cap)]
            print("|", " | ".join([label, contender.name, *row]), "|")
            label = ""

    packages = ("dfgt", "scikit-learn", "scipy", "mlpack", "KDEpy")
    print(
        f"\nSeconds to fit and answer N queries, in one run on one thread (all cores: "
        f"{os.cpu_count()}). The queries are the points, or each point moved {AWAY} bandwidths in "
        f"a random direction. Every package that takes a relative tolerance was given "
        f"{args.rtol:g}; SciPy sums exactly, and KDEpy interpolates on a grid of up to "
        f"{GRID_NODES:,} nodes. The error is the worst relative error of the density among "
        f"{args.checks} queries, against brute force. `>` was stopped, and `≈` is scaled up from "
        f"those queries; both have their error from a run on those queries alone. Versions: "
        + ", ".join(f"{package} {version(package)}" for package in packages)
        + "."
    )


if __name__ == "__main__":
    main()
