"""Graphs in and out."""

from mapeq.compat.io.export import (
    annotate_igraph,
    annotate_igraph_graph,
    annotate_networkx,
    annotate_networkx_graph,
    to_igraph,
    to_networkx,
    write_gexf,
    write_graphml,
)

__all__ = [
    "annotate_igraph",
    "annotate_igraph_graph",
    "annotate_networkx",
    "annotate_networkx_graph",
    "to_igraph",
    "to_networkx",
    "write_gexf",
    "write_graphml",
]
