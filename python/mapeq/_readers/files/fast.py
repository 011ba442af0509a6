"""The fast path: a clean list of integer links is streamed by the Rust core and never held as text."""

import os
import re
import stat
import zlib
from typing import Any

import numpy as np

from mapeq import _core
from mapeq._tables.source import ERROR_CELL, GZIP, MAX_RATIO, Source, expansion_limit
from mapeq.network import Network
from mapeq.record import give

HEAD_BYTES = 8192
WEIGHT_NOTE = "Took the weights from {}."


def declared_by(comments: tuple[str, ...]) -> tuple[bool | None, str | None]:
    """The direction that the top comments of a SNAP or KONECT file declare, and KONECT's word for the network."""
    words = comments[0].lower().split() if comments else []
    if words[:1] == ["%"] and words[1:2] in (["sym"], ["asym"], ["bip"]):
        return words[1] == "asym", words[1]
    for comment in comments[:5]:
        if found := re.match(r"#\s*(un)?directed (?:multi)?(?:graph|network)\b", comment, re.IGNORECASE):
            return not found[1], None
    return None, None


def read_clean_links(
    path: Source, directed: bool | None, num_threads: int | None, options: dict[str, Any]
) -> Network | None:
    """The network that the general reader would give, or None if the file is not a clean list of integer links."""
    if not isinstance(path, str | os.PathLike) or path == "-" or options.get("input_format", "links") != "links":
        return None
    origin = os.fsdecode(path)
    file_name = os.path.expanduser(origin)
    status = os.stat(file_name)
    if not stat.S_ISREG(status.st_mode) or not (head := _head(file_name, HEAD_BYTES)):
        return None  # a pipe can be read only once
    if ERROR_CELL.search(head):
        return None
    plan = None if options else _plain_plan(head)
    if plan is None:
        if len(head) < HEAD_BYTES or head[:1] in b"*{<":
            return None
        from mapeq._readers.files.links import plan_from_head

        rows = head.count(b"\n") - head.count(b"\n#") - head.count(b"\n%")
        longer = head if rows > 200 else _head(file_name, 8 * HEAD_BYTES)
        plan = plan_from_head(origin, longer, options)
        if plan is None:
            return None
    skip_lines, delimiter, width, weighted, comments, notes = plan
    declared, kind = declared_by(comments)
    if kind == "bip":
        return None
    limit = expansion_limit(status.st_size, options.get("max_bytes"))
    found = _core.read_integer_links(file_name, skip_lines, delimiter, limit, num_threads)
    if found is None or len(found[1]) <= 3 or (found[3] is not None) != (width == 3):  # three rows may be a matrix
        return None
    labels, sources, targets, weights = found
    return Network(
        give(labels.astype(np.int64, copy=False)),
        give(sources),
        give(targets),
        give(weights) if weighted and weights is not None else None,
        directed=declared if directed is None else directed,
        declared=False,
        notes=notes,
        origin=origin,
    )


Plan = tuple[int, str | None, int, bool, tuple[str, ...], tuple[str, ...]]
"""Lines to skip, delimiter, number of columns, whether the third is the weight, top comments, and notes."""


def _plain_plan(head: bytes) -> Plan | None:
    """The plan for the commonest file, made without the table reader: comments, then links split by blanks."""
    comments = []
    for line in head.split(b"\n", 40)[:-1]:
        cells = line.split()
        if not cells:
            continue
        if cells[0][0] in b"#%":
            comments.append(line.strip().decode("latin-1"))
            continue
        if len(cells) not in (2, 3) or not (cells[0] + cells[1]).isdigit() or b"\r" in line[:-1]:
            return None
        top = "\n".join(comments)
        if not top.isascii() or top.startswith("%%") or (comments and _may_reorder(comments[-1])):
            return None
        notes = (WEIGHT_NOTE.format("column 3"),) if len(cells) == 3 else ()
        return 0, None, len(cells), len(cells) == 3, tuple(comments), notes
    return None


def _may_reorder(comment: str) -> bool:
    """Whether the last comment may be a header other than the usual ones."""
    words = comment.lower().lstrip("#%").replace(",", " ").split()
    usual = (["source", "target"], ["source", "target", "weight"], ["fromnodeid", "tonodeid"])
    return len(words) in (2, 3) and words not in usual and words[0] not in ("sym", "asym") and not words[0].isdigit()


def _head(file_name: str, size: int) -> bytes:
    """The first bytes of a plain or gzip file. Nothing for one that is damaged or expands suspiciously."""
    with open(file_name, "rb", buffering=0) as file:
        head = file.read(size + 1024)
    if not head.startswith(GZIP):
        return head[:size]
    inflater = zlib.decompressobj(wbits=31)
    try:
        text = inflater.decompress(head, size)
    except zlib.error:
        return b""
    return text if len(text) < MAX_RATIO * (len(head) - len(inflater.unconsumed_tail)) else b""
