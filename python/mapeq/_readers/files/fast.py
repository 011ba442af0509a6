"""The fast path: a clean list of links is streamed by the Rust core and never held as text."""

import os
import stat
import zlib
from typing import Any, NamedTuple

from mapeq import _core
from mapeq._base.core import Layout, Links
from mapeq._base.launch import lacks_numpy
from mapeq._base.machine import thread_count
from mapeq._base.memory import require_memory
from mapeq._core import declared_by, may_reorder
from mapeq._readers.doubts import Guesses, guesses_without_header, review, review_names
from mapeq._readers.files.signs import may_be_other
from mapeq._tables.source import ERROR_CELL, GZIP, MAX_RATIO, Content, Source, expansion_limit
from mapeq.errors import warn
from mapeq.network import Network
from mapeq.record import give, is_bare

HEAD_BYTES = 8192
LARGE_FILE = 256 << 20
_BYTES_PER_LINK = 16
"""Less than any use of a link in memory takes."""


class Plan(NamedTuple):
    """How to stream a file, as its first lines show."""

    layout: Layout
    guesses: Guesses
    comments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    """Warnings to give if the plan holds for the whole file."""
    names: tuple[str, ...] | None = None
    """The header's names for the two ends, if any; None if only a file of numbers is known to start like this."""


def read_clean_links(
    path: Source | Content, directed: bool | None, num_threads: int | None, options: dict[str, Any]
) -> Network | None:
    """The network that the general reader would give, or None if the file is not a clean list of links."""
    if not isinstance(path, str | os.PathLike) or path == "-":
        return None
    origin = os.fsdecode(path)
    file_name = os.path.expanduser(origin)
    if (plan := find_plan(origin, file_name, options)) is None:
        return None
    declared, konect = declared_by(plan.comments)
    if (size := os.stat(file_name).st_size) > LARGE_FILE:
        head = _head(file_name, 1 << 20)
        require_room_to_read(origin, size * head.count(b"\n") / max(len(head), 1))
    links = stream_links(file_name, plan, expansion_limit(size, options.get("max_bytes")), num_threads, lacks_numpy())
    if links is None or len(links.sources) <= 3:  # three rows may be a matrix
        return None

    def place(row: int) -> str:
        return f"{origin}, line {plan.layout.skip_lines + 1}" if row == 0 else f"{origin}, link {row + 1}"

    for doubt in plan.doubts:
        warn(doubt)
    if _is_named(links):
        review_names(links, place)
    if not konect:
        review(links, plan.guesses, origin, place)
    return Network(
        give(links.labels),
        give(links.sources),
        give(links.targets),
        None if links.weights is None else give(links.weights),
        directed=declared if directed is None else directed,
        declared=False,
        notes=plan.notes,
        origin=origin,
    )


def find_plan(origin: str, file_name: str, options: dict[str, Any]) -> Plan | None:
    """How to stream a file, or None if its first lines are not those of a clean list of links."""
    if options.get("input_format", "links") != "links":
        return None
    if not stat.S_ISREG(os.stat(file_name).st_mode) or not (head := _head(file_name, HEAD_BYTES)):
        return None  # a pipe can be read only once
    if b"\0" in head or ERROR_CELL.search(head) or ("input_format" not in options and may_be_other(origin, head)):
        return None
    plan = (None if options else _plain_plan(head)) or _general_plan(origin, file_name, head, options)
    return None if plan is None or declared_by(plan.comments)[1] == "bip" else plan


def require_room_to_read(origin: str, links: float) -> None:
    """Refuse a file whose links alone would not fit in memory."""
    remedy = 'Cluster it with shards="auto" (--shards auto), which keeps the links on disk.'
    require_memory(_BYTES_PER_LINK * links, f"{origin} holds some {links:,.0f} links, which", remedy)


def stream_links(
    source: str | bytes, plan: Plan, limit: int, num_threads: int | None, bare: bool = False
) -> Links | None:
    """The links, unless the core finds the file unclean or a name calls for the general reader's care."""
    links = _core.read_links(source, plan.layout, limit, thread_count(num_threads), bare)
    if links is None or not _is_named(links):
        return links
    from mapeq._tables.fields import has_words, holds_any, is_plain_text
    from mapeq._tables.labels import joined_names

    joined = joined_names(links.labels) or ""
    marks = ("\0\0", "\0#", "\0%", "\ufeff", "E+", "\x1a")  # gaps, comments, joined files, rounded ids, DOS's end
    if plan.names is None or holds_any(joined, marks) or not is_plain_text(joined):
        return None
    if plan.names and all(f"\0{name}\0" in joined for name in plan.names):  # the header is repeated
        return None
    return links if has_words(links.labels) else None


def _is_named(links: Links) -> bool:
    return not is_bare(links.labels) and links.labels.dtype == object


def _general_plan(origin: str, file_name: str, head: bytes, options: dict[str, Any]) -> Plan | None:
    if len(head) < HEAD_BYTES or head.lstrip()[:1] in b"*{<[":
        return None
    from mapeq._readers.files.links import plan_from_head

    size = HEAD_BYTES * min(1200 // max(head.count(b"\n") - head.count(b"\n#") - head.count(b"\n%"), 1) + 1, 32)
    return plan_from_head(origin, _head(file_name, size), options)


def _plain_plan(head: bytes) -> Plan | None:
    """The plan for the commonest file, made without the table reader: comments, then links split by blanks."""
    comments = []
    for number, line in enumerate(head.split(b"\n", 40)[:-1]):
        cells = line.split()
        if not cells:
            continue
        if cells[0][0] in b"#%":
            comments.append(line.strip().decode("latin-1"))
            continue
        if len(cells) not in (2, 3) or not (cells[0] + cells[1]).isdigit() or b"\r" in line[:-1]:
            return None
        top = "\n".join(comments)
        if not top.isascii() or top.startswith("%%") or (comments and may_reorder(comments[-1])):
            return None
        weight, notes = (2, ("Took the weights from column 3.",)) if len(cells) == 3 else (None, ())
        guesses = guesses_without_header({}, (2, 3), is_file=True)
        return Plan(Layout(number, None, len(cells), 0, 1, weight), guesses, tuple(comments), notes)
    return None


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
