"""Measure how good the bandwidths are that each method chooses.

`mixtures` draws from normal mixtures, where an estimate's integrated squared error has a closed
form, and divides that error by the least that any widths give on the same sample. `held-out` fits
on one half of each real set and scores on the other, and times a selection on the whole.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

import dfgt

Floats = NDArray[np.float64]

DIMENSIONS = (1, 1, 2)
SIZES = (200, 2000)
COMPONENTS = (1, 2, 5)
# The chance that a Metropolis sampler moves on, and does not repeat its draw.
ACCEPTANCE = 0.35
# For each file, Sheather and Jones's width in 1-D and the plug-in widths of `ks` above.
R_SCRIPT = """
for (path in commandArgs(TRUE)) {
    points <- as.matrix(read.csv(path, header = FALSE))
    choose <- function() if (ncol(points) > 1) sqrt(diag(ks::Hpi.diag(points))) else bw.SJ(points)
    cat(tryCatch(choose(), error = function(error) NaN), "\\n")
}
"""


def normal_density(offsets: Floats, deviations: Floats) -> Floats:
    """Return the density of independent normal coordinates, which run along the last axis."""
    factors = np.exp(-0.5 * (offsets / deviations) ** 2) / (np.sqrt(2 * np.pi) * deviations)
    return np.asarray(factors.prod(axis=-1))


def mean_density(points: Floats, widths: Floats, queries: Floats | None = None) -> float:
    """Return the mean over the queries of the points' Gaussian estimate."""
    sums = dfgt.gauss_transform(points, widths, queries=queries, rtol=1e-7, n_jobs=1)
    return float(np.mean(sums) / len(points) / np.prod(np.sqrt(2 * np.pi) * widths))


@dataclass(frozen=True)
class Mixture:
    """Normal components with independent axes, a row each."""

    shares: Floats
    means: Floats
    deviations: Floats

    @classmethod
    def random(cls, components: int, dim: int, rng: np.random.Generator) -> "Mixture":
        """Draw components that overlap in part, and differ up to sevenfold in size."""
        sizes = np.exp(rng.uniform(-2, 0, (components, 1)))
        stretches = np.exp(rng.uniform(-0.3, 0.3, (components, dim)))
        means = rng.normal(0, 1.5, (components, dim))
        return cls(rng.dirichlet([4.0] * components), means, sizes * stretches)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw independent points."""
        components = rng.choice(len(self.shares), count, p=self.shares)
        return rng.normal(self.means[components], self.deviations[components])

    def blurred(self, points: Floats, widths: Floats) -> Floats:
        """Return the density at each point, after convolving with a Gaussian."""
        offsets = points[:, np.newaxis] - self.means
        return normal_density(offsets, np.hypot(self.deviations, widths)) @ self.shares

    def squared_error(self, points: Floats, widths: Floats) -> float:
        """Return the integrated squared error of the points' estimate."""
        estimate_squared = mean_density(points, np.sqrt(2) * widths)
        truth_squared = self.shares @ self.blurred(self.means, self.deviations[:, np.newaxis])
        return float(estimate_squared - 2 * self.blurred(points, widths).mean() + truth_squared)

    def least_error(self, points: Floats) -> float:
        """Return the least squared error that any width for each axis gives."""

        def cost(log_widths: Floats) -> float:
            return float(np.log(self.squared_error(points, np.exp(log_widths))))

        narrowest = np.log(self.deviations.min(axis=0))
        start = min((narrowest + shift for shift in np.arange(-2.4, 2.5, 0.4)), key=cost)
        simplex = np.vstack([start, start + 0.3 * np.eye(len(start))])
        options = {"initial_simplex": simplex, "xatol": 0.03, "fatol": 0.002}
        return float(np.exp(minimize(cost, start, method="Nelder-Mead", options=options).fun))


def rounded(points: Floats, truth: Mixture, rng: np.random.Generator) -> Floats:
    """Round to steps of 0.1 to 0.7 of the narrowest component's standard deviation."""
    steps = rng.uniform(0.1, 0.7) * truth.deviations.min(axis=0)
    return np.asarray(steps * np.rint(points / steps))


def with_outliers(points: Floats, _: Mixture, rng: np.random.Generator) -> Floats:
    """Move two points thousands of standard deviations away."""
    return np.vstack([rng.uniform(1e3, 1e4, (2, points.shape[1])), points[2:]])


def as_chain(points: Floats, _: Mixture, rng: np.random.Generator) -> Floats:
    """Repeat the last row unless a step is accepted."""
    accepted = np.cumsum(rng.random(len(points)) < ACCEPTANCE)
    return np.asarray(points[accepted % len(points)])


FLAWS: dict[str, Callable[[Floats, Mixture, np.random.Generator], Floats]] = {
    "clean": lambda points, *_: points,
    "rounded": rounded,
    "outliers": with_outliers,
    "chain": as_chain,
}


def samples(flaw: str, repeats: int, rng: np.random.Generator) -> Iterator[tuple[Mixture, Floats]]:
    """Yield flawed samples of every dimension, size and number of components."""
    for dim, size, components, _ in product(DIMENSIONS, SIZES, COMPONENTS, range(repeats)):
        truth = Mixture.random(components, dim, rng)
        yield truth, FLAWS[flaw](truth.draw(size, rng), truth, rng)


def chosen_by_dfgt(points: Floats, method: str) -> Floats:
    """Choose a width for each axis, on one thread."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dfgt.BandwidthWarning)
        return np.asarray(dfgt.select_bandwidth(points, method, n_jobs=1).bandwidth)


def chosen_by_r(sets: list[Floats]) -> list[Floats]:
    """Return R's widths for each set, or NaN where it fails."""
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "choose.R")
        script.write_text(R_SCRIPT)
        paths = [Path(folder, f"{number}.csv") for number in range(len(sets))]
        for path, points in zip(paths, sets, strict=True):
            np.savetxt(path, points, delimiter=",")
        output = subprocess.check_output(["Rscript", script, *paths], text=True)
    return [np.array(line.split(), dtype=float) for line in output.splitlines()]


def summary(ratios: list[float], count: int) -> str:
    """Give the geometric mean, the worst, and how many of `count` samples got no bandwidth."""
    text = f"{np.exp(np.mean(np.log(ratios))):.2f} ({max(ratios):,.1f})"
    return text if len(ratios) == count else f"{text}, {count - len(ratios)} failed"


def print_row(*cells: str) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(cells), "|", flush=True)


def mixtures(methods: list[str], repeats: int, seed: int) -> None:
    """Print each method's error over the least possible, for each flaw."""
    rng = np.random.default_rng(seed)
    cells: dict[str, list[str]] = {method: [] for method in methods}
    for flaw in FLAWS:
        cases = list(samples(flaw, repeats, rng))
        sets = [points for _, points in cases]
        least = [truth.least_error(points) for truth, points in cases]
        for method in methods:
            choices = (
                chosen_by_r(sets) if method == "R" else [chosen_by_dfgt(x, method) for x in sets]
            )
            ratios = [
                truth.squared_error(points, widths) / best
                for (truth, points), widths, best in zip(cases, choices, least, strict=True)
                if (widths > 0).all()
            ]
            cells[method].append(summary(ratios, len(cases)))
    print_row("method", *FLAWS)
    print_row("---", *["---"] * len(FLAWS))
    for method, row in cells.items():
        print_row(method, *row)


def halves(points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Split the points at random."""
    shuffled = rng.permutation(points)
    return shuffled[::2], shuffled[1::2]


def held_out(paths: list[Path], seed: int) -> None:
    """Print each set's least-squares score on unseen points, and the processor time to select."""
    methods = ("lscv", "auto")
    print_row(
        "set", *(f"{what} of {method}" for what in ("score", "seconds") for method in methods)
    )
    print_row("---", *["---:"] * 2 * len(methods))
    for path in paths:
        points = np.load(path).astype(float)
        points = points.reshape(len(points), -1)
        seen, unseen = halves(points, np.random.default_rng(seed))
        scores, seconds = [], []
        for method in methods:
            widths = chosen_by_dfgt(seen, method)
            score = mean_density(seen, np.sqrt(2) * widths) - 2 * mean_density(seen, widths, unseen)
            scores.append(f"{score:.5g}")
            start = time.process_time()
            chosen_by_dfgt(points, method)
            seconds.append(f"{time.process_time() - start:.2f}")
        print_row(path.stem, *scores, *seconds)


def main() -> None:
    """Run the benchmark that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    benchmarks = parser.add_subparsers(dest="benchmark", required=True)
    synthetic = benchmarks.add_parser("mixtures")
    synthetic.add_argument("methods", nargs="+", help="those of select_bandwidth, or R")
    synthetic.add_argument("--repeats", type=int, default=4)
    benchmarks.add_parser("held-out").add_argument("files", nargs="+", type=Path, help=".npy")
    args = parser.parse_args()
    if args.benchmark == "held-out":
        held_out(args.files, args.seed)
    elif "R" in args.methods and shutil.which("Rscript") is None:
        parser.error("the method R needs Rscript, with the package ks")
    else:
        mixtures(args.methods, args.repeats, args.seed)


if __name__ == "__main__":
    main()
