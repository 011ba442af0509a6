"""Multilayer networks from graphs or tables: layers of different kinds, or snapshots in time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.arrays import factorize, mirror
from mapeq._options.reading import setting
from mapeq._readers.objects import as_network, kind_of
from mapeq._readers.objects.columns import brief
from mapeq._tables.rows import FileRows, assign_columns, is_file, likeness, load_file, open_rows
from mapeq._tables.times import duration, read_timed, slack, ticks, to_times
from mapeq._tables.values import encode, switch, to_list
from mapeq.errors import InputError, warn
from mapeq.network import Network, States, label_array
from mapeq.networks._lists import has_heading, read_network
from mapeq.record import Array, give, objects

MAX_WINDOWS = 1_000_000


class _Stack(NamedTuple):
    """Links inside layers, as positions in `labels` and `layer_labels`."""

    origin: str
    labels: Array
    layer_labels: Array
    layers: Array
    sources: Array
    targets: Array
    weights: Array | None
    directed: bool | None
    notes: list[str]
    names: Array | None = None


def from_layers(
    layers: Any,
    *,
    inter: Any = None,
    directed: bool | None = None,
    layer_names: Any = None,
    layer: str | int | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    **read_options: Any,
) -> Network:
    """A multiplex network: the same nodes, joined by several kinds of link.

    `mapeq.run` couples the layers, by its `multilayer_` options, and `Result.modules_by_layer` gives the module of
    each node in each layer. A node is in the layers where it has links.

    Parameters
    ----------
    layers
        A list of graphs, or a mapping from layer to graph, where a graph is anything that `mapeq.run` takes. Or rows
        `(layer, source, target)` with an optional weight, a data frame, or a file.
    inter
        Rows `(layer, node, other layer)` with an optional weight: how readily the walker changes layer at a node.
        They take the place of the relax rate.
    directed
        Follow links one way only. If not set, as the graphs declare, or else undirected.
    layer_names
        A mapping from layer to name, or a file of such pairs.
    layer, source, target, weight
        Columns, by name or by position from 1. `weight="none"` ignores weights.
    **read_options
        `delimiter`, `encoding` and the other options of `mapeq.read` for tables.

    Returns
    -------
    Network
        States are labelled `(layer, node)`.
    """
    choices = {"layer": layer, "source": source, "target": target, "weight": weight}
    directed = switch("directed", directed)
    layers, graphs = _graphs_or_table(load_file(layers, read_options) or layers)
    if graphs is not None:
        stack = _stack_graphs(graphs, "layers", directed, choices)
    elif network := _under_headings(layers, directed, {"inter": inter, "layer_names": layer_names, **choices}):
        return network
    else:
        rows = open_rows(layers, "layers", choices, read_options if is_file(layers) else {})
        bare = isinstance(rows, FileRows) and not rows.names and rows.width >= 3 and layer is None
        if bare and rows.size >= 5 and likeness(rows, 1, 2) == 0 and likeness(rows, 0, 1) > 0.3:
            raise InputError(
                f"{rows.origin}: the layer may be in the first or the third column. Give its position with "
                f"{setting('layer')}."
            )
        if bare and rows.width == 5 and rows.is_numeric(4):
            raise InputError(
                f"{rows.origin} has five columns. If they are layer, node, layer, node and weight, put the line "
                f"*Multilayer above them. Otherwise give the layer's position with {setting('layer')}."
            )
        columns = assign_columns(rows, choices)
        labels, ends = rows.labels(columns["source"], columns["target"])
        layer_labels, (codes,) = rows.labels(columns["layer"], noun="layer")
        weights = rows.weights(columns["weight"]) if "weight" in columns else None
        stack = _Stack(rows.origin, labels, layer_labels, codes, ends[0], ends[1], weights, directed, rows.notes)
    extra = None if inter is None else _inter_links(inter, stack)
    if layer_names is not None:
        stack = stack._replace(layer_labels=_renamed(stack.layer_labels, layer_names))
    return _uncoupled(stack, extra)


def from_snapshots(
    snapshots: Any,
    *,
    width: Any = None,
    directed: bool | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    time: str | int | None = None,
    weight: str | int | None = None,
    **read_options: Any,
) -> Network:
    """A temporal network with one layer for each time, or for each window of time.

    `mapeq.run` couples the layers, and its `multilayer_relax_limit` counts snapshots. `Result.modules_by_layer` gives
    the module of each node at each time.

    Parameters
    ----------
    snapshots
        A list of graphs in order of time, or a mapping from time to graph. Or rows `(source, target, time)` with an
        optional weight, in any order, a data frame, or a file. Times are numbers or dates.
    width
        Add up the rows in windows of this length, counted from the first time: a number in the unit of the times, a
        `timedelta`, or text such as `"1h"`. By default each distinct time is a snapshot.
    directed
        Follow links one way only. If not set, as the graphs declare, or else undirected.
    source, target, time, weight
        Columns, by name or by position from 1. `weight="none"` ignores weights.
    **read_options
        `delimiter`, `encoding` and the other options of `mapeq.read` for tables.

    Returns
    -------
    Network
        States are labelled `(time, node)`, with the start of a window as its time and dates as `datetime`.
    """
    choices = {"source": source, "target": target, "time": time, "weight": weight}
    directed = switch("directed", directed)
    snapshots, graphs = _graphs_or_table(load_file(snapshots, read_options) or snapshots)
    if graphs is not None:
        if width is not None:
            warn("width has no effect on graphs, each of which is a snapshot.")
        if not all(isinstance(key, str) and key[:1].isalpha() for key in graphs):
            try:
                graphs = {key: graphs[key] for key in sorted(graphs, key=_time_order(list(graphs)))}
            except TypeError:
                raise InputError(
                    "snapshots: the times cannot be put in order. Make all numbers, or all dates."
                ) from None
        stack = _stack_graphs(graphs, "snapshots", directed, choices)
        moments = list(graphs)
    elif network := _under_headings(snapshots, directed, {"width": width, **choices}):
        return network
    else:
        data = read_timed(snapshots, "snapshots", choices, read_options if is_file(snapshots) else {})
        rows = data.rows
        starts, codes = _windows(data.times, width, rows.origin)
        moments = (starts.astype("datetime64[us]") if starts.dtype.kind == "M" else starts).tolist()
        weights = None if data.weight_column is None else rows.weights(data.weight_column)
        stack = _Stack(
            rows.origin, data.labels, starts, codes, data.sources, data.targets, weights, directed, rows.notes
        )
    # As objects, even whole-numbered times make relax limits count snapshots and not units of time.
    consecutive = moments == list(range(len(moments))) and type(moments[0]) is int
    return _uncoupled(
        stack._replace(layer_labels=label_array(moments) if consecutive else objects(moments, len(moments)))
    )


def _under_headings(data: Any, directed: bool | None, options: Mapping[str, Any]) -> Network | None:
    """The network of a file in one of Infomap's multilayer formats, to which none of the options apply."""
    if not (is_file(data) and has_heading(data, "intra", "multilayer", "multiplex")):
        return None
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"{data.origin} has its layers under headings. Leave out {setting(given[0])}.")
    return read_network(data, directed)


def _time_order(keys: list[Any]) -> Any:
    """The sort key for times: texts are read as numbers or dates, and other things compare as they are."""
    if not all(isinstance(key, str) for key in keys):
        return None
    times = to_times(np.array(keys, dtype=object), lambda position: f"snapshot {position + 1}")
    return dict(zip(keys, times, strict=True)).get


def _windows(times: Array, width: Any, origin: str) -> tuple[Array, Array]:
    """The start of each window, empty ones included, and the window of each time."""
    if width is None:
        return np.unique(times, return_inverse=True)
    step, values = duration("width", width, times), ticks(times)
    first, last = values.min().item(), values.max().item()
    if (count := (last - first) / step + 1) > MAX_WINDOWS:
        raise InputError(f"{origin}: width {width} makes {count:,.0f} snapshots. Use a larger width.")
    step = int(step) if step % 1 == 0 and step < 2**62 else step
    codes = ((values - first + slack(values / 1 if step % 1 else values)) // step).astype(np.int64)
    starts = first + np.arange(codes.max() + 1) * step
    if starts.dtype.kind == "f":
        starts = np.array([float(f"{start:.15g}") for start in starts.tolist()])
    return starts.astype(np.int64).view(times.dtype) if times.dtype.kind == "M" else starts, codes


def _graphs_or_table(data: Any) -> tuple[Any, dict[Any, Any] | None]:
    """The data, as a list if it was an iterator, and its graphs by label unless it is a table."""
    if is_file(data) or kind_of(data) == "table" or (isinstance(data, np.ndarray) and data.ndim < 3):
        return data, None
    if isinstance(data, Network) or kind_of(data).endswith(("graph", "matrix")):
        raise InputError(
            "This is one graph. Give a list or a mapping with a graph for each layer, or a table of links."
        )
    if isinstance(data, Mapping):
        return data, None if data and all(map(_is_flat, data.values())) else dict(data)
    data = to_list(data, "graphs or rows")
    return data, None if data and _is_flat(data[0]) else dict(enumerate(data))


def _is_flat(item: Any) -> bool:
    """Whether the item is a row or a column of plain values, rather than a graph."""
    if isinstance(item, np.ndarray):
        return item.ndim == 1
    return isinstance(item, list | tuple) and not all(isinstance(value, list | tuple | np.ndarray) for value in item)


def _stack_graphs(graphs: dict[Any, Any], origin: str, directed: bool | None, choices: Mapping[str, Any]) -> _Stack:
    options = {name: value for name, value in choices.items() if value is not None}
    for name in options.keys() & {"layer", "time"}:
        warn(f"{name} has no effect on graphs.")
        del options[name]
    networks = {}
    for position, (key, graph) in enumerate(graphs.items()):
        if (isinstance(graph, list | tuple) and not graph) or getattr(graph, "number_of_edges", lambda: 1)() == 0:
            continue
        unweighted = {"weight": None} if options.get("weight") == "none" and not is_file(graph) else {}
        try:
            networks[position] = as_network(graph, **options | unweighted)
        except InputError as error:
            raise InputError(f"{origin}, layer {key!r}: {error}") from None
        if networks[position].states:
            raise InputError(f"{origin}, layer {key!r}: it has states or layers itself. Give ordinary graphs.")
    if not networks:
        raise InputError(f"{origin}: there are no links. Give at least one graph with a link.")
    if directed is None and any(network.directed for network in networks.values()):
        directed = True
    labels, codes = encode(np.concatenate([network.labels for network in networks.values()]), lambda _: origin)
    names, parts = np.full(len(labels), None, dtype=object), []
    for position, network in networks.items():
        own, codes = codes[: network.num_nodes], codes[network.num_nodes :]
        links = own[network.sources], own[network.targets], network.link_weights
        links = mirror(*links) if directed and network.directed is False else links
        parts.append((np.full(len(links[0]), position), *links))
        if network.names is not None:
            names[own] = network.names
    layers, sources, targets, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    notes = list(dict.fromkeys(note for network in networks.values() for note in network.notes))
    layer_labels = label_array(graphs)
    if layer_labels.dtype != object:
        layer_labels, ranks = np.unique(layer_labels, return_inverse=True)
        layers = ranks[layers]
    stack = _Stack(origin, labels, layer_labels, layers, sources, targets, weights, directed, notes)
    return stack._replace(names=names) if any(network.names is not None for network in networks.values()) else stack


def _inter_links(inter: Any, stack: _Stack) -> tuple[Array, Array, Array]:
    """The two states of each inter-layer link, as `layer * nodes + node`, and its weight."""
    rows = open_rows(inter, "inter", {}, {})
    if rows.width not in (3, 4):
        raise InputError(
            f"{rows.origin} has {rows.width} columns. Give layer, node, other layer and an optional weight."
        )

    def positions(column: int, known: Array, noun: str) -> Array:
        labels, (codes,) = rows.labels(column, noun=noun)
        index = {label: position for position, label in enumerate(known.tolist())}
        found = np.array([index.get(label, index.get(str(label), -1)) for label in labels.tolist()])[codes]
        if found.min() < 0:
            row = int(found.argmin())
            raise InputError(
                f"{rows.place(row)}: there is no {noun} {labels.tolist()[codes[row]]!r}. Correct or remove it."
            )
        return found

    here, there = (positions(column, stack.layer_labels, "layer") for column in (0, 2))
    if (here == there).any():
        raise InputError(f"{rows.place(int(np.argmax(here == there)))} joins a layer to itself. Give two layers.")
    nodes, size = positions(1, stack.labels, "node"), len(stack.labels)
    return here * size + nodes, there * size + nodes, rows.weights(3) if rows.width == 4 else np.ones(rows.size)


def _renamed(labels: Array, names: Any) -> Array:
    if not (isinstance(names, Mapping) or is_file(names) or kind_of(names) == "table"):
        names = to_list(names, "layers and their names")
        if names and not _is_flat(names[0]):
            raise InputError(f"layer_names is {brief(names)}. Give a mapping from layer to name.")
    if not isinstance(names, Mapping):
        rows = open_rows(names, "layer_names", {}, {})
        if rows.width < 2:
            raise InputError(f"{rows.origin} has one column. Give a layer and its name in each row.")
        (keys, (first,)), (values, (second,)) = rows.labels(0, noun="layer"), rows.labels(1, noun="name")
        names = dict(zip(keys[first].tolist(), values[second].tolist(), strict=True))
    renamed = [names.get(label, label) for label in labels.tolist()]
    if names.keys().isdisjoint(labels.tolist()) or len(set(renamed)) < len(renamed):
        raise InputError(f"layer_names must give distinct names to the layers {labels.tolist()[:8]}. Correct it.")
    return label_array(renamed)


def _uncoupled(stack: _Stack, inter: tuple[Array, Array, Array] | None = None) -> Network:
    size, weights = len(stack.labels), stack.weights
    sources, targets = stack.layers * size + stack.sources, stack.layers * size + stack.targets
    if inter is not None:
        weights = np.append(np.ones(len(sources)) if weights is None else weights, inter[2])
        sources, targets = np.append(sources, inter[0]), np.append(targets, inter[1])
    keys, ends = factorize(np.concatenate([sources, targets]), len(stack.layer_labels) * size)
    layers, nodes = np.divmod(keys, size)
    used, nodes = factorize(nodes, size)
    if len(used) < size:
        stack.notes.append(f"Left out the nodes that have no link in any layer: {size - len(used):,}.")
    return Network(
        labels=give(stack.labels[used]),
        names=None if stack.names is None else stack.names[used],
        sources=give(ends[: len(sources)].astype(np.uint32)),
        targets=give(ends[len(sources) :].astype(np.uint32)),
        weights=weights,
        directed=stack.directed,
        declared=False,
        states=States(nodes, layers=layers, layer_labels=stack.layer_labels),
        uncoupled=True,
        notes=tuple(stack.notes),
        origin=stack.origin,
    )
