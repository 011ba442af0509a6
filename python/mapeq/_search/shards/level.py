"""The units of one level, leaves or blocks of leaves, with their links in shards."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mapeq import _core
from mapeq._base.core import Deal, Ends, Shard
from mapeq._search.shards.store import Handle, Store, Value
from mapeq.record import Array, give

BATCHES = 8
"""The rounds of a sweep. With fewer, too many neighbours would move at once."""
_CHUNK = 1 << 20


def deal_for(count: int, shards: int, directed: bool) -> Deal:
    """The deal for so many units. It is filled up with units that have neither flow nor links."""
    return Deal(shards, BATCHES, -(-count // (shards * BATCHES)), directed)


def num_units(deal: Deal) -> int:
    """The number of units in a deal, with those that fill it up."""
    return deal.shards * deal.batches * deal.run


def unit_numbers(positions: Array, deal: Deal, seed: int) -> Array:
    """The unit at each position. Steps of the golden ratio send any stretch of positions to all shards and batches."""
    size = num_units(deal)
    step = next(
        step for step in range(round(size * (0.618034 + seed % 997 / 1e5)), 2 * size) if math.gcd(step, size) == 1
    )
    numbers = np.empty(len(positions), dtype=np.uint32)
    for start in range(0, len(positions), _CHUNK):
        numbers[start : start + _CHUNK] = (
            positions[start : start + _CHUNK].astype(np.int64) * step + seed % size
        ) % size
    return numbers


def look_up(table: Array, positions: Array) -> Array:
    """`table[positions]`, without NumPy's 64-bit copy of the positions."""
    found = np.empty(len(positions), dtype=table.dtype)
    for start in range(0, len(positions), _CHUNK):
        found[start : start + _CHUNK] = table.take(positions[start : start + _CHUNK])
    return found


def sums(labels: Array, values: Array | float, count: int) -> Array:
    """The sum of the values for each label, again without long copies."""
    totals, values = np.zeros(count), np.broadcast_to(values, len(labels))
    for start in range(0, len(labels), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        np.add.at(totals, labels[chunk].astype(np.intp), values[chunk].astype(np.float64))
    return totals


def _on_shard(rows: Ends, number: int, function: Callable[..., Value], deal: Deal, scale: float, *shared: Any) -> Value:
    return function(Shard(rows, number, deal, scale), *shared)


def _count_ends(shard: Shard) -> int:
    return len(shard.rows.ends)


class Level(NamedTuple):
    """Shards whose values, times `scale`, are the flows along their links."""

    store: Store
    handles: list[Handle]
    deal: Deal
    scale: float
    rates: Array
    """The visit rate of each unit, as float32."""

    def map(self, function: Callable[..., Value], *shared: Any) -> Iterator[Value]:
        """`function(shard, *shared)` for each shard."""
        return self.store.map(_on_shard, self.handles, function, self.deal, self.scale, *shared)

    def rewritten(self, function: Callable[..., Ends], *shared: Any) -> "Level":
        """The level with `function(shard, *shared)` as its rows. This one is released."""
        handles = self.store.rewrite(_on_shard, self.handles, function, self.deal, self.scale, *shared)
        self.release()
        return self._replace(handles=handles, scale=1.0)

    def release(self) -> None:
        """Forget the shards."""
        self.store.release(self.handles)

    def rows_of(self, values: Array, shard: int) -> Array:
        """A view of those values per unit that are one shard's, with a row for each batch."""
        return values.reshape(self.deal.batches, self.deal.shards, self.deal.run)[:, shard]

    def count_links(self) -> int:
        """The number of links, but that an undirected self-link counts half."""
        return sum(self.map(_count_ends)) // 2

    def boundaries(self, label_of: Array, count: int, are_alone: bool = False) -> tuple[Array, Array]:
        """The flow into and out of each of `count` labels. It is quicker to find if no two units share one."""
        exits = np.zeros(count)
        enters = np.zeros(count) if self.deal.directed else exits
        for shard, (leaving, arriving) in enumerate(self.map(_core.crossings, None if are_alone else label_of)):
            labels = self.rows_of(label_of, shard).astype(np.intp).ravel()
            np.add.at(exits, labels, leaving)
            if self.deal.directed:
                np.add.at(enters, labels, arriving)
        return enters, exits

    def contracted(self, label_of: Array, count: int, seed: int) -> tuple["Level", Array]:
        """The level whose units are `count` labels, and its unit for each unit of this one."""
        deal = deal_for(count, self.deal.shards, self.deal.directed)
        block_of = give(unit_numbers(label_of, deal, seed))
        shared = _core.contract, self.deal, self.scale, block_of, deal
        handles = self.store.shuffle(_on_shard, self.handles, deal, *shared)
        rates = give(sums(block_of, self.rates, num_units(deal)).astype(np.float32))
        return Level(self.store, handles, deal, 1.0, rates), block_of
