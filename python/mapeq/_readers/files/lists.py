"""Other programs' lists of neighbours and links: METIS, DIMACS, SIF, LGL and TGF."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._base.arrays import ranges
from mapeq._options.reading import setting
from mapeq._readers.files.build import link_weights
from mapeq._readers.files.graphs import Edge, Graph, Node
from mapeq._readers.files.matrices import check_count, indices
from mapeq._readers.links import link_fields
from mapeq._readers.matrix import square_links
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import Fields
from mapeq._tables.source import Content
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.record import Array

_AS_LINKS = f"If the file is a list of links, set {setting('input_format', 'links')}."


def _rows(content: Content, comments: str, delimiter: str | None = None) -> Table:
    table = Table.of(content.origin, Fields(content.data, delimiter, comments, content.origin))
    if not len(table):
        raise InputError(f"{content.origin} has no nodes and no links. Check that it is the right file.")
    return table


def _cells(table: Table, first: int, step: int = 1) -> tuple[Array, Table]:
    """Every `step`th field from column `first` on, as a table whose rows start there, and the row of each."""
    counts = np.maximum(table.counts.astype(np.int64) - first, 0) // step
    rows = np.repeat(np.arange(len(table)), counts)
    starts = table.starts[rows].astype(np.int64) + first + step * ranges(np.zeros_like(counts), counts)
    cells = replace(table.select(rows), starts=starts, counts=np.full(len(rows), step), places=tuple(range(step)))
    return rows, cells


def read_metis(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a line of counts and then, on a line for each node from 1, its neighbours. An empty line has none."""
    table = _rows(content, "%")
    counts = table.row(0)
    if not re.fullmatch(r"[0-9]{1,18} [0-9]{1,18}(?: [01]{1,3}(?: [0-9]{1,4})?)?", " ".join(counts)):
        raise table.error(0, f"{show(' '.join(counts))} is not METIS's `nodes links [format]`. {_AS_LINKS}")
    size, stated = map(int, counts[:2])
    check_count(table, 0, size)
    has_sizes, has_weights, weighted = (digit == "1" for digit in "".join(counts[2:3]).zfill(3))
    first, step = has_sizes + has_weights * int("".join(counts[3:]) or 1), 1 + weighted
    body = table.select(slice(1, None))
    above = [found.start() for found in re.finditer(rb"(?m)^[ \t]*%", content.data)]
    comments = np.searchsorted(np.flatnonzero(np.frombuffer(content.data, np.uint8) == ord("\n")), above) + 1
    places = table.lines.astype(np.int64) - np.searchsorted(comments, table.lines)
    nodes = places[1:] - places[0] - 1
    if len(body) and nodes[-1] >= size:
        raise body.error(int(np.argmax(nodes >= size)), f"the METIS file declares only {size:,} nodes. {_AS_LINKS}")
    if (odd := (body.counts < first) | ((body.counts.astype(np.int64) - first) % step > 0)).any():
        raise body.error(int(np.argmax(odd)), f"a weight is missing for the METIS format {counts[2]}. Add it.")
    rows, cells = _cells(body, first, step)
    weights = link_weights(cells, 1) if weighted and options.get("weight") is not False else None
    values = np.ones(len(rows)) if weights is None else weights
    sources, targets, values, symmetric = square_links(nodes[rows], indices(cells, 0, size), values, directed)
    if not symmetric or len(rows) + np.count_nonzero(sources == targets) != 2 * stated:
        fault = "lists some only at one end" if not symmetric else f"lists {len(rows) // 2:,}"
        raise table.error(
            0, f"the METIS file declares {stated:,} links but {fault}. Check that it is complete. {_AS_LINKS}"
        )
    notes = ["Read the file as METIS."]
    if first:
        notes.append("Left out the sizes and weights of the nodes, which METIS uses to balance its parts.")
        warn(f"{table.origin}: {notes[-1]}")
    links = link_fields(sources, targets, None if weights is None else values)
    return Network(np.arange(1, size + 1), **links, directed=False, notes=tuple(notes), origin=table.origin)


def read_dimacs(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read `p problem nodes links`, and then edges `e u v`, arcs `a u v weight`, or PACE's bare pairs."""
    table = _rows(content._replace(data=re.sub(rb"(?m)^[ \t]*c(?:[ \t].*)?$", b"", content.data)), "")
    problem = re.fullmatch(r"p ([a-z]+) ([0-9]{1,18}) ([0-9]{1,18})", " ".join(table.row(0)))
    if not problem or problem[1].endswith("cnf"):
        raise table.error(0, f"{show(' '.join(table.row(0)))} does not start a DIMACS graph. Use `p edge nodes links`.")
    size, stated, notes = int(problem[2]), int(problem[3]), ["Read the file as DIMACS."]
    check_count(table, 0, size)
    body = table.select(slice(1, None))
    if (of_nodes := table.fields.starting_with("nv")[body.codes(0)]).any():
        notes.append(f"Left out the values of the nodes, first on line {body.lines[np.argmax(of_nodes)]}.")
        warn(f"{table.origin}: {notes[-1]}")
        body = body.select(~of_nodes)
    arcs = table.fields.starting_with("a")[body.codes(0)]
    lettered = arcs | table.fields.starting_with("e")[body.codes(0)]
    body = replace(body, starts=body.starts + lettered, counts=body.counts - lettered)
    sources, targets = indices(body, 0, size), indices(body, 1, size)
    column = 3 if problem[1] == "min" else 2  # the capacity, between the lower bound and the cost
    weights = None if options.get("weight") is False else link_weights(body, column, body.counts > column)
    if weights is not None and problem[1] == "sp" and "weight" not in options:
        warn(
            f"{table.origin}: the lengths of this DIMACS shortest-path problem are taken as weights, so a longer link "
            f"ties its nodes more strongly. Ignore them with {setting('weight', 'none')}, or keep them with "
            f"{setting('weight', 'weight')}."
        )
    if stated not in (len(body), len(body) / 2, 2 * len(body)):  # programs differ on links that are given both ways
        raise table.error(
            0, f"{stated:,} links are declared but {len(body):,} follow. Check that the file is complete."
        )
    if not arcs.any() and len(body):
        values = np.ones(len(body)) if weights is None else weights
        sources, targets, values, _ = square_links(sources, targets, values, directed)
        weights = None if weights is None else values
    links = link_fields(sources, targets, weights)
    return Network(np.arange(1, size + 1), **links, directed=bool(arcs.any()), notes=tuple(notes), origin=table.origin)


def read_sif(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read Cytoscape's rows of `node interaction node node ...`. With any tab in the file, names may have blanks."""
    table = _rows(content, "", "\t" if b"\t" in content.data else None)
    table = table.select(table.filled(0) | table.filled(1))
    if not len(table):
        raise InputError(f"{content.origin} has no nodes and no links. Check that it is the right file.")
    if (short := table.filled(1) & ~table.filled(2)).any():
        row = int(np.argmax(short))
        raise table.error(row, f"{show(' '.join(table.row(row)))} is not SIF's `node interaction node`. {_AS_LINKS}")
    rows, cells = _cells(table, 2)
    filled, nodes = cells.filled(0), table.ids(0, "node")
    labels, (_, sources, targets) = table.fields.labels(nodes, nodes[rows[filled]], cells.codes(0)[filled])
    kinds = len(table.fields.distinct(table.codes(1)[table.filled(1)]))
    note = "Read the file as SIF" + (f"; its {kinds:,} kinds of interaction count alike." if kinds > 1 else ".")
    return Network(labels, **link_fields(sources, targets, None), notes=(note,), origin=table.origin)


def read_lgl(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read blocks of `# node` and then rows of `neighbour [weight]`."""
    table = _rows(content, "")
    is_owner = table.text(0) == "#"
    odd = (table.counts > 2) | (is_owner & (table.counts < 2)) | (np.cumsum(is_owner) == 0)
    if odd.any():
        row = int(np.argmax(odd))
        raise table.error(
            row,
            f"{show(' '.join(table.row(row)))} does not fit LGL, where rows of `neighbour [weight]` follow `# node`. "
            + _AS_LINKS,
        )
    owners, body = table.codes(1)[is_owner], table.select(~is_owner)
    sources = owners[np.cumsum(is_owner)[~is_owner] - 1]
    labels, (_, sources, targets) = table.fields.labels(owners, sources, body.codes(0))
    weights = None if options.get("weight") is False else link_weights(body, 1, body.counts > 1)
    links = link_fields(sources, targets, weights)
    return Network(labels, **links, notes=("Read the file as LGL.",), origin=table.origin)


def read_tgf(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read the Trivial Graph Format: rows of `id [label]`, a line with `#`, and rows of `id id [label]`."""
    graph, in_edges = Graph(content.origin, notes=["Read the file as TGF."]), False
    for line, text in enumerate(content.data.decode().split("\n"), 1):
        cells = text.strip().split(None, 1 + in_edges)
        if cells == ["#"]:
            in_edges = True
        elif cells and in_edges:
            source, target, label = (*cells, None, None)[:3]
            graph.edges.append(Edge(line, source, target, None, {} if label is None else {"label": label}))
        elif cells:
            graph.nodes.append(Node(line, cells[0], {"label": cells[1]} if cells[1:] else {}))
    if not in_edges:
        raise InputError(f"{content.origin} has no line with only #, which in TGF ends the nodes. {_AS_LINKS}")
    return graph.network(directed, options.get("weight"))
