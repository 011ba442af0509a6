"""The base of immutable records: read-only arrays and a versioned pickle."""

from dataclasses import fields
from types import MappingProxyType
from typing import Any

import numpy as np

Array = np.ndarray[tuple[Any, ...], np.dtype[Any]]

PICKLE_VERSION = 1


def give(array: Array) -> Array:
    """Mark a new array as read-only, so that a record takes it without a copy."""
    array.flags.writeable = False
    return array


def objects(items: Any, size: int = -1) -> Array:
    """A read-only vector of Python objects."""
    return give(np.fromiter(items, dtype=object, count=size))


def _owned(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        shared = value.flags.writeable or (isinstance(value.base, np.ndarray) and value.base.flags.writeable)
        return give(value.copy()) if shared or not (value.flags.c_contiguous and value.flags.aligned) else value
    if isinstance(value, dict):
        return MappingProxyType({key: _owned(item) for key, item in value.items()})
    return value


def _plain(value: Any) -> Any:
    return {key: _plain(item) for key, item in value.items()} if isinstance(value, MappingProxyType) else value


class Record:
    """Base of frozen dataclasses that own their arrays and mappings.

    A pickle holds the fields by name, so a field added later needs a default; any other change needs a new
    `PICKLE_VERSION` and a migration in `restore`.
    """

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            vars(self)[name] = _owned(value)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {field.name: _plain(getattr(self, field.name)) for field in fields(self)}  # type: ignore[arg-type]
        return restore, (type(self), PICKLE_VERSION, state)


def restore(kind: type, version: int, state: dict[str, Any]) -> Any:
    """Rebuild a pickled record."""
    if version > PICKLE_VERSION:
        raise ValueError(f"This {kind.__name__} was stored in format {version} by a newer mapeq. Upgrade mapeq.")
    return kind(**state)
