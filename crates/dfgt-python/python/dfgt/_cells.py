"""Cells of a table that are not numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dfgt._warnings import warn


def check_cells(cells: NDArray[np.object_], name: str) -> None:
    """Refuse the first cell that is not a real number, by its place. Warn of dates."""
    if cell := find_cell(cells, lambda item: is_text(item) or not is_convertible(item)):
        raise TypeError(f"expected real numbers, not {cell}")
    if cell := find_cell(cells, is_date):
        warn_of_conversion(name, cell)


def find_cell(cells: NDArray[Any], test: Callable[[object], bool]) -> str | None:
    """Return the value, the type and the place of the first cell that meets a test."""
    for position, item in enumerate(cells.flat):
        if type(item) not in (float, int) and test(item):
            index = np.unravel_index(position, cells.shape)
            place = ", ".join(
                f"{axis} {at}" for axis, at in zip(("row", "column"), index, strict=False)
            )
            return f"{item!r} ({type(item).__name__})" + (f" at {place}" if place else "")
    return None


def is_text(item: object) -> bool:
    """Return whether a cell is text."""
    return isinstance(item, str | bytes)


def is_date(item: object) -> bool:
    """Return whether a cell is a date or a duration that NumPy would count in its unit."""
    return isinstance(item, np.datetime64 | np.timedelta64)


def is_convertible(item: Any) -> bool:
    """Return whether NumPy can make a float of a cell without dropping or inventing anything."""
    if isinstance(item, np.complexfloating):
        return False
    try:
        return is_date(item) or isinstance(float(item), float)
    except (TypeError, ValueError):
        return False


def warn_of_date_columns(values: object, name: str) -> None:
    """Warn of dates in a polars frame, which turns them into numbers if they stand beside any."""
    if not hasattr(values, "collect_schema"):
        return
    for column, kind in values.collect_schema().items():
        if kind.is_temporal():
            warn_of_conversion(name, f"the {kind} column {column!r}")


def warn_of_conversion(name: str, what: str) -> None:
    """Warn that something that is not a number was taken as one."""
    warn(
        f"{name}: {what} is not numeric, but was taken as such; convert it yourself to be sure how"
    )
