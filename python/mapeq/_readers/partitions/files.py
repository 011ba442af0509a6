"""Reading a partition from a clu, tree or ftree file, a table, or mapeq's CSV, JSON and Newick output."""

import csv
import io
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mapeq._tables.cells import Table, show
from mapeq._tables.fields import MISSING, Fields, is_number, whole_number
from mapeq._tables.source import Content, Source, load
from mapeq._tables.table import read_table
from mapeq._writers.cells import plain_cell
from mapeq._writers.text import FORMAT_VERSION, objects, unescape
from mapeq.errors import InputError
from mapeq.network import label_array
from mapeq.record import Array

Path = tuple[Any, ...]

_PATH = re.compile(r"0*[1-9][0-9]{0,18}(?::0*[1-9][0-9]{0,18})*")
_HEAD = re.compile(rb"(?:[ \t]*(?:#[^\n]*)?\n)*+[ \t]*")
_TREE_ROW = re.compile(rb'[0-9]+(?::[0-9:]*[ \t]+\S+[ \t]+\S+|[ \t]+\S+[ \t]+".*")[ \t]+\S')
_TREE_NAME = re.compile(r"\.f?tree(\.\w{2,3})?\Z", re.IGNORECASE)
_INNER_QUOTE = re.compile(rb'^([^"\n]*")([^"\n]*".*)("(?:[ \t]+[0-9]+)+[ \t]*)$', re.MULTILINE)
_NEWICK = re.compile(r"([(,);])|('(?:[^']|'')*'|[^\s(),:;']+)?\s*:([^\s(),;]+)|\S")
_NODE_COLUMNS = ("node_id", "node", "id", "label", "name", "vertex")
_MODULE_COLUMNS = ("module", "module_id", "community", "cluster", "group", "membership", "partition")


@dataclass(frozen=True, eq=False, repr=False)
class Partition:
    """The rows of a partition file. Every array has one entry per row; a column that the file lacks is None."""

    origin: str
    modules: list[Path]
    """The distinct paths from the top module down to a bottom module, without the node's own position."""
    module: Array
    """Each row's position in `modules`."""
    ids: Array
    """The first id column as it is spelt: state ids in a state-level file, otherwise node ids."""
    flows: Array | None = None
    names: Array | None = None
    node_ids: Array | None = None
    """The physical node of each state, as it is spelt."""
    layer_ids: Array | None = None
    states: bool | None = None
    """Whether the rows are states; None if the file does not say."""

    @cached_property
    def labels(self) -> Array:
        """Each row's node or state, `(layer, node)` with layers. Ids are ints if all are whole numbers."""
        if self.layer_ids is not None and self.nodes is not None:
            return label_array(zip(_typed(self.layer_ids).tolist(), self.nodes.tolist(), strict=True))
        return _typed(self.ids)

    @cached_property
    def nodes(self) -> Array | None:
        """The label of each state's physical node."""
        return None if self.node_ids is None else _typed(self.node_ids)

    @property
    def paths(self) -> list[Path]:
        """Each row's path of modules. A physical node that lies in several modules has several rows."""
        return [self.modules[module] for module in self.module.tolist()]


def read_partition(path: Source) -> Partition:
    """Read a partition without its network.

    The content tells the format: tree, ftree, clu, a table of nodes and modules, or the CSV, JSON or Newick output.
    Any encoding and compression that `mapeq.read` takes will do.
    """
    content = load(path)
    if content.kind != "text":
        return _from_table(read_table(content, names=_MODULE_COLUMNS, ragged=True))
    origin, data = content.origin, content.data
    start = _HEAD.match(data).end()  # type: ignore[union-attr]
    head, first = data[:start], data[start : start + 4096]
    version = re.match(rb"# mapeq \S+ format ([0-9]{1,9})\n", head)
    _check_version(origin, int(version[1]) if version else 0)
    if first.startswith(b"path,flow,name,"):
        return _from_csv(origin, data.decode())
    if not version and re.match(rb'\{\s*"', first):
        return _from_json(origin, data)
    if not version and first.startswith(b"((") and data.rstrip().endswith(b";"):
        return _from_newick(origin, data[start:].decode())
    if first[:9].lower() == b"*vertices":
        raise InputError(
            f"{origin} starts with *Vertices, as a network or Pajek's one-column clu file does. A partition needs rows "
            "of `node module`."
        )
    if _TREE_NAME.search(origin) or (b"# module level" not in head and _TREE_ROW.match(first)):
        partition = _from_tree(content, escaped=bool(version))
    elif version:
        partition = _from_table(Table.of(origin, Fields(data, None, "#", origin)), escaped=True)
    else:
        partition = _from_table(read_table(content, names=_MODULE_COLUMNS, ragged=True))
    if b"# physical level\n" in head or b"# state level\n" in head:
        return replace(partition, states=b"# state level\n" in head)
    return partition


def number_paths(paths: Sequence[Any]) -> tuple[list[Any], Array]:
    """The distinct paths in order of appearance, and the position of each path among them."""
    position = {path: number for number, path in enumerate(dict.fromkeys(paths))}
    return list(position), np.fromiter(map(position.__getitem__, paths), dtype=np.int64, count=len(paths))


def _check_version(origin: str, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(f"{origin} was written in format {version} by a newer mapeq. Upgrade mapeq.")


def _typed(ids: Array) -> Array:
    if ids.dtype != object:
        return ids
    numbers = []
    for text in ids.tolist():
        if (number := whole_number(text)) is None:
            return ids
        numbers.append(number)
    return label_array(numbers)


def _texts(table: Table, column: int, escaped: bool) -> Array:
    texts = table.text(column)
    if escaped and "\\" in "".join(items := texts.tolist()):
        return objects([unescape(text) for text in items])
    return texts


def _ids(table: Table, column: int, escaped: bool) -> Array:
    """A column of ids: integers if all are spelt plainly, otherwise texts. Only mapeq writes an empty id."""
    codes = table.codes(column) if escaped else table.ids(column, "id")
    return table.fields.integers[codes] if table.fields.is_integer[codes].all() else _texts(table, column, escaped)


def _flows(table: Table, column: int) -> Array | None:
    flows = table.fields.numbers[table.codes(column)]
    return flows if np.isfinite(flows).all() else None


def _check_width(table: Table, least: int, layout: str) -> None:
    if not len(table):
        raise InputError(f"{table.origin} has no rows. A partition needs rows of `{layout}`.")
    if table.counts.min() < least:
        row = int(np.argmax(table.counts < least))
        raise table.error(row, f"{show(' '.join(table.row(row)))} is too short. A row needs `{layout}`.")


def _tree_paths(origin: str, texts: list[str], lines: Sequence[int] | Array) -> tuple[list[Path], Array]:
    """Paths such as `2:1:3`, whose last number is the node's own unless it is the only one."""
    if not all(map(_PATH.fullmatch, texts)):
        row = next(row for row, text in enumerate(texts) if not _PATH.fullmatch(text))
        raise InputError(
            f"{origin}, line {lines[row]}: {show(texts[row])} is not a path. Use numbers from 1 joined by colons, "
            "such as 2:1:3."
        )
    modules, module = number_paths([text.rpartition(":")[0] or text for text in texts])
    return [tuple(map(int, text.split(":"))) for text in modules], module


def _from_tree(content: Content, escaped: bool) -> Partition:
    origin, data = content.origin, content.data.partition(b"\n*")[0]
    if not escaped:  # Infomap's names run from the first quote to the last
        data = _INNER_QUOTE.sub(lambda row: row[1] + row[2].replace(b'"', b"\x01") + row[3], data)
    table = Table.of(origin, Fields(data, None, "#", origin))
    _check_width(table, 4, 'path flow "name" node_id')
    _check_width(table, min(table.width, 6), 'path flow "name" state_id node_id' + " layer_id" * (table.width > 5))
    names = _texts(table, 2, escaped)
    if b"\x01" in data:
        names = objects([name.replace("\x01", '"') for name in names.tolist()])
    modules, module = _tree_paths(origin, table.text(0).tolist(), table.lines)
    first = _ids(table, 3, escaped)
    node, layer = (_ids(table, column, escaped) if column < table.width else None for column in (4, 5))
    return Partition(origin, modules, module, first, _flows(table, 1), names, node, layer, node is not None)


def _from_table(table: Table, escaped: bool = False) -> Partition:
    """Columns in the order of a clu file, or as the header names them."""
    table = table.with_index() if table.find(None, _MODULE_COLUMNS) == 0 and table.width < 3 else table
    _check_width(table, 2, "node module")
    module_at = table.find(None, _MODULE_COLUMNS)
    if module_at is None:
        width = 2 if table.names else int(table.counts.min())
        id_at, module_at = 0, 1
        flow_at, node_at, layer_at = (column if column < width else None for column in (2, 3, 4))
    else:
        state_at, node_at = table.find(None, ("state_id", "state")), table.find(None, _NODE_COLUMNS)
        flow_at, layer_at = table.find(None, ("flow",)), table.find(None, ("layer_id", "layer"))
        id_at = next(column for column in (state_at, node_at, int(module_at == 0)) if column is not None)
        node_at = None if state_at is None and layer_at is None else node_at
    modules, module = _modules(table, module_at)
    node, layer = (None if column is None else _ids(table, column, escaped) for column in (node_at, layer_at))
    flows = None if flow_at is None else _flows(table, flow_at)
    ids = _ids(table, id_at, escaped)
    return Partition(table.origin, modules, module, ids, flows, None, node, layer, None if node is None else True)


def _modules(table: Table, column: int) -> tuple[list[Path], Array]:
    """Modules are whole numbers from 0, or all names. A name among numbers is more likely a damaged row."""
    labels, (module,) = table.labels(column, what="module")
    if labels.dtype != object:
        bad = labels < 0
    elif any(is_number(str(label)) for label in labels.tolist()):
        bad = np.array([not str(label).isdecimal() for label in labels.tolist()])
    else:
        bad = np.array([label.lower() in MISSING for label in labels.tolist()])
    if bad.any():
        row = int(np.argmax(bad[module]))
        raise table.error(
            row,
            f"{show(table.text(column)[row])} is not a module. Use whole numbers from 0, or names throughout; leave "
            "out the row of a node that has no module.",
        )
    return [(label,) for label in labels.tolist()], module.astype(np.int64)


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
    _check_version(origin, version)
    return _from_records(origin, modules, module, columns)


def _from_newick(origin: str, text: str) -> Partition:
    """Leaves are ids with their flows. The outer two pairs of brackets are the wrapper and the root."""
    opened: list[int] = []
    path: Path = ()
    rows: list[tuple[Path, str, str]] = []
    for token in _NEWICK.finditer(text):
        mark, label, flow = token.groups()
        if mark == "(" and len(opened) < 1000:
            opened.append(token.start())
            path = tuple(opened[2:])
        elif mark == ")" and opened:
            opened.pop()
            path = tuple(opened[2:])
        elif label and path:
            rows.append((path, unescape(label[1:-1].replace("''", "'") if label[0] == "'" else label), flow))
        elif label or not (flow or mark == "," or (mark == ";" and not opened)):
            raise InputError(
                f"{origin}, character {token.start() + 1}: {show(token[0])} does not belong here. Use a Newick file "
                "that mapeq or Infomap wrote."
            )
    columns: dict[str, Any] = {"node_id": [row[1] for row in rows], "flow": [row[2] for row in rows]}
    return replace(_from_records(origin, *number_paths([row[0] for row in rows]), columns), states=None)
