"""The caller's weights and parameters as checked arrays and numbers."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mapeq._base.declare import Option
from mapeq._tables.rows import Place, brief
from mapeq.errors import InputError
from mapeq.record import Array


def number(name: str, value: Any, low: float, high: float = math.inf, *, above: bool = False) -> float:
    """A parameter as a finite float from `low`, or `above` it, to `high`."""
    real = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    if not (real and math.isfinite(value) and (value > low if above else value >= low) and value <= high):
        upper = f" and at most {high:g}" if high < math.inf else ""
        raise InputError(
            f"{name} is {brief(value)}. Use a number {'above' if above else 'of at least'} {low:g}{upper}."
        )
    return float(value)


def whole(name: str, value: Any, low: int) -> int:
    """A parameter as an integer from `low` up."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < low:
        raise InputError(f"{name} is {brief(value)}. Use a whole number of at least {low}.")
    return int(value)


def switch(name: str, value: Any) -> bool | None:
    """A parameter that is True, False, or None for not set."""
    return Option(name, bool, None, "").check(value)


def counted(how_many: Any, noun: str) -> str:
    """Such as "1 path" or "2,000 paths"."""
    return f"{int(how_many):,} {noun}{'' if how_many == 1 else 's'}"


def to_list(items: Any, what: str) -> list[Any]:
    """Any iterable as a list; `what` says what it should hold."""
    if not isinstance(items, Iterable) or isinstance(items, str | bytes):
        raise InputError(f"{brief(items)} is not a list of {what}. Give a list or another iterable.")
    return items if isinstance(items, list) else list(items)


def as_floats(values: Any) -> Array:
    """A vector or list as float64, with NaN for whatever is no number. It may be the caller's own array."""
    if getattr(values, "dtype", np.dtype(object)).kind in "Mmc":
        return np.full(len(values), np.nan)
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return np.array([_float(value) for value in values])
    return numbers if numbers.ndim == 1 else np.full(len(values), np.nan)


def checked_weights(values: Any, place: Place) -> Array:
    """A new vector of finite weights that are not negative."""
    weights = as_floats(values).copy()
    if not (good := (weights >= 0) & (weights < np.inf)).all():
        row = int(np.argmin(good))
        value = (values.tolist() if isinstance(values, np.ndarray) else values)[row]
        raise InputError(f"{place(row)} has weight {brief(value)}. Use a finite number that is not negative.")
    return weights


def _float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def one_weight_each(weights: Any, size: int, noun: str, place: Place) -> Array:
    """The `weights` argument of a builder, checked against the number of paths or hyperedges."""
    if isinstance(weights, Mapping | set):
        raise InputError(f"weights is {brief(weights)}. Give a list in the order of the {noun}s.")
    values = weights if isinstance(weights, np.ndarray) and weights.ndim else to_list(weights, "weights")
    if len(values) != size:
        raise InputError(f"Got {counted(size, noun)} and {counted(len(values), 'weight')}. Give one for each.")
    return checked_weights(values, place)
