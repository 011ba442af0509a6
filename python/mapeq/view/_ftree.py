"""Reading what the viewers need from a result file beyond its partition: significance marks and links."""

import io
import os
import re
from typing import NamedTuple

import numpy as np

from mapeq._readers.partitions import Partition, read_partition
from mapeq._tables.source import load
from mapeq.errors import InputError, warn
from mapeq.record import Array
from mapeq.view._atlas import Atlas, Leaves, Links, Modules

_ROW_PATH = re.compile(rb"^[ \t]*([0-9][0-9:;]*)(?=[ \t])", re.MULTILINE)
_CODELENGTH = re.compile(rb"^# codelength ([0-9.e+-]+ bits)", re.MULTILINE)


class TreeFile(NamedTuple):
    """A partition file of any format."""

    rows: Partition
    paths: list[str]
    """In a tree file, each row's path as it is spelt. A `;` after a module puts the node outside that one's core."""
    head: bytes
    tail: bytes
    """The link sections of an ftree file."""

    @property
    def ids(self) -> list[str]:
        """The id of each row's physical node."""
        return [str(node) for node in (self.rows.ids if self.rows.node_ids is None else self.rows.node_ids).tolist()]

    @property
    def names(self) -> list[str]:
        """The name of each row's physical node, or else its id."""
        return self.ids if self.rows.names is None else [str(name) for name in self.rows.names.tolist()]

    @property
    def flows(self) -> Array:
        """Each row's flow. Rows count alike in a file that has none."""
        flows, size = self.rows.flows, len(self.rows.ids)
        if flows is not None and flows.min() < 0:
            raise InputError(f"{self.rows.origin}: node {self.ids[flows.argmin()]} has a negative flow. Correct it.")
        return flows if flows is not None and flows.sum() > 0 else np.full(size, 1 / size)


def read_tree_file(path: str | os.PathLike[str]) -> TreeFile:
    """Read a partition, with or without significance marks."""
    content = load(path)
    if content.kind != "text":
        return TreeFile(read_partition(path), [], b"", b"")
    data = content.data
    end = data.find(b"\n*") + 1 or len(data)
    head, tail = data[:end], data[end:]
    paths = [found.decode() for found in _ROW_PATH.findall(head)]
    if paths and not paths[0].isdigit():
        data = _ROW_PATH.sub(lambda found: found[1].replace(b";", b":").rstrip(b":"), head) if b";" in head else head
    file = io.BytesIO(data)
    file.name = content.origin
    rows = read_partition(file)
    return TreeFile(rows, paths if len(paths) == len(rows.ids) else [], head, tail)


def read_atlas(path: str | os.PathLike[str]) -> Atlas:
    """The map in an ftree file. Any other partition gives a map without links."""
    file = read_tree_file(path)
    rows, flows = file.rows, file.flows

    # The flow of every module, by its path, gives the depth-first order.
    sums: dict[tuple, float] = {}
    for bottom, flow in zip(rows.modules, np.bincount(rows.module, flows).tolist(), strict=True):
        for depth in range(len(bottom) + 1):
            sums[bottom[:depth]] = sums.get(bottom[:depth], 0.0) + flow
    seen = {module: number for number, module in enumerate(sums)}
    order = sorted(sums, key=lambda m: [(-round(sums[m[:d]], 6), seen[m[:d]]) for d in range(1, len(m) + 1)])
    index = {module: number for number, module in enumerate(order)}
    parent = np.array([index[module[:-1]] for module in order])
    bottoms = np.array([index[module] for module in rows.modules])
    if len(mixed := np.intersect1d(bottoms, parent)):
        raise InputError(
            f"{rows.origin}: module {_spell(order[mixed[0]])} holds both nodes and submodules. Put its nodes in a "
            "submodule."
        )

    # The states of a node in one module become one leaf.
    names = dict(zip(file.ids, file.names, strict=True))
    number = {label: position for position, label in enumerate(names)}
    nodes = np.array([number[label] for label in file.ids])
    pairs, leaf_of_row = np.unique(bottoms[rows.module] * len(names) + nodes, return_inverse=True)
    leaves = Leaves(pairs // len(names), pairs % len(names), np.bincount(leaf_of_row, flows))

    items = {_spell(module): number for module, number in index.items()}
    items = dict(zip(file.paths, (leaf_of_row + len(order)).tolist(), strict=False)) | items
    modules = Modules(parent, np.array([sums[module] for module in order]), *np.zeros((2, len(order))))
    links, directed = _read_links(file, items, modules)
    facts = [("Nodes", f"{len(names):,}"), ("Levels", str(max(map(len, order)) + 1))]
    facts += [("Codelength", found.decode()) for found in _CODELENGTH.findall(file.head)[:1]]
    labels = None if list(names) == list(names.values()) else list(names)
    return Atlas(modules, leaves, links, directed, list(names.values()), labels, facts)


def _spell(module: tuple) -> str:
    return ":".join(map(str, module)) or "root"


def _read_links(file: TreeFile, items: dict[str, int], modules: Modules) -> tuple[Links, bool]:
    """The link sections, given the item that each path names. Fills in the modules' enter and exit flows."""
    if not file.tail:
        warn(f"{file.rows.origin} has no links or exit flows, so the map shows none. An ftree file has them.")
    links: list[tuple[int, int, float]] = []
    directed, prefix = False, None
    for number, line in enumerate(file.tail.decode().split("\n"), file.head.count(b"\n") + 1):
        fields = line.split()
        try:
            if not fields or fields[0].startswith("#"):
                continue
            if not fields[0].startswith("*"):
                source, target, flow = fields
                links.append((items[f"{prefix}{source}"], items[f"{prefix}{target}"], _flow(flow)))
            elif len(fields) == 2:
                directed = {"directed": True, "undirected": False}[fields[1].lower()]
            else:
                _, path, *rates, _, _ = fields  # older files give the exit flow alone
                modules.enter[items[path]], modules.exit[items[path]] = _flow(rates[0]), _flow(rates[-1])
                prefix = "" if path == "root" else f"{path}:"
        except (LookupError, ValueError):
            raise InputError(
                f"{file.rows.origin}, line {number}: {line[:60]!r} does not fit the tree above it. Use `*Links path "
                "enter exit links children` for a module of the tree, and then rows of `child child flow`."
            ) from None
    table = np.array(links).reshape(-1, 3)
    return Links(table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2]), directed


def _flow(text: str) -> float:
    if not 0 <= (flow := float(text)) < np.inf:
        raise ValueError(text)
    return flow
