"""The numbers of a table, apart from its columns of text and of ids."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mapeq._base.memory import require_memory
from mapeq._base.missing import is_blank
from mapeq._base.present import count, some
from mapeq._tables.fields import is_number
from mapeq._tables.names import name_key
from mapeq._tables.rows import Rows
from mapeq._tables.table import is_frame, load_file, open_table
from mapeq.errors import InputError
from mapeq.record import Array

LEAST_COUNTER = 8
"""Fewer whole numbers could rise, or all differ, by chance."""

_TEXT_SHARE = 0.5
"""A column with fewer numbers than this, among its values, is text. In any other, text is a mistake."""
_ID_NAMES = frozenset(
    f"{thing}{ending}"
    for thing in ("", "gene", "entrez", "entrezgene", "probe", "probeset", "feature", "otu", "taxon", "sample",
                  "subject", "patient", "participant", "respondent", "record", "row")
    for ending in ("", "id", "no", "nr", "number", "index", "idref")
) - {"no", "number"}  # fmt: skip
_ID_ENDING = re.compile(r"[\W_](?i:id)$|[a-z]I[Dd]$")
_STRAY_REMEDY = "Correct it, leave the cell empty if it is missing, or leave the column out with ignore (--ignore)."


class Sheet(NamedTuple):
    """The numeric columns as the input has them."""

    table: Rows
    values: Array
    columns: list[Hashable]
    rows: Sequence[Hashable]
    """The rows' names, if the rows are the features."""
    notes: list[str]
    """What was left out or guessed."""


def read_sheet(
    data: Any, ignored: list[Any], id_column: Hashable | None, transpose: bool, options: dict[str, Any]
) -> Sheet:
    """See `correlation_modules`."""
    content = load_file(data, options)
    bare = _open_object(data) if content is None else _open_file(content, options)
    table, first, notes = bare.with_index(), int(content is not None), []
    if content is not None and bare.names is None and options.get("header") is None:
        notes.append("Took the first row as data. If it names the columns, set header (--header).")
    keys = bare.keys or [""] * bare.width
    header = [place + first if key == "" else key for key, place in zip(keys, bare.places, strict=True)]
    header = [""] * (table.width - bare.width) + header
    index = [column for column, place in enumerate(table.places) if place < 0 or column < table.width - bare.width]
    kept = [column for column in _kept(table.origin, header, ignored) if column not in index]
    declined = isinstance(id_column, str) and id_column.lower() == "none"
    chosen = [] if id_column is None or declined else [table.find(id_column, option="id_column") or 0]
    kept = [column for column in kept if column not in chosen]
    texts = [column for column in kept if _is_text(table, column)]
    numeric = sorted(set(kept) - set(texts))
    require_memory(40.0 * len(table) * len(numeric), f"{table.origin}: the samples", "Use fewer features.")
    values = table.matrix(numeric, missing=np.nan, remedy=_STRAY_REMEDY)

    ids = []
    if id_column is None and numeric:
        named = [table.names[column] if table.names else None for column in numeric]
        leading = numeric[0] == min(kept) and not index
        is_id, doubtful = _id_columns(named, values, leading, transpose)
        ids = [column for column, flag in zip(numeric, is_id, strict=True) if flag]
        if doubtful:
            notes.append(
                f"Kept {table.describe(numeric[0])}, whose whole numbers all differ, as data. If it holds ids, name it "
                "with id_column (--id-column); if not, set that to none."
            )
        numeric, values = sorted(set(numeric) - set(ids)), values[:, ~is_id] if ids else values
    if ids:
        notes.append(
            f"Took {some([header[column] for column in ids])} as ids, and not as data. Confirm that with id_column "
            "(--id-column), or set it to none."
        )

    rows: Sequence[Hashable] = range(first, first + len(table))
    # A file's index is the row numbers that a program saved, but a data frame's is its names.
    naming = [*chosen, *(index if content is None else ()), *sorted(texts + ids), *index][:1]
    if transpose and naming:
        labels, (position,) = table.labels(naming[0], what="feature name")
        rows = labels[position].tolist()
    unnamed = [0] if table.names and not table.names[0] else []  # the samples' names
    if left_out := [header[column] for column in texts if column not in (naming if transpose else unnamed)]:
        notes.append(f"Left out {count(len(left_out), 'column')} without numbers: {some(left_out)}.")
    return Sheet(table, values, [header[column] for column in numeric], rows, notes)


def _open_file(content: Any, options: dict[str, Any]) -> Rows:
    """Features usually have names, so a first row that is unlike the numbers below it is the header."""
    table = open_table(content, **options)
    if table.names is None and options.get("header") is None and len(table) > 2:
        first, second = ([cell for cell in table.row(row)[1:] if not is_blank(cell)] for row in (0, 1))
        named = not any(map(is_number, first))
        numbered = all(map(str.isdecimal, first)) and len(set(first)) == len(first) > 2
        if named or (numbered and not any(map(str.isdecimal, second))):
            return open_table(content, **{**options, "header": True})
    return table


def _open_object(data: Any) -> Rows:
    if sparse.issparse(data):
        require_memory(48.0 * data.shape[0] * data.shape[1], "The samples as a dense table", "Use fewer features.")
        data = data.toarray()
    elif isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(np.float64), np.nan)
    elif not is_frame(data) and not isinstance(data, dict | list | tuple) and not hasattr(data, "keys"):
        kind, data = type(data).__name__, np.asarray(data)
        if data.ndim != 2 and not data.dtype.names:
            raise InputError(
                f"Cannot take samples from an object of type {kind} and shape {data.shape}. Give a path, a data "
                "frame, or an array with a row for each sample and a column for each feature."
            )
    return open_table(data, "the table")


def _kept(origin: str, header: list[Hashable], ignored: list[Any]) -> list[int]:
    """The columns that are not ignored. On the command line a number comes as text."""
    texts, unwanted = [str(name) for name in header], {str(name) for name in ignored}
    if unknown := unwanted.difference(texts):
        raise InputError(f"{origin} has no column {min(unknown)!r} to ignore. Its columns are {some(header, 12)}.")
    return [column for column, text in enumerate(texts) if text not in unwanted]


def _is_text(table: Rows, column: int) -> bool:
    """Whether a column is text. One of numbers must have no infinite value."""
    numbers, others = table.loose_numbers(column)
    num_numbers = np.count_nonzero(~np.isnan(numbers))
    if num_numbers < _TEXT_SHARE * (num_numbers + np.count_nonzero(others)):
        return True
    if (infinite := np.isinf(numbers)).any():
        fault = f"the value in {table.describe(column)} is infinite. Correct it, or make it missing."
        raise table.error(int(np.argmax(infinite)), fault)
    return False


def _id_columns(names: list[str | None], values: Array, leading: bool, transpose: bool) -> tuple[Array, bool]:
    """A mask of the columns of ids, and whether the first might be one although it is not in the mask.

    Ids are whole numbers under a name such as `gene_id`. A leading column needs no such name if it only rises, or if
    it would be the one sample of whole numbers among samples of fractions.
    """
    whole = (values == np.floor(values)).all(axis=0)
    is_id = whole & [
        name is not None and (name_key(name) in _ID_NAMES or bool(_ID_ENDING.search(name))) for name in names
    ]
    if is_id[0] or not (leading and whole[0] and len(np.unique(values[:, 0])) == len(values) >= LEAST_COUNTER):
        return is_id, False
    alone = not (whole & ~is_id)[1:].any()
    is_id[0] = (np.diff(values[:, 0]) > 0).all() or (transpose and alone)
    larger = values.shape[1] > 1 and np.median(values[:, 0]) > 10 * np.fmax.reduce(np.median(values[:, 1:], axis=0))
    return is_id, not is_id[0] and bool(alone or larger)
