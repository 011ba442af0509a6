"""From the entities and relationships of GraphRAG to its table of communities."""

import datetime
import uuid
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mapeq._search.api import run
from mapeq._tables.rows import Rows, brief
from mapeq._tables.table import open_table
from mapeq.errors import InputError, require, warn
from mapeq.network import Network
from mapeq.record import Array

_COLUMNS = ("id", "human_readable_id", "community", "parent", "children", "level", "title", "entity_ids",
            "relationship_ids", "text_unit_ids", "period", "size")  # fmt: skip


class KnowledgeGraph(NamedTuple):
    """Entities are numbered by their rows from 0. Those that only relationships name follow, with the name as id."""

    entity_ids: list[Any]
    titles: list[Any]
    sources: Array
    targets: Array
    weights: Array | None
    relationship_ids: list[Any]
    entity_units: list[list[Any]]
    """The passages that mention each listed entity."""
    relationship_units: list[list[Any]]


def graphrag_communities(
    entities: Any,
    relationships: Any,
    *,
    max_module_size: int | None = 10,
    connected: bool = True,
    weight: str | None = "weight",
    **options: Any,
) -> Any:
    """The hierarchy of communities in a knowledge graph, as the pandas table that GraphRAG calls `communities`.

    Parameters
    ----------
    entities, relationships
        Data frames or files. Entities have `id` and `title`. Relationships have `source` and `target`, which are
        titles, and may have `id`. Both may have `text_unit_ids`.
    max_module_size
        The most entities in a finest community, so that its report fits a prompt. None for no limit.
    connected
        Whether relationships must hold every community together.
    weight
        The column of the relationships that weighs them, or None.
    **options
        Keywords for `mapeq.run`.

    Returns
    -------
    pandas.DataFrame
        A row for each community. `community` and `level` count from 0, and a top community has the `parent` -1. An
        entity without relationships is in none.

    Examples
    --------
    >>> entities = {"id": [1, 2, 3, 4, 5, 6], "title": list("ABCDEF")}
    >>> links = {"source": list("AABCDDE"), "target": list("BCCDEFF")}
    >>> sorted(graphrag_communities(entities, links, weight=None).entity_ids)
    [[1, 2, 3], [4, 5, 6]]
    """
    graph = read_graph(entities, relationships, weight=weight)
    if unlisted := graph.titles[len(graph.entity_units) :]:
        warn(f"{len(unlisted):,} ends of relationships, such as {brief(unlisted[0])}, are not titles of entities. "
             "They count as entities, with the title as id.")  # fmt: skip
    nodes, ends = np.unique(np.concatenate([graph.sources, graph.targets]), return_inverse=True)
    sources, targets = np.split(ends, 2)
    network = Network(nodes, sources, targets, graph.weights, declared=False, origin="relationships")
    result = run(network, max_module_size=max_module_size, connected=connected, **options)
    paths = [result.tree.paths[module] for module in result.tree.leaf_module.tolist()]
    rows = communities(graph, dict(zip(result.network.labels.tolist(), paths, strict=True)), first=0)
    for row in rows.values():
        row["id"] = str(uuid.uuid5(uuid.NAMESPACE_OID, repr((row["level"], row["entity_ids"]))))
        row["title"], row["period"] = f"Community {row['community']}", datetime.date.today().isoformat()
    return community_table(rows)


def read_graph(
    entities: Any,
    relationships: Any,
    *,
    entity_id: str = "id",
    title: str = "title",
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    relationship_id: str | None = "id",
    by_title: bool = True,
) -> KnowledgeGraph:
    """Join the tables. The keywords name columns, and relationships name entities by title or else by id."""
    nodes, links = open_table(entities, "entities"), open_table(relationships, "relationships")
    ids, titles = _filled(nodes, entity_id), _filled(nodes, title)
    by_id = _positions(nodes, entity_id, ids)
    number = _positions(nodes, title, titles) if by_title else by_id
    pairs = zip(_filled(links, source), _filled(links, target), strict=True)
    ends = np.array([[number.setdefault(end, len(number)) for end in pair] for pair in pairs], dtype=np.int64)
    if ends.min() >= len(ids):
        raise InputError(
            f"{links.origin}: no source or target, such as {brief(list(number)[-1])}, is in the column "
            f"{title if by_title else entity_id!r} of {nodes.origin}. Give tables that belong together."
        )
    unlisted = list(number)[len(ids) :]
    named = links.find(names=[relationship_id] if relationship_id else ())
    return KnowledgeGraph(
        ids + unlisted,
        titles + unlisted,
        ends[:, 0],
        ends[:, 1],
        None if weight is None else links.numbers(_column(links, weight), what="weight", negative=False),
        list(range(len(links))) if named is None else links.values(named).tolist(),
        text_units(nodes),
        text_units(links),
    )


def _column(table: Rows, name: str) -> int:
    if (column := table.find(names=[name])) is None:
        raise InputError(f"{table.origin} has no column {name!r}, only {brief(table.names)}. Add or rename it.")
    return column


def _filled(table: Rows, name: str) -> list[Any]:
    column = _column(table, name)
    if not (filled := table.filled(column)).all():
        raise table.error(int(np.argmin(filled)), f"{table.describe(column)} is empty. Fill or remove the row.")
    return list(table.values(column).tolist())


def _positions(table: Rows, name: str, keys: list[Any]) -> dict[Any, int]:
    positions: dict[Any, int] = {}
    for row, key in enumerate(keys):
        if positions.setdefault(key, row) != row:
            raise table.error(row, f"the {name} {brief(key)} is used twice. Give each entity its own.")
    return positions


def text_units(table: Rows) -> list[list[Any]]:
    """The ids of the passages behind each row; none if the table does not say."""
    if (column := table.find(names=["text_unit_ids"])) is None:
        return [[] for _ in range(len(table))]
    cells = table.values(column).tolist()
    cells = [cell.tolist() if isinstance(cell, np.ndarray) else cell for cell in cells]
    return [
        list(cell) if isinstance(cell, list | tuple) else [cell] if cell and isinstance(cell, str) else []
        for cell in cells
    ]


def communities(
    graph: KnowledgeGraph, paths: Mapping[int, Sequence[int]], *, first: int
) -> dict[tuple[int, ...], dict[str, Any]]:
    """The row of each module by its path, parents first and numbered from `first`, without `id` and `title`."""
    members: dict[tuple[int, ...], list[int]] = {}
    for node, path in paths.items():
        for depth in range(1, len(path) + 1):
            members.setdefault(tuple(path[:depth]), []).append(node)
    inside: dict[tuple[int, ...], list[int]] = {path: [] for path in members}
    for link, (source, target) in enumerate(zip(graph.sources.tolist(), graph.targets.tolist(), strict=True)):
        shared: tuple[int, ...] = ()
        for step, other in zip(paths.get(source, ()), paths.get(target, ()), strict=False):
            if step != other:
                break
            inside[shared := (*shared, step)].append(link)

    rows: dict[tuple[int, ...], dict[str, Any]] = {}
    for number, path in enumerate(sorted(members), first):
        nodes, links, parent = members[path], inside[path], rows.get(path[:-1])
        units = [graph.entity_units[node] for node in nodes if node < len(graph.entity_units)]
        units += [graph.relationship_units[link] for link in links]
        rows[path] = {
            "human_readable_id": number,
            "community": number,
            "parent": parent["community"] if parent else -1,
            "children": [],
            "level": len(path) - 1,
            "entity_ids": [graph.entity_ids[node] for node in nodes],
            "relationship_ids": [graph.relationship_ids[link] for link in links],
            "text_unit_ids": list(dict.fromkeys(unit for some in units for unit in some)),
            "period": None,
            "size": len(nodes),
        }
        if parent:
            parent["children"].append(number)
    return rows


def community_table(rows: Mapping[Any, dict[str, Any]]) -> Any:
    """The rows as a pandas table with GraphRAG's columns."""
    return require("pandas", "tables").DataFrame(list(rows.values()), columns=list(_COLUMNS))
