"""The version on every pickle.

A pickled state is a dictionary of built-in values and NumPy arrays, never a tree's memory. Raise
`FORMAT` when an older release could not read a new state, and keep reading the older formats.
"""

import importlib
import sys
from collections.abc import Container
from typing import Any, TypeAlias

import numpy as np

from dfgt._native import __version__

FORMAT = 1

State: TypeAlias = dict[str, Any]

# The keys that a state uses for itself.
_RESERVED = frozenset(
    {"format", "attributes", "model", "points", "weights", "factor", "covariance", "rule"}
)

# NumPy 2 pickles its arrays under these names. NumPy 1.26.1 and later know them; 1.26.0 does not.
if np.__version__ == "1.26.0":
    for _name in "multiarray", "numeric":
        sys.modules.setdefault(
            f"numpy._core.{_name}", importlib.import_module(f"numpy.core.{_name}")
        )


def stamped(**contents: object) -> State:
    """Return the state to pickle."""
    return {"format": FORMAT, **contents}


def state_of(attributes: State, own: Container[str], **contents: object) -> State:
    """Return the state of an object that may be of a subclass.

    Attributes that are not the class's `own` stand at the top level. That is where a subclass's
    `__getstate__` looks for them, as it would under the class that ours replaces.
    """
    nested = {name: value for name, value in attributes.items() if name in own or name in _RESERVED}
    added = {name: value for name, value in attributes.items() if name not in nested}
    return stamped(attributes=nested, **contents) | added


def attributes_in(state: State) -> State:
    """Return the attributes that `state_of` was given."""
    added = {name: value for name, value in state.items() if name not in _RESERVED}
    return {**state["attributes"], **added}


def is_plain(state: object, attribute: str) -> bool:
    """Return whether a state is an object's own dictionary, as a subclass may return it."""
    return isinstance(state, dict) and attribute in state and "attributes" not in state


def check_format(state: object, owner: object) -> None:
    """Refuse a state that this release cannot read."""
    name = type(owner).__name__
    version = state.get("format") if isinstance(state, dict) else None
    if not isinstance(version, int) or version < 1:
        raise ValueError(f"this is not a pickle of dfgt's {name}: it has no format version")
    if version > FORMAT:
        raise ValueError(
            f"this {name} was pickled in format {version}, but dfgt {__version__} reads only up to "
            f"format {FORMAT}; upgrade dfgt"
        )
