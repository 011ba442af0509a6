"""The link sections of an ftree file."""

from typing import NamedTuple

import numpy as np

from mapeq._readers.partitions.paths import Path
from mapeq._readers.partitions.rows import Partition
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import Fields
from mapeq._tables.lookup import Positions
from mapeq.errors import InputError
from mapeq.record import Array

_RANKS = 1 << 32


class TreeLinks(NamedTuple):
    """The flows between siblings. An end `e` from 0 is a row of the partition; a negative one is `modules[~e]`."""

    directed: bool
    modules: list[Path]
    """The modules of all levels. The first is the root, whose path is empty."""
    enter: Array
    exit: Array
    sources: Array
    targets: Array
    flows: Array


def tree_links(rows: Partition) -> TreeLinks | None:
    """The links of an ftree file, or None if the partition came without any."""
    if rows._links is None or rows._spelt is None:
        return None
    above, text = rows._links
    table = Table.of(rows.origin, Fields(b"\n" * above + text, None, "#", rows.origin))
    modules = list(dict.fromkeys(path[:depth] for path in rows.modules for depth in range(len(path) + 1)))
    number = {path: position for position, path in enumerate(modules)}
    by_name = {":".join(map(str, path)) or "root": position for path, position in number.items()}

    is_heading = table.fields.starting_with("*")[table.codes(0)]
    directed, rates, owners = False, np.zeros((2, len(modules))), []
    for row in np.flatnonzero(is_heading).tolist():
        cells = table.row(row)
        try:
            if len(cells) == 2:
                directed = {"directed": True, "undirected": False}[cells[1].lower()]
                owners.append(-1)
                continue
            _, name, *flows, _, _ = cells  # older files give the exit flow alone
            owners.append(by_name[name])
            rates[:, owners[-1]] = _flow(flows[0]), _flow(flows[-1])
        except (LookupError, ValueError):
            raise _misfit(table, row) from None

    # A child is known by its module and its number in it.
    own = [int(path.replace(";", ":").rstrip(":").rpartition(":")[2]) for path in rows._spelt.tolist()]
    ranks = np.array([min(rank, _RANKS - 1) for rank in (*own, *(path[-1] for path in modules[1:]))])
    bottoms = np.array([number[path] for path in rows.modules])[rows.module]
    parents = np.append(bottoms, [number[path[:-1]] for path in modules[1:]])
    children, first = np.unique(parents * _RANKS + ranks, return_index=True)
    items = np.append(np.arange(len(own)), ~np.arange(1, len(modules)))[first]

    body, fields = table.select(~is_heading), table.fields
    owner = np.array(owners, dtype=np.int64)[np.cumsum(is_heading)[~is_heading] - 1]
    lookup = Positions(children)
    ends = [lookup.exactly(owner * _RANKS + fields.integers[body.codes(end)].clip(0, _RANKS - 1)) for end in (0, 1)]
    values = fields.numbers[body.codes(2)]
    fits = (body.counts == 3) & (ends[0] >= 0) & (ends[1] >= 0) & (values >= 0) & (values < np.inf)
    fits &= fields.is_integer[body.codes(0)] & fields.is_integer[body.codes(1)]
    if not fits.all():
        raise _misfit(body, int(np.argmin(fits)))
    return TreeLinks(directed, modules, rates[0], rates[1], items[ends[0]], items[ends[1]], values)


def _misfit(table: Table, row: int) -> InputError:
    return table.error(
        row,
        f"{show(' '.join(table.row(row)))} does not fit the tree above it. Use `*Links path enter exit links children` "
        "for a module of the tree, and then rows of `child child flow`.",
    )


def _flow(text: str) -> float:
    if not 0 <= (flow := float(text)) < np.inf:
        raise ValueError(text)
    return flow
