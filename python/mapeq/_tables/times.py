"""Tables of timed links: their columns, their times as numbers or dates, and durations."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from mapeq._options.reading import setting
from mapeq._readers.objects.columns import as_integers, brief
from mapeq._tables.rows import FileRows, Rows, assign_columns, likeness, open_rows
from mapeq._tables.values import Place, encode, number
from mapeq.errors import InputError
from mapeq.record import Array

_UNITS = {
    name: seconds
    for seconds, names in {
        0.001: "ms", 1: "s sec second seconds", 60: "min minute minutes", 3600: "h hr hour hours",
        86400: "d day days", 604800: "w week weeks",
    }.items()
    for name in names.split()
}  # fmt: skip
_DURATION = re.compile(r"\s*([0-9]*\.?[0-9]+(?:e[+-]?[0-9]{1,2})?)\s*([a-z]*)\s*")


class Timed(NamedTuple):
    """Links with a time each."""

    rows: Rows
    labels: Array
    sources: Array
    targets: Array
    times: Array
    """int64, float64 or datetime64."""
    weight_column: int | None
    time_first: bool
    """Whether the data are a file laid out as a contact list."""


def read_timed(data: Any, origin: str, choices: Mapping[str, Any], options: Mapping[str, Any]) -> Timed:
    """Read a table with the roles source, target, time and weight."""
    rows = open_rows(data, origin, choices, options)
    unchosen = all(choices[role] is None for role in ("source", "target", "time"))
    if isinstance(rows, FileRows) and not rows.names and rows.width >= 3 and unchosen:
        choices = {**choices, "time": rows.table.places[_time_column(rows, choices["weight"])] + 1}
    columns = assign_columns(rows, choices)
    labels, (sources, targets) = rows.labels(columns["source"], columns["target"])
    times = to_times(rows.values(columns["time"], "time"), rows.place)
    time_first = isinstance(rows, FileRows) and not rows.names and columns["time"] == 0
    return Timed(rows, labels, sources, targets, times, columns.get("weight"), time_first)


def _time_column(rows: FileRows, weight: Any) -> int:
    """Tell `source target time` from `time node node`: the two columns of nodes hold much the same values."""
    leading, trailing = likeness(rows, 0, 1), likeness(rows, 1, 2)
    if leading < trailing / 10:
        return 0
    first, third = (rows.labels(column)[1][0] for column in (0, 2))
    if leading < trailing and (np.diff(first) >= 0).all() and (np.diff(third) < 0).any():
        options = "first or the third"
    elif rows.width > 3 and rows.is_numeric(2) and rows.is_numeric(3) and weight is None:
        options = "third or the fourth"
    else:
        return 3 if str(weight) == "3" else 2
    raise InputError(
        f"{rows.origin}: the time may be in the {options} column. Give its position with {setting('time')}."
    )


def to_times(values: Array, place: Place) -> Array:
    """Times as int64, float64 or datetime64. Dates with a time zone are converted to UTC."""
    if values.dtype.kind not in "iufM":
        distinct, codes = encode(values, place, "time")
        if distinct.dtype == object:
            first = np.unique(codes, return_index=True)[1]
            distinct = _parse(distinct.tolist(), lambda position: place(first[position]))
        values = distinct[codes]
    if not (finite := np.isfinite(values)).all():
        row = int(np.argmin(finite))
        raise InputError(f"{place(row)} has the time {values[row]}. Correct or remove it.")
    if values.dtype.kind == "M":
        return values if np.datetime_data(values.dtype)[0] == "ns" else values.astype("datetime64[us]")
    integers = as_integers(values)
    return values.astype(np.float64) if integers is None else integers.astype(np.int64)


def _parse(items: list[Any], place: Place) -> Array:
    parsed, kinds = [], []
    for position, item in enumerate(items):
        try:
            value = _parse_one(item)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{place(position)} has the time {brief(item)}. Use a number, or a date with the year first such as "
                f"2024-03-31 or 2024-03-31 14:30:00, or choose another column with {setting('time')}."
            ) from None
        zoned = isinstance(value, datetime) and value.tzinfo is not None
        kinds.append("a number" if isinstance(value, float) else f"a date {'with' if zoned else 'without'} a time zone")
        if kinds[-1] != kinds[0]:
            raise InputError(
                f"{place(position)} has the time {brief(item)}, {kinds[-1]}, but the first is {kinds[0]}. Write all "
                "times alike."
            )
        parsed.append(value.astimezone(UTC).replace(tzinfo=None) if zoned else value)
    return np.array(parsed, dtype=np.float64 if kinds[0] == "a number" else "datetime64[us]")


def _parse_one(item: Any) -> Any:
    if isinstance(item, date | np.datetime64):
        return item
    if hasattr(item, "to_timestamp"):  # a period of pandas counts as its start
        return item.to_timestamp()
    try:
        return float(item)
    except ValueError:
        text = re.sub(r"^(\d{4})[/.](\d\d)[/.](\d\d)", r"\1-\2-\3", item.strip()).replace(" UTC", "Z")
        return datetime.fromisoformat(text + "-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)


def duration(name: str, value: Any, times: Array) -> float:
    """A length of time in the unit of `times`. With a unit, as in "5min", numeric times count as seconds."""
    seconds = None
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] not in ("Y", "M", "generic"):
        seconds = float(value / np.timedelta64(1, "s"))
    elif isinstance(value, timedelta):
        seconds = value.total_seconds()
    elif isinstance(value, str | np.timedelta64):
        match = _DURATION.fullmatch(str(value).lower())
        if not match or (match[2] and match[2] not in _UNITS):
            raise InputError(f"{setting(name, value)} is no length of time. Use a number with s, min, h, d or w: 5min.")
        value, seconds = float(match[1]), float(match[1]) * _UNITS[match[2]] if match[2] else None
    amount = number(name, value if seconds is None else seconds, 0, above=True)
    if times.dtype.kind != "M":
        return amount
    if seconds is None:
        raise InputError(
            f"{name} is {amount:g}, but the times are dates. Give a unit, as in '{amount:g}min' or '{amount:g}d'."
        )
    return max(1, round(amount * (1e9 if times.dtype == "datetime64[ns]" else 1e6)))


def ticks(times: Array) -> Array:
    """The times as plain numbers."""
    return times.view(np.int64) if times.dtype.kind == "M" else times


def slack(times: Array) -> float:
    """How far rounding may have moved a difference of two times, so that 0.4 - 0.1 still counts as 0.3."""
    return 4 * float(np.spacing(np.abs(times).max())) if times.dtype.kind == "f" else 0
