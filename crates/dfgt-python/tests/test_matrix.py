import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import identity
from scipy.sparse.linalg import aslinearoperator, cg, svds
from scipy.special import logsumexp

from dfgt import KernelMatrix
from oracle import assert_logs_within, log_terms

BANDWIDTHS = [0.7, [0.03, 2.0], [[1.0, 0.8], [0.8, 2.0]]]


def assert_product(got, dense, weights):
    assert got.shape == (dense @ weights).shape
    assert np.all(np.abs(got - dense @ weights) <= 1e-6 * (dense @ np.abs(weights)) + 1e-300)


@pytest.mark.parametrize("kernel", ["gaussian", "matern52", "triweight"])
@pytest.mark.parametrize("bandwidth", BANDWIDTHS)
@pytest.mark.any_version
def test_products_on_either_side(rng, points, queries, bandwidth, kernel):
    K = KernelMatrix(points, bandwidth, queries, kernel)
    dense = np.exp(log_terms(points, queries, bandwidth, kernel))
    assert (K.shape, K.T.shape, K.T.T.shape) == (dense.shape, dense.T.shape, dense.shape)
    for width in (), (1,), (3,):
        right, left = (rng.normal(size=(count, *width)) for count in dense.T.shape)
        assert_product(K @ right, dense, right)
        assert_product(K.T @ left, dense.T, left)
        assert_array_equal(left.T @ K, (K.T @ left).T)


@pytest.mark.parametrize("first", BANDWIDTHS)
@pytest.mark.parametrize("second", BANDWIDTHS)
@pytest.mark.any_version
def test_another_bandwidth_leaves_the_first(points, queries, weights, first, second):
    K = KernelMatrix(queries, first, points).T
    other = K.with_bandwidth(second)
    for matrix, bandwidth in (K, first), (other, second):
        assert_array_equal(matrix.bandwidth, bandwidth)
        assert_product(matrix @ weights, np.exp(log_terms(points, queries, bandwidth)), weights)


def test_log_products(rng, points, queries):
    K, terms = KernelMatrix(points, 0.1, queries), log_terms(points, queries, 0.1)
    for matrix, logs in (K, terms), (K.T, terms.T):
        log_weights = rng.normal(0, 3000, logs.shape[1])
        log_weights[::3] = -np.inf
        assert_logs_within(matrix.log_matvec(log_weights), logsumexp(logs + log_weights, axis=1))


def test_it_keeps_its_own_copy_and_reads_rtol_each_time(points, weights):
    K = KernelMatrix(points, 1.0)
    dense = np.exp(log_terms(points, points, 1.0))
    points[:] = 0
    K.rtol = 1e-11
    assert_allclose(K.T @ weights, dense @ weights, rtol=2e-11)


def test_scipy_finds_its_singular_values(points, queries):
    operator = aslinearoperator(KernelMatrix(points, 1.0, queries, rtol=1e-10))
    want = np.linalg.svd(np.exp(log_terms(points, queries, 1.0)), compute_uv=False)[:3]
    assert_allclose(np.sort(svds(operator, 3, return_singular_vectors=False))[::-1], want, 1e-8)


@pytest.mark.parametrize("kernel", ["gaussian", "matern32"])
def test_conjugate_gradients_solve_with_the_manuals_rtol(rng, kernel):
    points, noise, residual = rng.uniform(0, 10, (1000, 2)), 1.0, 1e-5
    targets = np.sin(points[:, 0]) + rng.normal(size=len(points))
    K = KernelMatrix(points, 1.0, kernel=kernel)
    K.rtol = residual * noise / (K @ np.ones(len(points))).max()
    operator = aslinearoperator(K) + aslinearoperator(noise * identity(len(points)))
    # SciPy 1.11 has no `rtol`, and stops by default at this share.
    solution, failure = cg(operator, targets, atol=0)

    dense = np.exp(log_terms(points, points, 1.0, kernel)) + noise * np.eye(len(points))
    assert not failure
    assert np.linalg.norm(dense @ solution - targets) <= 2 * residual * np.linalg.norm(targets)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda K: K @ [1, 2], ValueError, "2 weights for 3 points"),
        (lambda K: K @ np.ones((2, 3)), ValueError, "expected shape (3,), or (3, K)"),
        (lambda K: K @ 2.0, ValueError, "not ()"),
        (lambda K: K @ [1, np.nan, 2], ValueError, "row 1"),
        (lambda K: K @ [1j, 0, 0], TypeError, "complex"),
        (lambda K: np.ones((2, 3)) @ K, ValueError, "expected shape (2,) or (K, 2), not (2, 3)"),
        (lambda K: K.log_matvec([0, 0]), ValueError, "expected shape (3,), not (2,)"),
        (lambda K: K.log_matvec([0, np.inf, 0]), ValueError, "row 1: the log weight inf"),
        (lambda K: K.with_bandwidth(-1), ValueError, "not a positive number"),
        (lambda _: KernelMatrix([0], 1, []), ValueError, "queries: a matrix needs at least one"),
        (lambda _: KernelMatrix([0], 1, [[0, 0]]), ValueError, "queries have 2 dimensions"),
        (lambda _: KernelMatrix([0], 1, [np.nan]), ValueError, "queries: row 0"),
        (lambda _: KernelMatrix([0], 1, rtol=2), ValueError, "below 1"),
        (lambda _: KernelMatrix([0], 1, kernel="box"), ValueError, "matern32"),
    ],
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=re.escape(message)):
        call(KernelMatrix([0, 1, 2], 1.0, [0, 1]))
