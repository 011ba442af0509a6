"""The modules of a NetworkX graph in one call."""

from collections.abc import Mapping
from typing import Any

from mapeq.compat._functions import by_id, with_trials

__all__ = ["find_communities"]


def find_communities(
    g: Any,
    *,
    weight: str | None = "weight",
    node_id_attribute: str = "node_id",
    layer_id_attribute: str = "layer_id",
    multilayer_inter_intra_format: bool = True,
    trials: int | None = None,
    initial_partition: Mapping[Any, int] | None = None,
    module_attribute: str | None = None,
    flow_attribute: str | None = None,
    meta_attribute: str | None = None,
    node_id: str | None = None,
    layer_id: str | None = None,
    **options: Any,
) -> list[set[Any]]:
    """The top modules of a NetworkX graph as sets of its nodes, which can also get their module and flow."""
    model, names = with_trials(trials, options), (node_id or node_id_attribute, layer_id or layer_id_attribute)
    labels = model.add_networkx_graph(g, weight, *names, multilayer_inter_intra_format, meta_attribute)
    if not labels:
        return []
    start = {label: module for label, module in (initial_partition or {}).items() if label in g}
    groups: dict[int, set[Any]] = {}
    for node in model.run(initial_partition=by_id(start, labels)).nodes(states=True):
        if node.state_id in labels:
            groups.setdefault(node.module_id, set()).add(labels[node.state_id])
            found = {module_attribute: node.module_id, flow_attribute: node.flow}
            g.nodes[labels[node.state_id]].update({name: value for name, value in found.items() if name})
    return list(groups.values())
