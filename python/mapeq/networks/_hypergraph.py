"""Networks for the random walk on a hypergraph.

The walk is that of Eriksson et al., as the review by Smiljanić et al. gives it: pick a hyperedge of the current node
by its weight, then a node of that hyperedge by its weight there. Link weights are the exact stationary flows.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, Unpack

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mapeq._base.arrays import factorize, gather, mixing, offsets, ranges, run_starts, scale_runs, sort_keys
from mapeq._base.declare import Option
from mapeq._base.memory import check_expansion
from mapeq._tables.values import counted
from mapeq.errors import InputError
from mapeq.network import Network, States, label_array
from mapeq.networks._bipartite import SIDE_LABEL
from mapeq.networks._hyperedges import Hypergraph, as_hypergraph
from mapeq.networks._stationary import stationary
from mapeq.networks._tables import Choice, Data, TableKeywords
from mapeq.networks._windows import RAW_FLOW
from mapeq.record import Array, give, objects

REPRESENTATIONS = ("unipartite", "bipartite", "multilayer", "similarity")


def from_hypergraph(
    hyperedges: Data,
    weights: Iterable[float] | Mapping[Any, float] | None = None,
    node_weights: Iterable[Mapping[Any, float] | None] | Mapping[Any, Mapping[Any, float]] | None = None,
    representation: Literal["unipartite", "bipartite", "multilayer", "similarity"] = "unipartite",
    lazy: bool = True,
    *,
    edge: Choice = None,
    node: Choice = None,
    **read_options: Unpack[TableKeywords],
) -> Network:
    """The network of a random walk on groups of nodes, with its exact stationary flow.

    Parameters
    ----------
    hyperedges
        Collections of nodes, a mapping from id to collection, an XGI hypergraph, or a table with the columns `edge`
        and `node`. Or a file: HIF, `*Hyperedges` text, such a table, or one hyperedge on each line.
    weights
        The weight of each hyperedge, in order or by id; 1 by default.
    node_weights
        One mapping from node to weight for each hyperedge, in order or by id. A node that is not named weighs 1.
    representation
        `"unipartite"` links the nodes of each hyperedge. `"bipartite"` links nodes to hyperedges, and is the smallest.
        `"multilayer"` gives each node a state in each of its hyperedges, so that modules can overlap, and
        `"similarity"` does so with a walker that prefers hyperedges like the one it is in.
    lazy
        Whether the walker may stay on its node.
    edge, node
        The columns of a table with a row for each member of each hyperedge, by name or by position from 1.
    **read_options
        `delimiter`, `encoding` and the other options of `mapeq.read` for tables.

    Returns
    -------
    Network
        Use `Result.modules_by_side` on the bipartite representation, and `Result.modules_by_layer` on the last two,
        whose layers are the hyperedges. Hyperedges without ids are numbered from 0, or from 1 in a file.
    """
    Option("representation", str, "", "", choices=REPRESENTATIONS).check(representation)
    lazy = Option("lazy", bool, True, "").check(lazy)
    walk = _Walk(as_hypergraph(hyperedges, weights, node_weights, (edge, node), read_options), lazy)
    builders: dict[str, Callable[[_Walk], dict[str, Any]]] = {
        "unipartite": _unipartite,
        "bipartite": _bipartite,
        "multilayer": lambda walk: _multilayer(walk, by_similarity=False),
        "similarity": lambda walk: _multilayer(walk, by_similarity=True),
    }
    parts: dict[str, Any] = {"labels": walk.graph.labels, "names": walk.graph.names} | builders[representation](walk)
    return Network(directed=True, defaults=RAW_FLOW, notes=tuple(walk.notes), origin=walk.graph.origin, **parts)


class _Walk:
    """The incidences that the walk uses, sorted by hyperedge and node, and its two choices at each."""

    def __init__(self, graph: Hypergraph, lazy: bool) -> None:
        self.graph, self.lazy, self.notes = graph, lazy, list(graph.notes)
        num_edges, num_nodes = len(graph.edge_labels), len(graph.labels)
        keys, order = sort_keys(graph.edges * num_nodes + graph.nodes, num_edges * num_nodes, stable=True)
        rows = order[run_starts(keys)]
        self._note(len(order) - len(rows), "repeated member", "of hyperedges")
        edges = graph.edges[rows]
        omega = np.ones(len(rows)) if graph.edge_weights is None else graph.edge_weights[edges]
        gamma = np.ones(len(rows)) if graph.node_weights is None else graph.node_weights[rows]
        keep = (omega > 0) & (gamma > 0)
        self._note(np.count_nonzero(~keep), "member", "with weight 0, or in a hyperedge with weight 0")
        if not lazy:
            single = keep & (np.bincount(edges[keep], minlength=num_edges)[edges] == 1)
            self._note(np.count_nonzero(single), "hyperedge", "of one node, where a walk that is not lazy has no step")
            keep &= ~single
        if not keep.any():
            least = "a node" if lazy else "two nodes"
            raise InputError(f"{graph.origin}: there is no hyperedge with a weight and {least}. Give at least one.")
        self.used_edges, self.edges = factorize(edges[keep], num_edges)
        self.used_nodes, self.nodes = factorize(graph.nodes[rows[keep]], num_nodes)
        self.omega, gamma = self._scaled(omega[keep], "hyperedge"), self._scaled(gamma[keep], "node")
        self.sizes = np.bincount(self.edges)
        self.starts = offsets(self.sizes)
        self.pick_edge = self.omega / np.bincount(self.nodes, self.omega)[self.nodes]
        self.pick_node = gamma / np.bincount(self.edges, gamma)[self.edges]
        # `boost` makes the choice of the next node sum to 1 without the present one. A node with most of the weight
        # is never subtracted from a sum, because that could leave nothing but rounding.
        self.main = main = (self.pick_node > 0.75) & (not lazy)
        rest = np.where(main, np.bincount(self.edges, self.pick_node * ~main)[self.edges], 1 - self.pick_node)
        self.boost = np.ones(len(gamma)) if lazy else 1 / rest
        self.guess = self.omega * gamma / (self.omega * gamma).sum()

        size = len(self.used_nodes)
        ends = self.nodes, self.nodes[self.starts[self.edges]]
        count, self.components = connected_components(sparse.coo_array((gamma, ends), (size, size)), directed=False)
        if count > 1:
            self.notes.append(f"The hypergraph has {count:,} components; each has flow in proportion to its weight.")

    def _scaled(self, weights: Array, kind: str) -> Array:
        least, most = weights.min(), weights.max()
        if least / most < 1e-150:  # the product of the two kinds must not round to 0
            raise InputError(
                f"{self.graph.origin}: the {kind} weights range from {least:g} to {most:g}, which is too far to "
                "compute with. Set the smallest to 0."
            )
        return weights / most

    def _note(self, count: Any, noun: str, reason: str) -> None:
        if count:
            self.notes.append(f"Left out {counted(count, noun)} {reason}.")

    def check(self, links: float, representation: str) -> None:
        cheaper = f"representation='bipartite' with a lazy walk, which makes {2 * len(self.nodes):,}"
        if representation in ("multilayer", "similarity"):
            cheaper = f"representation='unipartite', or {cheaper}"
        what = f"{self.graph.origin}: the {representation} representation"
        check_expansion(len(self.nodes), links, what, f"Use {cheaper}.")

    def matrix(self, values: Array) -> sparse.csr_array:
        """Hyperedges by nodes."""
        return sparse.csr_array((values, self.nodes, self.starts), (len(self.sizes), len(self.used_nodes)))

    def factors(self) -> tuple[sparse.csr_array, sparse.csr_array, Array]:
        """The step inside a hyperedge, between incidences, as `left @ right - diagonal`.

        The middle index is the hyperedge or, from a main node, a copy of the hyperedge without that node.
        """
        count, every, num_edges = len(self.nodes), np.arange(len(self.nodes)), len(self.sizes)
        others = np.flatnonzero((np.bincount(self.edges, self.main) > 0)[self.edges] & ~self.main)
        left = sparse.csr_array((self.boost, (every, self.edges + num_edges * self.main)), (count, 2 * num_edges))
        rows, columns = np.append(self.edges, self.edges[others] + num_edges), np.append(every, others)
        right = sparse.csr_array((self.pick_node[columns], (rows, columns)), (2 * num_edges, count))
        used = np.flatnonzero(np.diff(right.indptr))
        return left[:, used], right[used], self.boost * self.pick_node * (~self.main & (not self.lazy))

    def entering(self) -> Array:
        """The stationary flow from each node into each of its hyperedges."""
        left, right, staying = self.factors()
        every = np.arange(len(self.nodes))
        choose = sparse.csr_array((self.pick_edge, (self.nodes, every)))
        arrive = sparse.csr_array((np.ones(len(every)), (every, self.nodes)))
        matrices = choose @ left, right @ arrive, sparse.diags_array(choose @ staying)
        return stationary(*matrices, np.bincount(self.nodes, self.guess), self.components)[self.nodes] * self.pick_edge

    def state_flows(self, choose: sparse.csr_array) -> Array:
        """The stationary flow of each incidence, if the walker first changes between incidences by `choose`."""
        left, right, staying = self.factors()
        components = self.components[self.nodes]
        if not self.lazy:  # in the order of the nodes, the changes stay within the cache
            order, flows = np.argsort(self.nodes, kind="stable"), np.empty(len(self.nodes))
            choose = choose[order]
            matrices = choose @ left, right[:, order], (choose @ sparse.diags_array(staying))[:, order]
            flows[order] = stationary(*matrices, self.guess[order], components[order])
            return flows
        # A lazy step forgets the node that it came from, which leaves a smaller walk between the hyperedges.
        steps = right @ choose @ left
        matrices = steps, sparse.eye_array(len(self.sizes)), sparse.csr_array(steps.shape)
        return stationary(*matrices, np.bincount(self.edges, self.guess), components[self.starts[:-1]]) @ right

    def spread(self, sources: Array, incidences: Array, flows: Array, ends: Array) -> dict[str, Array]:
        """The links that share each flow into an incidence among the `ends` of the members of its hyperedge."""
        edges = self.edges[incidences]
        counts = self.sizes[edges]
        targets, weights = gather(self.starts[edges], counts, ends.astype(np.uint32), self.pick_node)
        scale_runs(weights, flows * self.boost[incidences], counts)
        if not self.lazy:
            moving = np.ones(len(weights), dtype=bool)
            moving[offsets(counts)[:-1] + incidences - self.starts[edges]] = False
            targets, weights, counts = targets[moving], weights[moving], counts - 1
        sources = np.repeat(sources.astype(np.uint32), counts)
        return {"sources": give(sources), "targets": give(targets), "weights": give(weights)}


def _unipartite(walk: _Walk) -> dict[str, Any]:
    reach = np.bincount(walk.nodes, walk.sizes[walk.edges])
    walk.check(np.minimum(reach, len(reach)).sum(), "unipartite")
    flows = walk.matrix(walk.entering() * walk.boost).T.tocsr() @ walk.matrix(walk.pick_node)
    positions = walk.used_nodes.astype(np.uint32)
    sources, targets, weights = np.repeat(positions, np.diff(flows.indptr)), positions[flows.indices], flows.data
    if not walk.lazy:
        moving = sources != targets
        sources, targets, weights = sources[moving], targets[moving], weights[moving]
    return {"sources": give(sources), "targets": give(targets), "weights": weights}


def _bipartite(walk: _Walk) -> dict[str, Any]:
    graph, count = walk.graph, len(walk.nodes)
    size, nodes, ids = len(graph.labels), walk.used_nodes[walk.nodes], graph.edge_labels[walk.used_edges].tolist()
    walk.check(2 * count if walk.lazy else (walk.sizes**2).sum(), "bipartite")
    flows = walk.entering()
    if graph.labels.dtype != object and graph.labels.max() < 2**62:
        labels = np.append(graph.labels, graph.labels.max() + 1 + np.arange(len(ids)))
    else:
        labels = label_array([*graph.labels.tolist(), *(("hyperedge", key) for key in ids)])
    names = [None] * size if graph.names is None else graph.names.tolist()
    states = None
    if walk.lazy:
        middle = size + walk.edges
        back = {
            "sources": middle,
            "targets": nodes,
            "weights": np.bincount(walk.edges, flows)[walk.edges] * walk.pick_node,
        }
    else:  # a hyperedge has a state for each member that the walker may have come from
        middle = size + np.arange(count)
        back = walk.spread(middle, np.arange(count), flows, nodes)
        keys = [*graph.labels.tolist(), *zip(labels[nodes].tolist(), labels[size + walk.edges].tolist(), strict=True)]
        states = States(np.append(np.arange(size), size + walk.edges), objects(keys, len(keys)))
    return {
        "labels": labels,
        "names": objects([*names, *(f"hyperedge {key}" for key in ids)], len(labels)),
        "attributes": {SIDE_LABEL: label_array([*graph.labels.tolist(), *ids])},
        "sources": np.append(nodes, back["sources"]),
        "targets": np.append(middle, back["targets"]),
        "weights": give(np.append(flows, back["weights"])),
        "features": np.arange(middle.max() + 1) >= size,
        "states": states,
    }


def _multilayer(walk: _Walk, by_similarity: bool) -> dict[str, Any]:
    graph, count, degrees = walk.graph, len(walk.nodes), np.bincount(walk.nodes)
    reach = np.bincount(walk.nodes, walk.sizes[walk.edges] - (not walk.lazy))
    walk.check((degrees * reach).sum(), "similarity" if by_similarity else "multilayer")
    # A state is an incidence. It first changes to an incidence of the same node, and then steps inside that hyperedge.
    here = np.repeat(np.arange(count), degrees[walk.nodes])
    there = np.argsort(walk.nodes, kind="stable")[ranges(offsets(degrees)[walk.nodes], degrees[walk.nodes])]
    if by_similarity:
        _, pairs = factorize(walk.edges[here] * len(walk.sizes) + walk.edges[there], len(walk.sizes) ** 2)
        shared = np.maximum(mixing(walk.pick_node[here] / 2, walk.pick_node[there] / 2), 1e-300)
        changes: Array = walk.omega[there] * np.bincount(pairs, shared)[pairs]
        changes /= np.bincount(here, changes)[here]
        flows = walk.state_flows(sparse.csr_array((changes, (here, there)), (count, count)))
    else:
        changes, entering = walk.pick_edge[there], walk.entering()
        left, right, staying = walk.factors()
        flows = np.maximum(entering @ left @ right - entering * staying, 0)
    if absent := len(graph.labels) - len(walk.used_nodes):
        walk.notes.append(f"Left out {counted(absent, 'node')} in no hyperedge that the walk uses.")
    return {
        "labels": graph.labels[walk.used_nodes],
        "names": None if graph.names is None else graph.names[walk.used_nodes],
        "states": States(walk.nodes, layers=walk.edges, layer_labels=graph.edge_labels[walk.used_edges]),
        **walk.spread(here, there, flows[here] * changes, np.arange(count)),
    }
