"""The modules of an igraph graph in one call."""

from itertools import count
from typing import Any

from mapeq.compat._functions import with_trials
from mapeq.errors import require

__all__ = ["find_igraph_communities"]


def find_igraph_communities(
    g: Any,
    *,
    edge_weights: Any = None,
    vertex_weights: Any = None,
    trials: int | None = None,
    node_id_attribute: str = "node_id",
    layer_id_attribute: str = "layer_id",
    multilayer_inter_intra_format: bool = True,
    module_attribute: str | None = None,
    flow_attribute: str | None = None,
    meta_attribute: str | None = None,
    node_id: str | None = None,
    layer_id: str | None = None,
    **options: Any,
) -> Any:
    """The top modules as a `VertexClustering`, counted from 0, with the attribute `codelength`."""
    model, names = with_trials(trials, options), (node_id or node_id_attribute, layer_id or layer_id_attribute)
    vertices = model.add_igraph_graph(
        g, edge_weights, vertex_weights, *names, meta_attribute, multilayer_inter_intra_format
    )
    membership, flows, codelength = [], [], 0.0
    if vertices:
        result = model.run()
        modules, rates = result.modules(states=True), result.native.flows(states=True)
        spare = count(result.num_top_modules)  # a vertex in a layer is no state unless it has a link
        membership = [modules[vertex] - 1 if vertex in modules else next(spare) for vertex in vertices]
        flows, codelength = [rates.get(vertex, 0.0) for vertex in vertices], result.codelength
    for name, values in ((module_attribute, membership), (flow_attribute, flows)):
        if name:
            g.vs[name] = values
    clustering = require("igraph", "graphs").VertexClustering(g, membership)
    clustering.codelength = codelength
    return clustering
