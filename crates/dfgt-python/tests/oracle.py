"""Brute-force answers that share no code with the package."""

import numpy as np
from scipy.integrate import quad
from scipy.special import gamma, logsumexp

KERNELS = ["gaussian", "epanechnikov", "tophat", "exponential", "linear", "cosine"]
# Those that scikit-learn lacks. "cauchy" is one more, for sums only.
MORE_KERNELS = ["quartic", "triweight", "matern32", "matern52"]
BOUNDED_KERNELS = ["epanechnikov", "tophat", "linear", "cosine", "quartic", "triweight"]

# The oracle's own rounding, as a relative error.
ROUNDING = 1e-12


def log_kernel(kernel, distance):
    if kernel == "gaussian":
        return -0.5 * distance**2
    if kernel == "exponential":
        return -distance
    if kernel == "matern32":
        return np.log1p(3**0.5 * distance) - 3**0.5 * distance
    if kernel == "matern52":
        return np.log1p(5**0.5 * distance + 5 * distance**2 / 3) - 5**0.5 * distance
    if kernel == "cauchy":
        return -np.log1p(distance**2)
    inside = {
        "quartic": (1 - distance**2) ** 2,
        "triweight": (1 - distance**2) ** 3,
        "epanechnikov": 1 - distance**2,
        "tophat": np.ones_like(distance),
        "linear": 1 - distance,
        "cosine": np.cos(np.pi / 2 * distance),
    }[kernel]
    with np.errstate(divide="ignore"):
        return np.log(np.where(distance < 1, inside, 0))


def as_covariance(bandwidth, dim):
    bandwidth = np.asarray(bandwidth, dtype=float)
    return bandwidth if bandwidth.ndim == 2 else np.diag(np.broadcast_to(bandwidth, dim) ** 2)


def log_terms(points, queries, bandwidth, kernel="gaussian"):
    """Return the kernel's logarithm, with a row for each query and a column for each point."""
    inverse = np.linalg.inv(as_covariance(bandwidth, points.shape[1]))
    offsets = queries[:, None] - points
    return log_kernel(kernel, np.sqrt(((offsets @ inverse) * offsets).sum(axis=2)))


def gradients(points, queries, bandwidth, weights):
    """Return the Gaussian sums' gradients, and what their tolerance is a share of."""
    inverse = np.linalg.inv(as_covariance(bandwidth, points.shape[1]))
    logs = log_terms(points, queries, bandwidth)
    terms = weights * np.exp(logs)
    slopes = np.einsum("mn,mnd->md", terms, (points - queries[:, None]) @ inverse)
    sizes = (np.abs(terms) * (1 + np.sqrt(-2 * logs))).sum(axis=1)
    return slopes, np.outer(sizes, np.sqrt(np.diag(inverse)))


def log_density(points, queries, bandwidth, kernel="gaussian", weights=None):
    count, dim = points.shape
    weights = np.ones(count) if weights is None else weights
    reach = 1 if kernel in BOUNDED_KERNELS else np.inf
    radial, _ = quad(lambda r: r ** (dim - 1) * np.exp(log_kernel(kernel, r)), 0, reach)
    sphere = 2 * np.pi ** (dim / 2) / gamma(dim / 2)
    integral = radial * sphere * np.sqrt(np.linalg.det(as_covariance(bandwidth, dim)))
    sums = logsumexp(log_terms(points, queries, bandwidth, kernel), b=weights, axis=1)
    return sums - np.log(weights.sum() * integral)


def assert_logs_within(got, want, rtol=1e-6):
    """Assert that the values under these logarithms agree to `rtol`."""
    np.testing.assert_allclose(got, want, rtol=1e-14, atol=ROUNDING - np.log1p(-rtol))
