"""Turns what callers pass into what the extension takes. Values are checked in Rust."""

import functools
import numbers
import os
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dfgt import _native
from dfgt._cells import check_cells, warn_of_date_columns

Floats: TypeAlias = NDArray[np.float64]


def as_floats(
    values: ArrayLike, name: str, *, points_in_columns: bool = False, to_keep: bool = False
) -> Floats:
    """Return real numbers as an aligned, C-ordered float64 array, which may be the caller's own.

    With `to_keep` it is a read-only copy. `points_in_columns` only affects messages.
    """
    if type(values) is not np.ndarray:
        if np.ma.is_masked(values):
            raise ValueError(f"{name}: some entries are masked; drop or fill them")
        if hasattr(values, "toarray"):
            raise TypeError(f"{name}: sparse input is not supported; call its toarray()")
    try:
        array = np.asarray(values)
        # NumPy would parse text, count dates in their unit and drop imaginary parts.
        if array.dtype.kind not in "biufO":
            raise TypeError(f"expected real numbers, not {array.dtype}")
        if array.dtype.kind == "O":
            check_cells(array.T if points_in_columns else array, name)
        array = array.astype(np.float64, order="C", copy=to_keep)
    except TypeError as error:
        raise TypeError(f"{name}: {error}") from None
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name}: {error}") from None
    warn_of_date_columns(values, name)
    if to_keep:
        array.setflags(write=False)
    return array if array.flags.aligned else array.copy()


def as_points(values: ArrayLike, name: str) -> Floats:
    """Return a row for each point. A flat array is that many points on a line."""
    array = as_floats(values, name)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name}: expected shape (N, D) or (N,), not {array.shape}")
    return as_table(array)


def as_weights(values: ArrayLike | None, name: str = "weights") -> Floats | None:
    """Return one weight for each point, or None for equal weights."""
    if values is None:
        return None
    array = as_floats(values, name)
    if array.ndim != 1:
        raise ValueError(f"{name}: expected shape (N,), not {array.shape}")
    return array


def as_weight_columns(values: ArrayLike, rows: int) -> Floats:
    """Return a weight for each of so many points, or several columns of them."""
    array = as_floats(values, "weights")
    if array.ndim == 1:
        if len(array) != rows:
            raise ValueError(f"there are {len(array)} weights for {rows} points")
        return array
    if array.ndim != 2 or len(array) != rows or not array.size:
        raise ValueError(
            f"weights: expected shape ({rows},), or ({rows}, K) with K at least 1, "
            f"not {array.shape}"
        )
    # The library would name only the row.
    if not (is_finite := np.isfinite(array)).all():
        row, column = np.argwhere(~is_finite)[0]
        raise ValueError(f"weights: row {row}, column {column}: {array[row, column]} is not finite")
    return array


def as_table(array: Floats) -> Floats:
    """Return a flat array as one column, and any other as it is."""
    return array[:, np.newaxis] if array.ndim == 1 else array


def as_bandwidth(value: ArrayLike) -> Floats:
    """Return one number, one for each axis, or a covariance matrix."""
    array = as_floats(value, "bandwidth")
    if array.ndim > 2 or (array.ndim == 2 and array.shape[0] != array.shape[1]):
        raise ValueError(
            "bandwidth: expected a number, one for each axis or a square matrix, "
            f"not shape {array.shape}"
        )
    return array


def from_bandwidth(array: Floats) -> float | Floats:
    """Return a bandwidth as callers see it: a float, or a copy that is theirs to change."""
    return float(array) if array.ndim == 0 else array.copy()


def as_real(value: object, name: str) -> float:
    """Return a single real number."""
    if not isinstance(value, float | int) and not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    return float(value)


def as_name(value: object, name: str) -> str:
    """Return the name of a choice, such as a kernel."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {value!r}")
    return str(value)


_core_count = functools.cache(_native.core_count)

if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_native.end_idle_threads)


def thread_count(n_jobs: object) -> int:
    """Return the threads that `n_jobs` asks for, from 1 to the number of cores."""
    cores = _core_count()
    if n_jobs is None:
        # joblib sets this in its workers, so that together they do not oversubscribe the machine.
        limit = os.environ.get("OMP_NUM_THREADS", "")
        return min(int(limit) or cores, cores) if limit.isdecimal() else cores
    if not isinstance(n_jobs, numbers.Integral):
        raise TypeError(f"n_jobs must be an integer or None, not {n_jobs!r}")
    asked = int(n_jobs)
    if asked == 0:
        raise ValueError("n_jobs must not be 0; use None or -1 for all cores")
    return min(asked, cores) if asked > 0 else max(cores + 1 + asked, 1)
