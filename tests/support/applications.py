"""Small inputs for the tests of the applications."""

import numpy as np

# fmt: off
NINE_NODES = [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4), (3, 5), (4, 5), (5, 6), (5, 7), (6, 7), (6, 8), (6, 9),
              (7, 8), (7, 9), (8, 9)]
# fmt: on
DIRECTED_SIX = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4), (6, 1), (2, 5)]
NINE_SHARES = {**dict.fromkeys((1, 2, 3, 4), (0.9, 0.1)), 5: (0.6, 0.4), **dict.fromkeys((6, 7, 8, 9), (0.2, 0.8))}


def in_order(loss, rows):
    """Assignments from `{label: row}`."""
    return np.array([rows[label] for label in loss.labels.tolist()], dtype=float)


def blocks(num_samples, num_blocks, size, correlation, seed=0):
    """Gaussian samples whose features are correlated within consecutive blocks."""
    rng = np.random.default_rng(seed)
    common = rng.normal(size=(num_samples, num_blocks)).repeat(size, axis=1)
    return np.sqrt(correlation) * common + np.sqrt(1 - correlation) * rng.normal(size=common.shape)


def groups(modules):
    """`{label: module}` as a set of frozen sets."""
    return {frozenset(label for label in modules if modules[label] == module) for module in modules.values()}


def occurrences(corners=((10, 40), (30, 40)), side=4, per_area=400, seed=0):
    """Columns of records in square areas with these south-west corners, each with six species of its own."""
    rng = np.random.default_rng(seed)
    area = np.arange(len(corners)).repeat(per_area)
    longitude, latitude = (np.array(corners)[area] + rng.uniform(0.01, side - 0.01, (len(area), 2))).round(3).T
    species = [f"Genus{a} sp{s}" for a, s in zip(area, rng.integers(6, size=len(area)), strict=True)]
    return {"species": species, "latitude": latitude, "longitude": (longitude + 180) % 360 - 180}


def as_text(columns, delimiter=","):
    """Columns as the text of a table file."""
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
