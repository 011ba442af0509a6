"""A samples × features table from a file or an object, without the columns that have no correlations."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.present import count, some
from mapeq.applications.correlations._sheet import LEAST_COUNTER, Sheet, read_sheet
from mapeq.errors import InputError
from mapeq.network import label_array
from mapeq.record import Array


class Samples(NamedTuple):
    """What is left to correlate."""

    origin: str
    values: Array
    """Samples × features, with NaN for a missing value."""
    labels: Array
    notes: tuple[str, ...]
    """What was left out or guessed, and so calls for a warning."""
    remarks: tuple[str, ...] = ()
    """How the table was read."""


def as_samples(
    data: Any,
    *,
    missing: str,
    ignore: Iterable[Hashable],
    id_column: Hashable | None,
    transpose: bool,
    table_options: dict[str, Any],
) -> Samples:
    """See `correlation_modules`."""
    ignored = list(ignore) if isinstance(ignore, Iterable) and not isinstance(ignore, str) else [ignore]
    sheet = read_sheet(data, ignored, id_column, transpose, table_options)
    origin, notes = sheet.table.origin, sheet.notes
    if _is_correlation_matrix(sheet.values):
        raise InputError(
            f"{origin} is a correlation matrix. Give the samples that it was made from, or choose a threshold "
            "yourself and cluster the matrix with mapeq.run(..., weight_threshold=...)."
        )
    if _ends_in_totals(sheet.values):
        notes.append("Left out the last row, which holds the totals of the others.")
        sheet = sheet._replace(values=sheet.values[:-1], rows=sheet.rows[:-1])
    values = np.ascontiguousarray(sheet.values.T) if transpose else sheet.values
    labels = label_array(sheet.rows if transpose else sheet.columns)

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
        fault = f"{origin} has {count(len(labels), 'feature')} with varying numbers; correlations need two."
        raise InputError(" ".join([fault, *notes, "Give a row for each sample and a column for each feature."]))
    _refuse_repeats(origin, labels)
    if (
        id_column is None
        and len(values) >= LEAST_COUNTER
        and (counters := (np.diff(values, axis=0) == 1).all(axis=0)).any()
    ):
        notes.append(f"Kept {_named(labels, counters)}, rising by 1 a sample. If it is an id or a date, set ignore.")
    return Samples(origin, values, labels, tuple(notes), tuple(sheet.table.notes))


def _is_correlation_matrix(values: Array) -> bool:
    return len(values) == values.shape[1] > 2 and np.allclose(np.diag(values), 1) and np.allclose(values, values.T)


def _ends_in_totals(values: Array) -> bool:
    """Such a row would be an outlier that makes all features correlate."""
    if len(values) <= 4:
        return False
    totals = np.nansum(values[:-1], axis=0)
    return bool(totals.any()) and np.allclose(values[-1], totals, atol=1e-9 * np.abs(totals).max())


def _named(labels: Array, mask: Array) -> str:
    return some(labels[mask].tolist(), 20)


def _first(sheet: Sheet, mask: Array) -> str:
    row, column = np.argwhere(mask)[0].tolist()
    return f"{sheet.table.place(row)}: the value in column {sheet.columns[column]!r}"


def _refuse_repeats(origin: str, labels: Array) -> None:
    seen = set()
    for label in labels.tolist():
        if label in seen:
            raise InputError(f"{origin}: two features are named {label!r}. Give each a name of its own.")
        seen.add(label)
