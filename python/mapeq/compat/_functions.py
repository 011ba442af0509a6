"""The functions beside the `Infomap` class."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mapeq._readers.objects import kind_of
from mapeq.compat._model import Infomap
from mapeq.compat._result import Result

_ADDERS = {
    "file": "read_file",
    "NetworkX graph": "add_networkx_graph",
    "igraph graph": "add_igraph_graph",
    "sparse matrix": "add_scipy_sparse_matrix",
}


def run(input: Any, *, args: str | None = None, initial_partition: Any = None, **options: Any) -> Result:
    """Run on a file, a graph, a sparse matrix, links or an `Infomap`. The result is keyed by ids, not labels."""
    if not isinstance(input, Infomap):
        network, input = input, Infomap()
        getattr(input, _ADDERS.get(kind_of(network), "add_links"))(network)
    return input.run(args, initial_partition, **options)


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
    **options: Any,
) -> list[set[Any]]:
    """The top modules of a NetworkX graph as sets of its nodes, which can also get their module and flow."""
    if not len(g):
        return []
    options.setdefault("num_trials", trials)
    im = Infomap(**options)
    labels = im.add_networkx_graph(
        g, weight, node_id_attribute, layer_id_attribute, multilayer_inter_intra_format, meta_attribute
    )
    start = initial_partition or {}
    im.run(initial_partition={node: start[label] for node, label in labels.items() if label in start})
    groups: dict[int, set[Any]] = {}
    for node in im.nodes:
        if node.state_id in labels:
            groups.setdefault(node.module_id, set()).add(labels[node.state_id])
            found = {module_attribute: node.module_id, flow_attribute: node.flow}
            g.nodes[labels[node.state_id]].update({name: value for name, value in found.items() if name})
    return list(groups.values())


def plogp(p: Iterable[float]) -> Iterator[float]:
    """x log2 x for each x, and 0 for 0."""
    return (x * math.log2(x) if x > 0 else 0 for x in p)


def entropy(p: Iterable[float]) -> float:
    """The entropy in bits of probabilities that add up to 1."""
    return -sum(plogp(p))


def perplexity(p: Iterable[float]) -> float:
    """Two to the entropy."""
    return 2 ** entropy(p)
