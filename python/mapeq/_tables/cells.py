"""`Table`: rows of coded fields, whose columns are converted on demand."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral

import numpy as np

from mapeq._options.reading import setting
from mapeq._tables.fields import MISSING, Fields, parse_numbers
from mapeq._tables.layout import name_key
from mapeq.errors import InputError
from mapeq.record import Array

Column = int | str
"""A column's position from 0, or its name."""

_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_ROUNDED_ID = re.compile(r"[1-9][.,][0-9]{3,5}E\+(?:1[1-9]|[2-9][0-9])")


def show(text: object) -> str:
    """A value as a message quotes it."""
    return repr(text[:57] + "..." if isinstance(text, str) and len(text) > 60 else text)


def to_csv(rows: Iterable[Iterable[object]]) -> bytes:
    """Values as CSV with every field quoted."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows(rows)
    return text.getvalue().replace("\0", "").encode(errors="replace")


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """The data rows of a table. See `mapeq._tables.table.read_table`."""

    origin: str
    fields: Fields
    starts: Array
    counts: Array
    """The number of fields in each row."""
    lines: Array
    """Each row's line number in the file."""
    places: tuple[int, ...]
    """Where each column is in the file, from 0. An index column and empty columns are left out."""
    names: tuple[str, ...] | None = None
    """The header's name for each column, or None without a header."""
    index: int | None = None
    """Where the index column that was left out is in the file."""
    delimiter: str | None = None
    decimal: str | None = None
    comments: tuple[str, ...] = ()
    """The comment lines at the top."""
    notes: list[str] = field(default_factory=list)
    """What was assumed, one sentence each. Converting a column may add to it."""
    unit: str = "line"

    @classmethod
    def of(cls, origin: str, fields: Fields) -> "Table":
        """All rows of `fields`."""
        counts = np.diff(fields.starts)
        return cls(origin, fields, fields.starts[:-1], counts, fields.lines, tuple(range(counts.max(initial=0))))

    @classmethod
    def from_rows(cls, origin: str, rows: Iterable[Iterable[object]], lines: Sequence[int] | Array) -> "Table":
        """A table of Python values, where None is an empty cell."""
        table = cls.of(origin, Fields(to_csv((0, *row) for row in rows), ",", "", origin))  # no row is an empty line
        return replace(
            table, starts=table.starts + 1, counts=table.counts - 1, places=table.places[:-1], lines=np.array(lines)
        )

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.places)

    def select(self, rows: Array | slice) -> "Table":
        """The table with only these rows."""
        return replace(self, starts=self.starts[rows], counts=self.counts[rows], lines=self.lines[rows])

    def with_index(self) -> "Table":
        """The table with its index column, if it has one, back as column 0."""
        if self.index is None or self.names is None:
            return self
        notes = [note for note in self.notes if "index column" not in note]
        return replace(self, places=(self.index, *self.places), names=("", *self.names), index=None, notes=notes)

    def error(self, row: int, message: str) -> InputError:
        """An error that names the file and the line of this row."""
        return InputError(f"{self.origin}, {self.unit} {self.lines[row]}: {message}")

    def row(self, row: int) -> list[str]:
        """The fields of one row as the file has them."""
        start = self.starts[row]
        return [self.fields.text(code) for code in self.fields.codes[start : start + self.counts[row]].tolist()]

    def describe(self, column: Column) -> str:
        """`column 'name'`, or `column 3` with its position in the file."""
        column = self._position(column)
        if self.names and column < self.width and self.names[column]:
            return f"column {show(self.names[column])}"
        return f"column {self._place(column) + 1}"

    def find(self, choice: object = None, names: Iterable[str] = (), *, option: str = "") -> int | None:
        """The position of the column that the user chose or, if `choice` is None, the first of `names`, or None.

        A choice is a name or a position in the file counted from 1, also as a string of digits. Names match in any
        letter case and without punctuation. A choice that the table lacks is an error that names `option`.
        """
        header = self.names or ()
        keys = [name_key(name) for name in header]
        if choice is None:
            return next((keys.index(key) for key in map(name_key, names) if key in keys), None)
        if isinstance(choice, str):
            if choice in header:
                return header.index(choice)
            if name_key(choice) and name_key(choice) in keys:
                return keys.index(name_key(choice))
        number = int(choice) if isinstance(choice, str) and choice.isdecimal() else choice
        if isinstance(number, Integral) and not isinstance(number, bool) and int(number) - 1 in self.places:
            return self.places.index(int(number) - 1)
        listed = ", ".join(map(show, header[:12])) if header else f"{self.width} columns and no header"
        remedy = f"Give {setting(option)} a" if option else "Use a"
        raise InputError(
            f"{self.origin} has no column {show(choice)}; it has {listed}. {remedy} name, or a position from 1."
        )

    def _position(self, column: Column) -> int:
        return self.find(column) or 0 if isinstance(column, str) else column

    def _place(self, column: int) -> int:
        return self.places[column] if column < self.width else max(self.places, default=-1) + 1 + column - self.width

    def codes(self, column: Column) -> Array:
        """The field code of each row's cell; `fields.absent` where the row is too short."""
        place = self._place(self._position(column))
        present = self.counts > place
        if present.all():
            return self.fields.codes[self.starts + place]
        codes = np.full(len(self), self.fields.absent, dtype=np.uint32)
        codes[present] = self.fields.codes[self.starts[present] + place]
        return codes

    def filled(self, column: Column) -> Array:
        """A mask of the rows whose cell is not empty."""
        return self.fields.initials[self.codes(column)] != 0

    def text(self, column: Column) -> Array:
        """The cells as an object array of strings; "" for an empty or absent one."""
        return self.fields.texts[self.codes(column)]

    def ids(self, column: Column, what: str = "value") -> Array:
        """The codes of a column that must have a value in every row."""
        codes, fields = self.codes(column), self.fields
        if fields.is_integer[codes].all():
            return codes
        if not (filled := fields.initials[codes] != 0).all():
            row = int(np.argmin(filled))
            hint = f", or set {setting('delimiter')}" if self.counts[row] == 1 and self.unit == "line" else ""
            raise self.error(
                row,
                f"{show((self.delimiter or ' ').join(self.row(row)))} has no {what} in {self.describe(column)}. "
                f"Complete or remove the row{hint}.",
            )
        used = fields.distinct(codes)
        for code in used[(fields.numbers[used] >= 1e11) & ~fields.is_integer[used]].tolist():
            if _ROUNDED_ID.fullmatch(text := fields.text(code)):
                raise self.error(
                    int(np.argmax(codes == code)),
                    f"the id {show(text)} was rounded by a spreadsheet, so different ids may have become equal. "
                    "Export the column again as text.",
                )
        return codes

    def labels(self, *columns: Column, what: str = "value") -> tuple[Array, list[Array]]:
        """The distinct labels of these columns together, and each column as uint32 positions among them.

        If all are whole numbers (`7`, `7.0`, `1e+05`) the labels are ints in ascending order, otherwise strings in
        order of first appearance. An empty cell is an error that calls the missing value `what`.
        """
        return self.fields.labels(*(self.ids(column, what) for column in columns))

    def is_numeric(self, column: Column) -> bool:
        """Whether the column has a number, and nothing but numbers and missing values."""
        used = self.fields.distinct(self.codes(column))
        others = used[np.isnan(self.fields.numbers[used])]
        for codes in (others[:20], others[20:]):  # a column of words shows in its first few
            texts = [text for text in map(self.fields.text, codes) if text.lower() not in MISSING]
            values = parse_numbers(texts, ",")
            if np.isnan(parse_numbers([texts[index] for index in np.flatnonzero(np.isnan(values))], ".")).any():
                return False
        return len(others) < len(used) or any(self.fields.text(code).lower() not in MISSING for code in others)

    def numbers(
        self,
        column: Column,
        *,
        what: str = "value",
        missing: float | None = None,
        negative: bool = True,
        remedy: str = "Correct or remove it.",
    ) -> Array:
        """A column as finite float64 numbers, written with a decimal point or comma.

        Empty cells, `NA` and the like become `missing`, or are an error if that is None. Any other text is an error,
        and so is a number below 0 unless `negative`. Messages call the value `what` and end in `remedy`.
        """
        return self.matrix([column], what=what, missing=missing, negative=negative, remedy=remedy)[:, 0]

    def matrix(
        self,
        columns: Iterable[Column] | None = None,
        *,
        what: str = "value",
        missing: float | None = None,
        negative: bool = True,
        remedy: str = "Correct or remove it.",
    ) -> Array:
        """Several columns, or all, as a float64 array of rows by columns. The options are those of `numbers`."""
        chosen = list(range(self.width) if columns is None else columns)
        codes = np.empty((len(self), len(chosen)), dtype=np.uint32)
        for position, column in enumerate(chosen):
            codes[:, position] = self.codes(column)
        values = self.fields.numbers[codes]
        valid = np.isfinite(values)
        if self.decimal == "," or self.delimiter == ";" or not valid.all():
            by_code = self._respelled(codes)
            excused = np.zeros(len(by_code), dtype=bool)
            if missing is not None:
                used = self.fields.distinct(codes[~valid])
                excused[used] = [text.lower() in MISSING for text in self.fields.texts[used]]
                by_code[excused] = missing
            values = by_code[codes]
            valid = np.isfinite(values) | excused[codes]
        if not negative:
            valid &= ~(values < 0)
        if not valid.all():
            row, position = divmod(int(np.argmin(valid)), len(chosen))
            text, where = self.fields.text(codes[row, position]), self.describe(chosen[position])
            fault = "is negative" if -np.inf < values[row, position] < 0 else "is not a finite number"
            problem = f"the {what} {show(text)} in {where} {fault}" if text else f"the {what} in {where} is missing"
            raise self.error(row, f"{problem}. {remedy}")
        return values

    def _respelled(self, codes: Array) -> Array:
        """The value of each code, with the decimal mark that these cells use."""
        used = self.fields.distinct(codes)
        used = used[~self.fields.is_integer[used]]
        by_code, texts = self.fields.numbers.copy(), self.fields.texts[used].tolist()
        # The first few texts mostly settle it, which saves trying both marks on all.
        mark = self.decimal or self._decimal_mark(texts[:50], None) or self._decimal_mark(texts, codes) or "."
        by_code[used] = parse_numbers(texts, mark)
        if mark == "," and not self.decimal and (note := "Read commas in numbers as decimal marks.") not in self.notes:
            self.notes.append(note)
        return by_code

    def _decimal_mark(self, texts: list[str], codes: Array | None) -> str | None:
        """The decimal mark if these texts show a comma to be it. With their cells' `codes`, doubt is an error."""
        has_comma = any("," in text for text in texts)
        if not has_comma and (self.delimiter != ";" or not all(map(_THOUSANDS.fullmatch, texts))):
            return None
        point, comma = (~np.isnan(parse_numbers(texts, mark)) for mark in ".,")
        if (comma & ~point).any():
            return ","
        either = [text for text, both in zip(texts, point & comma, strict=True) if both and _THOUSANDS.fullmatch(text)]
        if codes is None or not either or (point & ~comma).any():
            return None
        if has_comma and self.delimiter == ";":
            return ","
        raise self.error(
            np.argwhere(self.fields.texts[codes] == either[0])[0, 0],
            f"the mark in {show(either[0])} may set off decimals or thousands. Name the decimal mark with "
            f"{setting('decimal', ',')} or {setting('decimal', '.')}.",
        )
