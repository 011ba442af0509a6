"""How labels and names are spelt in text files."""

import re
from typing import Any

from mapeq import _core
from mapeq._base.launch import np
from mapeq.errors import InputError
from mapeq.record import Array, objects

PARQUET_KEY = b"mapeq.partition"
"""The key under which the Parquet output has its version and the run's figures."""

_LONG = {"\\\\": "\\", "\\n": "\n", "\\r": "\r", "\\t": "\t"}
_ESCAPE = re.compile(r"\\(?:[\\nrt]|u[0-9a-f]{4})")


def escape(text: str) -> str:
    """Text that is safe between double quotes on one line. A quote stays as it is, unless it could end the field."""
    return _core.spell(text, "escaped")


def unescape(text: str) -> str:
    """The inverse of `escape`."""
    return _ESCAPE.sub(lambda found: _LONG.get(found[0]) or chr(int(found[0][2:], 16)), text)


def label_texts(labels: Array) -> Array:
    """Integer labels as they are, any others as distinct texts: by `str`, or by `repr` where 1 and "1" both occur."""
    if labels.dtype != object:
        return labels
    items = labels.tolist()
    if set(map(type, items)) == {str}:
        return labels
    for spell in (_plain_text, repr):
        texts = [spell(item) for item in items]
        if len(set(texts)) == len(texts):
            return objects(texts)
    raise InputError("Different labels print alike, so a file cannot tell them apart. Use numbers or strings.")


def _plain_text(label: Any) -> str:
    if isinstance(label, tuple):  # NumPy's scalars would show their type inside a tuple
        label = tuple(part.item() if isinstance(part, np.generic) else part for part in label)
    return str(label)


def escape_all(texts: Array) -> Array:
    """A column of integers or texts, ready to stand between double quotes."""
    return _core.spell(np.ascontiguousarray(texts), "escaped") if texts.dtype == object else texts


def as_fields(texts: Array) -> Array:
    """A column of integers or texts as single fields: bare where possible, otherwise in double quotes."""
    return _core.spell(np.ascontiguousarray(texts), "field") if texts.dtype == object else texts
