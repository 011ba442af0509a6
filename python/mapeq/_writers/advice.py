"""What to try when an answer is valid but of little use."""

from collections.abc import Iterator

from mapeq import _core
from mapeq._base.launch import np
from mapeq.record import bare
from mapeq.result import Result

TINY = 3
"""A component of at most this many nodes is tiny."""
DOMINANT = 0.9
"""A top module with more of the flow than this says little."""
MANY_SINGLES = 0.25
"""The share of the finest modules from which single nodes are worth a word."""


def advice(result: Result) -> list[str]:
    """Remedies for a search that was cut short, or that found one module, one giant, or mostly crumbs."""
    if result.options["no_infomap"] or not result.network.num_links:
        return []
    if result.timed_out:  # the modules then say more of the limit than of the network
        faster = "" if result.options["effort"] == "fast" else ", or search less closely (--effort fast)"
        return [f"The search was cut short, so better modules may exist. Allow more time (--time-limit){faster}."]
    return [*_one_module(result), *_one_giant(result), *_tiny_components(result), *_single_nodes(result)]


def _one_module(result: Result) -> Iterator[str]:
    options = result.options
    if sum(result.tree.counts) > 2 or options["preferred_number_of_modules"] == 1:
        return
    if any(options.get(name) for name in ("min_module_size", "together", "fixed")):
        yield "No partition within the constraints beats one module. Loosen them to see finer structure."
        return
    weaker = "weaken the prior (--regularization-strength 0.5), " if options["regularized"] else ""
    auto = ", or auto" if result.clear_scale is None else ""
    yield (
        "No partition beats one module: the walker mixes too quickly, as is usual in dense or weighted networks. "
        f"To see finer structure, {weaker}shorten the Markov time (--markov-time below {options['markov_time']:g}"
        f"{auto}), drop weak links (--weight-threshold), or ask for modules (--preferred-number-of-modules)."
    )


def _one_giant(result: Result) -> Iterator[str]:
    tree = result.tree
    if sum(tree.counts) == 2 or bare(tree, "flow")[1] <= DOMINANT * bare(tree, "flow")[0]:
        return
    remedies = []
    for level in range(2, result.num_levels):
        if (flows := tree.flow[tree.cut(level)]).max() <= DOMINANT * flows.sum():
            remedies.append(
                f"look at the {len(flows):,} modules of level {level} (modules({level}), --clu-level {level})"
            )
            break
    if result.options["flow_model"] == "rawdir" and result.network.features is None:
        remedies.append("let a walker follow the links instead of taking their weights as flow (--flow-model directed)")
    if result.clear_scale is None:
        remedies.append("have the scale chosen (--markov-time auto)")
    else:
        remedies.append(f"shorten the Markov time (--markov-time below {result.options['markov_time']:g})")
    yield f"One top module holds {tree.flow[1]:.1%} of the flow. To see inside it, {', or '.join(remedies)}."


def _tiny_components(result: Result) -> Iterator[str]:
    """Top modules that are tiny and that no link leaves or enters."""
    sizes = _core.top_sizes(result.tree.shape)
    if 2 * sum(size <= TINY for size in sizes) <= len(sizes):  # the links then need no look
        return
    network, top, tiny = result.network, result.tree.numbers(1) - 1, np.array(sizes) <= TINY
    ends = (network.sources, network.targets) if result.module_links is None else result._links_for_modules()
    sources, targets = top[ends[0]], top[ends[1]]
    crossing = sources != targets
    tiny[sources[crossing]] = tiny[targets[crossing]] = False
    if 2 * (count := np.count_nonzero(tiny)) > len(tiny) > 1:
        yield (
            f"{count:,} of the {len(tiny):,} top modules are tiny components: at most {TINY} nodes, with no link to "
            "the rest. Keep only the largest component, add a prior against sparse data (--regularized), or record "
            "the jumps between components (--directed --recorded-teleportation)."
        )


def _single_nodes(result: Result) -> Iterator[str]:
    """Modules of one node, in a walk that a builder made and that can stay on a node."""
    network = result.network
    if network.defaults.get("flow_model") != "rawdir":
        return
    nodes, modules, _ = result._overlaps(-1)
    if network.features is not None and network.states is None:  # by way of a hyperedge, and free to step back
        sizes = np.bincount(modules, ~network.features[nodes])[1:]
    elif (network.leaf_nodes[network.sources] == network.leaf_nodes[network.targets]).any():
        sizes = np.bincount(modules)[1:]
    else:
        return
    if (count := np.count_nonzero(sizes == 1)) > max(MANY_SINGLES * len(sizes), 1):
        yield (
            f"{count:,} of the {len(sizes):,} finest modules hold a single node, on which the walker can stay. For a "
            "hypergraph, make it move on with lazy=False (--no-lazy). Otherwise raise --markov-time."
        )
