"""One numbering for the labels of all parts of a source, in memory that follows the nodes and not the links."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mapeq import _core
from mapeq._base.arrays import CHUNK
from mapeq._base.core import Deal, Ends, Links
from mapeq._base.machine import memory_limit
from mapeq._search.shards.level import look_up
from mapeq._search.shards.store import Handle, Store, Task
from mapeq._tables.labels import Encoded, by_first_row
from mapeq.record import Array, give, objects

_SPARSEST = 4
"""Ids are looked up in a table if it has no more entries than this for each node."""


class Rule(NamedTuple):
    """Which rows a run leaves out, as in `mapeq._search.dropping`."""

    weight_threshold: float = 0.0
    no_self_links: bool = False

    def apply(self, links: Links) -> Links:
        """The rows that stay; the same object if all do."""
        labels, sources, targets, weights = links
        if weights is None and self.weight_threshold <= 1 and not self.no_self_links:
            return links
        kept = np.ones(len(sources), dtype=bool)
        kept &= self.weight_threshold <= 1 if weights is None else (weights >= self.weight_threshold) & (weights > 0)
        if self.no_self_links:
            kept &= sources != targets
        if kept.all():
            return links
        return Links(labels, sources[kept], targets[kept], None if weights is None else weights[kept])


class Tally(NamedTuple):
    """What the caller learns of one part as it is read."""

    rows: int
    links: int
    """The rows that stay."""
    heaviest: float
    labels: int
    bounds: tuple[int, int] | None
    """The least and greatest label, if all are integers."""
    notes: tuple[str, ...]


def _read(first: Any, read: Callable[..., tuple[Links, tuple[str, ...]]], rule: Rule, *rest: Any) -> Any:
    links, notes = read(first, *rest)
    labels, bounds = links.labels, None
    if labels.dtype != object and len(labels):
        bounds = int(labels[0]), int(labels[-1])
        labels = labels.astype(np.uint32) if bounds[0] >= 0 and bounds[1] < 2**32 else labels
    is_even = links.weights is None or bool((links.weights == 1).all())
    links = links._replace(labels=labels, weights=None if is_even else links.weights)
    kept = rule.apply(links)
    heaviest = float(len(kept.sources) > 0) if kept.weights is None else float(kept.weights.max(initial=0))
    return links, Tally(len(links.sources), len(kept.sources), heaviest, len(labels), bounds, notes)


def tallied(task: Task, rule: Rule) -> Task:
    """From a task that gives links and notes to one that gives what is stored and its `Tally`."""
    return _read, task[1], task[0], rule, *task[2:]


def _used(links: Links, rule: Rule) -> Array:
    """A mask of the labels that keep a link."""
    kept = rule.apply(links)
    used = np.full(len(links.labels), kept is links)
    if kept is not links:
        used[kept.sources] = used[kept.targets] = True
    return used


def _ids(links: Links, _: int, rule: Rule | None) -> Array:
    return links.labels if rule is None else links.labels[_used(links, rule)]


def _names(links: Links, _: int, rule: Rule) -> tuple[Array, Array]:
    """The labels in order of first appearance, and which of them keep a link."""
    if links.labels.dtype == object or not len(links.labels):
        return links.labels, _used(links, rule)
    order = by_first_row([links.sources, links.targets])[0]
    return links.labels[order], _used(links, rule)[order]


class Census(NamedTuple):
    """The labels in the order that the ordinary readers give them."""

    labels: Array
    """Of the nodes that keep a link."""
    mentioned: Array
    """Of all nodes."""
    names: dict[Any, int] | None = None
    """Unless all ids are integers, a number for each spelling."""
    node_of_name: Array | None = None


def take_census(
    store: Store, parts: Sequence[Handle], tallies: Sequence[Tally], rule: Rule, settle: Callable[[Array], Encoded]
) -> Census:
    """Merge the parts' labels as they come. `settle` turns distinct spellings into labels."""
    if any(tally.labels and tally.bounds is None for tally in tallies):
        return _merge_names(store.map(_names, parts, rule), settle)
    mentioned = _merge_ids(store.map(_ids, parts, None), tallies)
    if all(tally.links == tally.rows for tally in tallies):
        return Census(mentioned, mentioned)
    return Census(_merge_ids(store.map(_ids, parts, rule), tallies), mentioned)


def _merge_ids(parts: Iterable[Array], tallies: Sequence[Tally]) -> Array:
    bounds = [tally.bounds for tally in tallies if tally.bounds]
    low, high = min(low for low, _ in bounds), max(high for _, high in bounds)
    if high - low < min(_SPARSEST * sum(tally.labels for tally in tallies), memory_limit() / 16):
        seen = np.zeros(high - low + 1, dtype=bool)
        for ids in parts:
            for _, offsets in _offsets(ids, low):
                seen[offsets] = True
        labels = np.flatnonzero(seen).astype(np.int64, copy=False)
        labels += low
        return give(labels)
    runs = [np.empty(0, dtype=np.int64)]
    for ids in parts:
        runs.append(ids.astype(np.int64))
        if sum(map(len, runs[1:])) > len(runs[0]):
            runs = [_union(runs)]
    return give(_union(runs))


def _offsets(ids: Array, low: int) -> Iterator[tuple[slice, Array]]:
    """`ids - low` as 64-bit positions, in stretches that stay in the cache."""
    for start in range(0, len(ids), CHUNK // 16):
        stretch = slice(start, start + CHUNK // 16)
        yield stretch, ids[stretch].astype(np.int64) - low


def _union(runs: list[Array]) -> Array:
    ids = np.concatenate(runs)
    ids.sort()
    return ids[np.append(True, ids[1:] != ids[:-1])] if len(ids) else ids


def _merge_names(parts: Iterable[tuple[Array, Array]], settle: Callable[[Array], Encoded]) -> Census:
    names: dict[Any, int] = {}
    is_used = bytearray()
    for spellings, used in parts:
        numbers = np.array([names.setdefault(name, len(names)) for name in spellings.tolist()], dtype=np.intp)
        is_used += bytes(len(names) - len(is_used))
        np.frombuffer(is_used, dtype=bool)[numbers[used]] = True
    mentioned, (label_of_name,) = settle(objects(names, len(names)))
    kept = np.zeros(len(mentioned), dtype=bool)
    kept[label_of_name[np.frombuffer(is_used, dtype=bool)]] = True
    node_of_name = np.maximum(np.cumsum(kept) - 1, 0).astype(np.uint32)[label_of_name]
    return Census(give(mentioned[kept]), mentioned, names, node_of_name)


class Directory(NamedTuple):
    """From labels to units. A label whose links are all left out gets any unit."""

    units: Array
    low: int = 0
    """The id of the first entry, if there is one for each integer."""
    ids: Array | None = None
    """Otherwise the rising id of each entry."""
    names: dict[Any, int] | None = None
    """Or else the entry of each name."""

    @classmethod
    def of(cls, census: Census, unit_of: Array) -> "Directory":
        """The directory that gives each of the census's labels its unit."""
        labels = census.labels
        if census.node_of_name is not None:
            return cls(give(look_up(unit_of, census.node_of_name)), names=census.names)
        low, span = int(census.mentioned[0]), int(census.mentioned[-1]) - int(census.mentioned[0]) + 1
        if span == len(labels):
            return cls(unit_of, low)
        if span > _SPARSEST * len(labels):
            return cls(unit_of, ids=labels)
        units = np.zeros(span, dtype=np.uint32)
        for stretch, offsets in _offsets(labels, low):
            units[offsets] = unit_of[stretch]
        return cls(give(units), low)

    def find(self, labels: Array) -> Array:
        """The unit of each label."""
        if self.names is not None:
            return self.units[np.fromiter(map(self.names.__getitem__, labels.tolist()), np.intp, len(labels))]
        if self.ids is not None:
            return self.units.take(np.searchsorted(self.ids, labels.astype(np.int64)), mode="clip")
        units = np.empty(len(labels), dtype=np.uint32)
        for stretch, offsets in _offsets(labels, self.low):
            units[stretch] = self.units.take(offsets)
        return units


def scatter_part(links: Links, _: int, directory: Directory, rule: Rule, deal: Deal) -> tuple[Ends, list[int]]:
    """The ends of a part's links, by shard."""
    return _core.scatter(rule.apply(links)[1:], directory.find(links.labels), deal)
