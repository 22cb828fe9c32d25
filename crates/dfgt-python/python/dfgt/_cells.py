"""Cells of a table that are not numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dfgt._warnings import warn


def check_cells(cells: NDArray[np.object_], name: str) -> None:
    """Refuse the first cell that is not a real number, by its place. Warn of dates."""
    if cell := _find_cell(cells, lambda item: _is_text(item) or not _is_convertible(item)):
        raise TypeError(f"expected real numbers, not {cell}")
    if cell := _find_cell(cells, _is_date):
        _warn_of_conversion(name, cell)


def _find_cell(cells: NDArray[Any], test: Callable[[object], bool]) -> str | None:
    """Return the value, the type and the place of the first cell that meets a test."""
    for position, item in enumerate(cells.flat):
        if type(item) not in (float, int) and test(item):
            index = np.unravel_index(position, cells.shape)
            place = ", ".join(
                f"{axis} {at}" for axis, at in zip(("row", "column"), index, strict=False)
            )
            return f"{item!r} ({type(item).__name__})" + (f" at {place}" if place else "")
    return None


def _is_text(item: object) -> bool:
    """Return whether a cell is text."""
    return isinstance(item, str | bytes)


def _is_date(item: object) -> bool:
    """Return whether a cell is a date or a duration that NumPy would count in its unit."""
    return isinstance(item, np.datetime64 | np.timedelta64)


def _is_convertible(item: Any) -> bool:
    """Return whether NumPy can make a float of a cell without dropping or inventing anything."""
    if isinstance(item, np.complexfloating):
        return False
    try:
        return _is_date(item) or isinstance(float(item), float)
    except (TypeError, ValueError):
        return False


def warn_of_date_columns(values: object, name: str) -> None:
    """Warn of dates in a polars frame, which turns them into numbers if they stand beside any."""
    if not hasattr(values, "collect_schema"):
        return
    for column, kind in values.collect_schema().items():
        if kind.is_temporal():
            _warn_of_conversion(name, f"the {kind} column {column!r}")


def _warn_of_conversion(name: str, what: str) -> None:
    """Warn that something that is not a number was taken as one."""
    warn(
        f"{name}: {what} is not numeric, but was taken as such; convert it yourself to be sure how"
    )


def add_place(error: Exception, X: ArrayLike) -> None:
    """End scikit-learn's message with the cell that it could not convert, if there is one."""
    try:
        cells = np.asarray(X, dtype=object)
    except (TypeError, ValueError):
        return
    if cells.ndim == 2 and (cell := _find_cell(cells, lambda item: not _is_convertible(item))):
        error.args = (f"{error} (X: expected real numbers, not {cell})",)


def warn_of_conversions(X: ArrayLike) -> None:
    """Warn of the text and the dates that scikit-learn turns into numbers."""
    warn_of_date_columns(X, "X")
    if isinstance(X, list | tuple):
        return
    kinds = [getattr(X, "dtype", None)] if hasattr(X, "dtype") else getattr(X, "dtypes", [])
    if any(getattr(kind, "kind", "") in ("O", "U") for kind in kinds):
        cells = np.asarray(X, dtype=object)
        if cell := _find_cell(cells, lambda item: _is_text(item) or _is_date(item)):
            _warn_of_conversion("X", cell)
