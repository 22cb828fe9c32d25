"""Entropic optimal transport between two point sets, by Sinkhorn's iteration in the log domain.

The cost is half the squared distance, and the regularisation is h². The plan is then
exp(u[i]) * K[i, j] * exp(v[j]), for the Gaussian kernel matrix K at bandwidth h. The scalings
exp(u) and exp(v) are far beyond the range of floats, so only their logarithms are held.

Usage: sinkhorn.py [POINTS [BANDWIDTH]]
"""

import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dfgt import KernelMatrix

Floats = NDArray[np.float64]

# Each update overshoots by a share of itself, which makes the iterations grow as 1/h and not 1/h².
# Up to these limits on the share and on the update that it applies to, the dual objective rises.
MOST_OVERSHOOT = 0.9
SMALL_UPDATE = 0.1
# The wider kernels only give a start, so they stop at this error.
START_TOLERANCE = 0.03
# The products' tolerance, as a share of the marginals' last error.
PRODUCT_SHARE = 0.01


@dataclass(frozen=True)
class Plan:
    """The log scalings of the sources and of the targets, and the iterations that they took."""

    u: Floats
    v: Floats
    iterations: int


def sinkhorn(sources: Floats, targets: Floats, bandwidth: float, tolerance: float = 1e-4) -> Plan:
    """Return the plan between equal masses. The errors of its marginals add up to `tolerance`."""
    extent = np.ptp(np.vstack([sources, targets]), axis=0).max()
    halvings = int(np.log2(max(extent / bandwidth, 1)))
    matrix = KernelMatrix(targets, bandwidth, queries=sources)
    u, v = np.zeros(len(sources)), np.zeros(len(targets))
    iterations = 0

    # A wide kernel converges at once, and starts the next. h² * u carries over.
    for width in bandwidth * 2.0 ** np.arange(halvings, -1, -1):
        K = matrix.with_bandwidth(width)
        u, v = 4 * (u - u.mean()), 4 * (v - v.mean())
        overshoot = np.clip(2 / (1 + np.pi * width / extent) - 1, 0, MOST_OVERSHOOT)
        goal = tolerance if width == bandwidth else START_TOLERANCE
        from_v, error = K.log_matvec(v), np.inf
        while error > goal:
            K.rtol = PRODUCT_SHARE * min(error, 1)
            u = updated(u, from_v, overshoot)
            from_u = K.T.log_matvec(u)
            v = updated(v, from_u, overshoot)
            from_v = K.log_matvec(v)
            error = marginal_error(u + from_v) + marginal_error(v + from_u)
            iterations += 1
    return Plan(u, v, iterations)


def updated(logs: Floats, log_product: Floats, overshoot: float) -> Floats:
    """Return the log scalings that give one side its marginal, and go a little further."""
    exact: Floats = -np.log(len(logs)) - log_product
    return exact + overshoot * np.clip(exact - logs, -SMALL_UPDATE, SMALL_UPDATE)


def marginal_error(log_masses: Floats) -> float:
    """Return how far some masses are from equal shares of 1, in all."""
    return float(np.abs(np.exp(log_masses) - 1 / len(log_masses)).sum())


def main(count: int = 20_000, bandwidth: float = 0.02) -> None:
    """Carry a uniform square onto a heap in one of its corners."""
    rng = np.random.default_rng(0)
    sources, targets = rng.random((count, 2)), rng.beta(2, 4, (count, 2))
    plan = sinkhorn(sources, targets, bandwidth)
    error = marginal_error(plan.u + KernelMatrix(targets, bandwidth, sources).log_matvec(plan.v))
    print(f"{plan.iterations} iterations: the sources' marginal is off by {error:.0e}")


if __name__ == "__main__":
    main(*(kind(text) for kind, text in zip((int, float), sys.argv[1:], strict=False)))
