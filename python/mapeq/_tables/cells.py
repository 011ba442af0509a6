"""`Table`: rows of coded fields, whose columns are converted on demand."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mapeq._options.reading import setting
from mapeq._tables.fields import MISSING, Fields, has_words, is_plain_text, parse_numbers
from mapeq._tables.labels import Encoded, first_row
from mapeq._tables.rows import Column, Place, Rows, show
from mapeq._tables.source import ERROR_CELLS
from mapeq.errors import InputError
from mapeq.record import Array

__all__ = ["Table", "as_in_text", "refuse_error_cells", "show", "to_csv"]

_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_ROUNDED_ID = re.compile(r"[1-9][.,][0-9]{3,5}E\+(?:1[1-9]|[2-9][0-9])")


def to_csv(rows: Iterable[Iterable[object]]) -> bytes:
    """Values as CSV with every field quoted."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows(rows)
    return text.getvalue().replace("\0", "").encode(errors="replace")


@dataclass(frozen=True, eq=False, repr=False)
class Table(Rows):
    """The data rows of a table of text. See `mapeq._tables.table.read_table`."""

    origin: str
    fields: Fields
    starts: Array
    counts: Array
    """The number of fields in each row."""
    lines: Array
    """Each row's line number in the file."""
    places: tuple[int, ...]
    names: tuple[str, ...] | None = None
    index: int | None = None
    """Where the index column that was left out is in the file."""
    delimiter: str | None = None
    decimal: str | None = None
    comments: tuple[str, ...] = ()
    """The comment lines at the top."""
    notes: list[str] = field(default_factory=list)
    unit: str = "line"
    is_stored: bool = True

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

    def select(self, rows: Array | slice) -> "Table":
        return replace(self, starts=self.starts[rows], counts=self.counts[rows], lines=self.lines[rows])

    def with_index(self) -> "Table":
        if self.index is None or self.names is None:
            return self
        notes = [note for note in self.notes if "index column" not in note]
        return replace(self, places=(self.index, *self.places), names=("", *self.names), index=None, notes=notes)

    def place(self, row: int) -> str:
        return f"{self.origin}, {self.unit} {self.lines[row]}"

    def row(self, row: int) -> list[str]:
        start = self.starts[row]
        return [self.fields.text(code) for code in self.fields.codes[start : start + self.counts[row]].tolist()]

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
        return self.fields.initials[self.codes(column)] != 0

    def complete(self, column: int) -> Array | None:
        reached = self.counts > self._place(column)
        return None if reached.all() else reached

    def text(self, column: Column) -> Array:
        codes = self.codes(column)
        if 20 * len(codes) < self.fields.absent:  # a few cells of a large file
            return np.array([self.fields.text(code) for code in codes.tolist()], dtype=object)
        return self.fields.texts[codes]

    def values(self, column: Column, what: str = "value") -> Array:
        codes, fields = self.ids(column, what), self.fields
        if fields.is_integer[codes].all():
            return fields.integers[codes]
        return self.numbers(column, what=what) if self.select(slice(1)).is_numeric(column) else self.text(column)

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
        self.refuse_errors(codes, used)
        for code in used[(fields.numbers[used] >= 1e11) & ~fields.is_integer[used]].tolist():
            if _ROUNDED_ID.fullmatch(text := fields.text(code)):
                raise self.error(
                    int(np.argmax(codes == code)),
                    f"the id {show(text)} was rounded by a spreadsheet, so different ids may have become equal. "
                    "Export the column again as text.",
                )
        return codes

    def refuse_errors(self, codes: Array, used: Array, rows: Array | None = None) -> None:
        """Stop at a spreadsheet's error among these codes, which are one for each row or lie in `rows`."""
        for code in used[self.fields.initials[used] == ord("#")].tolist():
            if (text := self.fields.text(code)) in ERROR_CELLS:
                at = int(np.argmax(codes == code))
                raise _error_cell(self.place(at if rows is None else rows[at]), text)

    def labels(self, *columns: Column, what: str = "value") -> Encoded:
        return self.fields.labels(*(self.ids(column, what) for column in columns))

    def is_numeric(self, column: Column) -> bool:
        used = self.fields.distinct(self.codes(column))
        others = used[np.isnan(self.fields.numbers[used])]
        for codes in (others[:20], others[20:]):  # a column of words shows in its first few
            texts = [text for text in map(self.fields.text, codes) if text.lower() not in MISSING]
            values = parse_numbers(texts, ",")
            if np.isnan(parse_numbers([texts[index] for index in np.flatnonzero(np.isnan(values))], ".")).any():
                return False
        return len(others) < len(used) or any(self.fields.text(code).lower() not in MISSING for code in others)

    def loose_numbers(self, column: Column) -> tuple[Array, Array]:
        codes, fields = self.codes(column), self.fields
        values = fields.numbers[codes]
        if self.decimal != "," and self.delimiter != ";" and not np.isnan(values).any():
            return values, np.zeros(len(values), dtype=bool)
        by_code, is_other = self._respelled(codes), np.zeros(fields.absent + 1, dtype=bool)
        for code in fields.distinct(codes[np.isnan(by_code[codes])]).tolist():
            if (text := fields.text(code).lower()).lstrip("+-") in ("inf", "infinity"):
                by_code[code] = -np.inf if text[0] == "-" else np.inf
            else:
                is_other[code] = text not in MISSING
        return by_code[codes], is_other[codes]

    def matrix(
        self,
        columns: Iterable[Column] | None = None,
        *,
        what: str = "value",
        missing: float | None = None,
        negative: bool = True,
        remedy: str = "Correct or remove it.",
    ) -> Array:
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


def as_in_text(labels: Array, codes: list[Array], origin: str, joined: str | None) -> Encoded:
    """Labels from a file that was not read as a `Table`, as if it had been: `"7"` is 7, and twins are one.

    `joined` is their `joined_names`.
    """
    if labels.dtype != object or (joined and is_plain_text(joined) and has_words(labels)):
        return labels, codes
    items = labels.tolist()
    if bytes in map(type, items):
        items = [item.hex() if isinstance(item, bytes) and not _is_printable(item) else item for item in items]
        items = [item.decode() if isinstance(item, bytes) else item for item in items]
    rows = ((item.strip() if isinstance(item, str) else item,) for item in items)
    labels, (position,) = Table.from_rows(origin, rows, np.ones(len(items), dtype=int)).labels(0, what="label")
    return labels, [position[column] for column in codes]


def _is_printable(data: bytes) -> bool:
    text = data.decode(errors="replace")
    return text.isprintable() and "\ufffd" not in text


def refuse_error_cells(labels: Array, codes: list[Array], place: Place) -> None:
    """Stop at a label that is a spreadsheet's error."""
    if labels.dtype == object and not ERROR_CELLS.isdisjoint(items := labels.tolist()):
        code = next(code for code, item in enumerate(items) if item in ERROR_CELLS)
        raise _error_cell(place(first_row(codes, code)), items[code])


def _error_cell(place: str, text: str) -> InputError:
    return InputError(f"{place}: {show(text)} is a spreadsheet's error, not a value. Correct or remove the row.")
