"""Messages to the terminal."""

import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from mapeq.errors import MapeqWarning

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

shown: set[str] = set()
"""The warnings printed so far by this command."""


def printable(text: str) -> str:
    """Text without the control characters by which a label could steer the terminal."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def tell(message: str) -> None:
    """Print a message on standard error."""
    print(f"mapeq: {printable(message)}", file=sys.stderr)


@contextmanager
def session() -> Iterator[None]:
    """Print each warning once as a plain line, and let no label fail on the terminal's encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    shown.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", MapeqWarning)
        warnings.showwarning = _show
        yield


def _show(message: Warning | str, *place: object, **named_place: object) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        tell(f"warning: {message}")
