"""Huffman codebooks for a walk on a network, and the page that shows them at work."""

import heapq
import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mapeq._base.arrays import mirror
from mapeq._search.api import run
from mapeq._tables.lookup import node_names
from mapeq._writers.links import is_directed, merge_links
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.record import Array, Record
from mapeq.result import Result
from mapeq.view._examples import DEMO_EXAMPLE, read_example
from mapeq.view._page import build_page, saved
from mapeq.view.colors import PALETTE
from mapeq.view.page import Page

MAX_DEMO_NODES = 200

_EXIT = object()
_NOT_CODED = (
    "recorded_teleportation",
    "regularized",
    "variable_markov_time",
    "use_node_weights_as_flow",
    "entropy_corrected",
    "preferred_number_of_modules",
)


@dataclass(frozen=True, eq=False, repr=False)
class Codebooks(Record):
    """A two-level prefix code for walks, made by `codebooks`. Codewords are strings of 0 and 1.

    With a single module there is nothing to enter or exit, and those codewords are empty.
    """

    enter: Mapping[int, str]
    """The index codebook: the codeword that enters each module."""
    exit: Mapping[int, str]
    """The codeword, in each module's own codebook, that leaves it."""
    nodes: Mapping[int, Mapping[Any, str]]
    """`{module: {label: codeword}}`."""
    places: Mapping[Any, tuple[int, Any]]
    """The module and the physical node of each place that a walker can be: a node, or a state if there are states."""
    bits_per_step: float
    """What these codewords cost on average."""
    bound: float
    """The map equation for the same walk and modules, which no codewords can beat."""

    def encode(self, walk: Iterable[Hashable]) -> str:
        """The bits that describe a sequence of nodes, or of states in a higher-order network."""
        words, current = [], None
        for step, place in enumerate(walk, 1):
            if place not in self.places:
                raise InputError(f"Step {step} of the walk is {place!r}. Use a node of the network, or else a state.")
            module, node = self.places[place]
            if module != current:
                words += ["" if current is None else self.exit[current], self.enter[module]]
            words.append(self.nodes[module][node])
            current = module
        return "".join(words)

    def decode(self, bits: str) -> list[Any]:
        """The nodes that `encode` described. States come back as their physical nodes, whose codewords they share."""
        index = {word: module for module, word in self.enter.items()}
        books = {
            module: {self.exit[module]: _EXIT, **{word: node for node, word in words.items()}}
            for module, words in self.nodes.items()
        }
        walk, word = [], ""
        module = index.get("")
        for position, bit in enumerate(bits, 1):
            if bit not in ("0", "1"):
                raise InputError(f"Bit {position} is {bit!r}. Use a string of 0 and 1.")
            word += bit
            if module is None:
                if word in index:
                    module, word = index[word], ""
            elif word in books[module]:
                meaning, word = books[module][word], ""
                if meaning is _EXIT:
                    module = None
                else:
                    walk.append(meaning)
        if word:
            raise InputError(f"The bits end in {word[:40]}, which is not a whole codeword. Give all of the bits.")
        return walk

    def __repr__(self) -> str:
        return f"<mapeq.view.Codebooks: {len(self.nodes):,} modules, {self.bits_per_step:.4f} bits per step>"


def codebooks(result: Result, *, level: int = 1) -> Codebooks:
    """The Huffman codebooks for a walk along the links of a partitioned network.

    Parameters
    ----------
    result : Result
    level : int
        The level whose modules get a codebook each; -1 for the finest, and 0 for one codebook for all nodes.
    """
    network = result.network
    modules = np.ones(network.num_states, dtype=np.int64) if level == 0 else result.tree.numbers(level)
    sources, targets, flows = _steps(result)
    crossing = flows * (modules[sources] != modules[targets])
    size = int(modules.max()) + 1
    enter_rates, exit_rates = (np.bincount(modules[end], crossing, size).tolist() for end in (targets, sources))
    nodes = network.labels[network.leaf_nodes].tolist()
    places = list(zip(modules.tolist(), nodes, strict=True))

    # Book 0 is the index. The states of one node in one module share a codeword.
    is_modular = size > 2
    rates: list[dict[Any, float]] = [{module: enter_rates[module] for module in range(1, size) if is_modular}]
    rates += [{_EXIT: rate} if is_modular else {} for rate in exit_rates[1:]]
    for (module, node), rate in zip(places, np.bincount(targets, flows, len(places)).tolist(), strict=True):
        rates[module][node] = rates[module].get(node, 0.0) + rate
    books = [_huffman(book) for book in rates]
    cost = sum(rate * len(words[key]) for book, words in zip(rates, books, strict=True) for key, rate in book.items())
    return Codebooks(
        enter=books[0] or {1: ""},
        exit={module: books[module].pop(_EXIT, "") for module in range(1, size)},
        nodes={module: books[module] for module in range(1, size)},
        places=dict(zip(network.leaf_labels.tolist(), places, strict=True)),
        bits_per_step=cost,
        bound=sum(_entropy(np.array(list(book.values()))) for book in rates),
    )


def demo(result: Result | None = None, path: str | os.PathLike[str] | None = None, *, level: int = 1) -> Page:
    """The coding demo: a walker, its codebooks and the bits it emits, with modules that the reader can change.

    Parameters
    ----------
    result : Result, optional
        Of a network with at most 200 nodes or states. By default, a small example.
    path : path, optional
        Where to write the page.
    level : int
        The level whose modules the page starts with.

    Returns
    -------
    Page
        A notebook shows it inline.
    """
    from scipy.sparse.csgraph import connected_components

    from mapeq.view._layout import place

    result = run(read_example(DEMO_EXAMPLE), two_level=True) if result is None else result
    if not isinstance(result, Result):
        raise InputError(f"The demo needs a Result, not a {type(result).__name__}. Call mapeq.run first.")
    network, size = result.network, result.network.num_states
    check_demo_size(network)
    modules = result.tree.numbers(level) - 1
    sources, targets, flows = _steps(result)
    matrix = np.zeros((size, size))
    matrix[sources, targets] = flows
    # The walker has to jump where links alone would trap it.
    jumps = result.options["teleportation_probability"] if result.options["flow_model"] == "directed" else 0.0
    visited = (matrix + matrix.T).any(axis=0)
    if not jumps and connected_components(matrix[visited][:, visited] > 0, connection="strong")[0] > 1:
        jumps = 0.15
    names = node_names(network, np.arange(network.num_nodes))
    title = os.path.basename(network.origin)
    data = {
        "title": title,
        "palette": PALETTE,
        "directed": is_directed(result),
        "jumpChance": jumps,
        "nodes": [
            {"name": names[node], "word": node, "module": module, "x": round(x, 3), "y": round(y, 3)}
            for node, module, (x, y) in zip(
                network.leaf_nodes.tolist(),
                modules.tolist(),
                place(matrix, np.ones(size), modules).tolist(),
                strict=True,
            )
        ],
        "links": [
            {"source": source, "target": target, "flow": flow}
            for source, target, flow in zip(sources.tolist(), targets.tolist(), flows.tolist(), strict=True)
        ],
    }
    return saved(build_page(("demo",), f"Coding a walk on {title}", data), path)


def check_demo_size(network: Network) -> None:
    """Refuse a network whose codebooks would not fit on a page."""
    if network.num_states > MAX_DEMO_NODES:
        raise InputError(
            f"{network.origin} has {network.num_states:,} {'states' if network.states else 'nodes'}, and the coding "
            f"demo shows at most {MAX_DEMO_NODES}. Use a part of it, or mapeq.view.codebooks for the codewords alone."
        )


def _steps(result: Result) -> tuple[Array, Array, Array]:
    """The steps along links, each way on its own, with the share of all steps that each takes."""
    network = result.network
    sources, targets, flows = network.sources, network.targets, result._link_flows(markov_time=False)
    if not is_directed(result):
        sources, targets, flows = mirror(sources, targets, flows)
    used = flows > 0
    if not used.any():
        raise InputError(f"{network.origin} has no link with flow, so there is no walk to encode. Add links.")
    sources, targets, flows = merge_links(sources[used], targets[used], flows[used] / flows.sum(), network.num_states)

    options = result.options
    left_out = [name for name in _NOT_CODED if options.get(name)] + ["markov_time"] * (options["markov_time"] != 1)
    left_out += ["metadata"] * (result.metadata is not None) + ["bipartite flow"] * (network.features is not None)
    if left_out:
        warn(
            f"The codebooks describe plain steps along links, without the effect of {' or '.join(left_out)}, so their "
            "bound differs from the result's codelength."
        )
    return sources, targets, flows


def _huffman(rates: Mapping[Any, float]) -> dict[Any, str]:
    """A shortest prefix code. A lone symbol gets one bit, since its repeats could not be counted otherwise."""
    words = dict.fromkeys(rates, "0" if len(rates) == 1 else "")
    heap = [(rate, order, [symbol]) for order, (symbol, rate) in enumerate(rates.items())]
    heapq.heapify(heap)
    for order in range(len(heap), 2 * len(heap) - 1):
        rare, common = heapq.heappop(heap), heapq.heappop(heap)
        for bit, (_, _, symbols) in (("1", rare), ("0", common)):
            for symbol in symbols:
                words[symbol] = bit + words[symbol]
        heapq.heappush(heap, (rare[0] + common[0], order, rare[2] + common[2]))
    return words


def _entropy(rates: Array) -> float:
    """The entropy of a codebook times its rate of use."""
    used = rates[rates > 0]
    return float(used @ np.log2(used.sum() / used))
