"""Community detection with the map equation."""

from mapeq._core import __version__
from mapeq._readers.files import read
from mapeq._search.api import find_communities, run, score
from mapeq.errors import InputError, MapeqWarning
from mapeq.network import Network
from mapeq.result import Result

__all__ = ["InputError", "MapeqWarning", "Network", "Result", "__version__", "find_communities", "read", "run", "score"]

_SUBPACKAGES = ("analysis", "applications", "compat", "networks", "view")


def __getattr__(name: str) -> object:
    """Load the subpackages on first use, so that `import mapeq` stays quick."""
    if name in _SUBPACKAGES:
        import importlib

        return importlib.import_module(f"mapeq.{name}")
    raise AttributeError(f"module 'mapeq' has no attribute {name!r}")
