"""Writers of the network as it was searched: with weights, with flows, and as a state network."""

from collections.abc import Iterator

import numpy as np

from mapeq._tables import ids
from mapeq._tables.spelling import escape_all, label_texts
from mapeq._writers.links import is_directed, merge_links
from mapeq._writers.printing import fill, fill_each
from mapeq._writers.request import Request
from mapeq.errors import warn
from mapeq.record import Array, objects
from mapeq.result import Result


def network_text(request: Request) -> Iterator[str]:
    """Pajek vertices and links with their weights. States take the place of nodes."""
    network = request.result.network
    numbers, names = _numbered_leaves(request.result)
    weights = np.ones(len(numbers)) if network.node_weights is None else network.node_weights
    heading = _sides(request.result, numbers) or _heading(request.result)
    model = _flow_model(request.result, "directed" if heading == "*Arcs" else "undirected")
    yield from _vertices(request, numbers, names, "weight", _exact(weights), model)
    yield f"{heading}\n#source target weight\n"
    yield from _weighted_links(request.result, numbers)


def flow_text(request: Request) -> Iterator[str]:
    """Pajek vertices and links with their flows, before Markov time."""
    result = request.result
    numbers, names = _numbered_leaves(result)
    yield from _vertices(request, numbers, names, "flow", objects(fill_each("%g", result.tree.leaf_flow)))
    yield f"{_heading(result)}\n#source target flow\n"
    sources, targets, flows = _merged(result, numbers, result._link_flows(markov_time=False))
    if not is_directed(result):
        # A pair given both ways is one link, which keeps the way round that sorts first.
        low, high = (np.minimum(sources, targets).astype(np.uint64), np.maximum(sources, targets).astype(np.uint64))
        _, first, pair = np.unique(low << 32 | high, return_index=True, return_inverse=True)
        flows, kept = np.bincount(pair, np.where(low == high, flows, 2 * flows))[pair], np.sort(first)
        sources, targets, flows = sources[kept], targets[kept], flows[kept]
    yield from fill("%d %d %g\n", sources, targets, flows)


def states_text(request: Request) -> Iterator[str]:
    """Named nodes, their states and the links between states. In a first-order network a node is its own state."""
    result, network = request.result, request.result.network
    numbers, names = _numbered_leaves(result)
    nodes, node_names = _numbered(label_texts(network.labels), network.names) if network.states else (numbers, names)
    yield request.short_header(_flow_model(result, "undirected"))
    if node_names is not None:
        order = np.argsort(nodes)
        order = order[np.not_equal(node_names[order], None)]  # type: ignore[call-overload]
        yield "*Vertices\n"
        yield from fill('%d "%s"\n', nodes[order], escape_all(ids.named(node_names[order], nodes[order])))

    order = np.argsort(numbers)
    template, columns = "%d %d", [numbers, nodes[network.leaf_nodes]]
    if network.states and names is None:
        names = network.states.names
    weights = network.node_weights
    if weights is not None:
        template += ' "%s" %s'
        columns += [escape_all(ids.named(names, numbers)), _exact(weights)]
    elif network.states and names is not None:
        template += "%s"
        quoted = objects(fill_each(' "%s"', escape_all(ids.named(names, numbers))))
        columns.append(np.where(np.equal(names, None), "", quoted))  # type: ignore[call-overload]
    yield "*States\n# stateId physicalId\n"
    yield from fill(template + "\n", *(column[order] for column in columns))
    yield f"{_sides(result, numbers) or '*Links'}\n"
    yield from _weighted_links(result, numbers)


def _numbered(texts: Array, names: Array | None, features: Array | None = None) -> tuple[Array, Array | None]:
    """Ids that Infomap can read, and names. Other ids become the names of numbers from 1, feature nodes last."""
    if ids.fit_infomap(texts) and (features is None or ids.bipartite_start(features, texts) is not None):
        return texts, names
    last = np.zeros(len(texts), dtype=bool) if features is None else features
    numbers = np.where(last, np.count_nonzero(~last) + np.cumsum(last), np.cumsum(~last))
    if ids.fit_infomap(texts) and ids.fit_infomap(numbers + texts.max()):
        numbers += texts.max()  # so that a partition's ids cannot be taken for these numbers
    return numbers, objects([str(text) for text in texts.tolist()])


def _numbered_leaves(result: Result) -> tuple[Array, Array | None]:
    network = result.network
    return _numbered(ids.state_ids(result), None if network.states else network.names, network.features)


def _vertices(
    request: Request, numbers: Array, names: Array | None, title: str, values: Array, model: str = ""
) -> Iterator[str]:
    yield request.short_header(model)
    if request.result.network.states:
        yield "# states in place of nodes\n"
    yield f"*Vertices\n#id name {title}\n"
    order = np.argsort(numbers)
    yield from fill('%d "%s" %s\n', numbers[order], escape_all(ids.named(names, numbers))[order], values[order])


def _flow_model(result: Result, implied: str) -> str:
    """A remark that names the flow model, if the headings imply another. Infomap needs it as an option."""
    if result.options["multilayer_relax_to_self"]:
        warn(
            "A network file has no layers, which multilayer_relax_to_self (--multilayer-relax-to-self) needs, so it "
            "will score differently. To repeat the run, use the original input."
        )
    model = result.options["flow_model"]
    return "" if model == implied else f", flow model {model}"


def _heading(result: Result) -> str:
    return "*Arcs" if is_directed(result) else "*Edges"


def _sides(result: Result, numbers: Array) -> str | None:
    start = ids.bipartite_start(result.network.features, numbers)
    return None if start is None else f"*Bipartite {start}"


def _merged(result: Result, numbers: Array, values: Array) -> tuple[Array, Array, Array]:
    return merge_links(numbers[result.network.sources], numbers[result.network.targets], values, ids.MAX_ID + 1)


def _weighted_links(result: Result, numbers: Array) -> Iterator[str]:
    sources, targets, weights = _merged(result, numbers, result.network.link_weights)
    return fill("%d %d %s\n", sources, targets, _exact(weights))


def _exact(values: Array) -> Array:
    """Weights that print with every digit, and whole ones without a decimal point."""
    if ((values == np.rint(values)) & (values < 1e15)).all():
        return values.astype(np.int64)
    return objects([repr(value).removesuffix(".0") for value in values.tolist()])
