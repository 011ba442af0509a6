"""Map equation similarity: the cost of describing a step between two nodes with a partition's codebooks."""

import heapq
from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from mapeq._base.declare import Option
from mapeq._tables.lookup import Positions
from mapeq.errors import InputError, warn
from mapeq.record import Array
from mapeq.result import Result

K = Option("k", int, 10, "Links to predict for each node.", 1, short="k")

_CHUNK = 1 << 14  # pairs at a time, so that the intermediate arrays stay in the cache


class Mapsim:
    """Tables that give the distance of any pair in time proportional to the depth of the tree.

    A *word* is a physical node in one bottom module. A node of an ordinary network has exactly one.
    """

    def __init__(self, result: Result) -> None:
        tree = self._tree = result.tree
        self._network = result.network
        self._undirected = result.options["flow_model"] == "undirected"
        self.positions = Positions(result.network.labels)

        self._node, numbers, flow = result._overlaps(-1)
        self._module = tree.cut(-1)[numbers - 1]
        self._first_word = np.searchsorted(self._node, np.arange(result.num_nodes + 1))
        self._one_word_each = bool(np.all(np.diff(self._first_word) == 1))
        weight = np.where(np.bincount(self._node, flow)[self._node] > 0, flow, 1.0)
        self._share = weight / np.bincount(self._node, weight)[self._node]

        count, parent = len(tree.parent), tree.parent.astype(np.intp)
        use = tree.exit + np.bincount(parent[1:], tree.enter[1:], count) + np.bincount(self._module, flow, count)
        self._exit_bits = _bits(tree.exit, use)
        self._enter_bits = _bits(tree.enter, use[parent])
        self._word_bits = _bits(flow, use[self._module])

        # Row d of `_up` and `_down` holds the bits between a module and its ancestor at depth d. They are summed from
        # below, since a difference of sums from the root would be undefined wherever a rate is zero.
        height = int(tree.depth.max())
        self._ancestors = np.empty((height, count), dtype=np.int32)
        self._up, self._down = np.zeros((2, height + 1, count))
        at = np.arange(count)
        for depth in range(height, 0, -1):
            self._ancestors[depth - 1] = at
            climbs = tree.depth[at] == depth
            self._up[depth - 1] = self._up[depth] + np.where(climbs, self._exit_bits[at], 0.0)
            self._down[depth - 1] = self._down[depth] + np.where(climbs, self._enter_bits[at], 0.0)
            at = np.where(climbs, parent[at], at)
        self._menus: dict[bool | None, _Menu] = {}

    def similarity(self, u: Any, v: Any) -> Any:
        """The rate from `u` to `v`: a float for two labels, otherwise an array."""
        return 2.0 ** -self.distance(u, v)

    def distance(self, u: Any, v: Any) -> Any:
        """The bits from `u` to `v`: a float for two labels, otherwise an array. The two are broadcast."""
        sources, targets = self.positions.find(u), self.positions.find(v)
        if sources.shape != targets.shape:
            try:
                sources, targets = np.broadcast_arrays(sources, targets)
            except ValueError:
                raise InputError(
                    f"u has the shape {sources.shape} and v {targets.shape}. Give equally many, or one of either."
                ) from None
        bits = self.between(sources.ravel(), targets.ravel()).reshape(sources.shape)
        return bits if bits.ndim else float(bits)

    def between(self, sources: Array, targets: Array) -> Array:
        """The distances between nodes given by position."""
        measure = self._between_words if self._one_word_each else self._between_mixtures
        bits = np.empty(len(sources))
        for start in range(0, len(bits), _CHUNK):
            part = slice(start, start + _CHUNK)
            bits[part] = measure(sources[part], targets[part])
        return bits

    def _between_words(self, sources: Array, targets: Array) -> Array:
        start, end = self._module.take(sources), self._module.take(targets)
        common = np.zeros(len(start), dtype=np.intp)
        for ancestors in self._ancestors:
            common += ancestors.take(start) == ancestors.take(end)
        common *= self._up.shape[1]
        return self._up.take(common + start) + self._down.take(common + end) + self._word_bits.take(targets)

    def _between_mixtures(self, sources: Array, targets: Array) -> Array:
        """Start in each module of the source by its share of the source's flow, and end in any of the target's."""
        first = self._first_word
        widths = first[targets + 1] - first[targets]
        counts = (first[sources + 1] - first[sources]) * widths
        pair = np.repeat(np.arange(len(sources)), counts)
        row, column = np.divmod(np.arange(len(pair)) - (np.cumsum(counts) - counts)[pair], widths[pair])
        start, end = first[sources][pair] + row, first[targets][pair] + column
        rates = np.bincount(pair, self._share[start] * np.exp2(-self._between_words(start, end)), len(sources))
        return _bits(rates, np.ones(len(rates)))

    def predict_links(self, node: Hashable, k: int) -> list[tuple[Any, float]]:
        """The `k` nearest nodes without a link from `node`, as `(label, distance)`."""
        source = self.positions.of(node)
        targets = np.array(self.nearest(source, K.check(k)), dtype=np.intp)
        bits = self.between(np.full(len(targets), source), targets)
        order = np.argsort(bits, kind="stable")  # the search adds the same terms in another order
        return list(zip(self._network.labels[targets[order]].tolist(), bits[order].tolist(), strict=True))

    def nearest(self, source: int, k: int) -> list[int]:
        """The positions of up to `k` nodes at a finite distance that `source` could link to, but does not."""
        links = self._links
        linked = {source, *links.indices[links.indptr[source] : links.indptr[source + 1]].tolist()}
        side = None if self._sides is None else not self._sides[source]
        ranked = self._walk_outwards(source, side) if self._one_word_each else self._rank_all(source, side)
        return list(islice((target for target in ranked if target not in linked), min(k, self._network.num_nodes)))

    def _rank_all(self, source: int, side: bool | None) -> Iterator[int]:
        targets = np.arange(self._network.num_nodes) if side is None else np.flatnonzero(self._sides == side)
        bits = self.between(np.full(len(targets), source), targets)
        return iter(targets[np.argsort(bits, kind="stable")[: np.isfinite(bits).sum()]].tolist())

    def _walk_outwards(self, source: int, side: bool | None) -> Iterator[int]:
        """Nodes by rising distance. A best-first search, which opens a module only when its nearest node is due."""
        if side not in self._menus:
            word_bits = self._word_bits if side is None else np.where(self._sides == side, self._word_bits, np.inf)
            self._menus[side] = _Menu(self._tree, self._enter_bits, self._module, word_bits)
        menu = self._menus[side]
        heap: list[tuple[float, int, int, float, int]] = []

        def offer(entry: int, module: int, spent: float, came_from: int) -> None:
            if entry < menu.starts[module + 1] and (bits := spent + menu.least_bits[entry]) < np.inf:
                heapq.heappush(heap, (bits, entry, module, spent, came_from))

        module, spent, came_from = int(self._module[source]), 0.0, -1
        while module != came_from:  # the root is its own parent
            offer(menu.starts[module], module, spent, came_from)
            module, spent, came_from = int(self._tree.parent[module]), spent + self._exit_bits.item(module), module
        num_modules = len(self._tree.parent)
        while heap:
            _, entry, module, spent, came_from = heapq.heappop(heap)
            offer(entry + 1, module, spent, came_from)
            child = menu.children[entry]
            if child >= num_modules:
                yield child - num_modules
            elif child != came_from:
                offer(menu.starts[child], child, spent + self._enter_bits.item(child), -1)

    @cached_property
    def _links(self) -> Any:
        from scipy.sparse import csr_array

        network = self._network
        ends = network.leaf_nodes[network.sources], network.leaf_nodes[network.targets]
        links = csr_array((network.link_weights > 0, ends), shape=(network.num_nodes, network.num_nodes))
        links.eliminate_zeros()
        return (links + links.T).tocsr() if self._undirected else links

    @cached_property
    def _sides(self) -> Array | None:
        network = self._network
        if network.features is None:
            return None
        if not self._tree.leaf_flow[network.features].any():
            warn(
                "The feature nodes have no flow, so no link to them can be predicted. Search with "
                "skip_adjust_bipartite_flow=True (--skip-adjust-bipartite-flow)."
            )
        return np.bincount(network.leaf_nodes, network.features, network.num_nodes) > 0


class _Menu:
    """The entries of each codebook, sorted by the fewest bits that lead through them to a node.

    Children are modules, or words numbered after the modules. Memory views give plain numbers without a copy.
    """

    def __init__(self, tree: Any, enter_bits: Array, word_module: Array, word_bits: Array) -> None:
        inside = np.full(len(tree.parent), np.inf)
        np.minimum.at(inside, word_module, word_bits)
        for depth in range(int(tree.depth.max()), 0, -1):
            modules = np.flatnonzero(tree.depth == depth)
            np.minimum.at(inside, tree.parent[modules], enter_bits[modules] + inside[modules])
        owner = np.concatenate([tree.parent[1:], word_module])
        bits = np.concatenate([(enter_bits + inside)[1:], word_bits])
        order = np.lexsort((bits, owner))
        self.children: Any = (order + 1).data
        self.least_bits: Any = bits[order].data
        self.starts: Any = np.searchsorted(owner[order], np.arange(len(tree.parent) + 1)).data


def _bits(rates: Array, totals: Array) -> Array:
    """The length of a codeword; infinite for one that is never used."""
    bits = np.full(len(rates), np.inf)
    used = (rates > 0) & (totals > 0)
    bits[used] = np.maximum(np.log2(totals[used]) - np.log2(rates[used]), 0.0)
    return bits
