"""A source of links as tasks that each read one part. Tables are cut here, and text files in `text`."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.core import Links
from mapeq._readers.doubts import review
from mapeq._readers.links import (
    WEIGHT_REMEDY,
    link_choices,
    table_guesses,
    table_links,
    undirected_rows,
)
from mapeq._search.shards.store import Keeper, Task
from mapeq._tables.columns import choose_columns
from mapeq._tables.frames import Frame, to_frame
from mapeq._tables.rows import SAMPLE_ROWS, Rows
from mapeq._tables.sheets import arrow_errors, partition_keys
from mapeq._tables.source import Content
from mapeq._tables.table import open_table, table_options
from mapeq.errors import InputError, require
from mapeq.network import Network
from mapeq.record import Array

PART_ROWS = 2_000_000
Read = tuple[Links, tuple[str, ...]]
"""The links of one part, with its labels as they are spelt, and notes."""


class Source(NamedTuple):
    """What is known before the links are read."""

    origin: str
    tasks: Iterable[Task]
    """Each gives a `Read`."""
    num_tasks: int
    """An estimate, for the progress."""
    notes: tuple[str, ...] = ()
    directed: bool | None = None
    is_stored: bool = True
    """Whether the labels come from a file, where `"7"` is 7."""
    review: Callable[[Array, int], None] | None = None
    """Warns of what only all labels and the number of rows show."""


def no_links() -> Links:
    """An empty part."""
    return Links(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.uint32), np.empty(0, dtype=np.uint32), None)


def of_network(network: Network) -> Source:
    """Links that are in memory already. The labels of a part are positions in the network."""
    starts = range(0, max(network.num_links, 1), PART_ROWS)
    columns = network.sources, network.targets, network.weights
    tasks = (
        (_read_rows, *(None if column is None else column[start : start + PART_ROWS] for column in columns))
        for start in starts
    )
    return Source(network.origin, tasks, len(starts))


def _read_rows(sources: Array, targets: Array, weights: Array | None) -> Read:
    from mapeq._tables.labels import encode

    labels, (sources, targets) = encode([sources, targets], str)
    return Links(labels, sources, targets, weights), ()


def _survey(table: Rows, options: Mapping[str, Any]) -> dict[str, int] | None:
    """The columns, with the doubts that the first rows raise. None if the table is more than a list of links."""
    from mapeq._readers.files import links, matrices

    head = table.select(slice(SAMPLE_ROWS))
    if links.is_open_table(dict(options)) and table.is_stored and matrices.is_labelled_matrix(head):
        return None
    if undirected_rows(head) is not None:
        return None
    columns = choose_columns(table, link_choices(options))
    sample = table_links(head, columns, options)
    if "layer" in columns or (sample.weights is None) == ("weight" in columns):
        return None
    review(sample, table_guesses(table, columns, options), table.origin, head.place)
    return dict(columns)


def _frame_links(frame: Frame, columns: list[int], has_threshold: bool) -> Read:
    if not len(frame):
        return no_links(), ()
    labels, (sources, targets) = replace(frame, is_stored=False).labels(*columns[:2], what="node")
    if len(columns) == 2:
        return Links(labels, sources, targets, None), ()
    weights = frame.numbers(columns[2], what="weight", negative=has_threshold, remedy=WEIGHT_REMEDY)
    return Links(labels, sources, targets, np.ascontiguousarray(weights)), ()


def _roles(columns: Mapping[str, int]) -> list[int]:
    return [columns[role] for role in ("source", "target", "weight") if role in columns]


def of_parquet(content: Content, options: Mapping[str, Any]) -> Source | None:
    """A Parquet file or folder, in runs of row groups. None if it has to be read whole."""
    parquet, table = require("pyarrow.parquet", "tables"), open_table(content, **table_options(options))
    if len(table) <= SAMPLE_ROWS or (columns := _survey(table, options)) is None:
        return None
    names = [table.names[column] if table.names else str(table.places[column]) for column in _roles(columns)]
    tasks = []
    for path in content.parts:
        footer, keys = parquet.read_metadata(path), partition_keys(content.origin, path)
        if footer.num_rows and not {*footer.schema.to_arrow_schema().names, *keys} >= {*names}:
            return None  # an index that pandas saved as a range
        for groups, first in _runs(footer):
            where = os.path.abspath(path), path, groups, first
            tasks.append((_read_groups, *where, names, keys, "weight_threshold" in options))
    return Source(content.origin, tasks, len(tasks), tuple(table.notes))


def _runs(footer: Any) -> Iterator[tuple[range, int]]:
    """Runs of row groups, each with its first row."""
    start = first = rows = 0
    for group in range(footer.num_row_groups):
        rows += footer.row_group(group).num_rows
        if rows >= PART_ROWS or (rows and group + 1 == footer.num_row_groups):
            yield range(start, group + 1), first
            start, first, rows = group + 1, first + rows, 0


def _read_groups(
    path: str, origin: str, groups: range, first: int, names: list[str], keys: dict[str, Any], has_threshold: bool
) -> Read:
    arrow, parquet = require("pyarrow", "tables"), require("pyarrow.parquet", "tables")
    with arrow_errors(origin, "Parquet"), parquet.ParquetFile(path) as file:
        own = [name for name in dict.fromkeys(names) if name in file.schema_arrow.names]
        table = file.read_row_groups(groups, own, use_threads=False)
    cells = [table[name] if name in own else arrow.repeat(keys[name], len(table)) for name in names]
    places = tuple(range(len(names)))
    frame = Frame(origin, cells, tuple(names), range(first, first + len(table)), places, is_stored=True)
    return _frame_links(frame, list(places), has_threshold)


def is_dask_frame(data: object) -> bool:
    """Whether the data are a Dask data frame. Dask is not imported only to ask."""
    return type(data).__module__.startswith("dask") and hasattr(data, "to_delayed") and hasattr(data, "columns")


def of_dask_frame(data: Any, options: Mapping[str, Any], store: Keeper) -> Source:
    """A Dask data frame, partition by partition."""
    partitions = data.to_delayed()
    heads = ((number, store.call((_first_rows, part))) for number, part in enumerate(partitions))
    if (found := next(((number, head) for number, head in heads if len(head)), None)) is None:
        raise InputError("table: there are no links. Give at least one.")
    frame = _partition_frame(found[1], found[0])
    if frame.width < 2 or (columns := _survey(frame, options)) is None:
        raise InputError(
            "table: shards need a plain list of links, with no layers or column of directions. Select the columns of "
            "the sources, the targets and any weights."
        )
    keys = [frame.keys[column] if frame.keys else column for column in _roles(columns)]
    has_threshold = "weight_threshold" in options
    tasks = [(_read_partition, part, number, keys, has_threshold) for number, part in enumerate(partitions)]
    return Source("table", tasks, len(tasks), tuple(frame.notes), is_stored=False)


def _first_rows(partition: Any) -> Any:
    return partition.head(SAMPLE_ROWS)


def _partition_frame(partition: Any, number: int) -> Frame:
    return to_frame(partition, f"table, partition {number}", unit="link")


def _read_partition(partition: Any, number: int, keys: list[Any], has_threshold: bool) -> Read:
    if not len(partition):
        return no_links(), ()
    frame = _partition_frame(partition, number)
    return _frame_links(frame, [frame.keys.index(key) if frame.keys else key for key in keys], has_threshold)
