"""Turns a support, a period or the sphere into what the extension takes."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from dfgt._inputs import Floats, as_real

Pair: TypeAlias = Sequence[float | None] | Floats
# One (low, high) pair for all axes, or a pair or None for each.
Ranges: TypeAlias = Pair | Sequence[Pair | None]
Ends: TypeAlias = tuple[float, float]
# The support, the period, and on the sphere the bandwidth's unit. Each list is empty, or has one
# entry for all axes, or one for each.
Domain: TypeAlias = tuple[list[Ends | None], list[Ends | None], str | None]


def as_domain(
    support: Ranges | None, period: Ranges | None, sphere: bool, unit: str = "degree"
) -> Domain:
    """Return the domain. Whether its ranges rise and suit the points is checked in Rust."""
    return _as_ranges(support, "support"), _as_ranges(period, "period"), unit if sphere else None


def _as_ranges(ranges: Ranges | None, name: str) -> list[Ends | None]:
    if ranges is None:
        return []
    entries = _as_list(ranges, name)
    if all(entry is None for entry in entries):
        return []
    if not any(np.iterable(entry) for entry in entries):
        return [_as_ends(entries, name)]
    return [None if entry is None else _as_ends(_as_list(entry, name), name) for entry in entries]


def _as_ends(pair: list[Any], name: str) -> Ends | None:
    if len(pair) != 2:
        raise ValueError(f"{name}: expected a (low, high) pair, not {pair!r}")
    low, high = pair
    if low is None and high is None:
        return None
    return (
        -math.inf if low is None else as_real(low, f"the low end of a {name}"),
        math.inf if high is None else as_real(high, f"the high end of a {name}"),
    )


def _as_list(values: object, name: str) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise TypeError(
            f"{name}: expected a (low, high) pair, or a pair or None for each axis, not {values!r}"
        )
    return list(values)
