"""Common shapes of task graph.

Tasks take many inputs as ``*arguments``, and never as a list: `dask.delayed` would optimise the
graphs in a list again for each task, and forget what they had persisted.
"""

from collections.abc import Callable

import dask
from dask.delayed import Delayed, delayed

# The most results that one task combines.
FAN_IN = 8


def reduce_in_tree(
    combine: Callable[..., object], parts: list[Delayed], *arguments: object
) -> Delayed:
    """Apply ``combine(*arguments, *some_parts)`` until one part is left. There must be one."""
    while len(parts) > 1:
        starts = range(0, len(parts), FAN_IN)
        parts = [delayed(combine)(*arguments, *parts[start : start + FAN_IN]) for start in starts]
    return parts[0]


def outputs(tasks: list[Delayed], count: int) -> list[list[Delayed]]:
    """Return a list for each of the tasks' outputs, so that Dask can move and spill them apart."""
    return [[task[at] for task in tasks] for at in range(count)]


def persist(*lists: list[Delayed]) -> list[list[Delayed]]:
    """Compute them together, and keep the results where they are."""
    kept = iter(dask.persist(*(task for tasks in lists for task in tasks)))
    return [[next(kept) for _ in tasks] for tasks in lists]
