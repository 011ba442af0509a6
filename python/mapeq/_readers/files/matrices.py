"""Networks from matrices: tables of cells, Matrix Market files and adjacency lists."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._base.arrays import mirror
from mapeq._base.memory import require_memory
from mapeq._readers.files.crosstabs import MATRIX_REMEDY, is_labelled_matrix, read_cells, refuse_bare_matrix, with_names
from mapeq._readers.links import WEIGHT_REMEDY, link_fields, without_negatives
from mapeq._readers.matrix import square_links
from mapeq._tables.cells import Table
from mapeq._tables.fields import Fields
from mapeq._tables.rows import Rows, show
from mapeq._tables.source import Content
from mapeq._tables.table import open_table, split_rows, table_options
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.record import Array

__all__ = ["MATRIX_REMEDY", "from_table", "is_labelled_matrix", "refuse_bare_matrix"]

MAX_UNLISTED = 50_000_000
"""How many nodes a file may declare by their count alone, beyond those that its rows could name."""
BYTES_PER_NODE = 24
"""What a reader needs for a node without links."""


def check_count(table: Table, row: int, count: int) -> None:
    """Refuse a stated number of nodes that would fill the memory with nodes that the file never mentions."""
    if count > MAX_UNLISTED + len(table.fields.codes):
        raise table.error(
            row, f"{count:,} nodes are declared, over {MAX_UNLISTED:,} more than the file mentions. Correct the count."
        )
    require_memory(BYTES_PER_NODE * count, f"{table.origin}: its {count:,} nodes", "Check the count.")


def read_matrix(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a table whose cell in row i and column j is the weight of the link from i to j."""
    return from_table(open_table(content, **table_options(options)), directed, options)


def from_table(table: Rows, directed: bool | None, options: dict[str, Any]) -> Network:
    """The network of a matrix with or without names. One that is not square, or has two sets of names, is bipartite."""
    table = with_names(table)
    values, row_names, column_names = read_cells(table, negative="weight_threshold" in options)
    height, width = values.shape
    if not values.size:
        raise InputError(
            f"{table.origin} has no column of numbers, so it is no matrix. Check that it is the right file."
        )
    if row_names and column_names and row_names != column_names and sorted(row_names) == sorted(column_names):
        place = {name: column for column, name in enumerate(column_names)}
        values, column_names = values[:, [place[name] for name in row_names]], row_names
    square = height == width and _is_one_mode(table, row_names, column_names)
    values = without_negatives(_without_gaps(table, values, square), table.notes)
    rows, columns = np.nonzero(values)
    weights = values[rows, columns]
    if square:
        rows, columns, weights, symmetric = square_links(rows, columns, weights, directed)
        names = row_names or column_names
        table.notes.append(f"Read the table as {'a symmetric' if symmetric else 'an asymmetric'} matrix.")
    else:
        columns, symmetric = columns + height, True
        names = two_sets_of_names(row_names, column_names, height, width) if row_names or column_names else None
        table.notes.append(f"Read the matrix as a bipartite network of {height:,} rows and {width:,} columns.")
    size = height if square else height + width
    labels, position = labels_of(table.origin, names, size)
    return Network(
        labels,
        **link_fields(position[rows], position[columns], None if options.get("weight") is False else weights),
        directed=not symmetric,
        features=None if square else np.isin(np.arange(size), position[height:]),
        notes=tuple(table.notes),
        origin=table.origin,
    )


def _is_one_mode(table: Rows, row_names: list[str] | None, column_names: list[str] | None) -> bool:
    """Whether the rows and the columns of a square are the same nodes."""
    if not row_names or not column_names or row_names == column_names:
        return True
    made_up = any(column_names == [f"{stem}{n + 1}" for n in range(len(row_names))] for stem in "VX")
    as_in_r = [re.sub(r"[^\w.]", ".", name if name[:1].isalpha() else f"X{name}") for name in row_names]
    if made_up or column_names == as_in_r:
        return True
    shared = np.isin(row_names, column_names)
    if shared.mean() >= 0.5:
        row = int(np.argmin(shared))
        raise table.error(row, f"the row {show(row_names[row])} has no column of its own. Name both alike.")
    return False


def _without_gaps(table: Rows, values: Array, square: bool) -> Array:
    """Fill the empty cells: half a square from its other half, and any others with 0."""
    empty = np.isnan(values)
    if not empty.any():
        return values
    values = np.nan_to_num(values)
    if square:
        upper = np.triu(np.ones_like(empty), 1)
        if len(values) > 2 and any(empty[half].all() and not empty[half.T].any() for half in (upper, upper.T)):
            table.notes.append("Filled the empty half of the matrix from the other half.")
            return np.where(empty, values.T, values)
        empty &= upper | upper.T
    if empty.any():
        table.notes.append(f"Took {np.count_nonzero(empty):,} empty cells as no link.")
        warn(f"{table.place(int(np.argmax(empty.any(axis=1))))}: {table.notes[-1]} Write 0 in them to confirm it.")
    return values


def two_sets_of_names(rows: Sequence[str] | None, columns: Sequence[str] | None, height: int, width: int) -> list[str]:
    """Names for the rows and then the columns of a bipartite matrix, which tell a row from a column."""
    if rows and columns and not set(rows).isdisjoint(columns):
        return [*(f"row {name}" for name in rows), *(f"column {name}" for name in columns)]
    return [*(rows or (f"row {n + 1}" for n in range(height))), *(columns or (f"column {n + 1}" for n in range(width)))]


def labels_of(origin: str, names: Sequence[str] | None, size: int) -> tuple[Array, Array]:
    """The labels of the nodes of a matrix, from 1 if they have no names, and the position of each among the labels."""
    if not names:
        return np.arange(1, size + 1), np.arange(size)
    if not all(names):
        raise InputError(f"{origin}: node {names.index('') + 1} of the matrix has no name. Give each its own name.")
    labels, (position,) = Table.from_rows(origin, zip(names), np.arange(size) + 1).labels(0, what="name")
    if len(labels) < size:
        twice = labels.tolist()[np.argmax(np.bincount(position))]
        raise InputError(f"{origin}: the matrix has the name {show(twice)} twice. Give each its own name.")
    return labels, position


def from_entries(
    origin: str,
    shape: tuple[int, int],
    entries: tuple[Array, Array, Array],
    directed: bool | None,
    weighted: bool,
    first: int = 1,
) -> Network:
    """The network of a matrix's rows, columns and values, with nodes numbered from `first`.

    A matrix that is not square is bipartite, and its columns are numbered after its rows.
    """
    (height, width), (rows, columns, values) = shape, entries
    symmetric, features, notes = True, None, []
    if height != width:
        columns, features = columns.astype(np.int64) + height, np.arange(height + width) >= height
        notes.append(f"Read the matrix as a bipartite network whose columns are numbered from {height + first}.")
    else:
        rows, columns, values, symmetric = square_links(rows, columns, values, directed)
    return Network(
        np.arange(height if features is None else height + width) + first,
        **link_fields(rows, columns, values if weighted else None),
        directed=not symmetric,
        features=features,
        notes=tuple(notes),
        origin=origin,
    )


def neighbour_codes(table: Table) -> tuple[Array, Array, Array]:
    """For rows of a node and its neighbours: each link's row, and the codes of its source and target."""
    counts = table.counts - 1
    rows = np.repeat(np.arange(len(table)), counts)
    offsets = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows] + 1
    targets = table.fields.codes[table.starts[rows] + offsets]
    filled = table.fields.initials[targets] != 0
    return rows[filled], table.ids(0, "node")[rows[filled]], targets[filled]


def read_adjacency_list(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read rows of a node followed by its neighbours."""
    table = split_rows(content, options)
    if not len(table):
        raise InputError(f"{content.origin} has no nodes. Check that it is the right file.")
    _, sources, targets = neighbour_codes(table)
    labels, (_, sources, targets) = table.fields.labels(table.codes(0), sources, targets)
    return Network(labels, **link_fields(sources, targets, None), notes=tuple(table.notes), origin=table.origin)


def read_matrix_market(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a Matrix Market file. Nodes are numbered from 1; if it is not square, the columns after the rows."""
    origin = content.origin
    banner = content.data.lstrip()[:200].partition(b"\n")[0].decode(errors="replace").lower().split()
    shape, kind, symmetry = [*banner[2:], "", "", ""][:3]
    if shape not in ("coordinate", "array") or kind == "complex" or symmetry not in ("general", "symmetric"):
        raise InputError(
            f"{origin}, line 1: {show(' '.join(banner))} is not a Matrix Market heading of a network. Use a coordinate "
            "or array matrix that is real, integer or pattern, and general or symmetric."
        )
    table = Table.of(origin, Fields(content.data, None, "%#", origin))
    sizes = table.fields.whole_numbers(table.fields.codes[: table.counts[0]]) if len(table) else None
    if sizes is None or len(sizes) != (3 if shape == "coordinate" else 2) or sizes.min() < 0:
        line = table.lines[0] if len(table) else 2
        raise InputError(f"{origin}, line {line}: the matrix has no valid size. Give its rows, columns and entries.")
    height, width, *stated = sizes.tolist()
    check_count(table, 0, max(height, width))
    if symmetry == "symmetric" and height != width:
        raise table.error(0, f"a matrix of {height} by {width} cannot be symmetric. Correct the size or the heading.")
    body = table.select(slice(1, None))
    expected = stated[0] if stated else height * width if symmetry == "general" else height * (height + 1) // 2
    if len(body) != expected:
        raise table.error(
            0, f"{expected:,} entries are declared but {len(body):,} follow. Check that the file is complete."
        )
    unweighted = kind == "pattern" or options.get("weight") is False
    if shape == "coordinate":
        rows, columns = indices(body, 0, height), indices(body, 1, width)
        values = np.ones(len(body)) if unweighted else _entries(body, 2, options)
    else:
        values = body.numbers(0, what="entry") if unweighted else _entries(body, 0, options)
        filled = np.flatnonzero(values)
        columns, rows = np.triu_indices(height) if symmetry == "symmetric" else np.divmod(np.arange(expected), height)
        rows, columns, values = rows[filled], columns[filled], np.ones(len(filled)) if unweighted else values[filled]
    if symmetry == "general":
        network = from_entries(origin, (height, width), (rows, columns, values), directed, not unweighted)
        return replace(network, notes=(*table.notes, *network.notes))
    links = mirror(rows, columns, values) if directed else (rows, columns, values)
    fields = link_fields(*links[:2], None if unweighted else links[2])
    return Network(np.arange(1, height + 1), **fields, directed=False, notes=tuple(table.notes), origin=origin)


def _entries(table: Table, column: int, options: dict[str, Any]) -> Array:
    values = table.numbers(column, what="weight", negative="weight_threshold" in options, remedy=WEIGHT_REMEDY)
    return without_negatives(values, table.notes)


def indices(table: Table, column: int, size: int) -> Array:
    """A column of numbers from 1 to `size`, as positions from 0."""
    codes = table.ids(column, "index")
    values = table.fields.numbers[codes]
    valid = (values >= 1) & (values <= size) & (values == np.floor(values))
    if not valid.all():
        row = int(np.argmin(valid))
        raise table.error(row, f"the index {show(table.fields.text(codes[row]))} is not from 1 to {size}. Correct it.")
    return values.astype(np.uint32) - 1
