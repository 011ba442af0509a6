"""Which modules an alluvial diagram shows, in what colour and in what order. A column is its rows by their keys."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from mapeq.view._columns import MARKED_LEVELS, Column
from mapeq.view._strands import Strands
from mapeq.view.colors import COLORS

NAMES = 3
"""A module is named after this many nodes."""
_GREY = len(COLORS) - 1


class Row(NamedTuple):
    """A strand in one column."""

    node: int
    name: str
    path: tuple[Hashable, ...]
    """The modules from the top down to the level of the diagram."""
    flow: float
    significant: bool


def rows_of(column: Column, number: int, strands: Strands, level: int) -> dict[Hashable, Row]:
    """The rows of the column with this number, by their strands."""
    paths = [path[: None if level == -1 else level] for path in column.shown.paths]
    present = np.flatnonzero(strands.module[number])
    tables = (strands.node, strands.module[number], strands.flow[number], strands.pale[number])
    return {
        strand: Row(
            node, strands.names[node], paths[module], flow, not pale >> min(len(paths[module]), MARKED_LEVELS) & 1
        )
        for strand, node, module, flow, pale in zip(
            present.tolist(), *(t[present].tolist() for t in tables), strict=True
        )
    }


def _top(row: Row) -> Hashable:
    return row.path[0]


def _ranked(rows: Iterable[Row], module_of: Callable[[Row], Hashable]) -> list[Hashable]:
    """The modules of some rows by falling flow."""
    flows: dict[Hashable, float] = {}
    for row in rows:
        flows[module_of(row)] = flows.get(module_of(row), 0.0) + row.flow
    return sorted(flows, key=lambda module: -flows[module])


def largest(columns: Sequence[Mapping[Hashable, Row]], count: int) -> list[dict[Hashable, Row]]:
    """The rows of the largest modules, and of those that take most of one of them, which would seem to vanish."""
    shown = [set(_ranked(rows.values(), lambda row: row.path)[:count]) for rows in columns]
    steps = list(pairwise(range(len(columns))))
    for here, there in [*steps, *(step[::-1] for step in reversed(steps))]:
        onward: dict[tuple, list[Row]] = {}
        for key, row in columns[here].items():
            if row.path in shown[here]:
                onward.setdefault(row.path, []).append(row._replace(path=getattr(columns[there].get(key), "path", ())))
        for rows in onward.values():
            heir = _ranked(rows, lambda row: row.path)[0]
            if 2 * sum(row.flow for row in rows if row.path == heir) > sum(row.flow for row in rows):
                shown[there].add(heir)
    return [
        {key: row for key, row in rows.items() if row.path in paths} for rows, paths in zip(columns, shown, strict=True)
    ]


def colors_by_flow(columns: Sequence[Mapping[Hashable, Row]]) -> dict[Hashable, int]:
    """The colour of each top module, where the columns are layers and share their modules."""
    modules = _ranked((row for rows in columns for row in rows.values()), _top)
    return {module: min(rank, _GREY) for rank, module in enumerate(modules)}


def inherited_colors(columns: Sequence[Mapping[Hashable, Row]]) -> list[dict[Hashable, int]]:
    """The colour of each column's top modules. A colour passes on to the module that takes most of its flow."""
    fresh = iter(range(_GREY))
    found: list[dict[Hashable, int]] = []
    for rows in columns:
        colors: dict[Hashable, int] = {}
        sizes: dict[Hashable, float] = {}
        for row in rows.values():
            sizes[row.path[0]] = sizes.get(row.path[0], 0.0) + row.flow
        for before, earlier in reversed(list(zip(columns, found, strict=False))):
            shared: dict[tuple[Hashable, int], float] = {}
            for key in (key for key, row in rows.items() if key in before and row.path[0] not in colors):
                pair = (rows[key].path[0], earlier[before[key].path[0]])
                shared[pair] = shared.get(pair, 0.0) + rows[key].flow
            for module, color in sorted(shared, key=shared.__getitem__, reverse=True):
                # A module that returns after a gap has to be mostly the same.
                is_heir = earlier is found[-1] or 2 * shared[module, color] > sizes[module]
                if is_heir and color != _GREY and module not in colors and color not in colors.values():
                    colors[module] = color
        colors |= {module: next(fresh, _GREY) for module in _ranked(rows.values(), _top) if module not in colors}
        found.append(colors)
    return found


def stacked(columns: Sequence[Mapping[Hashable, Row]]) -> list[list[tuple]]:
    """Each column's modules from the bottom up: by flow at first, then where most of their flow was before."""
    stacks, heights = [], dict[Hashable, float]()
    for rows in columns:
        origins: dict[tuple, dict[float, float]] = {}  # for each module at each level, its flow by earlier height
        for key, row in rows.items():
            for depth in range(1, len(row.path) + 1):
                flows, height = origins.setdefault(row.path[:depth], {}), heights.get(key, math.inf)
                flows[height] = flows.get(height, 0.0) + row.flow
        place = {
            module: (max(flows, key=flows.__getitem__), -sum(flows.values()), number)
            for number, (module, flows) in enumerate(origins.items())
        }
        paths = {row.path for row in rows.values() if row.flow > 0}
        stacks.append(sorted(paths, key=lambda path: [place[path[: depth + 1]] for depth in range(len(path))]))
        position = {path: number for number, path in enumerate(stacks[-1])}
        heights = {key: position.get(row.path, math.inf) for key, row in rows.items()}
    return stacks


def bundled(columns: Sequence[Mapping[Hashable, Row]]) -> list[dict[Hashable, Row]]:
    """The same diagram in few rows: one for all that take the same course through the columns.

    The largest nodes of each module, which name it, keep rows of their own. All others count as the very largest.
    """
    places: list[dict[Hashable, tuple]] = []
    for rows in columns:
        members: dict[tuple, list[Row]] = {}
        for row in rows.values():
            members.setdefault(row.path, []).append(row)
        named = {path: _ranked(group, attrgetter("node", "name"))[:NAMES] for path, group in members.items()}
        places.append({})
        for key, row in rows.items():
            node = (row.node, row.name)
            places[-1][key] = (row.path, row.significant, node if node in named[row.path] else named[row.path][0])
    courses: dict[tuple, int] = {}
    keys = dict.fromkeys(key for rows in columns for key in rows)
    course_of = {key: courses.setdefault(tuple(place.get(key) for place in places), len(courses)) for key in keys}
    stops = list(courses)
    found: list[dict[Hashable, Row]] = []
    for column, rows in enumerate(columns):
        flows: dict[int, float] = {}
        for key, row in rows.items():
            flows[course_of[key]] = flows.get(course_of[key], 0.0) + row.flow
        found.append({})
        for course, flow in flows.items():
            path, significant, (node_id, name) = stops[course][column]
            found[-1][course] = Row(node_id, name, path, flow, significant)
    return found
