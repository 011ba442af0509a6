"""Adjacency matrices, Matrix Market files and adjacency lists."""

from typing import Any

import numpy as np

from mapeq._options.reading import setting
from mapeq._readers.files.build import WEIGHT_REMEDY, link_fields, link_weights
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import Fields
from mapeq._tables.source import Content
from mapeq._tables.table import read_table, split_rows, table_options
from mapeq.errors import InputError
from mapeq.network import Network
from mapeq.record import Array

MAX_UNLISTED = 50_000_000
"""How many nodes a file may declare by their count alone, beyond those that its rows could name."""
MATRIX_REMEDY = "A matrix holds weights, which must be finite and not negative; write 0 for no link."


def check_count(table: Table, row: int, count: int) -> None:
    """Refuse a stated number of nodes that would fill the memory with nodes that the file never mentions."""
    if count > MAX_UNLISTED + len(table.fields.codes):
        raise table.error(
            row, f"{count:,} nodes are declared, over {MAX_UNLISTED:,} more than the file mentions. Correct the count."
        )


def entries(rows: Array, columns: Array, values: Array, directed: bool | None) -> tuple[Array, Array, Array, bool]:
    """The links of a square matrix, given by its entries, and whether it is symmetric.

    A symmetric matrix gives each pair once, unless the caller reads it as directed.
    """
    forward, backward = np.lexsort((columns, rows)), np.lexsort((rows, columns))
    symmetric = np.array_equal(rows[forward], columns[backward]) and np.array_equal(columns[forward], rows[backward])
    symmetric = symmetric and np.allclose(values[forward], values[backward], rtol=1e-12, atol=0)
    keep = rows <= columns if symmetric and not directed else slice(None)
    return rows[keep], columns[keep], values[keep], symmetric


def is_labelled_matrix(table: Table) -> bool:
    """Whether the header repeats the first column, so that the table can only be a matrix."""
    table = table.with_index()
    if table.names is None or table.width != len(table) + 1 or len(table) < 2:
        return False
    if table.names in (("", "0", "1"), ("", "0", "1", "2")):
        return False  # pandas names the rows and columns of two or three links so too
    return sorted(table.names[1:]) == sorted(table.text(0))


def refuse_bare_matrix(table: Table) -> None:
    """Stop at a square of numbers, which would make a wrong network if it were read as links."""
    size = len(table)
    named_rows = table.width == size + 1 and size > 3 and len(table.fields.distinct(table.codes(0))) == size
    if size < 3 or (table.width != size and not named_rows) or table.find(names=("source", "from")) is not None:
        return
    if not all(table.is_numeric(column) for column in range(named_rows, min(table.width, 20))):
        return
    if size == 3:  # three weighted links look much the same
        values = table.matrix(missing=np.nan)
        is_similarity = (values == values.T).all() and (values.diagonal() == 1).all() and values.max() <= 1
        if values.diagonal().any() and not is_similarity:
            return
    raise InputError(
        f"{table.origin} looks like a square matrix of {size} rows, not like a list of links. Read it as a matrix "
        f"with {setting('input_format', 'matrix')}, or as links with {setting('input_format', 'links')}."
    )


def read_matrix(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a table whose cell in row i and column j is the weight of the link from i to j."""
    return from_table(read_table(content, **table_options(options)), directed, options)


def from_table(table: Table, directed: bool | None, options: dict[str, Any]) -> Network:
    """The network of a matrix with or without names. One that is not square, or has two sets of names, is bipartite."""
    labelled = is_labelled_matrix(table)
    table = table.with_index()
    named_rows = labelled or not table.is_numeric(0) or (table.names is not None and not table.names[0])
    values = table.matrix(range(named_rows, table.width), what="entry", negative=False, remedy=MATRIX_REMEDY)
    height, width = values.shape
    row_names = table.text(0).tolist() if named_rows else None
    column_names = list(table.names[named_rows:]) if table.names else None
    if labelled and row_names and column_names and row_names != column_names:
        place = {name: column for column, name in enumerate(column_names)}
        values = values[:, [place[name] for name in row_names]]
    made_up = any(column_names == [f"{stem}{n + 1}" for n in range(width)] for stem in "VX")
    mangled = bool(row_names) and column_names == [f"X{name}" for name in row_names or ()]  # R's names for numbers
    square = height == width and (labelled or made_up or mangled or not row_names or not column_names)
    if height == width and not square and row_names and column_names:
        shared = np.isin(row_names, column_names)
        if shared.mean() >= 0.5:
            row = int(np.argmin(shared))
            raise table.error(row, f"the row {show(row_names[row])} has no column of its own. Name both alike.")
    rows, columns = np.nonzero(values)
    weights = values[rows, columns]
    if square:
        rows, columns, weights, symmetric = entries(rows, columns, weights, directed)
        names = row_names or column_names
        table.notes.append(f"Read the table as {'a symmetric' if symmetric else 'an asymmetric'} matrix.")
    else:
        columns, symmetric = columns + height, True
        names = [*row_names, *column_names] if row_names and column_names else None
        if names and len(set(names)) < len(names) and not set(row_names or ()).isdisjoint(column_names or ()):
            names = [f"{'row' if n < height else 'column'} {name}" for n, name in enumerate(names)]
        elif not names and (row_names or column_names):
            names = row_names or [f"row {n + 1}" for n in range(height)]
            names += column_names or [f"column {n + 1}" for n in range(width)]
        table.notes.append(f"Read the matrix as a bipartite network of {height:,} rows and {width:,} columns.")
    size = height if square else height + width
    labels, position = np.arange(1, size + 1), np.arange(size)
    if names:
        listing = Table.from_rows(table.origin, ([name] for name in names), np.resize(table.lines, size))
        labels, (position,) = listing.labels(0, what="name")
        if len(labels) < size:
            twice = labels.tolist()[np.argmax(np.bincount(position))]
            raise InputError(f"{table.origin}: the matrix has the name {show(twice)} twice. Give each its own name.")
    return Network(
        labels,
        **link_fields(position[rows], position[columns], None if options.get("weight") is False else weights),
        directed=not symmetric,
        features=None if square else np.isin(np.arange(size), position[height:]),
        notes=tuple(table.notes),
        origin=table.origin,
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
        rows, columns = _indices(body, 0, height), _indices(body, 1, width)
        values = np.ones(len(body)) if unweighted else link_weights(body, 2)
    else:
        values = body.numbers(0, what="entry", negative=unweighted, remedy=WEIGHT_REMEDY)
        filled = np.flatnonzero(values)
        columns, rows = np.triu_indices(height) if symmetry == "symmetric" else np.divmod(np.arange(expected), height)
        rows, columns, values = rows[filled], columns[filled], np.ones(len(filled)) if unweighted else values[filled]
    assert values is not None
    symmetric, features, notes = True, None, []
    if height != width:
        columns, features = columns + height, np.arange(height + width) >= height
        notes.append(f"Read the matrix as a bipartite network whose columns are numbered from {height + 1}.")
    elif symmetry == "general":
        rows, columns, values, symmetric = entries(rows, columns, values, directed)
    elif directed:
        back = rows != columns
        rows, columns = np.append(rows, columns[back]), np.append(columns, rows[back])
        values = np.append(values, values[back])
    return Network(
        np.arange(1, 1 + (height if features is None else height + width)),
        **link_fields(rows, columns, None if unweighted else values),
        directed=not symmetric,
        features=features,
        notes=tuple(notes),
        origin=origin,
    )


def _indices(table: Table, column: int, size: int) -> Array:
    codes = table.ids(column, "index")
    values = table.fields.numbers[codes]
    valid = (values >= 1) & (values <= size) & (values == np.floor(values))
    if not valid.all():
        row = int(np.argmin(valid))
        raise table.error(row, f"the index {show(table.fields.text(codes[row]))} is not from 1 to {size}. Correct it.")
    return values.astype(np.uint32) - 1
