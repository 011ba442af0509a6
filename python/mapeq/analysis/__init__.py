"""The scales of a network, how far a partition can be trusted, and what it says about nodes and pairs of nodes."""

from mapeq.analysis._partitions import partition_distance
from mapeq.analysis._significance import significance_clustering
from mapeq.analysis.centrality import Centrality, node_centrality
from mapeq.analysis.comparison import Comparison, compare
from mapeq.analysis.landscape import Landscape, cluster_solutions, solution_landscape
from mapeq.analysis.prediction import LinkPrediction, link_prediction
from mapeq.analysis.scan import Scales, scales
from mapeq.analysis.verdict import Significance

__all__ = [
    "Centrality",
    "Comparison",
    "Landscape",
    "LinkPrediction",
    "Scales",
    "Significance",
    "cluster_solutions",
    "compare",
    "link_prediction",
    "node_centrality",
    "partition_distance",
    "scales",
    "significance_clustering",
    "solution_landscape",
]
