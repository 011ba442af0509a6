"""The interface of the infomap package on mapeq's search: `import mapeq.compat as infomap`."""

from mapeq import _core
from mapeq.compat.builder import MultilayerNode
from mapeq.compat.errors import InfomapError, NetworkParseError, NotRunError
from mapeq.compat.functions import entropy, find_communities, perplexity, plogp, run
from mapeq.compat.model import Infomap
from mapeq.compat.nodes import TreeNode
from mapeq.compat.result import Result
from mapeq.compat.settings import Options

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
