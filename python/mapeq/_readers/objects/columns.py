"""Weights that are an attribute of each link."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from mapeq._tables.rows import brief
from mapeq.errors import InputError

AUTO: Any = type("Auto", (), {"__repr__": lambda self: "AUTO"})()
"""The default of `weight`: use weights if the input has any. None means unweighted."""


def attribute_weights(data: Sequence[Any], weight: Any, origin: str) -> tuple[list[Any] | None, list[str]]:
    """The weight of each link from its data, and notes on what was assumed.

    A link's data are a mapping of attributes, a bare weight or None. `weight` is `AUTO`, None, the name of an
    attribute, or a function of the data.
    """
    if weight is None or not len(data):
        return None, []
    if callable(weight):
        return [weight(item) for item in data], []
    if weight is not AUTO and not isinstance(weight, str | int):
        raise InputError(f"{origin}: weight is {brief(weight)}. Give an attribute's name, a function or None.")
    name = "weight" if weight is AUTO else weight
    values = [item.get(name) if type(item) is dict or isinstance(item, Mapping) else item for item in data]
    missing = sum(value is None for value in values)
    if not missing:
        return values, []
    if missing < len(values):
        note = f"{missing:,} of {len(values):,} links have no attribute {name!r} and were given weight 1."
        return [1 if value is None else value for value in values], [note]
    others = {key: value for item in data if isinstance(item, Mapping) for key, value in item.items()}
    if weight is not AUTO:
        found = f"Choose among {brief(list(others))}" if others else "The links have no attributes; remove weight="
        raise InputError(f"{origin}: no link has the attribute {name!r}. {found}.")
    numeric = [key for key, value in others.items() if isinstance(value, Real) and not isinstance(value, bool)]
    if numeric:
        return None, [f"The links were taken as unweighted. For weights, pass weight={numeric[0]!r}."]
    return None, []
