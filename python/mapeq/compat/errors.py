"""The exceptions that scripts for the infomap package catch."""

from collections.abc import Iterator
from contextlib import contextmanager

from mapeq.errors import InputError

__all__ = ["InfomapError", "NetworkParseError", "NotRunError", "StaleResultError"]


class InfomapError(InputError, RuntimeError):
    """Bad input, a bad option, or a file that cannot be written."""


class NetworkParseError(InfomapError):
    """A network file that cannot be read."""


class NotRunError(InfomapError):
    """A result was asked for before the first run."""


class StaleResultError(InfomapError):
    """Never raised, since a result stays valid after the next run. It is here for scripts that catch it."""


class UnsupportedError(InfomapError, NotImplementedError):
    """Something that neither package does."""


@contextmanager
def reported_as(kind: type[InfomapError]) -> Iterator[None]:
    """Turn mapeq's errors about input and files into `kind`."""
    try:
        yield
    except InfomapError:
        raise
    except (InputError, OSError) as error:
        raise kind(str(error)) from None
