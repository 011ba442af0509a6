"""The interface of the infomap package on mapeq's search: `import mapeq.compat as infomap`."""

from mapeq.cli import main
from mapeq.compat import datasets, io, tl
from mapeq.compat._builder import MultilayerNode
from mapeq.compat._functions import build_info, entropy, perplexity, plogp, run
from mapeq.compat._install import install
from mapeq.compat._log import disable_log, enable_log
from mapeq.compat._model import Infomap
from mapeq.compat._nodes import TreeNode
from mapeq.compat._settings import Options
from mapeq.compat.errors import InfomapError, NetworkParseError, NotRunError, StaleResultError
from mapeq.compat.io.export import to_igraph, to_networkx
from mapeq.compat.io.igraph import find_igraph_communities
from mapeq.compat.io.networkx import find_communities
from mapeq.compat.network import Network
from mapeq.compat.result import Result

__version__ = "2.16.0"
"""The version of the interface that is followed. Libraries parse it as three numbers."""

InfomapOptions = Options
# One class stands for all that the iterators yield.
InfoNode = InfomapIterator = InfomapIteratorPhysical = TreeNode
InfomapLeafIterator = InfomapLeafIteratorPhysical = InfomapLeafModuleIterator = TreeNode

__all__ = [
    "InfoNode",
    "Infomap",
    "InfomapError",
    "InfomapIterator",
    "InfomapIteratorPhysical",
    "InfomapLeafIterator",
    "InfomapLeafIteratorPhysical",
    "InfomapLeafModuleIterator",
    "InfomapOptions",
    "MultilayerNode",
    "Network",
    "NetworkParseError",
    "NotRunError",
    "Options",
    "Result",
    "StaleResultError",
    "TreeNode",
    "build_info",
    "datasets",
    "disable_log",
    "enable_log",
    "entropy",
    "find_communities",
    "find_igraph_communities",
    "install",
    "io",
    "main",
    "perplexity",
    "plogp",
    "run",
    "tl",
    "to_igraph",
    "to_networkx",
]
