"""Recognise from a table's first lines what separates its columns, and where its title, header and data are."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from operator import eq
from typing import NamedTuple

from mapeq._options.reading import setting
from mapeq._tables.fields import MISSING, is_number
from mapeq._tables.names import COMMON_NAMES, name_key, named_pairs
from mapeq.errors import InputError
from mapeq.record import Array

SAMPLE_LINES = 60
MAX_TITLE_ROWS = 20
DELIMITER_NAMES = {None: "blanks", "\t": "tabs", ",": "commas", ";": "semicolons"}

_INDEX_NAME = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1|X|index|Index|__index_level_0__")
_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_SPACED_NUMBERS = re.compile(r"(?:^|\t) *[0-9]+ +(?![0-9]{3}\b)[0-9][0-9.eE+-]* *(?:\t|$)")
_DECIMAL_COMMA = re.compile(r"(?:[^\s,]+\s+){2,}?(?:-?[0-9.]*,[0-9][0-9.eE+-]*(?:\s+|$)|[^\s,]+(?:\s+|$))+")
_PAIR_ENDING = re.compile(r"(.+?)(?:1|a|x|i|u)\n\1(?:2|b|y|j|v)")


class Layout(NamedTuple):
    """Where a table starts among its first rows."""

    title_rows: int
    has_header: bool


def is_index_column(name: str, numbers: Array) -> bool:
    """Whether a first column of integers is the row numbers that pandas, Polars or R saved."""
    counts_rows = numbers[0] in (0, 1) and bool((numbers[1:] - numbers[:-1] == 1).all())
    return bool(_INDEX_NAME.fullmatch(name)) and (counts_rows or name not in ("X", "index", "Index"))


def parse_delimiter(given: str) -> str | None:
    """The delimiter that an option names; None for runs of blanks."""
    named = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": None, " ": None, "\\s+": None}
    delimiter = named.get(given.lower(), given)
    if delimiter is not None and (len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0'):
        raise InputError(f"{setting('delimiter')} is {given!r}. Use one ASCII character, 'tab' or 'space'.")
    return delimiter


def first_lines(data: bytes, comments: str) -> tuple[list[str], list[str]]:
    """The comment lines above the first other line, and the first lines that are neither comments nor empty."""
    leading: list[str] = []
    lines: list[str] = []
    start = 0
    while start < len(data) and len(lines) < SAMPLE_LINES:
        end = data.find(b"\n", start) % (len(data) + 1)
        line, start = data[start : min(end, start + 2000)].decode(errors="ignore"), end + 1
        if not line.strip(' \t,;"'):
            continue
        if line.lstrip()[:1] not in comments or not comments:
            lines.append(line)
        elif not lines:
            leading.append(line.strip())
    return leading, lines


def guess_delimiter(lines: list[str]) -> str | None:
    """The separator that most of these lines share; None for runs of blanks."""
    bare = _QUOTED.sub("q", "\n".join(lines)).split("\n")
    bare = [
        line.partition(" #")[0] for line in bare[min(max(len(bare) - 1, 0) // 2, MAX_TITLE_ROWS) :]
    ]  # below any title
    best, best_score = None, 0.0
    for delimiter in "\t;,|":
        counts = [line.count(delimiter) for line in bare if delimiter in line.strip(" ").removesuffix("\t")]
        if len(counts) <= len(bare) / 2 or (delimiter == "\t" and _tabs_are_blanks(bare)):
            continue
        if delimiter == "," and all(_DECIMAL_COMMA.fullmatch(line.strip()) for line in bare if "," in line):
            continue
        # Commas and bars also occur inside fields, so they have to be clearly more regular than the others.
        score = len(counts) + Counter(counts).most_common(1)[0][1] / 4
        if score > best_score * 1.1:
            best, best_score = delimiter, score
    if best == "|" and all(sum("|" in cell.strip("|") for cell in line.split()[:2]) == 2 for line in bare):
        return None  # names such as `sp|P53` in a list split by blanks
    return best


def _tabs_are_blanks(lines: list[str]) -> bool:
    """Whether tabs are mixed with spaces, or repeated to line columns up."""
    if any(_SPACED_NUMBERS.search(line) for line in lines):
        return True
    uneven = len({line.count("\t") for line in lines}) > 1
    if not uneven or len({len(line.split()) for line in lines}) > 1:
        return False
    return any("\t\t" in line.strip() or line[0] == "\t" or " " in line.strip() for line in lines)


def title_block(rows: list[list[str]], lines: list[int]) -> int:
    """The number of rows above an early empty line, if they are prose: unlike the rows below in width or in kind."""
    gaps = [row for row in range(min(len(rows) - 1, 4)) if lines[row + 1] > lines[row] + 1]
    if not gaps or len(rows) < gaps[0] + 4:
        return 0
    above, below = rows[: gaps[0] + 1], rows[gaps[0] + 1 :]
    words = {cell for row in above for cell in row[:2]}
    if any(not words.isdisjoint(row) for row in below) or any(is_number(row[0]) for row in above):
        return 0
    numeric = all(is_number(cell) for row in below for cell in row[:2])
    last, width = above[-1], max(map(len, below))
    if numeric:  # a row of words as wide as the table is its header
        return len(above) if len(last) > width or (len(last) == 3 and is_number(last[2]) and last[0]) else 0
    return len(above) if len(last) > width and not is_number(last[-1]) else 0


def find_layout(rows: list[list[str]], names: Collection[str], header: bool | None, cells: int = 0) -> Layout:
    """Find the title and header among the first rows, which have no empty cells at their ends.

    `names` are keys of column names to expect, and `header` is the caller's choice, if any. `cells` is how many
    the data rows have with their empty ones, since a header also names a last column that is empty.
    """
    sample = _Sample(rows)
    if header is not False and (named := sample.named_header(names)) is not None:
        return Layout(named, True)
    start = sample.first_data_row()
    if (
        header is not False
        and sample.numeric
        and start
        and sample.fits(start - 1, loosely=bool(header) or len(rows[start - 1]) == cells)
    ):
        return Layout(start - 1, True)
    if header is not None:
        return Layout(start, header)
    below = rows[start + 1 :]
    return Layout(start, bool(below) and _is_generic_header(rows[start], below) and not sample.recurs(start))


class _Sample:
    """The first rows. One counts as a header or title only if none of its words recurs below, as a node's would."""

    def __init__(self, rows: list[list[str]]) -> None:
        self.rows = rows
        self.lower = rows[min(len(rows) // 2, MAX_TITLE_ROWS) :]
        self.width = Counter(map(len, self.lower)).most_common(1)[0][0]
        columns = range(min(self.width, 50))
        self.numeric = [column for column in columns if _mostly_numbers(row[column : column + 1] for row in self.lower)]
        self.top = min(len(rows), MAX_TITLE_ROWS + 1)
        full = (i for i in range(self.top) if len(rows[i]) >= min(self.width, 2) and all(self.numbers(i) or [False]))
        self.body = next(full, None)
        """The first row with a number in each column of numbers."""

    def numbers(self, index: int) -> list[bool]:
        row = self.rows[index]
        return [is_number(row[column]) for column in self.numeric if column < len(row)]

    def recurs(self, index: int) -> bool:
        words = {cell for cell in self.rows[index] if cell and not is_number(cell)}
        return any(row != self.rows[index] and not words.isdisjoint(row) for row in self.rows[index + 1 :])

    def fits(self, index: int, loosely: bool = False) -> bool:
        """Whether the row is as wide as a header of the rows below; R's lacks a name for the row names."""
        size = len(self.rows[index])
        return size >= max(self.width - 1, min(self.width, 2)) and (
            loosely or size <= max(map(len, self.rows[index + 1 :]), default=size)
        )

    def named_header(self, names: Collection[str]) -> int | None:
        """The row that has well-known column names, or the names of a matrix's rows."""
        rows, width = self.rows, self.width
        if len(rows) > 3 and 3 <= len(rows[0]) == width - 1 and all(map(eq, rows[0], (row[0] for row in rows[1:]))):
            return 0
        for index in reversed(range(self.top)):
            row = rows[index]
            keys = [name_key(cell) for cell in row[:50]]
            known = sum(key in names or key in COMMON_NAMES for key in keys)
            if index == 0:  # such as `src_ip` and `dst_ip`, but not `n1` and `n2`
                known += 2 * any(
                    keys[one][5:] and keys[one][:-1] != keys[other][:-1] for one, other in named_pairs(keys)
                )
            named = known >= 2 or (known == 1 and index == 0 and len(row) >= width and not any(map(is_number, row)))
            if not named or len(row) < width - 1 or row in rows[:index]:
                continue
            has_numbers = all(self.numbers(index) or [False])
            sure = {"source", "target"} <= set(keys) or (known > 2 and bool(self.numeric) and not has_numbers)
            if self.recurs(index) and not (sure and index == 0):  # nodes may be called `source` and `target` too
                continue
            if has_numbers and not (index == 0 and len(row) > 3):  # only further columns may be named by years
                continue
            if not any(
                all(map(is_number, rows[i])) or (len(rows[i]) == width and self.recurs(i)) for i in range(index)
            ):
                return index
        return None

    def first_data_row(self) -> int:
        start = self.body or 0
        while start and self._is_data(start - 1):
            start -= 1
        while not self.numeric and start < self.top - 1 and self._is_prose(start):
            start += 1
        return start

    def _is_data(self, index: int) -> bool:
        row = self.rows[index]
        if len(row) > 1 and not row[0] and any(below[0] for below in self.lower):
            return False  # the corner above row names
        if all(map(is_number, row)) or (len(row) <= self.width and (self.recurs(index) or _is_missing(row))):
            return True
        ends = [cell for cell in row if cell][:2]
        if len(row) > self.width and any(end in below[:2] for end in ends for below in self.rows[index + 1 :]):
            return not is_number(ends[-1]) or is_number(ends[0]) or any(map(is_number, row[2:4]))  # not "Table 1 of"
        if len(row) != self.width:
            return False
        chained = any(len(above) == len(row) and not set(above).isdisjoint(row) for above in self.rows[:index])
        return any(map(is_number, row)) or (chained and self.width <= 3 and "" not in row)

    def _is_prose(self, index: int) -> bool:
        cells = [cell for cell in self.rows[index] if cell] or [""]
        wordy = len(cells) > max(self.width, 3) or " " in cells[0]
        return wordy and len(self.rows[index]) != self.width and not self.recurs(index)


def _mostly_numbers(cells: Iterable[list[str]]) -> bool:
    present = [cell[0] for cell in cells if cell and cell[0].lower() not in MISSING]
    return sum(map(is_number, present)) > 0.8 * len(present)


def _is_missing(row: list[str]) -> bool:
    return any(cell.lower() in MISSING or cell.lower().lstrip("+-") == "inf" for cell in row if cell)


def _is_generic_header(row: list[str], below: list[list[str]]) -> bool:
    """Whether the row is one that pandas or R make up, or has a pair of names such as `gene1` and `gene2`."""
    if len(row) > 1 and not row[0] and all(other[0] for other in below):
        return True
    if row == [str(column) for column in range(len(row))]:
        return len(row) > 1 and not any(is_number(cell) for other in below for cell in other[:2])
    pair = _PAIR_ENDING.fullmatch("\n".join(name_key(cell) for cell in sorted(row[:2], key=name_key)))
    if not pair or is_number(pair[1]):
        return False
    return not any(
        name_key(cell).startswith(pair[1]) and len(cell) <= len(row[0]) + 3
        for other in below
        for cell in other[-2:]
        if other != row
    )
