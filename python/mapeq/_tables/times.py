"""The parser of times, as numbers or dates, and of durations."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from mapeq._options.reading import setting
from mapeq._tables.labels import as_integers, encode
from mapeq._tables.rows import Place, brief
from mapeq._tables.values import number
from mapeq.errors import InputError, warn
from mapeq.record import Array

Duration = float | str | timedelta | np.timedelta64

_UNITS = {
    name: seconds
    for seconds, names in {
        0.001: "ms", 1: "s sec second seconds", 60: "min minute minutes", 3600: "h hr hour hours",
        86400: "d day days", 604800: "w week weeks",
    }.items()
    for name in names.split()
}  # fmt: skip
_DURATION = r"\s*([0-9]*\.?[0-9]+(?:e[+-]?[0-9]{1,2})?)\s*([a-z]*)\s*"
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_YEAR_FIRST = r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)"
_YEAR_LAST = r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d.])"
_WORDED = r"(?i)(?:[a-z]{3,9},? )?(?:(\d\d?)\.?[- ]([a-z]{3,9})\.?|([a-z]{3,9})\.? (\d\d?)),?[- ](\d{4}|\d\d)(?![\d:])"
_CLOCK = r"(?i)[T ,]*(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?([ap]m)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?"
_EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_PACKED = "dates written as digits"


def is_date(text: str) -> bool:
    """Whether a cell is written like a date."""
    worded = re.match(_WORDED, text)
    has_month = bool(worded and (worded[2] or worded[3])[:3].lower() in _MONTHS)
    return has_month or any(re.match(pattern + r"(?:$|[T ,])", text) for pattern in (_YEAR_FIRST, _YEAR_LAST))


def number_format(values: Array) -> str | None:
    """How these numbers would stand for dates, if all of them can: as 20240131, or as some unit since 1970."""
    low, high = values.min(), values.max()
    if low >= 1e7 and _unpacked(values) is not None:
        return _PACKED
    return next((unit for unit, each in _EPOCH_UNITS.items() if low >= 6e8 * each and high < 2.2e9 * each), None)


def _unpacked(values: Array) -> Array | None:
    """The dates that numbers of the form YYYYMMDD, YYYYMMDDhhmm or YYYYMMDDhhmmss are, if they all are."""
    whole = as_integers(values)
    digits = 0 if whole is None else len(str(whole.max()))
    if whole is None or digits not in (8, 12, 14):
        return None
    rest, parts = whole.astype(np.int64) * 10 ** (14 - digits), []
    for _ in range(5):
        rest, part = np.divmod(rest, 100)
        parts.append(part)
    second, minute, hour, day, month = parts
    if not (
        (rest >= 1800) & (rest < 2200) & (month >= 1) & (month <= 12) & (hour < 24) & (minute < 60) & (second < 60)
    ).all():
        return None
    months = ((rest - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    if (days.astype("datetime64[M]") != months).any():
        return None
    return days.astype("datetime64[us]") + (hour * 3600 + minute * 60 + second).astype("timedelta64[s]")


def to_times(values: Array, place: Place, day_first: bool | None = None) -> Array:
    """Times as int64, float64 or datetime64. Dates with a time zone are converted to UTC.

    `day_first` says how to read 01/02/2024. If it is None, some date has to show the order.
    """
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    elif values.dtype.kind not in "iufM":
        distinct, (codes,) = encode([values], place, "time")
        if distinct.dtype == object:
            distinct = _parse(distinct.tolist(), lambda code: place(int(np.argmax(codes == code))), day_first)
        values = distinct[codes]
    if not (finite := np.isfinite(values)).all():
        row = int(np.argmin(finite))
        raise InputError(f"{place(row)} has the time {values[row]}. Correct or remove it.")
    if values.dtype.kind == "M":
        return values if np.datetime_data(values.dtype)[0] == "ns" else values.astype("datetime64[us]")
    if day_first is not None and values.dtype.kind != "M":
        warn("day_first has no effect, because the times are numbers.")
    integers = as_integers(values)
    return values.astype(np.float64) if integers is None else integers.astype(np.int64)


def _parse(items: list[Any], place: Place, day_first: bool | None) -> Array:
    day_first = _has_day_first(items, place) if day_first is None else day_first
    parsed, kinds = [], []
    for position, item in enumerate(items):
        try:
            value = _parse_one(item, day_first)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{place(position)} has the time {brief(item)}. Use a number, or a date such as 2024-03-31 or "
                f"2024-03-31 14:30:00, or choose another column with {setting('time')}. For layers with names, use "
                "from_layers."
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


def _has_day_first(items: list[Any], place: Place) -> bool:
    """The order that the dates with their year last show, by a number above 12."""
    shown: dict[bool | None, int] = {}
    for position, item in enumerate(items):
        if isinstance(item, str) and (found := re.match(_YEAR_LAST, item.strip())):
            first, second = int(found[1]), int(found[3])
            if found[2] == "-" and len(found[4]) == 2:  # the year may be first too
                shown = {None: position}
                break
            if first != second:
                shown.setdefault(first > 12 if max(first, second) > 12 else None, position)
    if True in shown and False in shown:
        one, other = sorted((shown[True], shown[False]))
        raise InputError(
            f"{place(other)} has the time {brief(items[other])}, whose day and month are not in the order of "
            f"{brief(items[one])}. Write all times alike."
        )
    if list(shown) == [None]:
        raise InputError(
            f"{place(shown[None])} has the time {brief(items[shown[None]])}, and no date shows whether the day or the "
            f"month comes first. Set {setting('day_first', True)} or {setting('day_first', False)}, or write the year "
            "first."
        )
    return True in shown


def _parse_one(item: Any, day_first: bool) -> Any:
    if isinstance(item, date | np.datetime64):
        return item
    if isinstance(item, timedelta):
        return item.total_seconds()
    if hasattr(item, "to_timestamp"):  # a period of pandas counts as its start
        return item.to_timestamp()
    try:
        return float(item)
    except ValueError:
        text = item.strip()
    if len(text) > 7 and text[4] in "-0123456789":
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    if found := re.match(_YEAR_FIRST, text) or re.fullmatch(r"(\d{4})-(\d\d)()", text):
        year, month, day = found[1], found[2], found[3] or "1"
    elif found := re.match(_YEAR_LAST, text):
        year, month, day = found[4], *((found[3], found[1]) if day_first else (found[1], found[3]))
    elif found := re.match(_WORDED, text):
        year, month, day = found[5], str(_MONTHS.index((found[2] or found[3])[:3].lower()) + 1), found[1] or found[4]
    else:
        raise ValueError(text)
    century = "" if len(year) == 4 else "19" if year >= "69" else "20"
    return datetime.fromisoformat(f"{century}{year}-{month:0>2}-{day:0>2}{_clock(text[found.end() :])}")


def _clock(text: str) -> str:
    """What follows a date, as ISO 8601 writes it."""
    if not text:
        return ""
    if not (found := re.fullmatch(_CLOCK, text)):
        raise ValueError(text)
    hour = int(found[1]) % 12 + 12 * (found[3].lower() == "pm") if found[3] else int(found[1])
    return f"T{hour:02}{found[2]}{'Z' if (found[4] or '').isalpha() else found[4] or ''}"


def measure(name: str, value: Any, times: Array, notes: list[str]) -> tuple[Array, float]:
    """The times, and the length of time `value` in their unit.

    A length with a unit, such as "5min", makes dates of numbers such as 20240131, and seconds of other numbers.
    """
    value, seconds = _length(name, value)
    amount = number(name, value if seconds is None else seconds, 0, above=True)
    form = None if times.dtype.kind == "M" else number_format(times)
    if form == _PACKED and seconds is None:
        warn(
            f"The times look like dates, such as {times[0]}, but {name} has no unit, so they are subtracted as plain "
            f"numbers. Give a unit, as in '{amount:g}d'."
        )
    elif form == _PACKED and (dates := _unpacked(times)) is not None:
        notes.append(f"Read times such as {times[0]} as dates.")
        times = dates
    elif seconds is not None and form is not None and form != "seconds":
        notes.append(f"Read the times as {form} since 1970.")
        amount *= _EPOCH_UNITS[form]
    elif seconds is not None and times.dtype.kind != "M" and not form and amount > float(times.max()) - times.min() > 0:
        warn(
            f"The times are plain numbers, which count as seconds, so all of them lie within {name}. If they have "
            f"another unit, give {name} as a number in it."
        )
    if times.dtype.kind != "M":
        return times, amount
    if seconds is None:
        raise InputError(
            f"{name} is {amount:g}, but the times are dates. Give a unit, as in '{amount:g}min' or '{amount:g}d'."
        )
    return times, max(1, round(amount * (1e9 if times.dtype == "datetime64[ns]" else 1e6)))


def _length(name: str, value: Any) -> tuple[Any, float | None]:
    """The number in a length of time and, if it has a unit, the seconds."""
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] not in ("Y", "M", "generic"):
        return value, float(value / np.timedelta64(1, "s"))
    if isinstance(value, timedelta):
        return value, value.total_seconds()
    if not isinstance(value, str | np.timedelta64):
        return value, None
    match = re.fullmatch(_DURATION, str(value).lower())
    if not match or (match[2] and match[2] not in _UNITS):
        raise InputError(f"{setting(name, value)} is no length of time. Use a number with s, min, h, d or w: 5min.")
    return float(match[1]), float(match[1]) * _UNITS[match[2]] if match[2] else None


def ticks(times: Array) -> Array:
    """The times as plain numbers."""
    return times.view(np.int64) if times.dtype.kind == "M" else times


def slack(times: Array) -> float:
    """How far rounding may have moved a difference of two times, so that 0.4 - 0.1 still counts as 0.3."""
    return 4 * float(np.spacing(np.abs(times).max())) if times.dtype.kind == "f" else 0
