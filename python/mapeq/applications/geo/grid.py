"""Adaptive binning: a quadtree of square cells whose size follows the density of records."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from mapeq.errors import InputError
from mapeq.record import Array, Record

SMALLEST_SIDE, LARGEST_SIDE = 2.0**-16, 256.0
EDGE = 1e-9
"""Degrees by which a position on an edge is moved into the cell that it belongs to: about 0.1 mm."""

QUARTER_EAST, QUARTER_NORTH = np.array([0, 1, 0, 1]), np.array([0, 0, 1, 1])


class Rules(NamedTuple):
    """When cells are split and kept. Sides are powers of two, in degrees."""

    min_side: float
    max_side: float
    min_capacity: int
    max_capacity: int
    patch: bool


class Items(Protocol):
    """What is binned: places with records, or the parts of ranges."""

    species: sparse.csr_array
    """Items × species: the number of records."""
    once_per_cell: bool
    """Whether a species counts as one record in a cell, however many of its items are there."""

    def quarters(self, items: Array, west: Array, south: Array, side: float) -> tuple[Array, Array]:
        """Given an item and a cell at each position, the (position, quarter) pairs where the item is in the quarter.

        Quarters are 0 to 3: south-west, south-east, north-west, north-east.
        """


@dataclass(frozen=True, eq=False, repr=False)
class Squares(Record):
    """Squares of the quadtree, in degrees."""

    west: Array
    south: Array
    side: Array

    def __len__(self) -> int:
        return len(self.side)

    def take(self, index: Array) -> "Squares":
        """Some of the squares."""
        return Squares(self.west[index], self.south[index], self.side[index])

    def bounds(self) -> tuple[Array, Array, Array, Array]:
        """West, south, east and north, cut off at the date line and the poles."""
        east, north = self.west + self.side, self.south + self.side
        return self.west.clip(-180), self.south.clip(-90), east.clip(None, 180), north.clip(None, 90)

    def areas(self) -> Array:
        """Square kilometres, on a sphere."""
        west, south, east, north = np.radians(self.bounds())
        return 6371.0072**2 * (east - west) * (np.sin(north) - np.sin(south))

    def find(self, longitude: Array, latitude: Array) -> Array:
        """The square that holds each point, or -1. The squares must not overlap."""
        found = np.full(len(longitude), -1)
        for side in np.unique(self.side).tolist():
            squares = np.flatnonzero(self.side == side)
            keys = square_keys(self.west[squares], self.south[squares], side)
            order = np.argsort(keys)
            wanted = square_keys(*into_world(longitude, latitude), side)
            nearest = order[np.searchsorted(keys[order], wanted).clip(None, len(keys) - 1)]
            found = np.where(keys[nearest] == wanted, squares[nearest], found)
        return found


class Grid(NamedTuple):
    """The kept cells, from large to small, and their records."""

    cells: Squares
    counts: sparse.csr_array
    """Cells × species. A patch also counts the records of the cells inside it."""
    own_counts: sparse.csr_array
    """The same with each record once, in the smallest kept cell that holds it."""
    totals: Array
    """Each species' records, those of dropped cells included."""
    tiles: Squares
    """Squares that cover the kept cells without overlapping."""
    tile_cells: Array
    """The smallest kept cell that holds each tile."""


def check_side(name: str, side: float) -> None:
    """Refuse a cell size that the quadtree cannot have."""
    if math.frexp(side)[0] != 0.5:
        below = 2.0 ** math.floor(math.log2(side))
        raise InputError(
            f"{name} (--{name.replace('_', '-')}) is {side:g}. Cells are halved, so use a power of two, in degrees, "
            f"such as {below:.17g} or {2 * below:.17g}."
        )


def into_world(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """Edges belong to the cell east or north of them, so 180° E is 180° W, and the pole goes to the cell below it."""
    return np.where(longitude == 180, -180.0, longitude), np.minimum(latitude, 90 - EDGE)


def square_keys(longitude: Array, latitude: Array, side: float) -> Array:
    """A number for the square of this side that holds each point."""
    return (np.floor(longitude / side).astype(np.int64) << 32) + np.floor(latitude / side).astype(np.int64)


class Places:
    """Point records, gathered by smallest cell so that the tree is built from far fewer items than records."""

    once_per_cell = False

    def __init__(self, longitude: Array, latitude: Array, species: Array, num_species: int, side: float) -> None:
        longitude, latitude = into_world(longitude, latitude)
        keys, place = np.unique(square_keys(longitude, latitude, side), return_inverse=True)
        self._longitude, self._latitude = np.empty((2, len(keys)))
        self._longitude[place], self._latitude[place] = longitude, latitude
        self.species = incidence(place, species, (len(keys), num_species))

    def quarters(self, items: Array, west: Array, south: Array, side: float) -> tuple[Array, Array]:
        """See `Items`."""
        east, north = self._longitude[items] >= west + side / 2, self._latitude[items] >= south + side / 2
        return np.arange(len(items)), east + 2 * north


def incidence(rows: Array, columns: Array, shape: tuple[int, int]) -> sparse.csr_array:
    """How often each (row, column) occurs."""
    return sparse.csr_array((np.ones(len(rows), dtype=np.int64), (rows, columns)), shape=shape)


class _Level(NamedTuple):
    """All cells of one size. Those of the next level are the quarters of the split ones, in order."""

    cells: Squares
    counts: sparse.csr_array
    split: Array


def bin_items(items: Items, rules: Rules) -> Grid:
    """Build the quadtree, and keep its leaves and patches with enough records."""
    levels = _subdivide(items, rules)
    west, south, side = (np.concatenate([getattr(level.cells, name) for level in levels]) for name in _FIELDS)
    squares = Squares(west, south, side)
    counts = sparse.csr_array(sparse.vstack([level.counts for level in levels]))
    split = np.concatenate([level.split for level in levels])
    parent = np.concatenate([[0], np.repeat(np.flatnonzero(split), 4)])
    on_earth = (west < 180) & (west + side > -180) & (south < 90) & (south + side > -90)

    enough = counts.sum(axis=1) >= rules.min_capacity
    kept = enough & ~split
    if rules.patch:
        has_gap = np.bincount(parent[on_earth & ~split & ~enough], minlength=len(split)) > 0
        kept |= enough & has_gap & (side <= rules.max_side)
    owner = np.where(kept, np.cumsum(kept) - 1, -1)
    for _ in levels:
        owner = np.where(owner < 0, owner[parent], owner)

    tiles = np.flatnonzero(~split & on_earth & (owner >= 0))
    own_counts = _gather(items, incidence(owner[tiles], tiles, (int(kept.sum()), len(split))), counts)
    totals = own_counts.sum(axis=0) + counts[np.flatnonzero(~split & (owner < 0))].sum(axis=0)
    cells = np.flatnonzero(kept)
    return Grid(squares.take(cells), counts[cells], own_counts, totals, squares.take(tiles), owner[tiles])


_FIELDS = ("west", "south", "side")


def _subdivide(items: Items, rules: Rules) -> list[_Level]:
    west = south = np.array([-LARGEST_SIDE])
    side = 2 * LARGEST_SIDE
    members = np.arange(items.species.shape[0])
    cell_of = np.zeros_like(members)
    levels = []
    while len(west):
        counts = _gather(items, incidence(cell_of, members, (len(west), items.species.shape[0])), items.species)
        records = counts.sum(axis=1)
        split = records > (0 if side > rules.max_side else rules.max_capacity if side > rules.min_side else math.inf)
        levels.append(_Level(Squares(west, south, np.full(len(west), side)), counts, split))

        members, cell_of = members[split[cell_of]], cell_of[split[cell_of]]
        position, quarter = items.quarters(members, west[cell_of], south[cell_of], side)
        members, cell_of = members[position], 4 * (np.cumsum(split) - 1)[cell_of[position]] + quarter
        side /= 2
        west = (west[split, None] + side * QUARTER_EAST).ravel()
        south = (south[split, None] + side * QUARTER_NORTH).ravel()
    return levels


def _gather(items: Items, groups: sparse.csr_array, counts: sparse.csr_array) -> sparse.csr_array:
    """The counts of groups of rows."""
    total = groups @ counts
    return total.sign() if items.once_per_cell else total
