"""The arrays of a map, from a tree and its links."""

import numpy as np

from mapeq.record import Array


def atlas_arrays(
    parent: Array,
    leaf_module: Array,
    leaf_node: Array,
    leaf_flow: Array,
    leaf_layer: Array | None,
    sources: Array,
    targets: Array,
    flows: Array,
    directed: bool,
    max_links: int,
) -> dict[str, Array]:
    """What `static/atlas.js` reads. A link's end is a leaf, or the number of leaves plus a module."""
    num_modules, width = len(parent), int(leaf_node.max()) + 1
    pairs, pair = np.unique(leaf_module.astype(np.int64) * width + leaf_node, return_inverse=True)
    flow = np.bincount(pair, leaf_flow)
    order = np.lexsort((-flow, pairs // width))
    item = num_modules + np.argsort(order)[pair]
    parent = np.concatenate([parent, pairs[order] // width]).astype(np.int64)
    size = len(parent)

    layer = np.zeros(len(sources), dtype=np.int64)
    if leaf_layer is not None:
        layers = np.concatenate([leaf_layer.astype(np.int64) + 1, np.zeros(num_modules, dtype=np.int64)])
        layer = np.where(layers[sources] == layers[targets], layers[sources], 0)

    def merged(a: Array, b: Array, layer: Array, flow: Array) -> tuple[Array, ...]:
        a, b = (a, b) if directed else (np.maximum(a, b), np.minimum(a, b))
        kept, depth = (a != b) & (flow > 0), int(layer.max(initial=0)) + 1
        keys, key = np.unique(((a * size + b) * depth + layer)[kept], return_inverse=True)
        return keys // depth // size, keys // depth % size, keys % depth, np.bincount(key, flow[kept], len(keys))

    def thin(a: Array, flow: Array) -> Array:
        order, rank = np.lexsort((-flow, a)), np.empty(len(a), dtype=np.int64)
        rank[order] = np.arange(len(a)) - np.searchsorted(a, a)
        return rank < max(1, int(np.searchsorted(np.cumsum(np.bincount(rank)), max_links, "right")))

    end = np.concatenate([item, np.arange(num_modules)])
    links = merged(end[sources], end[targets], layer, flows if directed else 2 * flows)
    omitted = np.zeros(0)
    if len(links[0]) > max_links:
        kept = thin(links[0], links[3])
        a, b, _, weak = (array[~kept] for array in links)
        omitted = np.bincount(np.concatenate([a, b]), minlength=size)
        depth = np.zeros(size, dtype=np.int64)
        for module in range(1, num_modules):
            depth[module] = depth[parent[module]] + 1
        depth[num_modules:] = depth[parent[num_modules:]] + 1
        while (apart := parent[a] != parent[b]).any():
            up_a, up_b = apart & (depth[a] >= depth[b]), apart & (depth[b] >= depth[a])
            a, b = np.where(up_a, parent[a], a), np.where(up_b, parent[b], b)
        lifted = merged(a, b, np.zeros_like(a), weak * (a < num_modules))
        strong = thin(lifted[0], lifted[3])
        links = merged(*(np.concatenate([old[kept], new[strong]]) for old, new in zip(links, lifted, strict=True)))
    integers = {
        "parent": parent,
        "node": pairs[order] % width,
        "item": item,
        "linkStart": np.searchsorted(links[0], np.arange(size + 1)),
        "linkTarget": links[1],
        "linkLayer": links[2][: 0 if leaf_layer is None else None],
        "omitted": omitted,
    }
    reals = {"leafFlow": flow[order].astype(np.float32), "linkFlow": links[3].astype(np.float32)}
    return {name: array.astype(np.uint32) for name, array in integers.items()} | reals
