"""Positions for the circles of a static figure."""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial import KDTree

from mapeq.record import Array

_ROUNDS = 120


def place(flows: Array, space: Array, modules: Array | None = None, *, aspect: float = 1.4) -> Array:
    """Centres, one per row, that keep linked circles close and the longest axis level.

    Parameters
    ----------
    flows
        A dense matrix of the flow between the circles.
    space
        The radius that each circle keeps to itself.
    modules
        The module of each circle. Modules then stand apart.
    aspect
        The least ratio of width to height to aim for.
    """
    if len(space) == 1:
        return np.zeros((1, 2))
    points = _majorize(_distances(flows + flows.T, space, modules))
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    points *= np.where(points[0] > 0, -1, 1) * [1, -1]  # the signs of singular vectors are arbitrary
    width, height = np.ptp(points, axis=0) + 2 * space.mean()
    points[:, 0] *= max(1.0, aspect * height / width)
    return _separate(points, space)


def _distances(flows: Array, space: Array, modules: Array | None) -> Array:
    """Distances along the links, where a link is longer the less it matters to its weaker end."""
    np.fill_diagonal(flows, 0)
    strongest = flows.max(axis=1)
    weakness = np.divide(np.minimum.outer(strongest, strongest), flows, out=np.zeros_like(flows), where=flows > 0)
    touching = np.add.outer(space, space)
    lengths = touching * np.minimum(weakness**0.3, 2.5)
    # Separate parts would drift far off, so each is tied to one of the least linked circles of the largest part.
    parts = connected_components(lengths > 0, directed=False)[1]
    is_main = parts == np.bincount(parts).argmax()
    rim = np.flatnonzero(is_main)[np.argsort(flows.sum(axis=1)[is_main], kind="stable")]
    strays = np.flatnonzero(~is_main)[np.unique(parts[~is_main], return_index=True)[1]]
    ties = (strays, np.resize(rim, len(strays)))
    lengths[ties] = lengths[ties[::-1]] = 1.5 * touching[ties]
    # Shortening the longest distances makes chains curl up instead of running off the page.
    reach = 1.5 * np.linalg.norm(space)
    distances = reach * np.arcsinh(shortest_path(csr_array(lengths), "D") / reach)
    if modules is not None:
        # A module of n circles needs a width near sqrt(n) of them, however short its paths are.
        width = np.sqrt(np.bincount(modules, space**2))[modules]
        together = modules[:, None] == modules
        typical = (together @ (distances * together).sum(axis=1)) / together.sum(axis=1) ** 2
        stretch = np.maximum(1.0, 1.2 * width / np.maximum(typical, space))
        distances *= np.sqrt(np.outer(stretch, stretch))
        distances += ~together * 0.7 * np.add.outer(width, width)
    return distances


def _majorize(distances: Array) -> Array:
    """Points that lower the stress, the squared errors of all distances relative to their size."""
    size = len(distances)
    squares = distances**2
    centred = squares.mean(0) + squares.mean(1)[:, None] - squares - squares.mean()
    values, vectors = eigh(centred, subset_by_index=(size - 2, size - 1), driver="evx")
    points = vectors * np.sqrt(np.abs(values) / 2)
    points += np.random.default_rng(0).normal(0, 0.02 * distances.mean(), points.shape)  # parts nodes that are alike
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
    solve = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + weights.mean() / size)
    # Single precision is ample for a picture, and twice as fast.
    wanted, solve, points = ((array.astype(np.float32)) for array in (weights * distances, solve, points))
    for _ in range(_ROUNDS):
        x, y = (np.subtract.outer(axis, axis) for axis in points.T)
        pull = wanted / np.sqrt(x * x + y * y + np.float32(1e-12))
        before, points = points, solve @ np.column_stack([np.einsum("ij,ij->i", pull, axis) for axis in (x, y)])
        if np.square(points - before).mean() < 2e-7 * points.var():
            break
    return points.astype(np.float64)


def _separate(points: Array, space: Array) -> Array:
    """Push overlapping circles apart, the smaller one farther."""
    for _ in range(2 * _ROUNDS):
        i, j = KDTree(points).query_pairs(2 * space.max(), output_type="ndarray").T
        away = points[i] - points[j]
        away[~away.any(axis=1)] = 1e-9
        apart, touching = np.hypot(*away.T), space[i] + space[j]
        if (apart >= 0.95 * touching).all():
            break
        push = 0.7 * np.maximum(touching - apart, 0) / apart / (space[i] ** 2 + space[j] ** 2)
        for axis, along in zip(points.T, push * away.T, strict=True):
            axis += np.bincount(i, along * space[j] ** 2, len(axis)) - np.bincount(j, along * space[i] ** 2, len(axis))
    return points
