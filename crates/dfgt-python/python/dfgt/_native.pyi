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

# The steps of dfgt.dask. An `object` is one of its records, which is read by its attributes.
_Array = NDArray[np.float64]
_Indices = NDArray[np.intp]
_Cloud = tuple[_Array, _Array]
_Source = tuple[_Array, float, _Cloud]
_Tally = tuple[int, int, tuple[float, float], tuple[float, float], bool]

def bounding_box(points: _Array, name: str) -> _Array: ...
def merge_tallies(chunks: list[_Tally]) -> _Tally: ...
def tally_weights(
    count: int, weights: _Array | None, are_logs: bool, allows_negative: bool
) -> _Tally: ...

@final
class ShardPartition:
    def __new__(cls, splits: list[tuple[int, float, int]]) -> ShardPartition: ...
    def __getnewargs__(self) -> tuple[list[tuple[int, float, int]]]: ...
    @staticmethod
    def of_sample(
        sample: _Array,
        rows: NDArray[np.uint64],
        stands_for: _Array,
        widths: list[float],
        shards: int,
    ) -> ShardPartition: ...
    def route(self, points: _Array, first_row: int) -> tuple[NDArray[np.uint32], _Indices]: ...
    def cell(self, shard: int, dim: int) -> _Array: ...

@final
class ShardJob:
    def __new__(
        cls,
        settings: object,
        tally: _Tally,
        references: _Array,
        queries: _Array,
        shard_size: int,
        threads: int,
    ) -> ShardJob: ...
    def widths(self) -> list[float]: ...
    def needs_own_weights(self) -> bool: ...
    def node_count(self, region: _Array) -> float: ...
    def surroundings(self, queries: _Array) -> _Array | None: ...
    def condense(
        self, references: object, cell: _Array
    ) -> tuple[_Source, tuple[NDArray[np.bool_], _Cloud, _Cloud, bool] | None]: ...
    def merged(self, nodes: object) -> _Cloud: ...
    def sum_at_home(
        self,
        shard: object,
        first_round: tuple[NDArray[np.bool_], object] | None,
        home: int,
        cell: _Array,
        atlas: object,
    ) -> tuple[_Array, tuple[_Indices, _Array, _Array]]: ...
    def visitor_counts(self, travellers: object, sources: object) -> list[int]: ...
    def visitors(self, travellers: object, source: object) -> _Indices: ...
    def visit(self, references: object, log_weight: float, parties: object) -> _Array: ...
    def add(self, count: int, parts: list[tuple[_Indices, _Array]]) -> _Array: ...
    def finish(
        self, sums: _Array, rows: NDArray[np.uint64], own_weights: _Array | None
    ) -> _Array: ...
