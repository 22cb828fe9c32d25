"""The examples run, and agree with their peers on small problems."""

import warnings
from itertools import islice

import numpy as np
import ot
import pytest
from numpy.testing import assert_allclose

import point_drift
import sinkhorn
from oracle import log_terms

with warnings.catch_warnings():
    # Its source compares numbers with `is`.
    warnings.simplefilter("ignore", SyntaxWarning)
    import pycpd


def turned(points, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    rotation = np.eye(points.shape[1])
    rotation[:2, :2] = [[cos, -sin], [sin, cos]]
    return points @ rotation


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("outliers", [0, 0.2])
def test_each_step_of_point_drift_is_pycpds(rng, dim, outliers):
    fixed = rng.exponential(size=(300, dim)) * [3, 2, 1][:dim]
    moving = 1.2 * turned(fixed[:250], 25) + rng.normal(1, 0.05, (250, dim))
    theirs = pycpd.RigidRegistration(X=fixed, Y=moving, w=outliers)
    fits = list(islice(point_drift.register(fixed, moving, outliers), 30))
    assert len(fits) > 10
    for fit in fits:
        assert_allclose(fit.move(moving), theirs.TY, atol=1e-4)
        assert fit.variance == pytest.approx(theirs.sigma2, rel=1e-4)
        theirs.iterate()


def test_point_drift_ends_on_an_exact_copy_far_from_the_origin(rng):
    shape = rng.exponential(size=(300, 2)) * [3, 1]
    fixed, moving = shape + 5e6, turned(shape, 20) + 5e6
    *earlier, fit = point_drift.register(fixed, moving)
    assert len(earlier) < 100
    assert_allclose(fit.move(moving), fixed, rtol=0, atol=1e-6)


def test_sinkhorns_plan_is_pots(rng):
    sources, targets, bandwidth = rng.random((60, 2)), rng.beta(2, 4, (80, 2)) + 3, 0.08
    plan = sinkhorn.sinkhorn(sources, targets, bandwidth, tolerance=1e-8)
    got = np.exp(plan.u[:, None] + log_terms(targets, sources, bandwidth) + plan.v)
    costs = ot.dist(sources, targets) / 2
    want = ot.sinkhorn(
        ot.unif(60), ot.unif(80), costs, bandwidth**2, "sinkhorn_log", 10_000, stopThr=1e-11
    )
    assert np.ptp(plan.u) > 709, "the scalings should not fit in floats"
    assert np.abs(got - want).sum() < 1e-6


def test_the_programs_print_their_results(capsys):
    point_drift.main(1000)
    assert "30.0 degrees, and a scale of 1.00" in capsys.readouterr().out
    sinkhorn.main(1000, 0.05)
    assert float(capsys.readouterr().out.split()[-1]) <= 1e-4
