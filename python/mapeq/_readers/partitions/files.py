"""Reading a partition from a clu, tree or ftree file, a table, or the CSV, JSON, Newick and Parquet output."""

import csv
import io
import json
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mapeq._base.spreadsheet import plain_cell
from mapeq._readers.files import signs
from mapeq._readers.partitions.columns import check_width, flows_of, from_parquet, from_table, ids_of, texts_of
from mapeq._readers.partitions.paths import Path, check_depth, number_paths
from mapeq._readers.partitions.rows import Partition, check_version
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import Fields
from mapeq._tables.source import GZIP, Content, Source, load
from mapeq._tables.spelling import unescape
from mapeq._tables.table import open_table, read_table
from mapeq.errors import InputError
from mapeq.record import Array, objects

_PATH = re.compile(r"0*[1-9][0-9]{0,18}(?::0*[1-9][0-9]{0,18})*+")
_TREE_ROW = re.compile(rb'[0-9]+(?::[0-9:;]*[ \t]+\S+[ \t]+\S+|(?:;[0-9:;]*)?[ \t]+\S+[ \t]+".*")[ \t]+\S')
_TREE_NAME = re.compile(r"\.[fs]?tree(\.\w{2,3})?\Z", re.IGNORECASE)
_INNER_QUOTE = re.compile(rb'^([^"\n]*")([^"\n]*".*)("(?:[ \t]+[0-9]+)+[ \t]*)$', re.MULTILINE)
_NEWICK = re.compile(r"([(,);])|('(?:[^']|'')*'|[^\s(),:;']+)?\s*:([^\s(),;]+)|\S")
_CODELENGTH = re.compile(rb"^# codelength ([0-9]+(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?) bits", re.MULTILINE)
_HEADER_WORDS = (*signs.MODULE_COLUMNS, "path")


def read_partition(path: Source) -> Partition:
    """Read a partition without its network.

    The content tells the format: tree, ftree, clu, a table of nodes and modules, or the CSV, JSON, Newick or Parquet
    output. Any encoding and compression that `mapeq.read` takes will do.
    """
    partition = read_rows(path)
    check_depth(partition.origin, max(map(len, partition.modules)))
    return partition


def read_rows(path: Source, top_only: bool = False) -> Partition:
    """As `read_partition`. With `top_only` the caller needs only the top modules, and the tree may be of any depth."""
    content = load(path)
    if content.kind != "text":
        own = from_parquet(content) if content.kind == "parquet" and len(content.parts) < 2 else None
        return own or from_table(read_table(content, names=_HEADER_WORDS, ragged=True))
    origin, data = content.origin, content.data
    start = signs.first_row_start(data)
    head, first = data[:start], data[start : start + signs.HEAD_BYTES]
    version = re.match(rb"# mapeq \S+ format ([0-9]{1,9})\n", head)
    check_version(origin, int(version[1]) if version else 0)
    if first.startswith(b"path,flow,name,") and not re.match(rb'[^\n]*\n"?[(\[]', first):
        return _from_csv(origin, data.decode())
    if not version and re.match(rb'\{\s*"', first):
        return _from_json(origin, data)
    if not version and first.startswith(b"((") and data.rstrip().endswith(b";"):
        return _from_newick(origin, data[start:].decode(), top_only)
    if first[:9].lower() == b"*vertices":
        raise InputError(
            f"{origin} starts with *Vertices, as a network or Pajek's one-column clu file does. A partition needs rows "
            "of `node module`."
        )
    if _TREE_NAME.search(origin) or (b"# module level" not in head and _TREE_ROW.match(first)):
        partition = _from_tree(content, escaped=bool(version))
    elif version:
        partition = from_table(Table.of(origin, Fields(data, None, "#", origin)), escaped=True)
    else:
        partition = from_table(read_table(content, names=_HEADER_WORDS, ragged=True))
    if stated := _CODELENGTH.search(head):
        partition = replace(partition, codelength=float(stated[1]))
    if b"# physical level\n" in head or b"# state level\n" in head:
        return replace(partition, states=b"# state level\n" in head)
    return partition


def read_frame(frame: Any, name: str) -> Partition:
    """The partition in a data frame, whose columns mean what they would in a file."""
    return from_table(open_table(frame, name))


def is_partition(path: str | os.PathLike[str]) -> bool | None:
    """Whether a file is a partition. None for two columns that could also be links, because no first id repeats."""
    content = _start_of(path)
    if content.kind == "text":
        head = content.data[: signs.HEAD_BYTES]
        if signs.is_output(content.origin, head):
            return True
        if re.search(rb"(?m)\A\s*[\[{<]|^[ \t]*\*[A-Za-z]", head) or signs.sign_of(content.origin, head, whole=False):
            return False
    try:
        table = open_table(content, names=_HEADER_WORDS, ragged=True).select(slice(signs.HEAD_BYTES))
    except InputError:
        return False
    if table.names is not None and signs.partition_columns(table.with_index().names or ()):
        return True
    if table.width != 2 or table.find(None, ("source", "from", "target", "to")) is not None:
        return False
    nodes, modules = (len(set(table.text(column))) for column in (0, 1))
    return None if modules < nodes == len(table) else False


def _start_of(path: str | os.PathLike[str]) -> Content:
    """The first lines of a file of plain or gzipped text, and the whole of any other."""
    import gzip
    import zlib

    origin, size = os.fsdecode(path), 16 * signs.HEAD_BYTES
    if not os.path.isfile(os.path.expanduser(origin)):
        return load(path)
    with open(os.path.expanduser(origin), "rb") as file:
        try:
            head = (gzip.GzipFile(fileobj=file) if file.peek(2).startswith(GZIP) else file).read(size)
        except (OSError, EOFError, zlib.error):
            head = b""
    if len(head) < size or b"\0" in head:
        return load(path)
    head = head[: head.rfind(b"\n") + 1] or head
    return Content(origin, head.decode("utf-8-sig", "replace").replace("\r\n", "\n").encode())


def _tree_paths(origin: str, texts: list[str], lines: Sequence[int] | Array) -> tuple[list[Path], Array]:
    """Paths such as `2:1:3`, whose last number is the node's own unless it is the only one."""
    if ";" in (joined := " ".join(texts) + " ") or ": " in joined:  # marks of significance, one after each number
        texts = [text.replace(";", ":").removesuffix(":") for text in texts]
    if not all(map(_PATH.fullmatch, texts)):
        row = next(row for row, text in enumerate(texts) if not _PATH.fullmatch(text))
        raise InputError(
            f"{origin}, line {lines[row]}: {show(texts[row])} is not a path. Use numbers from 1 joined by colons, "
            "such as 2:1:3."
        )
    modules, module = number_paths([text.rpartition(":")[0] or text for text in texts])
    return [tuple(map(int, text.split(":"))) for text in modules], module


def _from_tree(content: Content, escaped: bool) -> Partition:
    origin, (data, star, tail) = content.origin, content.data.partition(b"\n*")
    links = (data.count(b"\n") + 1, b"*" + tail) if star else None
    if not escaped:  # Infomap's names run from the first quote to the last
        data = _INNER_QUOTE.sub(lambda row: row[1] + row[2].replace(b'"', b"\x01") + row[3], data)
    table = Table.of(origin, Fields(data, None, "#", origin))
    check_width(table, 4, 'path flow "name" node_id')
    check_width(table, min(table.width, 6), 'path flow "name" state_id node_id' + " layer_id" * (table.width > 5))
    names = texts_of(table, 2, escaped)
    if b"\x01" in data:
        names = objects([name.replace("\x01", '"') for name in names.tolist()])
    spelt = table.text(0)
    modules, module = _tree_paths(origin, spelt.tolist(), table.lines)
    first, flows = ids_of(table, 3, escaped), flows_of(table, 1)
    node, layer = (ids_of(table, column, escaped) if column < table.width else None for column in (4, 5))
    return Partition(origin, modules, module, first, flows, names, node, layer, node is not None, None, spelt, links)


def _from_records(origin: str, modules: list[Path], module: Array, columns: dict[str, Sequence[Any]]) -> Partition:
    """A partition from columns of Python values with the names of the CSV output."""
    first, node, layer, names = (
        objects(list(map(str, columns[key]))) if key in columns else None
        for key in ("state_id", "node_id", "layer_id", "name")
    )
    if first is None:
        first, node = node, None
    if first is None or not len(first):
        raise InputError(f"{origin} lists no nodes with ids. Use a file that mapeq or Infomap wrote.")
    try:
        flows = np.array(columns["flow"], dtype=np.float64)
    except (KeyError, TypeError, ValueError):
        flows = None
    return Partition(origin, modules, module, first, flows, names, node, layer, node is not None)


def _from_csv(origin: str, text: str) -> Partition:
    reader = csv.reader(io.StringIO(text))
    try:
        (_, header), *numbered = [(reader.line_num, row) for row in reader if row and row[0][:1] != "#"]
    except csv.Error as error:
        raise InputError(f"{origin}, line {reader.line_num}: {error}. Check the row's quotes.") from None
    for line, row in numbered:
        if len(row) != len(header):
            raise InputError(f"{origin}, line {line}: {len(row)} fields under a header of {len(header)}. Mend the row.")
    columns: dict[str, Any] = {key: [plain_cell(row[at]) for _, row in numbered] for at, key in enumerate(header)}
    return _from_records(origin, *_tree_paths(origin, columns["path"], [line for line, _ in numbered]), columns)


def _from_json(origin: str, data: bytes) -> Partition:
    keys = {"stateId": "state_id", "id": "node_id", "layerId": "layer_id", "name": "name", "flow": "flow"}
    try:
        document = json.loads(data)
        version, nodes = int(document.get("formatVersion", 0)), document["nodes"]
        columns: dict[str, Any] = {key: [node[k] for node in nodes] for k, key in keys.items() if k in nodes[0]}
        modules, module = number_paths([tuple(map(int, node["path"][:-1] or [node["path"][0]])) for node in nodes])
    except json.JSONDecodeError as error:
        raise InputError(f"{origin}, line {error.lineno}: {error.msg}. Mend the JSON.") from None
    except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
        raise InputError(f'{origin} is not a partition. It needs "nodes", each with an "id" and a "path".') from None
    check_version(origin, version)
    stated = document.get("codelength")
    codelength = float(stated) if type(stated) is float or stated in range(100) else None
    return replace(_from_records(origin, modules, module, columns), codelength=codelength)


def _from_newick(origin: str, text: str, top_only: bool) -> Partition:
    """Leaves are ids with their flows. The outer two pairs of brackets are the wrapper and the root."""
    marks = np.frombuffer(re.sub(r"'[^']*'|[^()']+", "", text).replace("'", "").encode(), np.uint8)
    if not top_only:
        check_depth(origin, int(np.cumsum(np.where(marks == ord("("), 1, -1)).max()) - 2)
    end = 3 if top_only else None
    opened: list[int] = []
    path: Path = ()
    rows: list[tuple[Path, str, str]] = []
    for token in _NEWICK.finditer(text):
        mark, label, flow = token.groups()
        if mark == "(":
            opened.append(token.start())
            path = tuple(opened[2:end])
        elif mark == ")" and opened:
            opened.pop()
            path = tuple(opened[2:end])
        elif label and path:
            rows.append((path, unescape(label[1:-1].replace("''", "'") if label[0] == "'" else label), flow))
        elif label or not (flow or mark == "," or (mark == ";" and not opened)):
            raise InputError(
                f"{origin}, character {token.start() + 1}: {show(token[0])} does not belong here. Use a Newick file "
                "that mapeq or Infomap wrote."
            )
    columns: dict[str, Any] = {"node_id": [row[1] for row in rows], "flow": [row[2] for row in rows]}
    return replace(_from_records(origin, *number_paths([row[0] for row in rows]), columns), states=None)
