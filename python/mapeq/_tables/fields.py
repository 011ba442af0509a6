"""The distinct field texts of a file, and what they mean as labels and as numbers.

Each distinct text has one code. Whatever needs Python is done once per code, never once per row.
"""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

import numpy as np

from mapeq import _core
from mapeq._base.core import Tokens
from mapeq._base.missing import MISSING_WORDS
from mapeq._tables.labels import Encoded, by_first_row
from mapeq.errors import InputError
from mapeq.network import label_array
from mapeq.record import Array

MISSING = MISSING_WORDS

_WHOLE = re.compile(r"-?(?:0|[1-9][0-9]{0,200})(?:[.,][0-9]{0,200})?(?:[eE][+-]?[0-9]{1,2})?")
_SMALL_FLOATS = re.compile(r"(?:-?(?:0|[1-9][0-9]{0,14})\.0(?:\0|$))++")
_AS_POINT = {".": b".?", ",": b"?."}
_GROUPED = re.compile(r"^\s*[+-]?[1-9][0-9]{0,2}[^0-9][0-9]{3}(?![0-9])|^\s*\u2212|e\u2212")
_INVISIBLE = "\u00a0\u2007\u202f\u2009\u3000\u200b\u2060"
_GROUPING = str.maketrans({"\u2212": "-"} | dict.fromkeys("\u00a0\u202f\u2009'\u2019", " "))
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:[1-9][0-9]{{0,2}}(?:[{other} ][0-9]{{3}})+(?:[{mark}][0-9]*)?"
        rf"|(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?)"
    )
    for mark, other in (".,", ",.")
}


def _parse_number(text: str, decimal: str) -> float:
    """The value of a number written with this decimal mark and any grouping of thousands, or NaN."""
    text = text.translate(_GROUPING).strip()
    if not _NUMBER[decimal].fullmatch(text):
        return np.nan
    return float(text.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", "."))


def parse_numbers(texts: list[str], decimal: str) -> Array:
    """The value of each text with this decimal mark, or NaN. The core converts those without grouped thousands."""
    joined = "\0".join(texts).encode().translate(bytes.maketrans(b'\r\n";.,', b"????" + _AS_POINT[decimal]))
    parts = _core.tokenize(b"0;" + joined.replace(b"\0", b"\n0;"), ";", "")
    values = parts.numbers[parts.codes[1::2]][: len(texts)]
    for index in np.flatnonzero(np.isnan(values)).tolist():
        if _GROUPED.search(texts[index]):
            values[index] = _parse_number(texts[index], decimal)
    return values


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    text = text.translate(_GROUPING).strip()
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def whole_number(text: str) -> int | None:
    """The integer behind `7`, `7.0` or `1e+05`. None for anything else, such as `007`, which is a name."""
    if not _WHOLE.fullmatch(text):
        return None
    value = Decimal(text.replace(",", "."))
    return int(value) if value == value.to_integral_value() else None


def has_words(texts: Iterable[str]) -> bool:
    """Whether some text is no whole number, so that all are names."""
    return any(whole_number(text) is None for text in texts)


def is_plain_text(joined: str) -> bool:
    """Whether `Fields` would keep the `joined_names` as they are: without outer blanks, each letter stored one way."""
    return not holds_any(joined, (" \0", "\0 ")) and (joined.isascii() or not _may_have_twins(joined))


def holds_any(text: str, marks: Iterable[str]) -> bool:
    """Whether a long text holds one of the marks. Single characters are found many times faster, so they come first."""
    return any(all(letter in text for letter in mark) and mark in text for mark in marks)


def _may_have_twins(text: str) -> bool:
    return any(blank in text for blank in _INVISIBLE) or not unicodedata.is_normalized("NFC", text)


class Fields:
    """Text split into rows of coded fields. One extra code, `absent`, stands for a cell past the end of its row."""

    def __init__(self, data: bytes, delimiter: str | None, comments: str, origin: str) -> None:
        try:
            parts = _core.tokenize(data, delimiter, comments)
        except InputError as error:
            raise InputError(f"{origin}, {error}") from None
        self.codes: Array = parts.codes
        self.starts: Array = parts.starts
        self.lines: Array = parts.lines
        self._take(parts)
        if not self._text.isascii() and _may_have_twins(self._text.decode()):
            self._merge_twins()

    def _take(self, parts: Tokens) -> None:
        self.absent = len(parts.numbers)
        self.numbers = np.append(parts.numbers, np.nan)
        self.integers = np.append(parts.integers, 0)
        self.is_integer = np.append(parts.is_integer, False)
        self._text: bytes = parts.text + b"\0"
        for cached in ("texts", "_bounds", "initials"):
            vars(self).pop(cached, None)

    def _recode(self, texts: Iterable[str]) -> Array:
        """Make these the distinct texts, and return the code of each."""
        quoted = (text.replace('"', '""') for text in texts)
        parts = _core.tokenize("".join(f'"{text}","{text}"\n' for text in quoted).encode(), ",", "")
        self._take(parts)
        return parts.codes[::2]

    def _merge_twins(self) -> None:
        """Trim invisible characters, and join texts that differ only in how their accents or spaces are stored."""
        first: dict[str, str] = {}
        texts = [text if text.isascii() else text.strip(_INVISIBLE) for text in self.texts[:-1]]
        texts = [first.setdefault(unicodedata.normalize("NFC", text).replace("\u00a0", " "), text) for text in texts]
        self.codes = self._recode(texts)[self.codes]

    def add_integers(self, values: Array) -> Array:
        """Codes for integers that the file implies without writing them. Other codes but `absent` stay as they are."""
        return self._recode([*self.texts[:-1], *map(str, values.tolist())])[-len(values) :]

    @cached_property
    def texts(self) -> Array:
        """The text of each code."""
        return np.array(self._text.decode().split("\0")[:-1], dtype=object)

    @cached_property
    def _bounds(self) -> Array:
        return np.append(0, np.flatnonzero(np.frombuffer(self._text, np.uint8) == 0) + 1)

    @cached_property
    def initials(self) -> Array:
        """The first byte of each code's text; 0 if it is empty."""
        return np.frombuffer(self._text, np.uint8)[self._bounds[:-1]]

    def text(self, code: int) -> str:
        """The text of one code."""
        return self._text[self._bounds[code] : self._bounds[code + 1] - 1].decode()

    def starting_with(self, characters: str) -> Array:
        """A mask of the codes whose text starts with one of these ASCII characters."""
        wanted = np.zeros(256, dtype=bool)
        wanted[list(characters.encode())] = True
        return wanted[self.initials]

    def containing(self, character: str) -> Array:
        """A mask of the codes whose text has this ASCII character."""
        mask = np.zeros(self.absent + 1, dtype=bool)
        places = np.flatnonzero(np.frombuffer(self._text, np.uint8) == ord(character))
        mask[np.searchsorted(self._bounds, places, side="right") - 1] = True
        return mask

    def distinct(self, *columns: Array) -> Array:
        """The codes that occur in these arrays, ascending."""
        used = np.zeros(self.absent + 1, dtype=bool)
        for codes in columns:
            used[codes] = True
        return np.flatnonzero(used)

    def whole_numbers(self, codes: Array) -> Array | None:
        """The integer of each code (as objects if some are beyond int64), or None if any is no whole number."""
        values = self.integers[codes]
        others = np.flatnonzero(~self.is_integer[codes])
        if not len(others):
            return values
        if whole_number(self.text(codes[others[0]])) is None:
            return None
        if _SMALL_FLOATS.fullmatch("\0".join(self.texts[codes[others]])):
            values[others] = self.numbers[codes[others]]
            return values
        exact = []
        for code in codes[others].tolist():
            if (value := whole_number(self.texts[code])) is None:
                return None
            exact.append(value)
        if max(map(abs, exact)) >= 2**63:
            values = values.astype(object)
        values[others] = exact
        return values

    def labels(self, *columns: Array) -> Encoded:
        """The distinct labels of these arrays of codes, and each array as uint32 positions among them.

        If all are whole numbers they are ints in ascending order, otherwise strings in order of first appearance.
        """
        used = self.distinct(*columns)
        if (values := self.whole_numbers(used)) is None:
            used, positions = by_first_row(columns)
            return self.texts[used], positions
        position = np.zeros(self.absent + 1, dtype=np.uint32)
        values, position[used] = np.unique(values, return_inverse=True)
        return label_array(values), [position[codes] for codes in columns]
