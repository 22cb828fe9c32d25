"""Time `dfgt.gauss_transform` against the same call in Rust, and print a Markdown table.

Install dfgt with `pip install .`, which builds it for release. The Rust side is built here.
"""

import argparse
import os
import statistics
import subprocess
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import dfgt
import sets


def compare(
    points: NDArray[np.float64], bandwidth: float, rtol: float, threads: int, rounds: int
) -> tuple[float, float]:
    """Return the median seconds of the Python and the Rust call, taken in turns."""
    command = [
        "cargo",
        "run",
        "--quiet",
        "--release",
        "-p",
        "dfgt-python",
        "--example",
        "rust_call",
    ]
    arguments = [str(value) for value in (*points.shape, bandwidth, rtol)]
    python, rust = [], []
    with subprocess.Popen(
        [*command, "--", *arguments],
        cwd=Path(__file__).parent,
        env=os.environ | {"RAYON_NUM_THREADS": str(threads)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as child:
        assert child.stdin is not None
        assert child.stdout is not None
        child.stdin.write(points.tobytes())
        for _ in range(rounds):
            child.stdin.write(b"\n")
            child.stdin.flush()
            seconds, first = map(float, child.stdout.readline().split())
            rust.append(seconds)
            start = time.perf_counter()
            sums = dfgt.gauss_transform(points, bandwidth, rtol=rtol, n_jobs=threads)
            python.append(time.perf_counter() - start)
            if sums[0] != first:
                raise SystemExit("the two calls differ; install dfgt from this checkout")
    return statistics.median(python), statistics.median(rust)


def main() -> None:
    """Run the comparison."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NAME.npy and sets.json")
    parser.add_argument("name", help="a set in the folder")
    parser.add_argument("--rounds", type=int, default=21, help="default: %(default)s")
    args = parser.parse_args()
    points, bandwidth = sets.load(args.folder, args.name)

    print("| rtol | threads | Python: ms | Rust: ms | ratio |")
    print("| ---: | ---: | ---: | ---: | ---: |")
    for rtol in 0.01, 1e-6:
        for threads in sorted({1, os.cpu_count() or 1}):
            python, rust = compare(points, bandwidth, rtol, threads, args.rounds)
            times = f"{1e3 * python:.1f} | {1e3 * rust:.1f} | {python / rust:.2f}"
            print(f"| {rtol:g} | {threads} | {times} |", flush=True)
    print(f"\nThe tree and the sums on {args.name} at h = {bandwidth:g}; medians of {args.rounds}.")


if __name__ == "__main__":
    main()
