"""Networks from iterables of links."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from mapeq._readers.objects.arrays import from_array
from mapeq._readers.objects.columns import AUTO, attribute_weights
from mapeq._readers.objects.tables import from_links
from mapeq._tables.frames import Frame, is_header
from mapeq._tables.rows import brief
from mapeq.errors import InputError
from mapeq.network import Network

_ORIGIN = "links"
_LINK = "Give each link as (source, target) or (source, target, weight)."

# What to do with the objects that are most often mistaken for a network, by package and class.
_HINTS = {
    ("anndata", "AnnData"): "Use mapeq.scanpy.cluster.",
    ("xgi", "Hypergraph"): "Use mapeq.networks.from_hypergraph.",
    ("mapeq", "Result"): "Pass result.network.",
    ("torch_geometric", "Data"): "Pass data.edge_index.",
}


def from_iterable(
    links: Any, *, directed: bool | None, weight: Any = AUTO, layout: str | None = None, **options: Any
) -> Network:
    """Rows `(source, target)`, with a weight or a mapping of attributes as an optional third item, or any table's."""
    rows = _rows(links)
    layout = layout or ("links" if options.keys() & {"source", "target", "layer"} else _nested_layout(rows))
    if layout == "matrix":
        return from_array(_stack(rows), directed=directed, weight=weight, layout=layout, **options)
    if layout == "edge_index":
        if len(rows) not in (2, 3) or not all(map(_is_row, rows)) or len(set(map(len, rows))) != 1:
            raise InputError(f"{_ORIGIN}: an edge index is sources, targets and optional weights, all equally long.")
        return from_links(_frame(rows), _ORIGIN, directed, weight, options)
    if rows and _is_table(rows[0], options):
        return from_links(rows, _ORIGIN, directed, weight, options)

    lengths = set(map(len, rows)) if set(map(type, rows)) <= {tuple, list} else None
    if lengths is None or not lengths <= {2, 3}:
        rows = [_link(row, number) for number, row in enumerate(rows, 1)]
        lengths = set(map(len, rows))
    own: list[Any] | None = None
    notes: list[str] = []
    if 3 in lengths and weight is not None:
        own = [row[2] if len(row) == 3 else 1 for row in rows]
        if any(issubclass(kind, Mapping) for kind in set(map(type, own))):
            own, notes = attribute_weights([row[2] if len(row) == 3 else {} for row in rows], weight, _ORIGIN)
            weight = None if own is None else 3
    columns = [[row[0] for row in rows], [row[1] for row in rows], *([] if own is None else [own])]
    return from_links(_frame(columns, notes), _ORIGIN, directed, weight, options)


def _frame(columns: list[Any], notes: Sequence[str] = ()) -> Frame:
    columns = [cells if isinstance(cells, list | np.ndarray) else list(cells) for cells in columns]
    places = tuple(range(len(columns)))
    return Frame(_ORIGIN, columns, None, range(len(columns[0])), places, notes=list(notes), unit="link")


def _is_table(first: Any, options: Mapping[str, Any]) -> bool:
    """Whether the rows are those of a table, with names or further columns, and not just links."""
    if isinstance(first, Mapping) or options.keys() & {"source", "target", "layer"}:
        return True
    return _is_row(first) and (len(first) == 5 or is_header(getattr(first, "_fields", first)) or _has_index(first))


def _has_index(row: Any) -> bool:
    """Whether a row is from pandas' `itertuples`, which puts the index first."""
    return getattr(row, "_fields", ())[:1] == ("Index",)


def _rows(links: Any) -> list[Any]:
    package, name = type(links).__module__.partition(".")[0], type(links).__name__
    if package == "networkx" and name.endswith("EdgeView"):  # iterating a multigraph's would give keys as weights
        return list(links(data=True))
    if isinstance(links, Mapping) or (package == "pandas" and name == "Series" and links.index.nlevels == 2):
        if not all(isinstance(key, tuple) and len(key) == 2 and isinstance(w, Real) for key, w in links.items()):
            raise InputError(
                f"{_ORIGIN}: a mapping must be {{(source, target): weight}}. Pass networkx.Graph(mapping) for a "
                "mapping of neighbours, or pandas.DataFrame(mapping) for one of columns."
            )
        return [(*pair, weight) for pair, weight in links.items()]
    hint = _HINTS.get((package, name))
    if hint or not (isinstance(links, Iterable) or (package == "rustworkx" and name.endswith("EdgeList"))):
        hint = hint or "Give a file, a graph, a matrix, a table, an array or an iterable of links."
        raise InputError(f"An object of type {name} is not a network. {hint}")
    return list(links)


def _is_row(item: Any) -> bool:
    return (isinstance(item, np.ndarray) and item.ndim == 1) or (
        isinstance(item, Sequence) and not isinstance(item, str | bytes)
    )


def _link(row: Any, number: int) -> Sequence[Any]:
    if _is_row(row):
        if len(row) == 4 and isinstance(row[3], Mapping):  # a multigraph's (source, target, key, attributes)
            return row[0], row[1], row[3]
        if len(row) in (2, 3):
            return row.tolist() if isinstance(row, np.ndarray) else row
    hint = (
        " Choose among more with source= and target=, or use mapeq.networks.from_layers."
        if _is_row(row) and len(row) > 3
        else ""
    )
    raise InputError(f"{_ORIGIN}: item {number} is {brief(row)}, which is not a link. {_LINK}{hint}")


def _nested_layout(rows: list[Any]) -> str:
    """Tuples are always links. Lists in a list may also be the rows of a matrix or of an edge index."""
    if not rows or not isinstance(rows[0], list | np.ndarray) or not _is_row(rows[0]):
        return "links"
    width = len(rows[0])
    if len(rows) not in (2, width) or not all(_is_row(row) and len(row) == width for row in rows):
        return "links"
    if width > 3:
        return "edge_index" if len(rows) == 2 else "matrix"
    if len(rows) == width and all(isinstance(value, Real) for row in rows for value in row):
        square = np.array(rows)
        if not square.diagonal().any() or np.array_equal(square, square.T):
            raise InputError(
                f"{_ORIGIN}: {brief(rows)} could be links or an adjacency matrix. Pass layout='links' or "
                "layout='matrix'."
            )
    return "links"


def _stack(rows: list[Any]) -> Any:
    try:
        return np.array(rows)
    except ValueError:
        raise InputError("matrix: the rows differ in length. Give every row an entry for each node.") from None
