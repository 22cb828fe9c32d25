"""Time four uses of a kernel matrix, and find the largest size that each peer manages in a minute.

Install dfgt with `pip install '.[sklearn]'`, which builds it for release, and the peers with
`pip install POT pycpd statsmodels`. The folder of sets needs lidar_3d and photo_3d.

A peer is timed on sizes that double, for as long as `--seconds` allows. Its size for a minute is
then extrapolated from the last two, and says nothing of whether that would fit in memory.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import ot
import pycpd
import sklearn.cluster
from numpy.typing import NDArray
from statsmodels.nonparametric.kernel_regression import KernelReg

import dfgt
import sets

sys.path.insert(0, str(Path(__file__).parents[2] / "crates/dfgt-python/examples"))

import point_drift
import sinkhorn

Floats = NDArray[np.float64]

MINUTE = 60.0
FIRST_PEER_SIZE = 125
SINKHORN_BANDWIDTH = 0.01
SINKHORN_TOLERANCE = 1e-4
# In CIELAB units. The set's own bandwidth is for its density, and gives thousands of modes.
COLOUR_BANDWIDTH = 4.0


def seconds(task: Callable[[], object]) -> float:
    """Return the time that a task takes."""
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def some_rows(points: Floats, count: int, seed: int = 0) -> Floats:
    """Return a random sample of the points."""
    return points[np.random.default_rng(seed).permutation(len(points))[:count]]


def scans(folder: Path, count: int) -> tuple[Floats, Floats]:
    """Return two samples of the lidar survey, the second turned by 10 degrees and moved by 20 m."""
    points, _ = sets.load(folder, "lidar_3d")
    points -= points.mean(axis=0)
    cos, sin = np.cos(np.radians(10)), np.sin(np.radians(10))
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return some_rows(points, count), some_rows(points, count, seed=1) @ turn + [20, 0, 0]


def squares(count: int) -> tuple[Floats, Floats]:
    """Return uniform points in the unit square, and a heap in one of its corners."""
    rng = np.random.default_rng(0)
    return rng.random((count, 2)), rng.beta(2, 4, (count, 2))


def surface(count: int) -> tuple[Floats, Floats, Floats]:
    """Return points in the unit square, a smooth function of them, and that with noise."""
    rng = np.random.default_rng(0)
    points = rng.random((count, 2))
    truth = np.sin(12 * points[:, 0]) * np.cos(5 * points[:, 1])
    return points, truth, truth + rng.normal(0, 0.3, count)


def time_point_drift(folder: Path, count: int) -> None:
    """Print the total time, and a step's cost in plain sums each time that the width halves."""
    fixed, moving = scans(folder, count)
    fits: list[point_drift.Fit] = []
    total = seconds(lambda: fits.extend(point_drift.register(fixed, moving)))
    angle = np.degrees(np.arccos((np.trace(fits[-1].rotation) - 1) / 2))
    print(f"{len(fits) - 1} steps in {total:.1f} s found {angle:.3f} degrees of 10")
    last_width = np.inf
    for fit in fits:
        width = np.sqrt(fit.variance)
        if width <= last_width / 2 or fit is fits[-1]:
            last_width = width
            step, plain = time_a_step(fixed, moving, fit)
            print(f"width {width:.2f} m: a step takes {step:.3f} s, or {step / plain:.1f} sums")


def time_a_step(fixed: Floats, moving: Floats, fit: point_drift.Fit) -> tuple[float, float]:
    """Return the least of three times for a step, and for a plain sum between the same sets."""
    moved, width = fit.move(moving), np.sqrt(fit.variance)
    steps, sums = [], []
    for _ in range(3):
        steps.append(seconds(lambda: point_drift.step(fixed, moving, fit, outliers=0)))
        sums.append(seconds(lambda: dfgt.gauss_transform(moved, width, queries=fixed)))
    return min(steps), min(sums)


def time_sinkhorn(_folder: Path, count: int) -> None:
    """Print the time to converge."""
    sources, targets = squares(count)
    start = time.perf_counter()
    plan = sinkhorn.sinkhorn(sources, targets, SINKHORN_BANDWIDTH, SINKHORN_TOLERANCE)
    print(f"{plan.iterations} iterations in {time.perf_counter() - start:.1f} s")


def time_mean_shift(folder: Path, count: int) -> None:
    """Print the time to cluster the colours, at the set's own bandwidth and at a wide one."""
    points, own_bandwidth = sets.load(folder, "photo_3d")
    for bandwidth in COLOUR_BANDWIDTH, own_bandwidth:
        start = time.perf_counter()
        modes = dfgt.MeanShift(bandwidth).fit(some_rows(points, count)).cluster_centers_
        print(f"h = {bandwidth}: {len(modes)} modes in {time.perf_counter() - start:.1f} s")


def time_regression(_folder: Path, count: int) -> None:
    """Print the time to choose a bandwidth, and to predict at every point."""
    points, truth, targets = surface(count)
    regression = dfgt.KernelRegression()
    fitting = seconds(lambda: regression.fit(points, targets))
    start = time.perf_counter()
    error = np.sqrt(np.mean((regression.predict(points) - truth) ** 2))
    print(f"fitted in {fitting:.1f} s and predicted in {time.perf_counter() - start:.1f} s")
    print(f"bandwidth {np.round(regression.bandwidth_, 4)}, root mean square error {error:.4f}")


def run_pycpd(folder: Path, count: int) -> None:
    """Register the scans, within pycpd's default of 100 steps."""
    fixed, moving = scans(folder, count)
    pycpd.RigidRegistration(X=fixed, Y=moving).register()


def run_pot(_folder: Path, count: int) -> None:
    """Solve the transport problem in the log domain, to about the same error."""
    costs, masses = ot.dist(*squares(count)) / 2, ot.unif(count)
    # POT's threshold is on the Euclidean norm of a marginal's error.
    threshold = SINKHORN_TOLERANCE / np.sqrt(count)
    ot.sinkhorn(masses, masses, costs, SINKHORN_BANDWIDTH**2, "sinkhorn_log", 10**6, threshold)


def run_scikit_learn(folder: Path, count: int) -> None:
    """Cluster the colours with the flat kernel that has the Gaussian's variance."""
    points = some_rows(sets.load(folder, "photo_3d")[0], count)
    sklearn.cluster.MeanShift(bandwidth=COLOUR_BANDWIDTH * np.sqrt(5)).fit(points)


def run_statsmodels(_folder: Path, count: int) -> None:
    """Choose a local linear regression's bandwidth by cross-validation."""
    points, _, targets = surface(count)
    KernelReg(targets, points, "cc")


def time_peer(run: Callable[[Path, int], None], folder: Path, limit: float) -> None:
    """Print a peer's times on sizes that double, and the size that would take a minute."""
    count, times = FIRST_PEER_SIZE, list[float]()
    while len(times) < 2 or times[-1] ** 2 / times[-2] < limit:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            times.append(seconds(lambda: run(folder, count)))  # noqa: B023
        print(f"{count:,} points: {times[-1]:.2f} s", flush=True)
        count *= 2
    power = max(np.log2(times[-1] / times[-2]), 1)
    size = count / 2 * (MINUTE / times[-1]) ** (1 / power)
    print(f"extrapolated as N^{power:.1f}: {size:,.0f} points in a minute")


# For each use: ours, its number of points, and the peer.
USES = {
    "point-drift": (time_point_drift, 200_000, run_pycpd),
    "sinkhorn": (time_sinkhorn, 100_000, run_pot),
    "mean-shift": (time_mean_shift, 262_144, run_scikit_learn),
    "regression": (time_regression, 1_000_000, run_statsmodels),
}


def main() -> None:
    """Time one use."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("use", choices=USES)
    parser.add_argument("--sets", type=Path, default=Path(), help="the folder of point sets")
    parser.add_argument("--points", type=int, help="how many, in place of the use's own number")
    parser.add_argument("--peer", action="store_true", help="time the peer in place of dfgt")
    parser.add_argument("--seconds", type=float, default=MINUTE, help="the limit on a peer's run")
    args = parser.parse_args()
    ours, count, peer = USES[args.use]
    if args.peer:
        time_peer(peer, args.sets, args.seconds)
    else:
        ours(args.sets, args.points or count)


if __name__ == "__main__":
    main()
