"""The interface of the infomap package on mapeq's search: `import mapeq.compat as infomap`."""

from mapeq import _core
from mapeq.compat._builder import MultilayerNode
from mapeq.compat._errors import InfomapError, NetworkParseError, NotRunError
from mapeq.compat._functions import entropy, find_communities, perplexity, plogp, run
from mapeq.compat._model import Infomap
from mapeq.compat._nodes import TreeNode
from mapeq.compat._result import Result
from mapeq.compat._settings import Options

__version__ = f"2.16.0+mapeq.{_core.__version__}"
"""The version of the interface that is followed, and mapeq's own."""

__all__ = [
    "Infomap",
    "InfomapError",
    "MultilayerNode",
    "NetworkParseError",
    "NotRunError",
    "Options",
    "Result",
    "TreeNode",
    "entropy",
    "find_communities",
    "perplexity",
    "plogp",
    "run",
]
