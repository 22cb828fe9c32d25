"""Run scikit-learn's or SciPy's own tests, as installed, with our class in place of theirs.

Usage: peer_suite.py sklearn|scipy [pytest's options]. It needs a process to itself.
"""

import importlib.util
import os
import sys
import tempfile

import numpy as np
import pytest
import scipy.stats
import sklearn.neighbors

from dfgt import KernelDensity, gaussian_kde

MODULES = {"sklearn": "sklearn.neighbors.tests.test_kde", "scipy": "scipy.stats.tests.test_kdeoth"}


def expected_failure(test):
    """Return why a test must fail and with which exception, or None if it must pass."""
    if test.name == "test_kernel_density_sampling":
        return "it expects four kernels not to be sampled, and we sample all", pytest.fail.Exception
    if test.originalname == "test_kde_output_dtype":
        types = {test.callspec.params["dtype"]}
        # Before NumPy 2, a scalar factor did not widen the result.
        if not np.__version__.startswith("1."):
            types.add(test.callspec.params["bw_type"])
        if types & {"float96", "float128"}:
            return "it expects long doubles, and our results are always float64", AssertionError
    return None


class Expectations:
    """A pytest plugin under which an expected failure that passes is a failure too."""

    def pytest_configure(self, config):
        config.addinivalue_line("markers", "xslow: SciPy's slowest tests")

    def pytest_collection_modifyitems(self, items):
        for test in items:
            if expected := expected_failure(test):
                reason, error = expected
                test.add_marker(pytest.mark.xfail(reason=reason, raises=error, strict=True))


def main(peer, *options):
    sklearn.neighbors.KernelDensity = KernelDensity
    scipy.stats.gaussian_kde = gaussian_kde
    path = importlib.util.find_spec(MODULES[peer]).origin
    with tempfile.TemporaryDirectory() as folder:
        # Neither their configuration nor ours applies.
        isolation = ["-c", os.devnull, "--noconftest", "--rootdir", folder]
        settings = [
            "--import-mode=importlib",
            "-q",
            "-rxf",
            "--disable-warnings",
            "-m",
            "not xslow",
        ]
        return pytest.main([path, *isolation, *settings, *options], plugins=[Expectations()])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
