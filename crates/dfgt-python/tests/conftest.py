import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[3]


@pytest.fixture(scope="session")
def faithful(root):
    return np.loadtxt(root / "data/faithful.csv", delimiter=",", skiprows=1)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def points(rng):
    """Two correlated clusters in the plane."""
    return (rng.normal(size=(1500, 2)) + 4 * rng.integers(2, size=(1500, 1))) @ [[1, 0.5], [0, 2]]


@pytest.fixture
def queries(rng, points):
    """Among the points, around them, and far away."""
    return np.vstack([points[:100], rng.normal(0, 6, (100, 2)), rng.normal(0, 200, (20, 2))])


@pytest.fixture
def weights(rng, points):
    return rng.exponential(size=len(points)) * (rng.random(len(points)) < 0.9)


@pytest.fixture
def run_python(tmp_path):
    """Run a program in a new interpreter, in a temporary folder. The time limit catches a hang."""

    def run(program):
        command = [sys.executable, "-c", textwrap.dedent(program)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
