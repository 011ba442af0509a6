"""Networks from the tables of pandas, Polars and Arrow, and from NumPy's structured arrays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._readers.links import link_choices, link_network
from mapeq._readers.objects.arrays import from_array, from_sparse, link_weights
from mapeq._readers.objects.columns import AUTO
from mapeq._tables.columns import Columns, choose_columns
from mapeq._tables.frames import Frame, to_frame
from mapeq._tables.names import SOURCE_NAMES, TARGET_NAMES
from mapeq._tables.rows import SAMPLE_ROWS, brief
from mapeq.errors import InputError, warn
from mapeq.network import Network, label_array

_ORIGIN = "table"


def from_table(
    table: Any, *, directed: bool | None, weight: Any = AUTO, layout: str | None = None, **options: Any
) -> Network:
    """A table with a link in each row, or a matrix whose rows and columns have labels."""
    frame = to_frame(table, _ORIGIN, unit="link")
    names = list(frame.keys or range(frame.width))
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{_ORIGIN}: two columns are called {repeated!r}. Rename one.")
    if frame.names is None and hasattr(table, "iloc"):  # pandas calls such columns 0, 1, 2
        frame = replace(frame, places=tuple(range(-1, frame.width - 1)))
    is_open = not options.keys() & {"source", "target", "layer"} and layout != "links"
    if is_open and len(frame) and (network := _as_matrix(frame, table, directed, weight, layout, options)):
        return network
    network = from_links(frame, _ORIGIN, directed, weight, options)
    nodes = [] if options.keys() & {"source", "target"} else network.labels[:SAMPLE_ROWS].tolist()
    if fraction := next((node for node in nodes if isinstance(node, float) and node % 1), None):
        raise InputError(
            f"{_ORIGIN}: the node {fraction} is not a whole number. Pass source= and target= if such labels are meant. "
            "To cluster samples by their features, use mapeq.sklearn."
        )
    return network


def from_links(data: Any, origin: str, directed: bool | None, weight: Any, options: Mapping[str, Any]) -> Network:
    """Any Python table with a link in each row. `weight` may also be a vector."""
    frame = data if isinstance(data, Frame) else to_frame(data, origin, unit="link")
    if frame.width and not len(frame):
        raise InputError(f"{origin}: there are no links. Give at least one.")
    if frame.width < 2:
        raise InputError(f"{origin}: {frame.width} columns are too few. Give one of sources and one of targets.")
    is_vector = weight is not AUTO and weight is not None and not isinstance(weight, str | int | np.integer)
    is_vector = is_vector and not (isinstance(weight, tuple) and weight in (frame.keys or ()))
    options = {**options, "weight": None if weight is AUTO else False if weight is None or is_vector else weight}
    columns = choose_columns(frame, link_choices(options))
    _warn_of_lost_row(frame, columns, options)
    if is_vector:
        columns["weight"], options["weight"] = frame.width, "weight"
        frame = replace(
            frame,
            columns=[*frame.columns, link_weights(weight, None, len(frame), origin)],
            headings=frame.headings and (*frame.headings, "weight"),
            places=(*frame.places, frame.places[-1] + 1),
        )
    return link_network(frame, columns, directed, options)


def _warn_of_lost_row(frame: Frame, columns: Columns, options: Mapping[str, Any]) -> None:
    """A file without a header that was read as if it had one gives its first link as the names of the columns."""
    if not frame.names or options.keys() & {"source", "target"} or frame.width > 3:
        return
    ends, head = [frame.names[columns[role]] for role in ("source", "target")], frame.select(slice(100))
    nodes = {*head.text(columns["source"]), *head.text(columns["target"])}
    are_numbers = all(map(str.isdecimal, ends)) and frame.keys == frame.names and frame.names != ("0", "1", "2")
    if are_numbers or (all(name in nodes and len(name) > 1 for name in ends) and ends != ["source", "target"]):
        warn(
            f"{frame.origin}: the column names {brief(ends)} look like a link. If they are the first line of a file, "
            "read it again without a header; otherwise pass source= and target=."
        )


def _as_matrix(
    frame: Frame, table: Any, directed: bool | None, weight: Any, layout: str | None, options: Mapping[str, Any]
) -> Network | None:
    """The network of a frame that is a matrix, or None for a list of links. One that may be either is refused."""
    if layout is None and None not in (frame.find(names=SOURCE_NAMES), frame.find(names=TARGET_NAMES)):
        return None
    from mapeq._readers.files import crosstabs, matrices

    names, is_square = list(frame.keys or range(frame.width)), len(frame) == frame.width
    rows = list(table.index) if hasattr(table, "iloc") and is_square else None
    # Labels 0, 1, 2 on both sides may be no more than the default ones. Read from CSV, the columns' labels are text.
    is_labelled = rows is not None and (set(rows) == set(names) or list(map(str, rows)) == names)
    is_labelled = is_labelled and not (frame.names is None and frame.width <= 3 and layout is None)
    head = frame.select(slice(20))
    is_numeric = all(head.is_numeric(column) for column in range(min(frame.width, 50)))
    if is_labelled or (layout == "matrix" and is_numeric and is_square):
        if rows is not None and not is_labelled and rows != list(range(len(rows))):
            raise InputError(
                f"{_ORIGIN}: the rows {brief(rows)} and the columns {brief(names)} are not the same nodes. Label them "
                "alike, or use mapeq.networks.from_bipartite."
            )
        order = [names.index(row) for row in rows] if rows and is_labelled and set(rows) == set(names) else None
        values = np.column_stack([frame.values(column) for column in order or range(frame.width)])
        labels = label_array(rows if rows and is_labelled else names)
        if is_labelled and values.dtype.kind in "iuf":
            texts = list(map(str, labels.tolist()))
            kept = np.union1d(*crosstabs.without_margins(frame, values, texts, texts))
            labels, values = labels[kept], values[np.ix_(kept, kept)] if len(kept) < len(labels) else values
        threshold = options.get("weight_threshold")
        network = from_sparse(values, directed=directed, weight=weight, labels=labels, weight_threshold=threshold)
        return replace(network, notes=(*frame.notes, *network.notes))
    if layout == "edge_index" or (frame.names is None and rows and is_numeric):
        return from_array(np.asarray(table), directed=directed, weight=weight, layout=layout, **options)
    has_row_names = hasattr(table, "iloc") and frame.index is not None and table.index.dtype.kind not in "iumM"
    if layout is None and is_numeric and (has_row_names or (is_square and frame.width > 3)):
        raise InputError(
            f"{_ORIGIN}: it is not clear that the columns {brief(names)} hold links. Pass source= and target=, or "
            "layout='matrix' for a matrix. For a matrix between two kinds of node, use "
            "mapeq.networks.from_bipartite."
        )
    if layout == "matrix" or (frame.names and not is_numeric and matrices.is_labelled_matrix(frame)):
        return matrices.from_table(frame, directed, {**options, **({"weight": False} if weight is None else {})})
    if frame.names:
        matrices.refuse_bare_matrix(frame)
    return None
