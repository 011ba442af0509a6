"""The errors and the warning that mapeq raises, and the import of optional packages."""

import importlib
import os
import sys
import warnings
from types import FrameType
from typing import Any


class InputError(ValueError):
    """Bad data or a bad option. The message names the place, the value and the remedy."""


class TooLargeError(InputError, MemoryError):
    """The work would not fit in memory, and was not begun."""


class MapeqWarning(UserWarning):
    """Something was assumed, left out or had no effect."""


def warn(message: str) -> None:
    """Issue a `MapeqWarning` that points at the caller's code."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MapeqWarning, stacklevel=level)


def require(module: str, extra: str) -> Any:
    """Import an optional package, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs the package {module.partition('.')[0]}. Install it with: pip install 'mapeq[{extra}]' "
            f"(in a clone of mapeq: pip install '.[{extra}]')"
        ) from error
