"""How labels and names are spelt in text files."""

import re
from typing import Any

import numpy as np

from mapeq.errors import InputError
from mapeq.record import Array, objects

FORMAT_VERSION = 1
"""The version of what mapeq adds to Infomap's formats: ids that are text, and escapes."""
PARQUET_KEY = b"mapeq.partition"
"""The key under which the Parquet output has its version and the run's figures."""

_SHORT = {"\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_LONG = {short: character for character, short in _SHORT.items()}
_CONTROL = r"\\\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff\ud800-\udfff"
_BLANK = r"\s\u200b\u2060"  # what a reader may trim from the ends of a field
_AWKWARD = re.compile(rf'[{_CONTROL}]|"(?= )|^[{_BLANK}]|[{_BLANK}]\Z')
_QUOTED = frozenset(""" "'#%*,;""")
_ESCAPE = re.compile(r"\\(?:[\\nrt]|u[0-9a-f]{4})")


def escape(text: str) -> str:
    """Text that is safe between double quotes on one line. A quote stays as it is, unless it could end the field."""
    return _AWKWARD.sub(lambda found: _SHORT.get(found[0]) or f"\\u{ord(found[0]):04x}", text)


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
    if texts.dtype != object:
        return texts
    joined = '"'.join(["", *texts.tolist(), ""])
    harmless = joined.isprintable() and not any(part in joined for part in ("\\", '" ', ' "'))
    return texts if harmless else objects([escape(text) for text in texts.tolist()])


def as_fields(texts: Array) -> Array:
    """A column of integers or texts as single fields: bare where possible, otherwise in double quotes."""
    texts = escape_all(texts)
    if texts.dtype != object:
        return texts
    items = texts.tolist()
    joined = "".join(items)
    if all(items) and not any(mark in joined for mark in _QUOTED):
        return texts
    return objects([text if text and _QUOTED.isdisjoint(text) else f'"{text}"' for text in items])
