"""Multilayer networks from graphs or tables: layers of different kinds, or snapshots in time."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from mapeq._base.arrays import factorize, mirror
from mapeq._options.reading import setting
from mapeq._readers.files import read_file
from mapeq._readers.layers import layered
from mapeq._readers.links import link_network, with_direction
from mapeq._readers.objects import as_network, kind_of
from mapeq._tables.labels import encode
from mapeq._tables.lookup import locate
from mapeq._tables.names import name_key
from mapeq._tables.rows import brief
from mapeq._tables.table import is_file, is_frame, load_file
from mapeq._tables.times import Duration, measure, slack, ticks, to_times
from mapeq._tables.values import switch, to_list
from mapeq.errors import InputError, warn
from mapeq.network import Network, States, label_array
from mapeq.networks._lists import has_heading
from mapeq.networks._tables import Choice, Data, TableKeywords, WeightChoice, open_columns, open_rows, weight_choice
from mapeq.record import Array, objects

MAX_WINDOWS = 1_000_000


def from_layers(
    layers: Data,
    *,
    inter: Data | None = None,
    directed: bool | None = None,
    layer_names: Data | None = None,
    layer: Choice | tuple[str | int, str | int] = None,
    source: Choice = None,
    target: Choice = None,
    weight: WeightChoice = True,
    **read_options: Unpack[TableKeywords],
) -> Network:
    """A multiplex network: the same nodes, joined by several kinds of link.

    `mapeq.run` couples the layers, by its `multilayer_` options, and `Result.modules_by_layer` gives the module of
    each node in each layer. A node is in the layers where it has links.

    Parameters
    ----------
    layers
        A list of graphs, or a mapping from layer to graph, where a graph is anything that `mapeq.run` takes. Or rows
        `(layer, source, target)` with an optional weight, a data frame, or a file. Rows `(layer, source, layer,
        target, weight)` give the links between layers too, and a run then adds none.
    inter
        Rows `(layer, node, other layer)` with an optional weight: how readily the walker changes layer at a node.
        They take the place of the relax rate.
    directed
        Follow links one way only. If not set, as the graphs declare, or else undirected.
    layer_names
        A mapping from layer to name, or a file of such pairs.
    layer, source, target, weight
        Columns, by name or by position from 1. `weight=None` ignores weights.
    **read_options
        `delimiter`, `encoding` and the other options of `mapeq.read` for tables.

    Returns
    -------
    Network
        States are labelled `(layer, node)`.
    """
    choices = {"layer": layer, "source": source, "target": target, "weight": weight_choice(weight)}
    directed = switch("directed", directed)
    data, graphs = _graphs_or_table(load_file(layers, read_options) or layers)
    if graphs is not None:
        network = _stack_graphs(graphs, "layers", directed, choices)
    elif found := _under_headings(data, directed, {"inter": inter, "layer_names": layer_names, **choices}):
        return found
    else:
        table, columns = open_columns(data, "layers", choices, read_options if is_file(data) else {})
        network = with_direction(link_network(table, columns, directed, choices), directed)
    assert network.states
    if inter is not None:
        network = _with_inter_links(network, network.states, inter)
    assert network.states and network.states.layer_labels is not None
    if layer_names is not None:
        labels = _renamed(network.states.layer_labels, layer_names)
        network = replace(network, states=replace(network.states, layer_labels=labels))
    return network


def from_snapshots(
    snapshots: Data,
    *,
    width: Duration | None = None,
    directed: bool | None = None,
    source: Choice = None,
    target: Choice = None,
    time: Choice = None,
    weight: WeightChoice = True,
    day_first: bool | None = None,
    **read_options: Unpack[TableKeywords],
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
        Columns, by name or by position from 1. `weight=None` ignores weights.
    day_first
        Whether a date such as 01/02/2024 starts with its day. It is needed only if no date shows the order.
    **read_options
        `delimiter`, `encoding` and the other options of `mapeq.read` for tables.

    Returns
    -------
    Network
        States are labelled `(time, node)`, with the start of a window as its time and dates as `datetime`.
    """
    choices = {"source": source, "target": target, "time": time, "weight": weight_choice(weight)}
    directed, day_first = switch("directed", directed), switch("day_first", day_first)
    data, graphs = _graphs_or_table(load_file(snapshots, read_options) or snapshots)
    if graphs is not None:
        if width is not None:
            warn("width has no effect on graphs, each of which is a snapshot.")
        if not all(isinstance(key, str) and key[:1].isalpha() for key in graphs):
            try:
                graphs = {key: graphs[key] for key in sorted(graphs, key=_time_order(list(graphs), day_first))}
            except TypeError:
                raise InputError(
                    "snapshots: the times cannot be put in order. Make all numbers, or all dates."
                ) from None
        network = _stack_graphs(graphs, "snapshots", directed, choices)
        assert network.states
        return replace(network, states=replace(network.states, layer_labels=_moments(list(graphs))))
    if found := _under_headings(data, directed, {"width": width, "day_first": day_first, **choices}):
        return found
    table, columns = open_columns(data, "snapshots", choices, read_options if is_file(data) else {})
    times = to_times(table.values(columns["time"], "time"), table.place, day_first)
    if width is None:
        starts, codes = np.unique(times, return_inverse=True)
    else:
        starts, codes = _windows(*measure("width", width, times, table.notes), f"{table.origin}: width {width}")
    moments = _moments((starts.astype("datetime64[us]") if starts.dtype.kind == "M" else starts).tolist())
    return with_direction(link_network(table, columns, directed, choices, (moments, [codes])), directed)


def _moments(times: list[Any]) -> Array:
    """As objects, even whole-numbered times make relax limits count snapshots and not units of time."""
    is_consecutive = times == list(range(len(times))) and type(times[0]) is int
    return label_array(times) if is_consecutive else objects(times, len(times))


def _under_headings(data: Any, directed: bool | None, options: Mapping[str, Any]) -> Network | None:
    """The network of a file in one of Infomap's multilayer formats, to which none of the options apply."""
    if not (is_file(data) and has_heading(data, "intra", "multilayer", "multiplex")):
        return None
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"{data.origin} has its layers under headings. Leave out {setting(given[0])}.")
    return read_file(data, directed, None, {})


def _time_order(keys: list[Any], day_first: bool | None) -> Any:
    """The sort key for times: texts are read as numbers or dates, and other things compare as they are."""
    if not all(isinstance(key, str) for key in keys):
        return None
    times = to_times(np.array(keys, dtype=object), lambda position: f"snapshot {position + 1}", day_first)
    return dict(zip(keys, times, strict=True)).get


def _windows(times: Array, step: float, what: str) -> tuple[Array, Array]:
    """The start of each window, empty ones included, and the window of each time."""
    values = ticks(times)
    first, last = values.min().item(), values.max().item()
    if (count := (last - first) / step + 1) > MAX_WINDOWS:
        raise InputError(f"{what} makes {count:,.0f} snapshots. Use a larger width.")
    step = int(step) if step % 1 == 0 and step < 2**62 else step
    codes = ((values - first + slack(values / 1 if step % 1 else values)) // step).astype(np.int64)
    starts = first + np.arange(codes.max() + 1) * step
    if starts.dtype.kind == "f":
        starts = np.array([float(f"{start:.15g}") for start in starts.tolist()])
    return starts.astype(np.int64).view(times.dtype) if times.dtype.kind == "M" else starts, codes


def _graphs_or_table(data: Any) -> tuple[Any, dict[Any, Any] | None]:
    """The data, as a list if it was an iterator, and its graphs by label unless it is a table."""
    if is_file(data) or is_frame(data) or (isinstance(data, np.ndarray) and data.ndim < 3):
        return data, None
    if isinstance(data, Network) or kind_of(data).endswith(("graph", "matrix")):
        raise InputError(
            "This is one graph. Give a list or a mapping with a graph for each layer, or a table of links."
        )
    if isinstance(data, Mapping):
        return data, None if data and all(map(_is_flat, data.values())) else dict(data)
    if hasattr(data, "iloc") and data.index.nlevels > 2:  # counts, as from groupby(...).size()
        return data, None
    data = to_list(data, "graphs or rows")
    is_record = bool(data) and type(data[0]) is dict and all(isinstance(key, str) for key in data[0])
    return data, None if data and (is_record or _is_flat(data[0])) else dict(enumerate(data))


def _is_flat(item: Any) -> bool:
    """Whether the item is a row or a column of plain values, rather than a graph."""
    if isinstance(item, np.ndarray):
        return item.ndim == 1
    return isinstance(item, list | tuple) and not all(isinstance(value, list | tuple | np.ndarray) for value in item)


def _stack_graphs(graphs: dict[Any, Any], origin: str, directed: bool | None, choices: Mapping[str, Any]) -> Network:
    options = {name: value for name, value in choices.items() if value is not None}
    for name in options.keys() & {"layer", "time"}:
        warn(f"{name} has no effect on graphs.")
        del options[name]
    networks = {}
    for position, (key, graph) in enumerate(graphs.items()):
        if (isinstance(graph, list | tuple) and not graph) or getattr(graph, "number_of_edges", lambda: 1)() == 0:
            continue
        try:
            networks[position] = as_network(graph, **options)
        except InputError as error:
            raise InputError(f"{origin}, layer {key!r}: {error}") from None
        if networks[position].states:
            raise InputError(f"{origin}, layer {key!r}: it has states or layers itself. Give ordinary graphs.")
    if not networks:
        raise InputError(f"{origin}: there are no links. Give at least one graph with a link.")
    if directed is None and any(network.directed for network in networks.values()):
        directed = True
    labels, (codes,) = encode([np.concatenate([network.labels for network in networks.values()])], lambda _: origin)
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
    used, ends = factorize(np.concatenate([sources, targets]), len(labels))
    if len(used) < len(labels):
        notes.append(f"Left out the nodes that have no link in any layer: {len(labels) - len(used):,}.")
    if any(network.node_weights is not None for network in networks.values()):
        notes.append("Left out the node weights, which layers cannot have.")
    has_names = any(network.names is not None for network in networks.values())
    fields = {
        "names": names[used] if has_names else None,
        "notes": tuple(notes),
        "origin": origin,
        "directed": directed,
    }
    return layered(labels[used], layer_labels, [layers, layers], np.split(ends, 2), weights, uncoupled=True, **fields)


def _with_inter_links(network: Network, states: States, inter: Data) -> Network:
    """The network with rows `(layer, node, other layer)`, and perhaps a weight, as links between a node's states."""
    if not network.uncoupled:
        raise InputError(f"{network.origin} has the links between its layers already. Leave out {setting('inter')}.")
    rows = open_rows(inter, "inter", {"layer": None}, {})
    if rows.width not in (3, 4):
        raise InputError(
            f"{rows.origin} has {rows.width} columns. Give layer, node, other layer and an optional weight."
        )

    def positions(column: int, known: Array, noun: str) -> Array:
        labels, (codes,) = rows.labels(column, what=noun)
        found = locate(labels, known)[codes]
        if found.min() < 0:
            row = int(found.argmin())
            raise rows.error(row, f"there is no {noun} {labels.tolist()[codes[row]]!r}. Correct or remove it.")
        return found

    assert states.layers is not None and states.layer_labels is not None
    keys = [name_key(name) for name in rows.names or ()]
    node = next((column for column, key in enumerate(keys[:3]) if key.startswith("node")), 1)
    here, there = (positions(column, states.layer_labels, "layer") for column in range(3) if column != node)
    if (here == there).any():
        raise InputError(f"{rows.place(int(np.argmax(here == there)))} joins a layer to itself. Give two layers.")
    nodes, old = positions(node, network.labels, "node"), (network.sources, network.targets)
    weights = rows.numbers(3, what="weight", negative=False) if rows.width == 4 else np.ones(len(rows))
    return layered(
        network.labels,
        states.layer_labels,
        [np.append(states.layers[end], layers) for end, layers in zip(old, (here, there), strict=True)],
        [np.append(states.nodes[end], nodes) for end in old],
        np.append(network.link_weights, weights),
        **{name: getattr(network, name) for name in ("names", "directed", "uncoupled", "notes", "origin")},
    )


def _renamed(labels: Array, names: Any) -> Array:
    if not (isinstance(names, Mapping) or is_file(names) or is_frame(names)):
        names = to_list(names, "layers and their names")
        if names and not _is_flat(names[0]):
            raise InputError(f"layer_names is {brief(names)}. Give a mapping from layer to name.")
    if not isinstance(names, Mapping):
        rows = open_rows(names, "layer_names", {"layer": None}, {})
        if rows.width < 2:
            raise InputError(f"{rows.origin} has one column. Give a layer and its name in each row.")
        (keys, (first,)), (values, (second,)) = rows.labels(0, what="layer"), rows.labels(1, what="name")
        names = dict(zip(keys[first].tolist(), values[second].tolist(), strict=True))
    renamed = [names.get(label, label) for label in labels.tolist()]
    if names.keys().isdisjoint(labels.tolist()) or len(set(renamed)) < len(renamed):
        raise InputError(f"layer_names must give distinct names to the layers {labels.tolist()[:8]}. Correct it.")
    return label_array(renamed)
