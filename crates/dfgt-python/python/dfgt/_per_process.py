"""A place for a Rust object, which is built again in each process that uses it."""

import os
from collections.abc import Callable
from typing import Generic, TypeVar

from dfgt._pickles import State, check_format, stamped

_Built = TypeVar("_Built")


class PerProcess(Generic[_Built]):
    """Holds what this process has built. A copy or a pickle of it is empty.

    An object inherited through a fork may have been in use by threads that the child lacks.
    """

    def __init__(self, built: _Built | None = None) -> None:
        self._held = None if built is None else (os.getpid(), built)

    def get(self, build: Callable[[], _Built]) -> _Built:
        """Return the object, building it first if this process has not."""
        held = self._held
        if held is None or held[0] != os.getpid():
            held = self._held = os.getpid(), build()
        return held[1]

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return PerProcess, ()


class Rebuilt(Generic[_Built]):
    """A base for classes whose attributes are plain data, but for the Rust object in `_built`.

    They pickle as that data, with a format version.
    """

    _built: PerProcess[_Built]

    def __getstate__(self) -> State:
        attributes = dict(vars(self))
        attributes.pop("_built", None)
        return stamped(attributes=attributes)

    def __setstate__(self, state: State) -> None:
        check_format(state, self)
        self.__dict__.update(state["attributes"])
        self._built = PerProcess()
