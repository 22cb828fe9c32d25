from typing import TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

__version__: str

_Ranges: TypeAlias = list[tuple[float, float] | None]
_Domain: TypeAlias = tuple[_Ranges, _Ranges, str | None]
_Effort: TypeAlias = tuple[float, int]

def core_count() -> int: ...
def end_idle_threads() -> None: ...
def check_points(array: NDArray[np.float64], name: str) -> None: ...
def is_small(references: int, queries: int, dim: int, on_sphere: bool) -> bool: ...
def has_few_queries(references: int, queries: int, dim: int) -> bool: ...
def check_accuracy(accuracy: tuple[float, float]) -> None: ...
def kernel_sums(
    points: NDArray[np.float64],
    weights: NDArray[np.float64] | None,
    log_weights: NDArray[np.float64] | None,
    bandwidths: list[NDArray[np.float64]],
    scales: NDArray[np.float64] | None,
    kernel: str,
    queries: NDArray[np.float64] | None,
    leave_one_out: bool,
    accuracy: tuple[float, float],
    log: bool,
    gradient: bool,
    bounds: bool,
    threads: int,
) -> list[list[NDArray[np.float64]]]: ...

@type_check_only
class _Selection(TypedDict):
    bandwidth: float | NDArray[np.float64]
    factor: float
    method: str
    score: tuple[float, float, float] | None
    curve: list[tuple[float, tuple[float, float, float]]]
    warnings: list[str]

def select(
    points: NDArray[np.float64],
    weights: NDArray[np.float64] | None,
    counts: bool,
    method: str,
    shape: str,
    kernel: str,
    domain: _Domain,
    adaptive: bool,
    threads: int,
) -> _Selection: ...
def parse_arc(text: str) -> tuple[float, str]: ...

@final
class Density:
    def __new__(
        cls,
        points: NDArray[np.float64],
        weights: NDArray[np.float64] | None,
        counts: bool,
        bandwidth: NDArray[np.float64],
        kernel: str,
        domain: _Domain,
        adaptive: bool,
        scales: NDArray[np.float64] | None,
        threads: int,
    ) -> Density: ...
    def scales(self) -> NDArray[np.float64] | None: ...
    def density(
        self, queries: NDArray[np.float64] | None, log: bool, effort: _Effort
    ) -> NDArray[np.float64]: ...
    def leave_one_out(self, log: bool, effort: _Effort) -> NDArray[np.float64]: ...
    def gradient(
        self, queries: NDArray[np.float64], log: bool, effort: _Effort
    ) -> NDArray[np.float64]: ...
    def tail(
        self, queries: NDArray[np.float64], above: bool, effort: _Effort
    ) -> NDArray[np.float64]: ...
    def quantiles(self, shares: NDArray[np.float64], effort: _Effort) -> NDArray[np.float64]: ...
    def levels(self, shares: NDArray[np.float64], effort: _Effort) -> NDArray[np.float64]: ...
    def grid(
        self, count: int, effort: _Effort
    ) -> tuple[list[NDArray[np.float64]], NDArray[np.float64], float]: ...
    def sample(self, count: int, seed: int) -> NDArray[np.float64]: ...

@final
class Estimator:
    def __new__(
        cls,
        points: NDArray[np.float64],
        weights: NDArray[np.float64] | None,
        bandwidth: NDArray[np.float64],
        meaning: str,
        kernel: str,
        threads: int,
    ) -> Estimator: ...
    def density(
        self,
        queries: NDArray[np.float64] | None,
        accuracy: tuple[float, float],
        log: bool,
        threads: int,
    ) -> NDArray[np.float64]: ...
    def sample(self, count: int, seed: int) -> NDArray[np.float64]: ...

@final
class Matrix:
    def __new__(
        cls,
        points: NDArray[np.float64],
        queries: NDArray[np.float64] | None,
        bandwidth: NDArray[np.float64],
        kernel: str,
        threads: int,
    ) -> Matrix: ...
    def transpose(self) -> Matrix: ...
    def with_bandwidth(self, bandwidth: NDArray[np.float64], threads: int) -> Matrix: ...
    def product(
        self, weights: NDArray[np.float64], rtol: float, threads: int
    ) -> NDArray[np.float64]: ...
    def log_product(
        self, log_weights: NDArray[np.float64], rtol: float, threads: int
    ) -> NDArray[np.float64]: ...

@final
class Regression:
    def __new__(
        cls,
        points: NDArray[np.float64],
        targets: NDArray[np.float64],
        weights: NDArray[np.float64] | None,
        bandwidth: NDArray[np.float64] | None,
        degree: int,
        threads: int,
    ) -> Regression: ...
    def bandwidth(self) -> float | NDArray[np.float64]: ...
    def predict(
        self, queries: NDArray[np.float64], rtol: float, threads: int
    ) -> NDArray[np.float64]: ...

def mode_bandwidth(
    points: NDArray[np.float64], weights: NDArray[np.float64] | None, threads: int
) -> float | NDArray[np.float64]: ...

@final
class Clusters:
    def __new__(
        cls,
        points: NDArray[np.float64],
        weights: NDArray[np.float64] | None,
        bandwidth: NDArray[np.float64],
        modes: NDArray[np.float64] | None,
        rtol: float,
        threads: int,
    ) -> Clusters: ...
    def modes(self) -> NDArray[np.float64]: ...
    def labels(self) -> NDArray[np.uint32]: ...
    def iterations(self) -> int: ...
    def predict(
        self, queries: NDArray[np.float64], rtol: float, threads: int
    ) -> NDArray[np.uint32]: ...

@final
class DirectEstimator:
    @staticmethod
    def prepare(
        points: NDArray[np.float64],
        weights: NDArray[np.float64] | None,
        bandwidth: NDArray[np.float64],
        meaning: str,
        kernel: str,
        threads: int,
    ) -> DirectEstimator | None: ...
    def density(
        self,
        queries: NDArray[np.float64],
        accuracy: tuple[float, float],
        log: bool,
        threads: int,
    ) -> NDArray[np.float64] | None: ...
