"""The version on every pickle.

A pickled state is a dictionary of built-in values and NumPy arrays, never a tree's memory. Raise
`FORMAT` when an older release could not read a new state, and keep reading the older formats.
"""

from typing import Any, TypeAlias

from dfgt._native import __version__

FORMAT = 1

State: TypeAlias = dict[str, Any]


def stamped(**contents: object) -> State:
    """Return the state to pickle."""
    return {"format": FORMAT, **contents}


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
