"""Tables whose cells are links: adjacency matrices, and tables of presences or counts, with or without margins."""

import re
from dataclasses import replace

import numpy as np

from mapeq._base.missing import is_blank
from mapeq._options.reading import setting
from mapeq._readers.files.signs import refuse_partition_columns
from mapeq._tables.cells import Table
from mapeq._tables.names import SOURCE_NAMES, TARGET_NAMES, name_key, named_pairs
from mapeq._tables.rows import Rows, show
from mapeq.errors import InputError, warn
from mapeq.record import Array

MATRIX_REMEDY = "A matrix holds weights, which must be finite and not negative; write 0 for no link."

_SAMPLE = 200
_MARKS = dict.fromkeys(("x", "+", "true", "yes", "y", "present", "1"), 1.0)
_MARKS |= dict.fromkeys(("", "-", "false", "no", "n", "absent", "0"), 0.0)
_MARGIN = re.compile(r"(?:grand|row|col|column)?(?:totals?|totalt|totale|totaal|sums?|summe|summa|suma|gesamt|σ)|all")
_ID_NAME = re.compile(r"|.*(?:id|name)|node|site|plot|sample|station|species|otu|gene|taxon|row|no|nr|year")


def with_names(table: Rows) -> Rows:
    """The table with its row names, and with a first row of words above cells as its header.

    The reader of tables leaves such a row if its words recur as ids, or stand above marks and not numbers.
    """
    if table.names is not None or not isinstance(table, Table) or table.width < 3 or len(table) < 3:
        return table.with_index()
    top, body = table.select(slice(1)), table.select(slice(1, _SAMPLE))
    columns = range(1, min(table.width, 20))
    if any(top.is_numeric(column) for column in columns) or all(_are_marks(top, column) for column in columns):
        return table
    if not all(_holds_cells(body, column) for column in columns):
        return table
    names = tuple(top.text(column)[0] for column in range(table.width))
    return replace(table.select(slice(1, None)), names=names)


def is_labelled_matrix(table: Rows) -> bool:
    """Whether the header repeats the first column, margins apart, so that the table can only be a matrix."""
    table = with_names(table)
    if table.names is None or abs(table.width - 1 - len(table)) > 1 or len(table) < 2:
        return False
    if table.names in (("", "0", "1"), ("", "0", "1", "2")):
        return False  # pandas names the rows and columns of two or three links so too
    rows, columns = (sorted(n for n in names if not _is_margin(n)) for names in (table.text(0), table.names[1:]))
    return rows == columns and len(rows) > 1


def refuse_bare_matrix(table: Rows) -> None:
    """Stop at a square of numbers, a table of counts or a partition, which as links would make a wrong network."""
    refuse_partition_columns(table.origin, table.with_index().names or ())
    if table.find(names=("source", "from")) is not None or len(table) < 2:
        return
    if _is_square(table):
        what, matrix = f"a square matrix of {len(table)} rows", "a matrix"
    elif _is_count_table(with_names(table).select(slice(_SAMPLE))):
        what, matrix = "a matrix of presences or counts", "a bipartite network of its rows and columns"
    else:
        return
    raise InputError(
        f"{table.origin} looks like {what}, not like a list of links. Read it as {matrix} with "
        f"{setting('input_format', 'matrix')}, or as links with {setting('input_format', 'links')}."
    )


def _is_square(table: Rows) -> bool:
    size = len(table)
    named_rows = table.width == size + 1 and size > 3 and len(set(table.text(0))) == size
    if size < 3 or (table.width != size and not named_rows):
        return False
    if not all(table.is_numeric(column) for column in range(named_rows, min(table.width, 20))):
        return False
    if size > 3:
        return True
    values = table.matrix(missing=np.nan)  # three weighted links look much the same
    is_similarity = (values == values.T).all() and (values.diagonal() == 1).all() and values.max() <= 1
    return bool(is_similarity or not values.diagonal().any())


def _is_count_table(table: Rows) -> bool:
    if table.width < 3 or any(table.find(names=names) is not None for names in (SOURCE_NAMES, TARGET_NAMES)):
        return False
    if (
        table.names
        and any(named_pairs([name_key(name) for name in table.names]))
        and not _are_a_series(table.names[1:])
    ):
        return False
    has_row_names = len(set(table.text(0))) == len(table)
    if table.is_numeric(0) or _are_marks(table, 0):
        return _is_like_counts(table, 0) or (has_row_names and _is_like_counts(table, 1))
    if not has_row_names:
        return False
    # As links, each name would have a single link, to a number.
    cells = [_holds_cells(table, column) for column in range(1, min(table.width, 20))]
    if table.width > 3:
        return cells[0] and sum(cells) >= max(3, 2 * len(cells) / 3) and (table.names is not None or len(table) > 2)
    return all(cells) and table.names is not None and len(table) > 3 and bool((_cells(table, [1, 2]) == 0).any(0).all())


def _is_like_counts(table: Rows, first: int) -> bool:
    """Whether the columns from `first` on are too much alike, or have too many zeros, to start with two ids."""
    columns = list(range(first, min(table.width, 20)))
    if len(columns) < 3 or len(table) < 4 or not all(_holds_cells(table, column) for column in columns):
        return False
    if table.names and _are_a_series(table.names[first:]):
        return True
    values = _cells(table, columns)
    if np.isin(values, (0, 1)).all():
        return not values[:, 2:].all()
    if first == 0 and len(columns) <= 5 and table.names is None:
        return False  # layers and nodes that are numbered from 0
    if table.find(names=("layer", "layer1", "layerfrom", "layerid")) is not None:
        return False
    empty_pairs = np.count_nonzero(~values[:, :2].any(axis=1))
    return bool(empty_pairs >= max(2, len(table) / 20) and (values[:, 2:] == 0).mean() > 0.2)


def _are_a_series(names: tuple[str, ...]) -> bool:
    """Whether columns are named like site1, site2, site3, and not by a program that had no names for them."""
    stems = {name_key(name).rstrip("0123456789") for name in names}
    return len(names) > 2 and len(stems) == 1 and stems.isdisjoint(("", "v", "x", "c", "f", "col", "column", "var"))


def _are_marks(table: Rows, column: int) -> bool:
    return all(text.lower() in _MARKS for text in set(table.text(column)))


def _holds_cells(table: Rows, column: int) -> bool:
    return table.is_numeric(column) or _are_marks(table, column)


def _cells(table: Rows, columns: list[int]) -> Array:
    """A rough reading of some columns: 0 for nothing, and 2 for any other number than 0 and 1."""
    texts = ([text.lower().removesuffix(".0") for text in table.text(column)] for column in columns)
    return np.array([[_MARKS.get(text, 0 if text in ("na", "nan") else 2) for text in column] for column in texts]).T


def read_cells(table: Rows, negative: bool = False) -> tuple[Array, list[str] | None, list[str] | None]:
    """The cells of a matrix without its margins, and the names of its rows and of its columns, where it has them.

    An empty cell is NaN. A number below 0 is an error unless `negative`.
    """
    labelled, table = is_labelled_matrix(table), with_names(table)
    named_rows = bool(labelled or _has_row_names(table))
    columns = list(range(named_rows, table.width))
    marked = [column for column in columns if not table.is_numeric(column) and _are_marks(table, column)]
    if len(marked) < len(columns) / 2 or not any(table.filled(column).any() for column in marked):
        marked = []
    if named_rows and table.names and not labelled:
        columns = [column for column in columns if column in marked or not _is_description(table, column)]
    values = np.zeros((len(table), len(columns)))
    is_marked = np.isin(columns, marked)
    for position in np.flatnonzero(is_marked).tolist():
        values[:, position] = [_MARKS[text.lower()] for text in table.text(columns[position])]
    if not is_marked.all():
        values[:, ~is_marked] = _numbers(table, np.array(columns)[~is_marked].tolist(), negative)
    row_names = table.text(0).tolist() if named_rows else None
    column_names = [table.names[column] for column in columns] if table.names else None
    rows, kept = without_margins(table, np.nan_to_num(values), row_names, column_names)
    row_names = row_names and [row_names[row] for row in rows]
    return values[np.ix_(rows, kept)], row_names, column_names and [column_names[column] for column in kept]


def _has_row_names(table: Rows) -> bool:
    if not table.is_numeric(0):
        return not (table.width > 1 and _are_marks(table, 0) and len(set(table.text(0))) < len(table))
    if table.names is None or not table.names[0]:
        return table.names is not None
    if len(set(table.text(0))) < len(table) or not all(text.isdecimal() for text in table.text(0)):
        return False
    if _ID_NAME.fullmatch(name_key(table.names[0])):
        return True
    if _are_a_series(table.names) or table.width == len(table):
        return False
    return _is_like_counts(table.select(slice(_SAMPLE)), 1)


def _is_description(table: Rows, column: int) -> bool:
    """Whether a column of a count table has words in place of numbers, such as a taxonomy. It is then left out."""
    sample = table.select(slice(_SAMPLE))
    if (
        sample.is_numeric(column)
        or all(map(is_blank, sample.text(column)))
        or any(sample.select(slice(row, row + 1)).is_numeric(column) for row in range(len(sample)))
    ):
        return False
    table.notes.append(f"Left out {table.describe(column)}, which has no numbers.")
    warn(f"{table.origin}: {table.notes[-1]}")
    return True


def _numbers(table: Rows, columns: list[int], negative: bool) -> Array:
    """The cells of these columns, with NaN for an empty one. NA and the like are errors."""
    values = table.matrix(columns, what="entry", missing=np.nan, negative=negative, remedy=MATRIX_REMEDY)
    for position in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
        column = columns[position]
        if (written := np.isnan(values[:, position]) & table.filled(column)).any():
            table.select(written).numbers(column, what="entry", remedy=MATRIX_REMEDY)
    return values


def _is_margin(name: str) -> bool:
    return _MARGIN.fullmatch(name_key(name)) is not None


def without_margins(
    table: Rows, values: Array, row_names: list[str] | None, column_names: list[str] | None
) -> tuple[list[int], list[int]]:
    """The rows and the columns that remain when those that are named as totals, and hold them, are left out."""
    kept = []
    for word, cells, names, across in (
        ("row", values, row_names, column_names),
        ("column", values.T, column_names, row_names),
    ):
        inner = cells[:, [not _is_margin(name) for name in across]] if across else cells
        lines = list(range(len(cells)))
        for line in dict.fromkeys((len(cells) - 1, 0)) if len(cells) > 1 else ():
            name = names[line] if names else ""
            is_sum = inner.any() and np.allclose(inner[line], inner.sum(axis=0) - inner[line], rtol=0.01, atol=1e-9)
            if is_sum and _is_margin(name):
                lines.remove(line)
                table.notes.append(f"Left out the {word} {show(name)}, which holds the totals.")
                break
            if _is_margin(name) and name_key(name) != "all":
                warn(
                    f"{table.origin}: the {word} {show(name)} does not hold the totals of the others, so it is read as "
                    "a node. If it is none, remove it."
                )
            elif is_sum and min(inner.shape) > 3 and np.count_nonzero(inner, axis=0).max() > 2:
                warn(
                    f"{table.origin}: {word} {show(name) if name else line + 1} holds the totals of the others, but is "
                    "read as a node. Remove it, or name it Total to have it left out."
                )
        kept.append(lines)
    return kept[0], kept[1]
