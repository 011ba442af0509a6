"""`mapeq.applications.graphrag_communities` in steps, with Infomap's numbering and files."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mapeq._base.atomic import open_atomic
from mapeq._tables.table import open_table
from mapeq.compat._model import Infomap
from mapeq.compat.errors import InfomapError
from mapeq.compat.io.export import result_of
from mapeq.compat.result import Result
from mapeq.errors import require
from mapeq.record import Array

__all__ = [
    "GraphRAGGraph",
    "GraphRAGRunResult",
    "read_graphrag",
    "run_graphrag_communities",
    "write_graphrag_communities",
]


@dataclass
class GraphRAGGraph:
    """The two tables as data frames, and their links between node ids, which count the entities from 1."""

    entities: Any
    relationships: Any
    sources: Array
    targets: Array
    weights: Array | None
    entity_id_to_node_id: dict[Any, int]
    node_id_to_entity_id: dict[int, Any]
    node_id_to_entity_title: dict[int, Any]
    endpoint_to_node_id: dict[Any, int]
    entity_title_to_node_id: dict[Any, int]
    relationship_ids: list[Any]
    entity_id_col: str


@dataclass
class GraphRAGRunResult:
    """A search on a knowledge graph, with its tables of nodes and of communities."""

    infomap: Infomap
    result: Result
    graph: GraphRAGGraph
    output_dir: Path | None
    nodes: Any
    communities: Any


def _frame(table: Any) -> Any:
    return require("pandas", "tables").read_parquet(table) if isinstance(table, str | os.PathLike) else table


def read_graphrag(
    entities: Any,
    relationships: Any,
    *,
    entity_id_col: str = "id",
    entity_title_col: str = "title",
    source_col: str = "source",
    target_col: str = "target",
    weight_col: str | None = "weight",
    relationship_id_col: str | None = "id",
    endpoint_col: str = "title",
) -> GraphRAGGraph:
    """Join two data frames or Parquet files. Relationships name their entities by "title" or by "id"."""
    from mapeq.applications._graphrag import read_graph

    if endpoint_col not in ("id", "title"):
        raise InfomapError(f"endpoint_col is {endpoint_col!r}. Use 'title' or 'id'.")
    entities, relationships = _frame(entities), _frame(relationships)
    graph = read_graph(
        entities,
        relationships,
        entity_id=entity_id_col,
        title=entity_title_col,
        source=source_col,
        target=target_col,
        weight=weight_col,
        relationship_id=relationship_id_col,
        by_title=endpoint_col == "title",
    )
    ids, titles = dict(enumerate(graph.entity_ids, 1)), dict(enumerate(graph.titles, 1))
    by_id, by_title = ({key: node for node, key in keys.items()} for keys in (ids, titles))
    return GraphRAGGraph(
        entities=entities,
        relationships=relationships,
        sources=graph.sources.astype(np.uint64) + 1,
        targets=graph.targets.astype(np.uint64) + 1,
        weights=graph.weights,
        entity_id_to_node_id=by_id,
        node_id_to_entity_id=ids,
        node_id_to_entity_title=titles,
        endpoint_to_node_id=dict(by_title if endpoint_col == "title" else by_id),
        entity_title_to_node_id=by_title,
        relationship_ids=graph.relationship_ids,
        entity_id_col=entity_id_col,
    )


def _tables(result: Result, graph: GraphRAGGraph) -> tuple[Any, Any]:
    from mapeq.applications._graphrag import KnowledgeGraph, communities, community_table, text_units

    ids, titles, paths = graph.node_id_to_entity_id, graph.node_id_to_entity_title, result.multilevel_modules()
    if unknown := paths.keys() - ids.keys():
        raise InfomapError(f"The result has the node {min(unknown)}, which is no entity. Search this graph's links.")
    flows = {node.node_id: node.flow for node in result.nodes()}
    nodes = require("pandas", "tables").DataFrame(
        [
            (n, ids[n], titles[n], paths[n][0], list(paths[n]), len(paths[n]), flows[n])
            for n in sorted(flows, key=lambda n: (paths[n][0], n))
        ],
        columns=["node_id", "entity_id", "entity_title", "module_id", "module_path", "level", "flow"],
    )
    units = (text_units(open_table(table)) for table in (graph.entities, graph.relationships))
    ends = graph.sources - 1, graph.targets - 1
    joined = KnowledgeGraph(
        list(ids.values()), list(titles.values()), *ends, graph.weights, graph.relationship_ids, *units
    )
    rows = communities(joined, {node - 1: paths[node] for node in nodes["node_id"].tolist()}, first=1)
    for path, row in rows.items():
        place = ".".join(map(str, path))
        row["id"], row["title"] = f"infomap-{place}", f"Infomap community {place}"
    return nodes, community_table(rows)


def write_graphrag_communities(
    im: Result | Infomap, *, graph: GraphRAGGraph, output: str | os.PathLike[str]
) -> tuple[Any, Any]:
    """Write and return the tables of nodes and communities. `output` is a folder, or the communities' Parquet file."""
    tables, path = _tables(result_of(im), graph), Path(output)
    path = path if path.suffix == ".parquet" else path / "communities.parquet"
    path.parent.mkdir(parents=True, exist_ok=True)
    for table, name in zip(tables, (path.with_name("infomap_nodes.parquet"), path), strict=True):
        with open_atomic(name, "wb") as file:
            table.to_parquet(file, index=False)
    return tables


def run_graphrag_communities(
    *,
    input_dir: str | os.PathLike[str],
    output_dir: str | os.PathLike[str] | None = None,
    args: str | None = None,
    entities_name: str = "entities.parquet",
    relationships_name: str = "relationships.parquet",
    silent: bool | None = None,
    seed: int = 123,
    num_trials: int = 5,
    **infomap_options: Any,
) -> GraphRAGRunResult:
    """Read, search and, given `output_dir`, write. Further keywords are those of `read_graphrag` and of `Options`."""
    columns = {name: infomap_options.pop(name) for name in list(infomap_options) if name.endswith("_col")}
    graph = read_graphrag(Path(input_dir, entities_name), Path(input_dir, relationships_name), **columns)
    folder = None if output_dir is None else Path(output_dir)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        infomap_options.setdefault("summary_json", folder / "infomap_run.json")
    model = Infomap(args, silent=silent, seed=seed, num_trials=num_trials, **infomap_options)
    model.add_links(
        np.column_stack([graph.sources, graph.targets, *([] if graph.weights is None else [graph.weights])])
    )
    result = model.run()
    tables = (
        _tables(result, graph) if folder is None else write_graphrag_communities(result, graph=graph, output=folder)
    )
    return GraphRAGRunResult(model, result, graph, folder, *tables)
