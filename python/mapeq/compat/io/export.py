"""A result as a graph, or as attributes on the caller's graph."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from mapeq._base.atomic import open_atomic
from mapeq._readers.objects import kind_of
from mapeq.compat._model import Infomap
from mapeq.compat.errors import InfomapError, NotRunError, UnsupportedError
from mapeq.compat.result import Result, attributes
from mapeq.errors import require, warn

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


def result_of(im: Any) -> Result:
    """A result, or the last one of an `Infomap`."""
    if isinstance(im, Infomap):
        return im._result
    if not isinstance(im, Result):
        raise NotRunError(f"A {type(im).__name__} has no modules. Give the result that run() returns.")
    return im


def to_networkx(result: Result, **options: Any) -> Any:
    """`Result.to_networkx`."""
    return result_of(result).to_networkx(**options)


def to_igraph(result: Result, **options: Any) -> Any:
    """`Result.to_igraph`."""
    return result_of(result).to_igraph(**options)


def _texts(
    nodes: Iterable[Any], im: Any, labels: Mapping[int, Any] | None, names: tuple[Any, ...], strict: bool
) -> dict[Any, dict[str, str]]:
    """The attributes of those of `nodes` that the result has."""
    result, nodes = result_of(im), dict.fromkeys(nodes)
    flows = result.native.flows(states=True)
    found = {
        (labels or {}).get(node, node): {
            name: str(value) for name, value in attributes(path, flows[node], *names).items()
        }
        for node, path in result.multilevel_modules(states=True).items()
    }
    for have, lack, whose, other in ((nodes, found, "graph", "result"), (found, nodes, "result", "graph")):
        if odd := [node for node in have if node not in lack]:
            fault = f"The {whose} has {len(odd):,} nodes, such as {odd[0]!r}, that the {other} lacks."
            if strict:
                raise InfomapError(f"{fault} Give the graph that was searched, with node_mapping if it has labels.")
            warn(fault)
    return {node: found[node] for node in nodes if node in found}


def annotate_networkx(
    graph: Any,
    im: Result | Infomap,
    *,
    node_mapping: Mapping[int, Any] | None = None,
    module_attribute: str | None = "infomap_module",
    path_attribute: str | None = "infomap_path",
    include_hierarchy: bool = True,
    flow_attribute: str | None = None,
    copy: bool = True,
    strict: bool = True,
) -> Any:
    """The graph, or a copy, with each node's modules as text attributes. `node_mapping` is `{id: label}`."""
    names = module_attribute, path_attribute, include_hierarchy, flow_attribute
    found = _texts(graph.nodes, im, node_mapping, names, strict)
    graph = graph.copy() if copy else graph
    for node, texts in found.items():
        graph.nodes[node].update(texts)
    return graph


def annotate_igraph(
    graph: Any,
    im: Result | Infomap,
    *,
    module_attribute: str | None = "infomap_module",
    path_attribute: str | None = "infomap_path",
    include_hierarchy: bool = True,
    flow_attribute: str | None = None,
    copy: bool = True,
    strict: bool = True,
) -> Any:
    """As `annotate_networkx`, where a vertex's index is its id."""
    names = module_attribute, path_attribute, include_hierarchy, flow_attribute
    found = _texts(range(graph.vcount()), im, None, names, strict)
    graph = graph.copy() if copy else graph
    for node, texts in found.items():
        graph.vs[node].update_attributes(texts)
    return graph


annotate_networkx_graph, annotate_igraph_graph = annotate_networkx, annotate_igraph


def _write(format: str, graph: Any, im: Any, path: Any, writer_options: Any = None, **options: Any) -> None:
    if kind_of(graph) == "igraph graph":
        if format == "gexf":
            raise UnsupportedError("igraph cannot write GEXF. Use write_graphml, or a NetworkX graph.")
        graph = annotate_igraph(graph, im, **options)
        writer = type(graph).write_graphml
    else:
        graph = annotate_networkx(graph, im, **options)
        writer = getattr(require("networkx", "graphs"), f"write_{format}")
    if hasattr(path, "write") or os.fspath(path).endswith((".gz", ".bz2")):  # NetworkX compresses by the name
        writer(graph, path, **writer_options or {})
        return
    with open_atomic(path, "wb") as file:
        writer(graph, file, **writer_options or {})


def write_graphml(graph: Any, im: Result | Infomap, path: Any, **options: Any) -> None:
    """Annotate a NetworkX or igraph graph and write it. `writer_options` is a mapping for the library's writer."""
    _write("graphml", graph, im, path, **options)


def write_gexf(graph: Any, im: Result | Infomap, path: Any, **options: Any) -> None:
    """As `write_graphml`, for a NetworkX graph."""
    _write("gexf", graph, im, path, **options)
