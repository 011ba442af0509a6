"""A text file of links in stretches of whole lines. The core reads a clean one, and the table reader any other."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from mapeq._base.core import Links
from mapeq._readers import doubts
from mapeq._readers.files import fast
from mapeq._readers.files.links import link_columns, link_table
from mapeq._readers.links import table_weights
from mapeq._search.shards.sources import Read, Source, no_links
from mapeq._search.shards.store import Keeper, Task
from mapeq._tables.cells import Table
from mapeq._tables.labels import encode
from mapeq._tables.source import GZIP, MAX_LINE, check_expansion, load
from mapeq.errors import InputError, warn
from mapeq.record import Array

PART_BYTES = 16 << 20
"""The least size of a stretch. A large file is cut into 128, of up to eight times this size."""
_HEAD_BYTES = 1 << 17
_BLOCK = 1 << 24


class _Text(NamedTuple):
    """A file, and how to read any stretch of it."""

    origin: str
    path: str
    is_packed: bool
    options: dict[str, Any]
    head: bytes
    """The first lines. The table reader sees them above each stretch, and so decides as for the whole file."""
    plan: fast.Plan | None
    """None if not even the first lines are clean."""

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """The file, unpacked."""
        try:
            with gzip.open(self.path) if self.is_packed else open(self.path, "rb") as file:
                yield file  # type: ignore[misc]
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(
                f"{self.origin} is cut short or damaged, and cannot be unpacked ({error}). Copy or download it again."
            ) from None

    def rest_of_line(self, file: IO[bytes]) -> bytes:
        """What is left of the present line."""
        limit = self.options.get("max_bytes") or MAX_LINE
        if len(rest := file.readline(limit + 1)) > limit:
            raise InputError(
                f"{self.origin}, line {self.lines_before(file.tell()) + 1}: the line is longer than the limit of "
                f"{limit:,} bytes. Check that this is the right file, or raise the limit with max_bytes= (--max-bytes)."
            )
        return rest

    def lines_before(self, offset: int) -> int:
        """The lines are counted only for an error message."""
        with self.opened() as file:
            return sum(file.read(min(_BLOCK, offset - start)).count(b"\n") for start in range(0, offset, _BLOCK))


def of_text(origin: str, options: dict[str, Any], threshold: dict[str, float], store: Keeper) -> Source | None:
    """A plain or gzip list of links. None if the file has to be read whole, or is best read so."""
    path = os.path.abspath(os.path.expanduser(origin))
    size = os.stat(path).st_size
    if not os.path.isfile(path) or (plan := fast.find_plan(origin, path, options)) is None:
        return None
    with open(path, "rb") as raw:
        text = _Text(origin, path, raw.read(2) == GZIP, options | threshold, b"", plan)
    if store.is_local and size * (4 if text.is_packed else 1) <= PART_BYTES:
        return None
    with text.opened() as file:
        top = b"".join(text.rest_of_line(file) for _ in range(plan.layout.skip_lines))
        body = file.read(_HEAD_BYTES) + text.rest_of_line(file)
    if len(body) < fast.HEAD_BYTES:
        return None
    inner = plan._replace(layout=plan.layout._replace(skip_lines=0))
    is_clean = fast.stream_links(body, inner, len(body), 1) is not None
    text = text._replace(head=top + body.removesuffix(b"\n") + b"\n", plan=inner if is_clean else None)
    sample, _ = _parse(body, text, len(top))

    def place(row: int) -> str:
        return f"{origin}, line {plan.layout.skip_lines + 1}" if row == 0 else f"{origin}, link {row + 1}"

    declared, konect = fast.declared_by(plan.comments)
    for doubt in plan.doubts:
        warn(doubt)
    if not konect:
        doubts.review(sample, plan.guesses, origin, place)
    step = min(max(size // 128, PART_BYTES), 8 * PART_BYTES)
    tasks: Iterator[Task]
    if text.is_packed and store.is_local:
        tasks, size = _unpacking(text, len(top), step), 3 * size
    else:
        if text.is_packed:
            step, size = 8 * PART_BYTES, store.call((_unpacked_size, text))
            if size > 8 * step:
                warn(f"Each part of {origin} is unpacked from the file's start, which is slow. Unpack it first.")
        tasks = ((_read_range, text, start, start + step) for start in range(len(top), size, step))
    review = partial(_review_size, sample, place(0)) if plan.guesses.first_line and not konect else None
    return Source(origin, tasks, -(-size // step), plan.notes, declared, review=review)


def _review_size(sample: Links, place: str, labels: Array, rows: int) -> None:
    """The first line may count the nodes and links of the whole file."""
    nodes, count = sample.labels[[sample.sources[0], sample.targets[0]]].tolist()
    is_matrix = sample.weights is not None and sample.weights[0] == rows - 1 and nodes == count
    if labels.dtype != object and (
        is_matrix or (count in (rows - 1, (rows - 1) / 2, (rows - 1) * 2) and len(labels) - 2 <= nodes <= count + 1)
    ):
        doubts.warn_of_size(place)


def _blocks(text: _Text, start: int, step: int) -> Iterator[tuple[bytes, int]]:
    """The stretches of a packed file, each with its offset."""
    with text.opened() as file:
        file.seek(start)
        while data := file.read(step) + text.rest_of_line(file):
            check_expansion(text.origin, file.tell(), os.stat(text.path).st_size, text.options.get("max_bytes"))
            yield data, file.tell() - len(data)


def _unpacking(text: _Text, start: int, step: int) -> Iterator[Task]:
    return ((_parse, data, text, offset) for data, offset in _blocks(text, start, step))


def _unpacked_size(text: _Text) -> int:
    return sum(len(data) for data, _ in _blocks(text, 0, _BLOCK))


def _read_range(text: _Text, start: int, stop: int) -> Read:
    """The lines that begin in a range of bytes."""
    with text.opened() as file:
        if start:
            file.seek(start - 1)
            start += len(text.rest_of_line(file)) - 1
        if start >= stop:
            return no_links(), ()
        if text.is_packed:
            data = file.read(stop - start - 1) + text.rest_of_line(file)
        else:  # one read, with no copy
            file.seek(stop - 1)
            stop += len(text.rest_of_line(file)) - 1
            file.seek(start)
            data = file.read(stop - start)
    return _parse(data, text, start)


def _parse(data: bytes, text: _Text, offset: int) -> Read:
    if text.plan is not None and (links := fast.stream_links(data, text.plan, len(data), 1)) is not None:
        return links, ()
    above = text.head.count(b"\n")
    try:
        return _parse_table(data, text, above)
    except InputError as error:
        shift = text.lines_before(offset) - above

        def in_file(found: re.Match[str]) -> str:
            return f", line {int(found[1]) + shift * (int(found[1]) > above)}:"

        raise type(error)(re.sub(r", line (\d+):", in_file, str(error), count=1)) from None


def _parse_table(data: bytes, text: _Text, above: int) -> Read:
    whole, options = text.head + data, text.options
    try:
        whole.decode()
    except UnicodeError as error:
        line = whole.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{text.origin}, line {line}: this is not UTF-8 text. Convert the file to that.") from None
    stream = io.BytesIO(whole)
    stream.name = text.origin
    table = link_table(load(stream, max_bytes=options.get("max_bytes")), options)
    assert isinstance(table, Table)
    is_konect = fast.declared_by(table.comments)[1] is not None
    columns = link_columns(table, options, is_konect, lambda _: None)
    own = table.lines > above
    if not own.any():
        return no_links(), ()
    weights = table_weights(table, columns, options)
    rows, ends = table.select(own), (columns["source"], columns["target"])
    rows.labels(*ends, what="node")  # refuses what is no label
    labels, (sources, targets) = encode([rows.text(column) for column in ends], rows.place)
    # Places and counts in notes would be those of this stretch alone.
    notes = (re.sub(r"(?:; the first is|, first on|(?<=left out):) .*", ".", note) for note in table.notes)
    return Links(labels, sources, targets, None if weights is None else np.array(weights[own])), tuple(notes)
