"""UCINET's DL format: one matrix, list of links or list of neighbours, with one mode or two."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._base.arrays import mirror
from mapeq._readers.files.build import link_weights
from mapeq._readers.files.matrices import (
    MATRIX_REMEDY,
    check_count,
    indices,
    labels_of,
    neighbour_codes,
    two_sets_of_names,
)
from mapeq._readers.links import link_fields
from mapeq._readers.matrix import square_links
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import Fields
from mapeq._tables.source import Content
from mapeq.errors import InputError
from mapeq.network import Network
from mapeq.record import Array

_DATA = re.compile(rb"(?i)\bdata[ \t]*:")
_LABELS = re.compile(r"(?i)\b(?:(row|col|column|level|matrix)\s+)?(?:labels?|lables)\s*(:|=?\s*embedded:?)")
_SETTING = re.compile(r"(?i)\b(n|nr|nc|nm|format|diagonal)\b\s*[=,]?\s*(\w+)")
_NEXT_SETTING = re.compile(r"(?im)^\s*(?:format|diagonal)\b")
_SHORT = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf"}
_SHORT |= {f"{kind[0]}l{modes}": f"{kind}list{modes}" for kind in ("edge", "node") for modes in (1, 2)}


def read_dl(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a DL file. Nodes are keyed by their labels if they have any, and otherwise numbered from 1."""
    origin, mark = content.origin, _DATA.search(content.data)
    if mark is None or content.data.lstrip()[:2].lower() != b"dl":
        raise InputError(f"{origin} is not a UCINET DL file, which starts with `DL n=...` and has a line `data:`.")
    header = content.data[: mark.start()].decode()
    settings, names, embedded = _header(header)
    text = re.sub(rb'("[^"\n]*")|,', lambda found: found[1] or b" ", content.data[mark.end() :])
    table = Table.of(origin, Fields(b"\n" * header.count("\n") + text, None, "", origin))
    layout = _SHORT.get(layout := settings.get("format", "fullmatrix"), layout)
    sizes = [settings.get(key, settings.get("n", "")) for key in ("nr", "nc")]
    if settings.get("nm", "1") != "1":
        raise InputError(
            f"{origin} is a UCINET DL file of {settings['nm']} matrices. Keep one of them below `data:`, and remove nm."
        )
    if layout not in _SHORT.values() or not all(re.fullmatch("[0-9]{1,18}", size) for size in sizes) or not len(table):
        raise InputError(
            f"{origin}: a UCINET DL file needs n, or nr and nc, and data in one of the formats "
            f"{', '.join(_SHORT.values())}. Correct its header, or save it from UCINET as a Pajek file."
        )
    shape = int(sizes[0]), int(sizes[1])
    check_count(table, 0, max(shape))
    two_modes = layout.endswith("2") or shape[0] != shape[1]
    if "list" in layout:
        rows, columns, values = _lists(table, layout, shape, names, embedded, two_modes, options)
    else:
        rows, columns, values = _matrix(table, layout, shape, names, embedded, settings.get("diagonal") != "absent")
    names = names if two_modes else [names[0] or names[1], names[1] or names[0]]
    for given, size in zip(names, shape, strict=True):
        if given and (
            len(set(given)) < len(given) or len(given) > size or ("list" not in layout and len(given) < size)
        ):
            raise InputError(f"{origin} has {len(given):,} labels for {size:,} nodes. Give each node its own.")
    two_modes = two_modes or set(names[0]) != set(names[1])
    declared: bool | None = False
    if not two_modes:
        place = {name: position for position, name in enumerate(names[0])}
        columns = np.array([place[name] for name in names[1]])[columns] if names[0] != names[1] else columns
        rows, columns, values, symmetric = square_links(rows, columns, values, directed)
        declared = False if symmetric else None if "list" in layout else True
    height, width = (len(given) or size for given, size in zip(names, shape, strict=True))
    size = height + width if two_modes else height
    listed = two_sets_of_names(names[0], names[1], height, width) if two_modes and any(names) else names[0]
    labels, position = labels_of(origin, listed, size)
    if rows.max(initial=0) >= height or columns.max(initial=0) >= width:
        raise InputError(f"{origin} has fewer labels than the nodes that it numbers. Give each node its own.")
    weights = None if options.get("weight") is False else values
    return Network(
        labels,
        **link_fields(position[rows], position[columns + (height if two_modes else 0)], weights),
        directed=declared,
        features=np.isin(np.arange(len(labels)), position[height:]) if two_modes else None,
        notes=(f"Read the file as UCINET DL, format {layout}.",),
        origin=origin,
    )


def _header(text: str) -> tuple[dict[str, str], list[list[str]], list[bool]]:
    """The settings, and for rows and for columns their labels and whether those are embedded in the data."""
    plain, *parts = _LABELS.split(text)
    names: list[list[str]] = [[], []]
    embedded = [False, False]
    for owner, kind, rest in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        end = 0 if kind != ":" else found.start() if (found := _NEXT_SETTING.search(rest)) else len(rest)
        plain += " " + rest[end:]
        for side in {"": (0, 1), "row": (0,), "col": (1,), "column": (1,)}.get((owner or "").lower(), ()):
            if kind == ":":
                names[side] = [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|([^\s,]+)', rest[:end])]
            else:
                embedded[side] = True
    return {key.lower(): value.lower() for key, value in _SETTING.findall(plain)}, names, embedded


def _lists(
    table: Table,
    layout: str,
    shape: tuple[int, int],
    names: list[list[str]],
    embedded: list[bool],
    two_modes: bool,
    options: dict[str, Any],
) -> tuple[Array, Array, Array]:
    """The entries of a list of links or of neighbours. Embedded labels are added to `names`."""
    weights = None
    if layout.startswith("edge"):
        each, targets = np.arange(len(table)), table.ids(1, "node")
        ends = [table, replace(table, starts=table.starts + 1, counts=table.counts - 1)]
        weights = None if options.get("weight") is False else link_weights(table, 2, table.counts > 2)
    else:
        each, _, targets = neighbour_codes(table)
        starts = np.setdiff1d(np.arange(len(table.fields.codes)), table.starts)
        ends = [table, replace(table.select(each), starts=starts, counts=np.ones(len(targets), dtype=np.int8))]
    found = []
    for side, cells in enumerate(ends):
        if not embedded[side]:
            found.append(indices(cells, 0, shape[side]))
            continue
        texts = cells.text(0).tolist()
        names[side] = list(dict.fromkeys([*names[side if two_modes else 0], *texts]))
        place = {name: position for position, name in enumerate(names[side])}
        found.append(np.array([place[text] for text in texts], dtype=np.int64))
    if embedded[1] and not two_modes:
        names[0] = names[1]
    return found[0][each], found[1], np.ones(len(each)) if weights is None else weights


def _matrix(
    table: Table, layout: str, shape: tuple[int, int], names: list[list[str]], embedded: list[bool], diagonal: bool
) -> tuple[Array, Array, Array]:
    """The entries of a whole or half matrix, which may be wrapped over lines in any way."""
    (height, width), total = shape, len(table.fields.codes)
    half, gap = layout != "fullmatrix", not diagonal and height == width
    count = (height * (height + 1) // 2 if half else height * width) - gap * height
    if total != count + embedded[0] * height + embedded[1] * width or (half and height != width):
        raise table.error(
            0,
            f"{total:,} values follow, which is not a UCINET {layout} of {height:,} by {width:,}, starting with "
            f"{show(table.row(0)[0])}. Correct the data or the header.",
        )
    given = np.ones(shape, dtype=bool)
    given = np.triu(given) if layout == "upperhalf" else np.tril(given) if half else given
    rows, columns = np.nonzero(given & ~np.eye(height, dtype=bool) if gap else given)
    top = embedded[1] * width
    cells = replace(
        table, starts=np.arange(total), counts=np.ones(total, dtype=np.int8), lines=np.repeat(table.lines, table.counts)
    )
    if embedded[1]:
        names[1] = cells.select(slice(top)).text(0).tolist()
    if embedded[0]:
        names[0] = cells.select(top + np.searchsorted(rows, np.arange(height)) + np.arange(height)).text(0).tolist()
    cells = cells.select(top + np.arange(count) + embedded[0] * (rows + 1))
    values = cells.numbers(0, what="entry", negative=False, remedy=MATRIX_REMEDY)
    entries = rows[values > 0], columns[values > 0], values[values > 0]
    return mirror(*entries) if half else entries
