"""A samples × features table from a file or an object, without the columns that have no correlations."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mapeq._base.present import count, some
from mapeq._tables.cells import show
from mapeq._tables.fields import is_number
from mapeq._tables.frames import as_numbers, frame_columns, is_file, is_missing, number_cells, skipped_lines
from mapeq._tables.source import load
from mapeq._tables.table import Table, read_table
from mapeq.errors import InputError, warn
from mapeq.network import label_array
from mapeq.record import Array

_TEXT_SHARE = 0.5
"""A column with fewer numbers than this, among its values, is text. In any other, text is a mistake."""
_LEAST_COUNTER = 8
_STRAY_REMEDY = "Correct it, leave the cell empty if it is missing, or leave the column out with ignore (--ignore)."


class Samples(NamedTuple):
    """What is left to correlate."""

    origin: str
    values: Array
    """Samples × features, with NaN for a missing value."""
    labels: Array
    notes: tuple[str, ...]


class _Sheet(NamedTuple):
    """The numeric columns as the input has them."""

    origin: str
    values: Array
    columns: list[Hashable]
    rows: Sequence[Hashable]
    """The first column of text, or the index, or numbers."""
    places: Sequence[str] | None
    """Each row's place in a file."""
    text_columns: list[Hashable]


def as_samples(
    data: Any, *, missing: str, ignore: Iterable[Hashable], transpose: bool, table_options: dict[str, Any]
) -> Samples:
    """See `correlation_modules`."""
    ignored = list(ignore) if isinstance(ignore, Iterable) and not isinstance(ignore, str) else [ignore]
    notes = []
    if is_file(data):
        table = _read(data, table_options)
        sheet, notes = _from_table(table, ignored, transpose), skipped_lines(table)
        if table.names is None and table_options.get("header") is None:
            notes.append("Took the first row as data. If it names the columns, set header (--header).")
    else:
        for name in table_options:
            warn(f"{name} has no effect: the samples do not come from a file.")
        sheet = _from_object(data, ignored, transpose)

    if _is_correlation_matrix(sheet.values):
        raise InputError(
            f"{sheet.origin} is a correlation matrix. Give the samples that it was made from, or choose a threshold "
            "yourself and cluster the matrix with mapeq.run(..., weight_threshold=...)."
        )
    if _ends_in_totals(sheet.values):
        notes.append("Left out the last row, which holds the totals of the others.")
        sheet = sheet._replace(values=sheet.values[:-1], rows=sheet.rows[:-1])
    if texts := sheet.text_columns:
        notes.append(f"Left out {count(len(texts), 'column')} without numbers: {some(texts)}.")
    values = np.ascontiguousarray(sheet.values.T) if transpose else sheet.values
    labels = label_array(sheet.rows if transpose else sheet.columns)
    if np.isinf(sheet.values).any():
        raise InputError(f"{_first(sheet, np.isinf(sheet.values))} is infinite. Correct it, or make it missing.")

    absent = np.isnan(values)
    if absent.any() and missing == "refuse":
        raise InputError(
            f"{_first(sheet, np.isnan(sheet.values))} is missing. The features with gaps are "
            f"{_named(labels, absent.any(axis=0))}. Set missing (--missing) to pairwise, drop-samples or drop-features."
        )
    dropped = absent.any(axis=0) if missing == "drop-features" else absent.all(axis=0)
    if dropped.any():
        notes.append(f"Left out {count(int(dropped.sum()), 'feature')} with missing values: {_named(labels, dropped)}.")
        values, labels = values[:, ~dropped], labels[~dropped]
    if missing == "drop-samples" and (incomplete := np.isnan(values).any(axis=1)).any():
        notes.append(f"Left out {incomplete.sum():,} of {count(len(values), 'sample')}, which have missing values.")
        values = values[~incomplete]

    constant = ~(np.fmax.reduce(values, axis=0, initial=-np.inf) > np.fmin.reduce(values, axis=0, initial=np.inf))
    if constant.any():
        notes.append(f"Left out {count(int(constant.sum()), 'constant feature')}: {_named(labels, constant)}.")
        values, labels = values[:, ~constant], labels[~constant]
    if len(labels) < 2:
        fault = f"{sheet.origin} has {count(len(labels), 'feature')} with varying numbers; correlations need two."
        raise InputError(" ".join([fault, *notes, "Give a row for each sample and a column for each feature."]))
    _refuse_repeats(sheet.origin, labels)
    if len(values) >= _LEAST_COUNTER and (counters := (np.diff(values, axis=0) == 1).all(axis=0)).any():
        notes.append(f"Kept {_named(labels, counters)}, rising by 1 a sample. If it is an id or a date, set ignore.")
    return Samples(sheet.origin, values, labels, tuple(notes))


def _read(path: Any, options: dict[str, Any]) -> Table:
    """Features usually have names, so a first row that is unlike the numbers below it is the header."""
    content = load(path, **{name: options.get(name) for name in ("encoding", "sheet", "max_bytes")})
    table = read_table(content, **options)
    if table.names is None and options.get("header") is None and len(table) > 2:
        first, second = ([cell for cell in table.row(row)[1:] if not is_missing(cell)] for row in (0, 1))
        named = not any(map(is_number, first))
        numbered = all(map(str.isdecimal, first)) and len(set(first)) == len(first) > 2
        if named or (numbered and not any(map(str.isdecimal, second))):
            return read_table(content, **{**options, "header": True})
    return table


def _is_correlation_matrix(values: Array) -> bool:
    return len(values) == values.shape[1] > 2 and np.allclose(np.diag(values), 1) and np.allclose(values, values.T)


def _ends_in_totals(values: Array) -> bool:
    """Such a row would be an outlier that makes all features correlate."""
    if len(values) <= 4 or np.isinf(values).any():
        return False
    totals = np.nansum(values[:-1], axis=0)
    return bool(totals.any()) and np.allclose(values[-1], totals, atol=1e-9 * np.abs(totals).max())


def _named(labels: Array, mask: Array) -> str:
    return some(labels[mask].tolist(), 20)


def _first(sheet: _Sheet, mask: Array) -> str:
    row, column = np.argwhere(mask)[0].tolist()
    place = sheet.places[row] if sheet.places else f"row {sheet.rows[row]!r}"
    return f"{sheet.origin}, {place}: the value in column {sheet.columns[column]!r}"


def _refuse_repeats(origin: str, labels: Array) -> None:
    seen = set()
    for label in labels.tolist():
        if label in seen:
            raise InputError(f"{origin}: two features are named {label!r}. Give each a name of its own.")
        seen.add(label)


def _kept(origin: str, header: list[Hashable], ignored: list[Any]) -> list[int]:
    """The columns that are not ignored. On the command line a number comes as text."""
    texts, unwanted = [str(name) for name in header], {str(name) for name in ignored}
    if unknown := unwanted.difference(texts):
        raise InputError(f"{origin} has no column {min(unknown)!r} to ignore. Its columns are {some(header, 12)}.")
    return [column for column, text in enumerate(texts) if text not in unwanted]


def _from_table(table: Table, ignored: list[Any], transpose: bool) -> _Sheet:
    names = table.names or [""] * table.width
    header: list[Hashable] = [name or place + 1 for name, place in zip(names, table.places, strict=True)]
    kept = _kept(table.origin, header, ignored)
    texts = [column for column in kept if _is_text(table, column)]
    numeric = sorted(set(kept) - set(texts))
    rows: Sequence[Hashable] = range(1, len(table) + 1)
    if transpose and texts:
        labels, (position,) = table.labels(texts.pop(0), what="feature name")
        rows = labels[position].tolist()
    elif transpose and table.index is not None:
        labels, (position,) = table.with_index().labels(0)
        rows = labels[position].tolist()
    elif texts[:1] == [0] and table.names and not names[0]:  # the samples' names
        texts.pop(0)
    values = table.matrix(numeric, missing=np.nan, remedy=_STRAY_REMEDY)
    places = [f"{table.unit} {line}" for line in table.lines.tolist()]
    return _Sheet(table.origin, values, [header[c] for c in numeric], rows, places, [header[c] for c in texts])


def _is_text(table: Table, column: int) -> bool:
    numbers = number_cells(table, column)
    if numbers.all():
        return False
    return _mostly_text(numbers, as_numbers(table.select(~numbers).text(column))[1])


def _mostly_text(numbers: Array, others: Array) -> bool:
    return bool(numbers.sum() < _TEXT_SHARE * (numbers.sum() + others.sum()))


def _from_object(data: Any, ignored: list[Any], transpose: bool) -> _Sheet:
    origin = "the table"
    header, columns = frame_columns(data) or _array_columns(data)
    size = len(columns[0]) if columns else 0
    index = data.index if hasattr(data, "iloc") else None
    rows: Sequence[Hashable] = range(size) if index is None else index.tolist()
    numeric, texts, values = [], [], []
    for column in _kept(origin, header, ignored):
        numbers, others = as_numbers(columns[column])
        if others.any() and _mostly_text(~np.isnan(numbers), others):
            texts.append(column)
            continue
        if others.any():
            row = int(np.argmax(others))
            raise InputError(
                f"{origin}, row {rows[row]!r}: the value {show(columns[column][row])} in column {header[column]!r} "
                f"is not a number. {_STRAY_REMEDY}"
            )
        numeric.append(column)
        values.append(numbers)
    if transpose and texts and list(rows) == list(range(size)):
        rows = columns[texts.pop(0)].tolist()
    matrix = np.column_stack(values) if values else np.empty((size, 0))
    return _Sheet(origin, matrix, [header[c] for c in numeric], rows, None, [header[c] for c in texts])


def _array_columns(data: Any) -> tuple[list[Hashable], list[Array]]:
    if sparse.issparse(data):
        data = data.toarray()
    elif isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(np.float64), np.nan)
    array = np.asarray(data) if hasattr(data, "__array__") else np.array(data, dtype=object)
    if array.ndim != 2:
        raise InputError(
            f"Cannot take samples from an object of type {type(data).__name__} and shape {array.shape}. Give a path, "
            "a data frame, or an array with a row for each sample and a column for each feature."
        )
    return list(range(array.shape[1])), list(array.astype(object).T if array.dtype.kind in "US" else array.T)
