"""Recognise from a table's first lines what separates its columns, and where its title, header and data are."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

from mapeq.errors import InputError
from mapeq.io.fields import MISSING, is_number
from mapeq.io.options import setting

SAMPLE_LINES = 60
MAX_TITLE_ROWS = 20
DELIMITER_NAMES = {None: "blanks", "\t": "tabs", ",": "commas", ";": "semicolons"}

# fmt: off
SOURCE_NAMES = ("source", "from", "src", "sourceid", "sourcenode", "sourcename", "fromnode", "fromnodeid", "fromid",
                "startid", "origin", "sender", "tail", "ego")
TARGET_NAMES = ("target", "to", "dst", "tgt", "trg", "targetid", "targetnode", "targetname", "tonode", "tonodeid",
                "toid", "endid", "destination", "dest", "receiver", "recipient", "head", "alter")
WEIGHT_NAMES = ("weight", "weights", "edgeweight", "linkweight", "w", "wt", "value", "strength", "count", "freq",
                "frequency", "flow", "score", "combinedscore", "similarity", "n")
_OTHER_NAMES = ("id", "node", "nodeid", "name", "label", "type", "layer", "time", "module", "cluster", "community",
                "class", "group", "category")
# fmt: on
LINK_NAMES = (SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES)
COMMON_NAMES = frozenset(SOURCE_NAMES + TARGET_NAMES + WEIGHT_NAMES + _OTHER_NAMES) - {"w", "n"}

_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_SPACED_NUMBERS = re.compile(r"(?:^|\t) *[0-9]+ +(?![0-9]{3}\b)[0-9][0-9.eE+-]* *(?:\t|$)")
_DECIMAL_COMMA = re.compile(r"(?:[^\s,]+\s+){2,}?(?:-?[0-9.]*,[0-9][0-9.eE+-]*(?:\s+|$)|[^\s,]+(?:\s+|$))+")
_PAIR_ENDING = re.compile(r"(.+?)(?:1|a|x|i|u)\n\1(?:2|b|y|j|v)")


class Layout(NamedTuple):
    """Where a table starts among its first rows."""

    title_rows: int
    has_header: bool


def name_key(name: str) -> str:
    """A column name without case, blanks and punctuation, for comparison."""
    return "".join(filter(str.isalnum, name.casefold()))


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
    bare = [line.partition(" #")[0] for line in bare[min(len(bare) // 2, MAX_TITLE_ROWS) :]]  # below any title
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


def find_layout(rows: list[list[str]], names: Collection[str], header: bool | None) -> Layout:
    """Find the title and header among the first rows, which have no empty cells at their ends.

    `names` are keys of column names to expect. A row counts as a header or title only if none of its words turns up
    again below, as the name of a node would.
    """
    lower = rows[min(len(rows) // 2, MAX_TITLE_ROWS) :]
    width = Counter(map(len, lower)).most_common(1)[0][0]
    numeric = [column for column in range(min(width, 50)) if _mostly_numbers(row[column : column + 1] for row in lower)]

    def recurs(index: int) -> bool:
        words = {cell for cell in rows[index] if cell and not is_number(cell)}
        return any(row != rows[index] and not words.isdisjoint(row) for row in rows[index + 1 :])

    def has_numbers(row: list[str]) -> list[bool]:
        return [is_number(row[column]) for column in numeric if column < len(row)]

    top = min(len(rows), MAX_TITLE_ROWS + 1)
    body = next((i for i in range(top) if len(rows[i]) >= min(width, 2) and all(has_numbers(rows[i]) or [0])), None)
    for index in reversed(range(top if body is None else body + 1)):
        row = rows[index]
        known = sum(name_key(cell) in names or name_key(cell) in COMMON_NAMES for cell in row[:50])
        named = known >= 2 or (known == 1 and index == 0 and len(row) >= width and not any(map(is_number, row)))
        if header is not False and named and len(row) >= width - 1 and index != body and not recurs(index):
            if body is not None or all(len(above) != width or not recurs(i) for i, above in enumerate(rows[:index])):
                return Layout(index, True)

    def is_data(index: int) -> bool:
        row = rows[index]
        if len(row) > 1 and not row[0] and any(below[0] for below in lower):
            return False  # the corner above row names
        if all(map(is_number, row)) or (len(row) <= width and (recurs(index) or _is_missing(row))):
            return True
        return len(row) == width and (not numeric or any(has_numbers(row)))

    if numeric:
        start = body or 0
        while start and is_data(start - 1):
            start -= 1
        if start and header is not False and len(rows[start - 1]) >= max(width - 1, min(width, 2)):
            if len(rows[start - 1]) <= max(map(len, rows[start:])) or header:
                return Layout(start - 1, True)
    else:
        start = 0
        while start < top - 1 and _is_prose(rows[start], width) and not recurs(start):
            start += 1
    if header is not None:
        return Layout(start, header)
    below = rows[start + 1 :]
    return Layout(start, bool(below) and _is_generic_header(rows[start], below) and not recurs(start))


def _mostly_numbers(cells: Iterable[list[str]]) -> bool:
    present = [cell[0] for cell in cells if cell and cell[0].lower() not in MISSING]
    return sum(map(is_number, present)) > 0.8 * len(present)


def _is_missing(row: list[str]) -> bool:
    return any(cell.lower() in MISSING or cell.lower().lstrip("+-") == "inf" for cell in row if cell)


def _is_prose(row: list[str], width: int) -> bool:
    cells = [cell for cell in row if cell]
    return len(row) != width and (len(cells) > max(width, 3) or " " in cells[0])


def _is_generic_header(row: list[str], below: list[list[str]]) -> bool:
    """Whether the row is one that pandas or R make up, or has a pair of names such as `gene1` and `gene2`."""
    if len(row) > 1 and not row[0] and all(other[0] for other in below):
        return True
    if row == [str(column) for column in range(len(row))]:
        return len(row) > 1 and not any(is_number(cell) for other in below for cell in other[:2])
    pair = _PAIR_ENDING.fullmatch("\n".join(name_key(cell) for cell in row[:2]))
    if not pair or is_number(pair[1]):
        return False
    return not any(name_key(cell).startswith(pair[1]) and len(cell) <= len(row[0]) + 3
                   for other in below for cell in other[-2:] if other != row)
