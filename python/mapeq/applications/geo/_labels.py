"""Where the regions' numbers go on a map."""

from collections.abc import Iterator

import numpy as np

from mapeq.record import Array

_SAMPLE = 1000
_ANGLES = np.radians(np.arange(0, 360, 30))
_OFFSETS = np.vstack([reach * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) for reach in (1.4, 2.1, 3.0)])


def label_places(
    boxes: Array, regions: Array, most: int, frame: Array, size: float
) -> Iterator[tuple[int, Array, Array]]:
    """Each of the first regions, a point in it, and the place of its label: that point, or nearby if space is short.

    `boxes` holds each tile's left, bottom, right and top, `frame` the map's lower left and upper right corners, and
    `size` is a label's width, all in a unit that is equally long both ways.
    """
    centres, areas = (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
    placed = np.empty((0, 2))
    for region in range(1, most + 1):
        tiles = np.flatnonzero(regions == region)
        points = centres[tiles[:: 1 + len(tiles) // _SAMPLE]]
        own = _covered(points, boxes[tiles], size)
        weights = areas[tiles[:: 1 + len(tiles) // _SAMPLE]]
        reach = 2 * max(size, np.sqrt(weights.max()))
        central = np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / reach) @ weights
        anchor = place = points[np.argmax(own * central * np.where(_crowded(points, placed, size), 0.1, 1))]
        if _covered(anchor[None], boxes[tiles], 2 * size)[0] < 0.45 or _crowded(anchor[None], placed, size)[0]:
            nearby = anchor + size * _OFFSETS
            outside = ((nearby < frame[0] + size / 2) | (nearby > frame[1] - size / 2)).any(axis=1)
            cost = _covered(nearby, boxes, size) + 0.15 * np.linalg.norm(_OFFSETS, axis=1)
            place = nearby[np.argmin(cost + 10 * outside + 5 * _crowded(nearby, placed, size))]
        placed = np.vstack([placed, place])
        yield region, anchor, place


def _covered(points: Array, boxes: Array, size: float) -> Array:
    """The share of a square around each point that the boxes cover."""
    low, high = boxes[:, :2], boxes[:, 2:]
    overlaps = ((np.minimum(high, point + size / 2) - np.maximum(low, point - size / 2)).clip(0) for point in points)
    return np.array([overlap[:, 0] @ overlap[:, 1] for overlap in overlaps]) / size**2


def _crowded(points: Array, placed: Array, size: float) -> Array:
    return np.linalg.norm(points[:, None] - placed, axis=2).min(axis=1, initial=np.inf) < 1.1 * size
