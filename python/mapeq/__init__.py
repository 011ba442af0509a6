"""Community detection with the map equation."""

from mapeq._base import launch as _launch  # noqa: F401  (must come before NumPy)

# isort: split
from typing import TYPE_CHECKING

from mapeq._core import __version__
from mapeq._readers.files import read
from mapeq._search.api import find_communities, run, score
from mapeq.errors import InputError, MapeqWarning
from mapeq.network import Network
from mapeq.result import Result

__all__ = ["InputError", "MapeqWarning", "Network", "Result", "__version__", "find_communities", "read", "run", "score"]

if TYPE_CHECKING:  # a checker that saw `__getattr__` would accept any name
    from mapeq import analysis as analysis
    from mapeq import applications as applications
    from mapeq import compat as compat
    from mapeq import networks as networks
    from mapeq import parallel as parallel
    from mapeq import partition as partition
    from mapeq import scanpy as scanpy
    from mapeq import sklearn as sklearn
    from mapeq import view as view
else:
    # `dir` leaves out the last, because tools that fetch all that it lists would fail without scikit-learn.
    _MODULES = ("analysis", "applications", "compat", "networks", "parallel", "partition", "scanpy", "view", "sklearn")

    def __getattr__(name: str) -> object:
        """Load the public modules on first use, so that `import mapeq` stays quick."""
        if name in _MODULES:
            import importlib

            return importlib.import_module(f"mapeq.{name}")
        raise AttributeError(f"module 'mapeq' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULES[:-1]})
