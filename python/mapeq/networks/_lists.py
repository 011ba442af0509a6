"""Files with a list of nodes on each line, bare or in sections under `*Headings`."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._base.arrays import ranges
from mapeq._options.reading import setting
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import Fields
from mapeq._tables.names import COMMON_NAMES, name_key
from mapeq._tables.source import Content
from mapeq._tables.table import blank_lines, comment_characters, cut_comments, read_table
from mapeq.record import Array

_HEADER_WORDS = COMMON_NAMES | {"path", "pathid", "session", "user", "step", "step1", "node1", "timestamp", "members"}


def has_heading(content: Content, *headings: str) -> bool:
    """Whether a line of the file starts with a star and one of these words."""
    pattern = rf"(?i)\*(?:{'|'.join(headings)})\b".encode()
    data = content.data if content.kind == "text" else b""
    starts = (found.start() for found in re.finditer(pattern, data))
    return any(not data[data.rfind(b"\n", 0, start) + 1 : start].strip() for start in starts)


def read_sections(content: Content, known: Collection[str], options: Mapping[str, Any]) -> dict[str, Table]:
    """The rows under each heading, by its name in lower case. Sections without rows are left out."""
    comments = comment_characters(options.get("comments"))
    data = blank_lines(content.data, options.get("skip_rows") or 0)
    table = cut_comments(Table.of(content.origin, Fields(data, None, comments, content.origin)), comments, first=1)
    table = replace(table, decimal=options.get("decimal"), notes=list(content.notes))
    is_heading = table.fields.starting_with("*")[table.codes(0)]
    expected = ", ".join(f"*{name.title()}" for name in known)
    if not is_heading[0]:
        raise table.error(
            0, f"{show(' '.join(table.row(0)))} comes before any heading. Put it under one of {expected}."
        )
    headings = np.flatnonzero(is_heading).tolist()
    names = [table.row(row)[0][1:].lower() for row in headings]
    for name, row in zip(names, headings, strict=True):
        if name not in known:
            raise table.error(row, f"the heading {show(table.row(row)[0])} is not known here. Use {expected}.")
    name_of_row = np.array(names)[np.cumsum(is_heading) - 1]
    sections = {name: table.select((name_of_row == name) & ~is_heading) for name in set(names)}
    return {name: section for name, section in sections.items() if len(section)}


def read_lists(content: Content, noun: str, options: Mapping[str, Any]) -> Table:
    """The rows of a file without headings, less the empty cells with which spreadsheets pad them."""
    # A line that starts with % is more likely a page name from a URL than a comment.
    settled: dict[str, Any] = {"header": False, "skip_rows": 0, "comments": "#"}
    settled |= {name: value for name, value in options.items() if value is not None}
    table = read_table(content, ragged=True, **settled)
    fields = table.fields
    places = ranges(table.starts, table.counts)
    codes = fields.codes[places]
    ends = np.maximum.reduceat(
        np.where(fields.initials[codes] != 0, places + 1, 0), np.cumsum(table.counts) - table.counts
    )
    table = replace(table, counts=ends - table.starts)
    first, top = table.row(0), codes[: table.counts[0]]
    wordy = options.get("header") is None and len(table) > 1 and not _HEADER_WORDS.isdisjoint(map(name_key, first))
    if wordy and not np.isin(codes[len(top) :], top).any():
        raise table.error(
            0,
            f"{show(' '.join(first))} may be a header, but each line must be one {noun} with its nodes side by "
            f"side. Set {setting('header', True)} to skip the line, or {setting('header', False)} to read it.",
        )
    return table


def members(table: Table, skip_first: int, skip_last: int) -> tuple[Array, Array]:
    """The field codes of all rows without some at either end, and how many each row has."""
    counts = table.counts - skip_first - skip_last
    if counts.min() < 1:
        row = int(counts.argmin())
        parts = ", ".join(["an id"] * skip_first + ["the nodes"] + ["and last a weight"] * skip_last)
        raise table.error(row, f"{show(' '.join(table.row(row)))} has no nodes. Give {parts}.")
    codes = table.fields.codes[ranges(table.starts + skip_first, counts)]
    if not (filled := table.fields.initials[codes] != 0).all():
        row = int(np.searchsorted(np.cumsum(counts), np.argmin(filled), side="right"))
        raise table.error(row, "there is an empty cell between the nodes. Fill or remove it.")
    table.refuse_errors(codes, table.fields.distinct(codes), np.repeat(np.arange(len(table)), counts))
    return codes, counts


def last_column(table: Table) -> Table:
    """The last field of each row, as a table of one column."""
    return replace(table, starts=table.starts + table.counts - 1, counts=np.ones_like(table.counts), places=(0,),
                   names=("last",))  # fmt: skip


def named_nodes(table: Table, codes: Array, vertices: Table | None) -> tuple[Array, Array, Array | None]:
    """The labels, the position among them of each code, and the names that a `*Vertices` section gives."""
    if vertices is None:
        labels, (positions,) = table.fields.labels(codes)
        return labels, positions.astype(np.int64), None
    labels, (positions, listed) = table.fields.labels(codes, vertices.codes(0))
    names = np.full(len(labels), None, dtype=object)
    names[listed] = np.where(vertices.filled(1), vertices.text(1), None)  # type: ignore[call-overload]
    for row in np.flatnonzero(np.isnan(table.fields.numbers[vertices.codes(2)]) & vertices.filled(2)).tolist():
        names[listed[row]] = " ".join(vertices.row(row)[1:])
    return labels, positions.astype(np.int64), names
