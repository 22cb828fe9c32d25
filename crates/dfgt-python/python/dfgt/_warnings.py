"""Warnings that point at the caller."""

import inspect
import os
import warnings


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning from the first line on the stack that is outside this package."""
    package = os.path.dirname(__file__)
    frame = inspect.currentframe()
    level = 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == package:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
