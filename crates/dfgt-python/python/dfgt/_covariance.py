"""The data's covariance and its Cholesky factor as SciPy has them, or why there are none.

Ordinary data takes a faster route than SciPy's, which repays the copy that we keep. For nearly
singular data the roundings show in the density, so that takes SciPy's own route.

Rounding also lets a factorisation succeed on some data that is exactly singular, with a pivot that
is only noise. A pivot is the spread that an axis has beyond its regression on the earlier axes, so
where one is small, that spread is measured on the data itself.
"""

import sys

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack

from dfgt import _native
from dfgt._inputs import Floats

# A pivot above these shares of an axis's deviation and of its coordinates' size has 8 sound digits.
_SOUND_SHARE_OF_DEVIATION = 1e-4
_SOUND_SHARE_OF_SIZE = 1e-11
# A pivot is noise if the data has less than this share of the spread that it claims.
_LEAST_REAL_SHARE = 0.1
# An axis takes part in a relation if its standardised slope is at least this.
_LEAST_SLOPE = 1e-4
# The points are taken in blocks that stay in the cache, but that are wide enough for BLAS.
_BLOCK_VALUES = 1 << 14
_LEAST_BLOCK_POINTS = 512


class SingularDataError(np.linalg.LinAlgError):
    """Carries the cause through SciPy's constructor, which replaces the message of any other."""

    def __init__(self, cause: str):
        super().__init__(
            "The data appears to lie in a lower-dimensional subspace, which gives a singular data "
            f"covariance matrix; the dataset's covariance is singular: {cause}"
        )


def factored_covariance(dataset: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the unbiased covariance of the columns of `dataset`, and its lower factor."""
    with np.errstate(all="ignore"):
        covariance = _covariance_by_blocks(dataset, weights)
    # LAPACK works by columns, so the transposes leave everything in C order without a copy.
    upper, failed_order = lapack.dpotrf(covariance.T)
    factor = upper.T
    if failed_order == 0 and not _doubtful_axes(dataset, weights, covariance, factor):
        return covariance, factor
    return _factor_with_care(dataset, weights)


def _covariance_by_blocks(dataset: Floats, weights: Floats) -> Floats:
    dim, count = dataset.shape
    width = max(_BLOCK_VALUES // dim, _LEAST_BLOCK_POINTS, 2 * dim)
    total = weights.sum()
    mean = (dataset @ weights / total)[:, np.newaxis]

    def scatter(start: int) -> Floats:
        block = dataset[:, start : start + width] - mean
        block *= np.sqrt(weights[start : start + width])
        return np.asarray(block @ block.T)

    covariance = scatter(0)
    for start in range(width, count, width):
        covariance += scatter(start)
    covariance /= total - weights @ weights / total
    return covariance


def _doubtful_axes(
    dataset: Floats, weights: Floats, covariance: Floats, factor: Floats
) -> list[int]:
    """Return the axes whose pivots rounding has affected. The factor may cover only the first."""
    point = dataset[:, _row_with_weight(weights)]
    # Plain floats, as NumPy's overhead would show in the time to construct a small estimate.
    rows = factor.diagonal().tolist(), covariance.diagonal().tolist(), point.tolist()
    return [
        axis
        for axis, (pivot, variance, x) in enumerate(zip(*rows, strict=False))
        if not _is_ordinary(variance)
        or not pivot > _SOUND_SHARE_OF_DEVIATION * variance**0.5 + _SOUND_SHARE_OF_SIZE * abs(x)
    ]


def _factor_with_care(dataset: Floats, weights: Floats) -> tuple[Floats, Floats]:
    _native.check_points(dataset.T, "dataset")
    if constant := _constant_axes(dataset, weights):
        raise SingularDataError(f"dimensions {constant} are constant")
    with np.errstate(all="ignore"):
        covariance = np.atleast_2d(np.cov(dataset, aweights=weights))
    for axis, variance in enumerate(covariance.diagonal()):
        if not _is_ordinary(variance):
            raise ValueError(f"dataset: column {axis}: its spread is too extreme; rescale it")
    try:
        factor = cholesky(covariance, lower=True)
    except np.linalg.LinAlgError:
        # LAPACK says how far it came. If it takes another order of operations, it may come through.
        factor, failed_order = lapack.dpotrf(covariance, lower=True)
        if failed_order > 0:
            axis = failed_order - 1
            _check_pivots(dataset, weights, covariance, factor[:axis, :axis])
            raise _dependence(covariance, factor, axis) from None
    _check_pivots(dataset, weights, covariance, factor)
    return covariance, factor


def _check_pivots(dataset: Floats, weights: Floats, covariance: Floats, factor: Floats) -> None:
    """Refuse data for which a pivot of `factor` is noise."""
    origin = dataset[:, [_row_with_weight(weights)]]
    for axis in _doubtful_axes(dataset, weights, covariance, factor):
        offsets = dataset[: axis + 1] - origin[: axis + 1]
        residuals = offsets[axis] - _slopes(covariance, factor, axis) @ offsets[:axis]
        residuals -= residuals @ weights
        if (residuals**2 @ weights) ** 0.5 < _LEAST_REAL_SHARE * factor[axis, axis]:
            raise _dependence(covariance, factor, axis)


def _row_with_weight(weights: Floats) -> int:
    return 0 if weights[0] else int(weights.argmax())


def _is_ordinary(variance: float) -> bool:
    return sys.float_info.min <= variance <= sys.float_info.max


def _slopes(covariance: Floats, factor: Floats, axis: int) -> Floats:
    """Return the coefficients of an axis's regression on those before it."""
    if axis == 0:
        return np.empty(0)
    return np.asarray(cho_solve((factor[:axis, :axis], True), covariance[:axis, axis]))


def _constant_axes(dataset: Floats, weights: Floats) -> list[int]:
    spans = np.ptp(dataset[:, weights > 0], axis=1)
    return [axis for axis, span in enumerate(spans) if span == 0]


def _dependence(covariance: Floats, factor: Floats, axis: int) -> SingularDataError:
    deviations = np.sqrt(covariance.diagonal())
    effects = np.abs(_slopes(covariance, factor, axis)) * deviations[:axis] / deviations[axis]
    related = [*np.flatnonzero(effects >= _LEAST_SLOPE).tolist(), axis]
    return SingularDataError(f"dimensions {related} are linearly dependent")
