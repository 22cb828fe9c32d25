"""Rigid coherent point drift: the rotation, scale and shift that take one point set onto another.

The method is Myronenko and Song's (2010). The moving points are the centres of a Gaussian mixture,
which is fitted to the fixed points by expectation and maximisation. P[m, n], the chance that fixed
point n came from moving point m, is never formed: two Gauss transforms give all that a step needs.

Usage: point_drift.py [POINTS]
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dfgt import gauss_transform

Floats = NDArray[np.float64]

# The mixture is no narrower than this share of its first variance, even if the sets match exactly.
LEAST_VARIANCE = 1e-16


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
    moved, variance, dim = fit.move(moving), fit.variance, fixed.shape[1]
    width = np.sqrt(variance)

    # A gradient times the variance is a sum of offsets, here weighted by P. Offsets keep their
    # digits when the mixture is narrow, and sums of coordinates would not.
    logs, slopes = gauss_transform(moved, width, queries=fixed, log=True, gradient=True)
    noise = (
        (2 * np.pi * variance) ** (dim / 2) * outliers / (1 - outliers) * len(moved) / len(fixed)
    )
    log_totals = np.logaddexp(logs, np.log(noise)) if outliers else logs
    fixed_pulls = variance * slopes * np.exp(logs - log_totals)[:, np.newaxis]
    masses, slopes = gauss_transform(
        fixed, width, queries=moved, log_weights=-log_totals, gradient=True
    )
    pulls = variance * slopes

    # The best motion, by the singular values of the cross-covariance.
    mass = masses.sum()
    centre = (masses @ moved + pulls.sum(axis=0)) / mass
    moving_centre = masses @ moving / mass
    centred = moving - moving_centre
    covariance = (masses[:, np.newaxis] * (moved - centre) + pulls).T @ centred
    left, _, right = np.linalg.svd(covariance)
    left[:, -1] *= np.linalg.det(left @ right)
    rotation = left @ right
    scale = np.vdot(covariance, rotation) / (masses @ centred**2).sum()
    better = Fit(rotation, scale, centre - scale * rotation @ moving_centre, variance)

    # The squared distances under P before the motion changed, and what the change adds.
    before = -np.vdot(fixed - centre, fixed_pulls) - np.vdot(moved - centre, pulls)
    change = better.move(moving) - moved
    added = np.vdot(change, masses[:, np.newaxis] * change - 2 * pulls)
    return Fit(rotation, scale, better.shift, (before + added) / (mass * dim))


def register(
    fixed: Floats, moving: Floats, outliers: float = 0.0, tolerance: float = 1e-4, steps: int = 500
) -> Iterator[Fit]:
    """Yield the first fit and each better one, until no point moves by `tolerance` widths."""
    dim = fixed.shape[1]
    offset = fixed.mean(axis=0) - moving.mean(axis=0)
    variance = (fixed.var(axis=0) + moving.var(axis=0) + offset**2).mean()
    fit = Fit(np.eye(dim), 1.0, np.zeros(dim), variance)
    yield fit
    for _ in range(steps):
        last, fit = fit, step(fixed, moving, fit, outliers)
        yield fit
        change = np.abs(fit.move(moving) - last.move(moving)).max()
        if fit.variance < LEAST_VARIANCE * variance or change**2 < tolerance**2 * fit.variance:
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
