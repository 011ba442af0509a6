"""Applications of the map equation: bioregions, correlational data, soft modules, and GraphRAG.

The loss for PyTorch is `mapeq.applications.torch.MapEquationLoss`.
"""

from mapeq.applications._graphrag import graphrag_communities
from mapeq.applications.correlations._select import correlation_modules
from mapeq.applications.correlations.result import CorrelationModules
from mapeq.applications.geo._regions import bioregions
from mapeq.applications.geo.result import Bioregions
from mapeq.applications.soft._fit import soft_modules
from mapeq.applications.soft.loss import SoftCodelength
from mapeq.applications.soft.result import SoftModules

__all__ = [
    "Bioregions",
    "CorrelationModules",
    "SoftCodelength",
    "SoftModules",
    "bioregions",
    "correlation_modules",
    "graphrag_communities",
    "soft_modules",
]
