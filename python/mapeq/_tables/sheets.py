"""Workbooks and Parquet files as CSV text, so that one reader serves every table."""

import io
import warnings
from typing import Any

from mapeq._options.reading import setting
from mapeq._tables.cells import to_csv
from mapeq._tables.source import Content
from mapeq.errors import InputError, require, warn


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
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{content.origin} is not a readable workbook ({error}). Save it again.") from error
    if not pages:
        if sheet is None:
            return b"", []
        raise InputError(f"{content.origin} has no sheet {sheet!r}. Set {setting('sheet')} to one of {titles}.")
    if len(pages) > 1:
        warn(f"{content.origin}: read the first of the sheets {titles}. Choose another with {setting('sheet')}.")
    return b"".join(lines), [f"Read the sheet {pages[0].title!r}."] if len(titles) > 1 else []


def _rows(page: Any) -> Any:
    page.reset_dimensions()  # some programs state them wrongly
    return page.iter_rows(values_only=True)


def _has_table(page: Any) -> bool:
    """Whether some row has two cells, unlike an empty sheet or a cover."""
    return any(sum(cell is not None for cell in row) > 1 for row in _rows(page))


def _line(row: tuple[Any, ...], comments: str) -> bytes:
    cells = [" ".join(cell.splitlines()).strip() if isinstance(cell, str) else cell for cell in row]
    filled = [cell for cell in cells if cell is not None]
    if len(filled) == 1 and str(filled[0]).startswith(tuple(comments)):
        return f"{filled[0]}\n".encode(errors="replace")
    return to_csv([cells]) if filled else b"\n"


def arrow_to_csv(content: Content) -> bytes:
    """A Parquet or Feather file with a header line. Columns of lists, records or bytes are left out."""
    arrow = require("pyarrow", "tables")
    reader = require("pyarrow.parquet" if content.kind == "parquet" else "pyarrow.feather", "tables")
    text = io.BytesIO()
    try:
        table = reader.read_table(arrow.BufferReader(content.data))
        flat = [index for index, column in enumerate(table.schema) if not arrow.types.is_nested(column.type)]
        # pandas stores its index last; as a first column it is recognised like the index of a CSV file.
        flat.sort(key=lambda index: not table.schema[index].name.startswith("__index_level_"))
        require("pyarrow.csv", "tables").write_csv(table.select(flat), text)
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{content.origin} is not a readable {content.kind} file ({error}). Save it again.") from error
    return text.getvalue()
