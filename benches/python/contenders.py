"""Each package's way to a Gaussian density estimate with one bandwidth for all axes.

A contender takes the points, the bandwidth and the relative tolerance, and returns a function from
queries to log densities.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import KDEpy
import mlpack
import numpy as np
import scipy.interpolate
import scipy.stats
import sklearn.neighbors
from numpy.typing import NDArray

from dfgt import KernelDensity

Floats: TypeAlias = NDArray[np.float64]
Evaluate: TypeAlias = Callable[[Floats], Floats]

# KDEpy's grid is fine enough for about 1% at the data, unless it would pass the cap on its nodes.
NODES_PER_BANDWIDTH = 8
GRID_NODES = 2**22


@dataclass(frozen=True)
class Contender:
    """A row of the table."""

    name: str
    fit: Callable[[Floats, float, float], Evaluate]
    one_by_one: bool = False
    """Whether each query is answered alone, so that a sample's time scales to the whole."""


def _log(densities: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(densities, 0.0))


def _dfgt(points: Floats, bandwidth: float, rtol: float, n_jobs: int) -> Evaluate:
    return KernelDensity(bandwidth=bandwidth, rtol=rtol, n_jobs=n_jobs).fit(points).score_samples


def _scikit_learn(points: Floats, bandwidth: float, rtol: float) -> Evaluate:
    kde = sklearn.neighbors.KernelDensity(bandwidth=bandwidth, rtol=rtol).fit(points)
    return lambda queries: np.asarray(kde.score_samples(queries))


def _scipy(points: Floats, bandwidth: float, _rtol: float) -> Evaluate:
    kde = scipy.stats.gaussian_kde(points.T)
    # SciPy shapes its kernel like the data, and evaluates with this factor of the covariance.
    kde.cho_cov = bandwidth * np.eye(points.shape[1])
    return lambda queries: _log(kde(queries.T))


def _mlpack(points: Floats, bandwidth: float, rtol: float) -> Evaluate:
    def evaluate(queries: Floats) -> Floats:
        # mlpack reorders the arrays that it is given.
        result = mlpack.kde(
            reference=points.copy(), query=queries.copy(), bandwidth=bandwidth, rel_error=rtol
        )
        return _log(result["predictions"])

    return evaluate


def _kdepy(points: Floats, bandwidth: float, _rtol: float) -> Evaluate:
    def evaluate(queries: Floats) -> Floats:
        # The grid must enclose the points strictly.
        low = np.minimum(points.min(axis=0), queries.min(axis=0)) - bandwidth
        high = np.maximum(points.max(axis=0), queries.max(axis=0)) + bandwidth
        dim, counts = len(low), (high - low) / bandwidth * NODES_PER_BANDWIDTH
        counts *= min(1, GRID_NODES / counts.prod()) ** (1 / dim)
        shape = np.maximum(counts.astype(int), 2)
        axes = [np.linspace(*axis) for axis in zip(low, high, shape, strict=True)]
        nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dim)
        values = KDEpy.FFTKDE(bw=bandwidth).fit(points).evaluate(nodes).reshape(shape)
        return _log(scipy.interpolate.interpn(tuple(axes), values, queries))

    return evaluate


CONTENDERS = [
    Contender("dfgt, all cores", partial(_dfgt, n_jobs=-1)),
    Contender("dfgt", partial(_dfgt, n_jobs=1)),
    Contender("scikit-learn", _scikit_learn, one_by_one=True),
    Contender("SciPy", _scipy, one_by_one=True),
    Contender("mlpack", _mlpack),
    Contender("KDEpy (FFT)", _kdepy),
]
