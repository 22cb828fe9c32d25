"""Rigid coherent point drift: the rotation, scale and shift that take one point set onto another.

The method is Myronenko and Song's (2010). The moving points are the centres of a Gaussian mixture,
which is fitted to the fixed points by expectation and maximisation. P[m, n], the chance that fixed
point n came from moving point m, is never formed: a sum and a gradient give all that a step needs.

Usage: point_drift.py [POINTS]
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dfgt import gauss_transform

Floats = NDArray[np.float64]

# A new variance is a difference of sums as large as the sets' own variance. So as it falls, the
# sums tighten, to keep its error to about this share of the last one.
VARIANCE_ERROR = 0.01
LOOSEST_RTOL = 1e-6
TIGHTEST_RTOL = 1e-12


@dataclass(frozen=True)
class Fit:
    """A motion, and the variance of the mixture around the moved points."""

    rotation: Floats
    scale: float
    shift: Floats
    variance: float

    def move(self, points: Floats) -> Floats:
        """Return the points after the motion."""
        return self.scale * points @ self.rotation.T + self.shift


def step(fixed: Floats, moving: Floats, fit: Fit, outliers: float) -> Fit:
    """Return a better fit. `outliers` is the share of the fixed points that match nothing."""
    moved, width, dim = fit.move(moving), np.sqrt(fit.variance), fixed.shape[1]
    rtol = np.clip(VARIANCE_ERROR * fit.variance / spread(fixed), TIGHTEST_RTOL, LOOSEST_RTOL)

    # P[m, n] is the kernel's value over the total at fixed point n, where outliers add a constant.
    logs = gauss_transform(moved, width, queries=fixed, log=True, rtol=rtol)
    odds = outliers / (1 - outliers) * len(moved) / len(fixed)
    noise = odds * (2 * np.pi * fit.variance) ** (dim / 2)
    log_totals = np.logaddexp(logs, np.log(noise)) if outliers else logs
    fixed_masses = np.exp(logs - log_totals)

    # The sums of P over n. Their gradients times the variance are the sums of P * (fixed - moved).
    masses, gradients = gauss_transform(
        fixed, width, queries=moved, log_weights=-log_totals, gradient=True, rtol=rtol
    )
    mass = masses.sum()
    centre, moving_centre = fixed_masses @ fixed / fixed_masses.sum(), masses @ moving / mass
    centred = moving - moving_centre
    matches = masses[:, np.newaxis] * (moved - centre) + fit.variance * gradients

    # The best motion, by the singular values of the cross-covariance.
    covariance = matches.T @ centred
    left, _, right = np.linalg.svd(covariance)
    left[:, -1] *= np.linalg.det(left @ right)
    rotation = left @ right
    agreement = np.vdot(covariance, rotation)
    scale = agreement / (masses @ centred**2).sum()
    residual = (fixed_masses @ (fixed - centre) ** 2).sum() - scale * agreement
    variance = max(residual / (mass * dim), VARIANCE_ERROR * fit.variance)
    return Fit(rotation, scale, centre - scale * rotation @ moving_centre, variance)


def spread(points: Floats) -> float:
    """Return the points' mean squared distance from their centre."""
    return sum(float(column.var()) for column in points.T)


def register(
    fixed: Floats, moving: Floats, outliers: float = 0.0, tolerance: float = 1e-3, steps: int = 500
) -> Iterator[Fit]:
    """Yield the first fit and each better one, until no point moves by `tolerance` widths."""
    dim = fixed.shape[1]
    offset = fixed.mean(axis=0) - moving.mean(axis=0)
    variance = (spread(fixed) + spread(moving) + offset @ offset) / dim
    least_variance = spread(fixed) * TIGHTEST_RTOL / VARIANCE_ERROR
    fit = Fit(np.eye(dim), 1.0, np.zeros(dim), variance)
    yield fit
    for _ in range(steps):
        last, fit = fit, step(fixed, moving, fit, outliers)
        yield fit
        change = np.abs(fit.move(moving) - last.move(moving)).max()
        if fit.variance < least_variance or change**2 < tolerance**2 * fit.variance:
            return


def main(count: int = 20_000) -> None:
    """Turn a noisy copy of a knotted curve by 30 degrees, and find the angle again."""
    rng = np.random.default_rng(0)
    along = rng.uniform(0, 5, count)
    fixed = np.column_stack([along * np.cos(2 * along), np.sin(3 * along), along])
    cos, sin = np.cos(np.radians(30)), np.sin(np.radians(30))
    moving = fixed @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]] + rng.normal(1, 0.02, fixed.shape)

    *earlier, fit = register(fixed, moving)
    angle = np.degrees(np.arccos((np.trace(fit.rotation) - 1) / 2))
    print(f"{len(earlier)} steps: {angle:.1f} degrees, and a scale of {fit.scale:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
