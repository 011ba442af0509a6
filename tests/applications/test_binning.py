import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mapeq.applications.geo.grid import Places, Rules, bin_items

REFERENCE = [(0.5, 0.5)] * 3 + [(1.5, 0.5)] * 2 + [(2.5, 0.5)] + [(0.5, 2.5)] * 2 + [(5, 1)] * 3 + [(9, 1)]
LEAVES = {(0, 0, 1): 3, (1, 0, 1): 2, (0, 2, 2): 2, (4, 0, 4): 3}


def binned(points, rules):
    longitude, latitude = np.array(points, dtype=float).T
    return bin_items(Places(longitude, latitude, np.arange(len(points)) % 3, 3, rules.min_side), rules)


def records(grid):
    corners = zip(grid.cells.west, grid.cells.south, grid.cells.side, strict=True)
    return dict(zip(corners, grid.counts.sum(axis=1).tolist(), strict=True))


def by_recursion(points, rules, west=-256, south=-256, side=512):
    """The kept cells, and whether this cell is a leaf with too few records."""
    points = [(x, y) for x, y in points if west <= x < west + side and south <= y < south + side]
    enough = len(points) >= rules.min_capacity
    own = {(west, south, side): len(points)} if enough else {}
    if not points or not (side > rules.max_side or (len(points) > rules.max_capacity and side > rules.min_side)):
        return own, not enough
    half = side / 2
    quarters = [by_recursion(points, rules, west + x, south + y, half) for x in (0, half) for y in (0, half)]
    cells = {cell: number for found, _ in quarters for cell, number in found.items()}
    patched = rules.patch and side <= rules.max_side and any(sparse for _, sparse in quarters)
    return cells | (own if patched else {}), False


def test_reference_cells():
    assert records(binned(REFERENCE, Rules(1, 4, 2, 4, False))) == LEAVES
    assert records(binned(REFERENCE, Rules(1, 4, 2, 4, True))) == LEAVES | {(0, 0, 4): 8, (0, 0, 2): 5}


@pytest.mark.parametrize("number", [5, 10])
def test_a_split_loses_no_record(number):
    assert records(binned([(0.5, 0.5)] * number, Rules(1, 4, 2, 4, False))) == {(0, 0, 1): number}


coordinates = st.integers(-24, 24).map(lambda quarter_degrees: quarter_degrees / 4)
rule_sets = st.builds(
    Rules, st.sampled_from([0.25, 1]), st.sampled_from([1, 4, 8]), st.integers(1, 3), st.integers(3, 6), st.booleans()
)


@settings(max_examples=60, deadline=None)
@given(st.lists(st.tuples(coordinates, coordinates), min_size=1, max_size=60), rule_sets)
def test_binning_agrees_with_plain_recursion(points, rules):
    grid = binned(points, rules)
    expected = by_recursion(points, rules)[0]
    assert records(grid) == expected
    assert grid.totals.sum() == len(points)

    tiles = grid.tiles.find(*np.array(points).T)
    cells = list(records(grid))
    for (x, y), tile in zip(points, tiles, strict=True):
        holding = [(w, s, side) for w, s, side in cells if w <= x < w + side and s <= y < s + side]
        smallest = min(holding, key=lambda cell: cell[2], default=None)
        assert (cells[grid.tile_cells[tile]] if tile >= 0 else None) == smallest
    owners = grid.tile_cells[tiles[tiles >= 0]]
    assert np.bincount(owners, minlength=len(cells)).tolist() == grid.own_counts.sum(axis=1).tolist()


def test_poles_and_date_line():
    grid = binned([(180, 0), (-180, 0), (10, 90), (10, -90)], Rules(1, 1, 1, 9, True))
    assert records(grid) == {(-180, 0, 1): 2, (10, 89, 1): 1, (10, -90, 1): 1}


def test_quarters_beyond_the_pole_need_no_patch():
    grid = binned([(0.5, 89), (2.5, 89)] * 2, Rules(2, 4, 1, 3, True))
    assert records(grid) == {(0, 88, 2): 2, (2, 88, 2): 2}


def test_cells_end_at_the_edges_of_the_world():
    points = [(x, y) for x in range(-179, 180, 2) for y in range(-89, 90, 2)]
    grid = binned(points, Rules(8, 8, 1, 9, True))
    assert grid.tiles.areas().sum() == pytest.approx(510_065_622, rel=1e-6)  # the Earth, in square kilometres
