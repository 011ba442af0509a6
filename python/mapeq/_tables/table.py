"""Open any table: a file of text, xlsx or Parquet, with or without a title and a header, or a Python object."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._base.declare import check_all
from mapeq._options.reading import READ_OPTIONS, TABLE_OPTIONS, setting
from mapeq._tables import layout
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import Fields, is_number
from mapeq._tables.frames import Frame, is_frame, to_frame
from mapeq._tables.names import COMMON_NAMES, SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES, name_key, named_pairs
from mapeq._tables.rows import Rows
from mapeq._tables.source import ERROR_CELL, Content, Source, is_file, is_json_lines, load
from mapeq.errors import InputError, warn

__all__ = ["Table", "is_file", "is_frame", "is_json_lines", "load_file", "open_table", "read_table"]

COMMENTS = "#%"
_LOADING = ("encoding", "sheet", "max_bytes")


def load_file(data: Any, options: Mapping[str, Any]) -> Content | None:
    """The content of `data` if it is a file. Otherwise None, and a warning for each of the table options."""
    given = check_all(options, {name: READ_OPTIONS[name] for name in TABLE_OPTIONS})
    if is_file(data):
        return load(data, **{name: given.get(name) for name in _LOADING})
    for name, value in given.items():
        if value is not None:
            warn(f"{name} has no effect, because the data are not a file.")
    return None


def open_table(
    data: Any,
    origin: str = "table",
    *,
    names: Iterable[object] = (),
    ragged: bool = False,
    has_links: bool = False,
    **options: Any,
) -> Rows:
    """The rows of any table. The options are those of `read_table`, and a file must have a row.

    `data` is a file, a Parquet folder, a data frame of pandas, Polars or Arrow, a mapping of columns, a record array,
    a 2-D array or an iterable of rows. Messages call an object `origin`. `has_links` is that of `to_frame`.
    """
    content = load_file(data, options)
    if content is None:
        frame = to_frame(data, origin, has_links=has_links)
    elif (typed := _typed_file(content, options)) is None:
        return read_table(content, names=names, ragged=ragged, **options)
    else:
        frame = typed
    if not len(frame) and (content is not None or not frame.width):
        raise InputError(f"{frame.origin}: there are no rows of data. Give at least one.")
    return frame


def _typed_file(content: Content, options: Mapping[str, Any]) -> Frame | None:
    """The rows of a Parquet, Feather or JSON Lines file."""
    if content.kind in ("npy", "npz", "mat"):
        raise InputError(f"{content.origin} is a matrix in {content.kind} format, not a table. Load it and pass that.")
    if content.kind == "xlsx" or (content.kind == "text" and not is_json_lines(content)):
        return None
    from mapeq._tables import sheets

    for name in ("delimiter", "header", "skip_rows", "comments", "decimal"):
        if options.get(name) is not None and (name, options[name]) != ("header", True):
            warn(f"{setting(name)} has no effect, because {content.origin} is not delimited text.")
    return sheets.read_json_lines(content) if content.kind == "text" else sheets.read_arrow(content)


def read_table(path: Source | Content, *, names: Iterable[object] = (), ragged: bool = False, **options: Any) -> Table:
    """Read a file as a table of text, in any delimiter, encoding and compression. `open_table` keeps types instead.

    Comments, empty rows and columns, a title, repeats of the header, and the column of row numbers that pandas and
    R add are left out. Row names that are not numbers stay as column 0, named "".

    Parameters
    ----------
    path
        A path, "-" for standard input, or an open file.
    names
        Column names to expect, the user's choices among them. They help to recognise the header.
    ragged
        Allow rows with more fields than the header. Rows with fewer are always allowed, until a missing cell is used.
    **options
        `delimiter`, `header`, `skip_rows`, `comments`, `decimal`, `encoding`, `sheet` and `max_bytes`, as for
        `mapeq.read`; None means to recognise it. With `header=True` a title is still skipped.

    Examples
    --------
    >>> import io
    >>> table = read_table(io.StringIO("Site;Depth\\nbay;1,5\\nreef;12\\n"))
    >>> table.text(0).tolist(), table.numbers("depth").tolist()
    (['bay', 'reef'], [1.5, 12.0])
    """
    given = check_all(options, {name: READ_OPTIONS[name] for name in TABLE_OPTIONS})
    content = load(path, **{name: given.get(name) for name in _LOADING})
    if (frame := _typed_file(content, given)) is not None:
        table = _as_text(frame)
    elif len(table := split_rows(content, given)):
        keys = {name_key(name) for name in names if isinstance(name, str) and not name.isdecimal()}
        table = _take_header(table, keys, given.get("header"), find_title=given.get("skip_rows") is None)
    if not len(table):
        raise InputError(f"{table.origin} has no rows of data. Check that it is the right file, and complete.")
    return _settle_columns(table, ragged)


def _as_text(frame: Frame) -> Table:
    frame = frame.with_index()
    rows = zip(*(frame.text(column) for column in range(frame.width)), strict=True)
    table = Table.from_rows(frame.origin, rows, np.asarray(frame.rows) + 1)
    return replace(table, names=frame.names, unit=frame.unit, delimiter=",")


def table_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the read options that `read_table` takes."""
    return {name: value for name, value in options.items() if name in TABLE_OPTIONS}


def comment_characters(given: str | None) -> str:
    """The characters that the `comments` option stands for."""
    if given is not None and (not given.isascii() or any(character in ' \t\r\n\0"' for character in given)):
        raise InputError(f"{setting('comments')} is {given!r}. Use ASCII characters such as '#', or 'none'.")
    return COMMENTS if given is None else "" if given.lower() == "none" else given


def blank_lines(data: bytes, count: int) -> bytes:
    """The text with its first lines emptied, so that the others keep their numbers."""
    parts = data.split(b"\n", count)
    return b"\n" * count + parts[count] if len(parts) > count else b""


def cut_comments(table: Table, comments: str, first: int = 2) -> Table:
    """End each row at a comment that follows its `first` fields."""
    fields = table.fields
    marked = fields.starting_with(comments)
    for code in np.flatnonzero(marked).tolist():  # `#N/A` is a spreadsheet's missing value, `#ff0000` a colour
        marked[code] = not re.fullmatch(ERROR_CELL.pattern.decode() + "|#[0-9a-fA-F]{6}", fields.text(code))
    if not marked.any():
        return table
    places = np.flatnonzero(marked[fields.codes])
    rows = np.searchsorted(table.starts, places, side="right") - 1
    offsets = places - table.starts[rows]
    counts = table.counts.copy()
    np.minimum.at(counts, rows[offsets >= first], offsets[offsets >= first])
    return replace(table, counts=counts, places=tuple(range(counts.max())))


def split_rows(content: Content, options: dict[str, Any]) -> Table:
    """All rows that are not empty or comments, with no search for a header."""
    data, notes, comments = content.data, list(content.notes), comment_characters(options.get("comments"))
    given = options.get("delimiter")
    if content.kind == "xlsx":
        from mapeq._tables.sheets import workbook_to_csv

        given, (data, notes) = ",", workbook_to_csv(content, options.get("sheet"), comments)
    elif (frame := _typed_file(content, options)) is not None:
        return _as_text(frame)
    if options.get("skip_rows"):
        data = blank_lines(data, options["skip_rows"])
    if declared := re.match(rb'"?sep=(.)"?[,;\t]*\n', data):  # Excel's hint
        data, given = blank_lines(data, 1), given or declared[1].decode()
    leading, lines = layout.first_lines(data, comments)
    delimiter = layout.parse_delimiter(given) if given is not None else layout.guess_delimiter(lines)
    table = _tokenize(content.origin, data, delimiter, comments)
    if delimiter == "\t" and given is None and _has_spaced_row(table):
        table, delimiter = _tokenize(content.origin, data, None, comments), None
    if delimiter is None:
        table = cut_comments(table, comments)
    elif given is None and delimiter != "\t":
        notes.append(f"Split the columns at {layout.DELIMITER_NAMES.get(delimiter, repr(delimiter))}.")
    if options.get("comments") is None and comments:
        _refuse_error_cells(content.origin, data)
        _refuse_hashtags(table, data)
    return replace(table, delimiter=delimiter, decimal=options.get("decimal"), comments=tuple(leading), notes=notes)


def _tokenize(origin: str, data: bytes, delimiter: str | None, comments: str) -> Table:
    table = Table.of(origin, Fields(data, delimiter, comments, origin))
    filled = table.fields.initials != 0
    if len(table) and not filled[:-1].all():
        return table.select(np.logical_or.reduceat(filled[table.fields.codes], table.starts))
    return table


def _has_spaced_row(table: Table) -> bool:
    """Whether a file of numbers that starts with tabs goes on with spaces between them."""
    fields = table.fields
    spaced = np.flatnonzero(fields.containing(" "))
    if not len(spaced) or len(spaced) > np.isfinite(fields.numbers).sum():
        return False
    cells = fields.text(spaced[-1]).split()
    if not all(map(is_number, cells)):
        return False
    row = np.searchsorted(table.starts, np.argmax(fields.codes == spaced[-1]), side="right") - 1
    return not is_number(" ".join(cells)) or table.counts[row] < np.median(table.counts)  # `1 000` is one number


def _refuse_error_cells(origin: str, data: bytes) -> None:
    """A row that starts with a spreadsheet's `#N/A` is not a comment."""
    for found in ERROR_CELL.finditer(data):
        if not found.start() or data[found.start() - 1] == ord("\n"):
            line = data.count(b"\n", 0, found.start()) + 1
            raise InputError(
                f"{origin}, line {line}: {show(found[0].decode())} is a spreadsheet's error, not a value. Correct or "
                "remove the row."
            )


def _refuse_hashtags(table: Table, data: bytes) -> None:
    """Stop if lines were skipped as comments although names start the same way."""
    marked = table.fields.starting_with(COMMENTS)
    if not marked.any() and len(table):
        return
    names = set(table.fields.texts[table.fields.distinct(table.codes(1)[marked[table.codes(1)]])])
    for skipped in re.finditer(rb"(?m)^[ \t]*([#%][^\s,;#%]+)[ \t,;]+([^\s,;]+)", data):
        first, second = skipped[1].decode(), skipped[2].decode()
        if first in names or second in names or (not len(table) and second[0] == first[0]):
            line = data.count(b"\n", 0, skipped.start()) + 1
            raise InputError(
                f"{table.origin}, line {line}: {show(first)} may start a comment or be a name. Set "
                f"{setting('comments', 'none')} to read such lines, or comments={first[0]!r} to skip them."
            )


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _take_header(table: Table, keys: set[str], header: bool | None, find_title: bool) -> Table:
    """Remove the title and the header from the rows, and name the columns."""
    sample = table.select(slice(layout.SAMPLE_LINES))
    rows = [_trimmed(sample.row(index)) or [""] for index in range(len(sample))] if sample.width <= 200 else None
    if rows is None:  # the first cells of a wide table say enough
        sample = replace(sample, counts=np.maximum(sample.counts - (sample.width - 200), np.minimum(sample.counts, 3)))
        rows = [_trimmed(sample.row(index)) or [""] for index in range(len(sample))]
    margin = min(next((place for place, cell in enumerate(row) if cell), 0) for row in rows[len(rows) // 2 :])
    rows = [row[margin:] if not any(row[:margin]) and len(row) > margin else row for row in rows]
    if header and _commented_header(replace(table, notes=[]), keys) and not layout.find_layout(rows, keys, None)[1]:
        header = None  # the header is there, behind a hash
    gap = layout.title_block(rows, sample.lines.tolist()) if find_title else 0
    skip, has_header = layout.find_layout(rows[gap:], keys, header, int(sample.counts[-1]) - margin)
    skip += gap
    if skip and not find_title:
        skip, has_header = 0, bool(header)
    if skip:
        table.notes.append(f"Skipped the title above line {table.lines[skip]}: {show(' '.join(rows[0]).strip())}.")
        if not has_header and skip > gap:
            warn(f"{table.origin}: {table.notes[-1]} If it is data, set {setting('skip_rows', 0)}.")
    body = table.select(slice(skip + has_header, None))
    if not has_header:
        return body if header is False else replace(body, names=_commented_header(body, keys))
    names = _trimmed([name.strip() for name in table.row(skip)])
    if header is None:
        table.notes.append(f"Took line {table.lines[skip]} as the header.")
    if table.delimiter is None and len(body) and len(names) > body.counts.max():
        return body  # its names have blanks in them
    start = table.starts[skip]
    repeats = np.flatnonzero(body.codes(0) == table.fields.codes[start])
    for place in range(1, len(names)):
        if len(repeats):
            repeats = repeats[body.select(repeats).codes(place) == table.fields.codes[start + place]]
    if len(repeats) and not all(is_number(name) for name in names):
        table.notes.append(f"Skipped the header where it is repeated, first on line {body.lines[repeats[0]]}.")
        body = body.select(np.delete(np.arange(len(body)), repeats))
    return replace(body, names=tuple(names))


def _commented_header(body: Table, expected: set[str]) -> tuple[str, ...] | None:
    """The column names in the last comment, such as `# target source` or `#gene1,gene2,score`."""
    if not body.comments or not len(body):
        return None
    comment = body.comments[-1]
    text = comment.lstrip(COMMENTS + " \t")
    names = tuple(name.strip(' "') for name in re.split(r"[,;\t]" if re.search(r"[,;\t]", text) else " +", text))
    keys = [name_key(name) for name in names]
    if (body.counts != len(names)).any() or any(map(is_number, names)):
        return None
    if (
        len(keys) <= 3
        and all(
            key in known and key not in ("head", "tail")
            for key, known in zip(keys, (SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES), strict=False)
        )
        and not (expected - COMMON_NAMES) & set(keys)
    ):
        return None  # it says what is assumed anyway
    known = sum(key in COMMON_NAMES or key in expected for key in keys)
    has_ends = not set(keys).isdisjoint(SOURCE_NAMES) and not set(keys).isdisjoint(TARGET_NAMES)
    is_split_alike = body.delimiter is not None and body.delimiter in text and max(len(n.split()) for n in names) <= 3
    is_glued = is_split_alike and comment[1:2] != " " and not _recurs(names, body)
    is_expected = len(expected.intersection(keys)) >= 2 and not set(keys) & {"module", "path"}
    if not (
        is_glued or is_expected or any(named_pairs(keys)) or (has_ends and (is_split_alike or known >= len(keys) / 2))
    ):
        return None
    body.notes.append(f"Took the comment {show(comment)} as the header.")
    return names


def _recurs(names: tuple[str, ...], body: Table) -> bool:
    """Whether a name is among the first cells, as in a row that was commented out."""
    return any(not set(names).isdisjoint(body.row(row)) for row in range(min(len(body), layout.SAMPLE_LINES)))


def _settle_columns(table: Table, ragged: bool) -> Table:
    """Leave out empty columns and an index column, and check the rows against the header."""
    table = replace(table, places=tuple(range(max(table.counts.max(), len(table.names or ())))))
    names = table.names
    places = list(table.places)
    if not table.fields.initials[:-1].all():
        head = table.select(slice(1))
        places = [
            place
            for place in places
            if (names and place < len(names) and names[place]) or head.filled(place)[0] or table.filled(place).any()
        ]
    if names is None:
        return replace(table, places=tuple(places))
    if places[-1] == len(names) and table.filled(places[-1]).all() and _is_distinct(table, 0) and names[0]:
        names = ("", *names)  # R leaves the row names out of the header
    elif places[-1] >= len(names) and not ragged:
        row = int(np.argmax(table.filled(places[-1])))
        raise table.error(
            row,
            f"the row has {places[-1] + 1} fields but the header has {len(names)}: {show(' | '.join(table.row(row)))}. "
            f"Put quotes around a field that contains the separator, or set {setting('delimiter')}.",
        )
    names = tuple(names[place] if place < len(names) else "" for place in places)
    table = replace(table, places=tuple(places), names=names)
    while table.width > 2 and table.fields.is_integer[table.codes(0)[:100]].all():
        if not layout.is_index_column(names[0], table.fields.integers[table.codes(0)]):
            break
        if not table.fields.is_integer[table.codes(0)].all():
            break
        table.notes.extend(["Left out the index column."] * (table.index is None))
        names = names[1:]
        table = replace(table, places=table.places[1:], names=names, index=table.places[0])
    return table


def _is_distinct(table: Table, column: int) -> bool:
    return len(table.fields.distinct(table.codes(column))) == len(table)
