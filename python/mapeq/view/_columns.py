"""The columns of an alluvial diagram."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.declare import Option
from mapeq._readers.partitions import Partition, parse, read_partition
from mapeq.errors import InputError
from mapeq.network import Network
from mapeq.record import Array
from mapeq.result import Result
from mapeq.view._shown import Shown, of_file, of_result
from mapeq.view._sources import refuse_network

# fmt: off
ALLUVIAL_OPTIONS = (
    Option("level", int, 1, "The level of the modules to show; -1 for the finest.", -1),
    Option("match", str, "auto", "What makes nodes the same in two partitions. Automatically their ids, unless an id "
           "has different names.", choices=("auto", "id", "name")),
    Option("max_modules", int, 15, "Show this many of the largest modules in each column.", 1),
)
# fmt: on

MARKED_LEVELS = 31


class Column(NamedTuple):
    """One partition, or one layer of it."""

    title: str
    shown: Shown
    pale: Array
    """For each leaf, bit `level` is set if it lies outside the significant core of its module at that level."""


def check_options(level: int, match: str, max_modules: int) -> None:
    """Refuse values that `ALLUVIAL_OPTIONS` do not allow."""
    for option, value in zip(ALLUVIAL_OPTIONS, (level, match, max_modules), strict=True):
        option.check(value)
    if level == 0:
        raise InputError("level (--level) is 0. Use 1 for top modules, 2 and up, or -1 for the finest.")


def columns_of(partitions: Any, names: Sequence[Any] | None) -> tuple[list[Column], bool]:
    """The columns with their titles, and whether they are the layers of one partition."""
    if isinstance(partitions, Mapping):
        names, partitions = list(partitions) if names is None else names, partitions.values()
    sources = list(partitions) if isinstance(partitions, Iterable) and not isinstance(partitions, str) else [partitions]
    if not sources:
        raise InputError("There are no partitions to draw. Give two or more, or one of a network with layers.")
    columns = [_column(source, number) for number, source in enumerate(sources, 1)]
    if are_layers := len(columns) == 1:
        columns = _layers(columns[0])
    titles = [column.title for column in columns]
    if names is None:
        names = titles if len(set(titles)) == len(titles) else range(1, len(titles) + 1)
    if len(names) != len(columns):
        raise InputError(f"names (--names) has {len(names)} entries for {len(columns)} columns. Give one for each.")
    return [column._replace(title=str(name)) for column, name in zip(columns, names, strict=True)], are_layers


def _column(source: Any, number: int) -> Column:
    if isinstance(source, str | os.PathLike):
        refuse_network(source)
        source = read_partition(source)
    elif isinstance(source, Network) or hasattr(source, "edges"):
        raise InputError(f"Partition {number} is a network. Give the result of mapeq.run on it.")
    elif not isinstance(source, Result | Partition) and not hasattr(source, "insignificant"):
        given = parse(source, f"partition {number}")
        source = Partition(str(number), given.modules, given.module, given.labels)

    outside: Iterable[Array] = ()
    if isinstance(source, Result):
        shown = of_result(source)
    elif isinstance(source, Partition):
        shown = of_file(source)
        outside = (~source.in_core(level) for level in _levels(shown))
    else:
        shown, labels = of_result(source.reference), source.reference.network.leaf_labels.tolist()
        outside = (np.array(list(map(source.insignificant(level).__contains__, labels))) for level in _levels(shown))
    pale = np.zeros(len(shown.flow), dtype=np.int64)
    for level, mask in enumerate(outside, 1):
        pale[mask] |= 1 << level
    return Column(re.sub(r"(\.[A-Za-z]\w{0,7}){1,2}\Z", "", shown.title), shown, pale)


def _levels(shown: Shown) -> range:
    return range(1, min(max(map(len, shown.paths)), MARKED_LEVELS) + 1)


def _layers(column: Column) -> list[Column]:
    """A column for each layer."""
    shown = column.shown
    if shown.layer is None or len(layers := np.unique(shown.layer)) < 2:
        raise InputError(
            "An alluvial diagram needs two or more partitions, or one of a network with layers (as a file, the one "
            f"with a row per state), but there is only {column.title}."
        )
    found = []
    for layer in layers.tolist():
        kept = shown.layer == layer
        part = shown._replace(module=shown.module[kept], node=shown.node[kept], flow=shown.flow[kept], states=None)
        found.append(Column(shown.layers[layer], part, column.pale[kept]))
    return found
