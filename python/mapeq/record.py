"""The base of immutable records: read-only arrays and a versioned pickle.

The main command reads a plain list of links into *bare* arrays, which are memoryviews, and the core then answers with
such. A record turns one into a NumPy array when its field is read, so only code that asks for `bare` ever sees it.
"""

from dataclasses import fields
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from mapeq._base.launch import IS_MAIN_COMMAND, lacks_numpy, np

if TYPE_CHECKING or not IS_MAIN_COMMAND:  # noqa: SIM108  (a type checker needs the statement)
    Array = np.ndarray[tuple[Any, ...], np.dtype[Any]]
else:
    Array = Any

PICKLE_VERSION = 1


def give(array: Array) -> Array:
    """Mark a new array as read-only, so that a record takes it without a copy."""
    if not is_bare(array):
        array.flags.writeable = False
    return array


def bare(record: "Record", name: str) -> Any:
    """A field as it is held, which may be a bare array."""
    return object.__getattribute__(record, name)


def is_bare(array: object) -> bool:
    """Whether this is a bare array. It has a length, items and `tolist`, and the core takes it."""
    return type(array) is memoryview


def contiguous(array: Array, dtype: str) -> Array:
    """An array as the core takes it."""
    return array if is_bare(array) else np.ascontiguousarray(array, dtype)


def objects(items: Any, size: int = -1) -> Array:
    """A read-only vector of Python objects."""
    return give(np.fromiter(items, dtype=object, count=size))


def _owned(value: Any) -> Any:
    if not lacks_numpy() and isinstance(value, np.ndarray):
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

    if not TYPE_CHECKING and IS_MAIN_COMMAND:

        def __getattribute__(self, name: str) -> Any:
            if is_bare(value := bare(self, name)):
                value = vars(self)[name] = np.frombuffer(value.obj, np.dtype(value.format).name)
            return value

    def __reduce__(self) -> tuple[Any, ...]:
        state = {field.name: _plain(getattr(self, field.name)) for field in fields(self)}  # type: ignore[arg-type]
        return restore, (type(self), PICKLE_VERSION, state)


def restore(kind: type, version: int, state: dict[str, Any]) -> Any:
    """Rebuild a pickled record."""
    if version > PICKLE_VERSION:
        raise ValueError(f"This {kind.__name__} was stored in format {version} by a newer mapeq. Upgrade mapeq.")
    return kind(**state)
