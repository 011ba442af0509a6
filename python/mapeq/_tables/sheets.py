"""Tables that are not delimited text: workbooks, which become it, and Parquet, Feather and JSON Lines."""

import io
import json
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import unquote

import numpy as np

from mapeq._options.reading import setting
from mapeq._tables.cells import to_csv
from mapeq._tables.frames import Frame, Stored, from_arrow, to_frame
from mapeq._tables.labels import is_arrow_text
from mapeq._tables.rows import SAMPLE_ROWS
from mapeq._tables.source import Content, refuse_as_memory
from mapeq.errors import InputError, require, warn

_BATCH_ROWS = 1 << 15


def workbook_to_csv(content: Content, sheet: str | None, comments: str) -> tuple[bytes, list[str]]:
    """One sheet with a line for each of its rows, and a note that says which sheet it is."""
    openpyxl = require("openpyxl", "tables")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content.data), read_only=True, data_only=True)
            titles = [page.title for page in book.worksheets]
            pages = [page for page in book.worksheets if page.title.casefold() == (sheet or "").casefold()]
            if sheet is None:
                pages = [page for page in book.worksheets if page.sheet_state == "visible"]
                pages = [page for page in pages if _has_table(page)] or pages[:1]
                pages = [page for page in pages if page.title.lower() in ("edges", "links")] or pages
            lines = [_line(row, comments) for row in _rows(pages[0])] if pages else []
            unworked = _formula_without_value(pages[0]) if pages else None
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        refuse_as_memory(content.origin, error)
        raise InputError(f"{content.origin} is not a readable workbook ({error}). Save it again.") from error
    if not pages:
        if sheet is None:
            return b"", []
        raise InputError(f"{content.origin} has no sheet {sheet!r}. Set {setting('sheet')} to one of {titles}.")
    if unworked:
        warn(
            f"{content.origin}, cell {unworked}: the formula has no stored value, so such cells are read as empty. "
            "Open the workbook in a spreadsheet program and save it again, which works the formulas out."
        )
    if len(pages) > 1:
        warn(f"{content.origin}: read the first of the sheets {titles}. Choose another with {setting('sheet')}.")
    return b"".join(lines), [f"Read the sheet {pages[0].title!r}."] if len(titles) > 1 else []


def _rows(page: Any) -> Any:
    page.reset_dimensions()  # some programs state them wrongly
    return page.iter_rows(values_only=True)


def _formula_without_value(page: Any) -> str | None:
    """The first cell whose formula was written by a program that does not work formulas out."""
    with page._get_source() as source:
        xml = source.read()
    cell = rb"""<c (?![^>]*t="str")[^>]*?r="(\w+)"[^>]*><f\b(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"""
    found = re.search(cell, xml) if b"<f" in xml else None
    return found[1].decode() if found else None


def _has_table(page: Any) -> bool:
    """Whether some row has two cells, unlike an empty sheet or a cover."""
    return any(sum(cell is not None for cell in row) > 1 for row in _rows(page))


def _line(row: tuple[Any, ...], comments: str) -> bytes:
    cells = [" ".join(cell.splitlines()).strip() if isinstance(cell, str) else cell for cell in row]
    filled = [cell for cell in cells if cell is not None]
    if len(filled) == 1 and str(filled[0]).startswith(tuple(comments)):
        return f"{filled[0]}\n".encode(errors="replace")
    return to_csv([cells]) if filled else b"\n"


def read_arrow(content: Content) -> Frame:
    """A Parquet file or folder, whose columns are read when they are needed, or a Feather file."""
    arrow = require("pyarrow", "tables")
    if content.kind == "arrow":
        with arrow_errors(content.origin, "Feather"):
            table = require("pyarrow.feather", "tables").read_table(arrow.BufferReader(content.data))
        return from_arrow(content.origin, table.schema, table.columns, len(table), is_stored=True)
    parquet = require("pyarrow.parquet", "tables")
    sources = content.parts or [arrow.py_buffer(content.data)]
    footers = []
    for source in sources:
        with arrow_errors(source if content.parts[1:] else content.origin, "Parquet"):
            footers.append(parquet.read_metadata(source))
    filled = [number for number, footer in enumerate(footers) if footer.num_rows] or [0]
    with arrow_errors(content.origin, "Parquet"), parquet.ParquetFile(sources[filled[0]]) as file:
        schema = file.schema_arrow
        head = next(file.iter_batches(SAMPLE_ROWS, use_threads=False), None) or schema.empty_table()
    for number in filled[1:]:
        if set(footers[number].schema.names) != set(footers[filled[0]].schema.names):
            raise InputError(
                f"{sources[number]} has other columns than {sources[filled[0]]}, so they are not parts of one table. "
                "Give the path of one file, or of a folder with one table."
            )
    keys = [partition_keys(content.origin, part) for part in content.parts] or [{}]

    def read(name: str) -> Any:
        parts = []
        with arrow_errors(content.origin, "Parquet"):
            for number in filled:
                if name not in schema.names:
                    parts.append(arrow.table({name: arrow.repeat(keys[number].get(name), footers[number].num_rows)}))
                    continue
                with parquet.ParquetFile(sources[number], metadata=footers[number]) as file:
                    parts.append(file.read([name], use_threads=False))
            if any(part.schema != parts[0].schema for part in parts):
                return arrow.concat_tables(parts, promote_options="permissive").column(0)
            return arrow.chunked_array([chunk for part in parts for chunk in part.column(0).chunks], parts[0][0].type)

    def batches(name: str) -> Iterator[Any]:
        for number in filled:
            # Arrow's own pool would keep some 30 MB for each thread that decodes.
            reader = parquet.ParquetReader(arrow.system_memory_pool())
            with arrow_errors(content.origin, "Parquet"), closing(reader):
                reader.open(sources[number], metadata=footers[number])
                groups, column = range(reader.num_row_groups), reader.column_paths.index([name])
                for part in reader.iter_batches(_BATCH_ROWS, groups, [column], use_threads=False):
                    yield part.column(0)

    size = sum(footer.num_rows for footer in footers)
    columns = [
        Stored(
            cells, partial(read, name), partial(batches, name) if size > _BATCH_ROWS and is_arrow_text(cells) else None
        )
        for name, cells in zip(schema.names, head.columns, strict=True)
    ]
    whole = schema
    for name in (name for name in keys[filled[0]] if name not in schema.names):
        whole = whole.append(arrow.field(name, arrow.string()))
        columns.append(Stored([keys[filled[0]][name]] * len(head), partial(read, name)))
    return from_arrow(content.origin, whole, columns, size, is_stored=True)


def partition_keys(folder: str, part: str) -> dict[str, str | None]:
    """The columns that Hive's folders, such as `year=2024`, stand for."""
    steps = os.path.relpath(part, os.path.expanduser(folder)).split(os.sep)[:-1]
    pairs = (map(unquote, step.split("=", 1)) for step in steps if "=" in step)
    return {name: None if value == "__HIVE_DEFAULT_PARTITION__" else value for name, value in pairs}


@contextmanager
def arrow_errors(origin: str, kind: str) -> Iterator[None]:
    """Turn what Arrow raises into an error that names the file."""
    try:
        yield
    except (require("pyarrow", "tables").ArrowException, OSError, ValueError) as error:
        refuse_as_memory(origin, error)
        raise InputError(f"{origin} is not a readable {kind} file ({error}). Save it again.") from error


def read_json_lines(content: Content) -> Frame:
    """One JSON object or array on each line, as a row."""
    records, lines = [], []
    for number, line in enumerate(content.data.split(b"\n")):
        if line.strip():
            try:
                records.append(json.loads(line))
            except (ValueError, RecursionError):
                raise InputError(
                    f"{content.origin}, line {number + 1}: this is no JSON record. Check that the file is complete."
                ) from None
            lines.append(number)
    return replace(to_frame(records, content.origin, "record"), rows=np.array(lines), unit="line", is_stored=True)
