"""The immutable network that every reader, adapter and builder produces."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

from mapeq import _core
from mapeq._base.launch import np
from mapeq.errors import InputError
from mapeq.record import PICKLE_VERSION, Array, Record, bare, give, is_bare, objects, restore


def label_array(labels: Iterable[Hashable]) -> Array:
    """Labels as a read-only vector: int64 if all are integers that fit, otherwise objects (tuples stay whole)."""
    if isinstance(labels, np.ndarray) and labels.dtype.kind == "i":
        return give(labels.astype(np.int64))
    items: list[Any] = labels.tolist() if isinstance(labels, np.ndarray) and labels.dtype.kind != "M" else list(labels)
    if all(type(item) is int or isinstance(item, np.integer) for item in items):
        try:
            return give(np.array([int(item) for item in items], dtype=np.int64))
        except OverflowError:
            pass
    return objects(items, len(items))


def _convert(record: Record, dtype: str, *names: str) -> None:
    for name in names:
        value = bare(record, name)
        if value is not None and not is_bare(value) and getattr(value, "dtype", None) != dtype:
            vars(record)[name] = give(np.array(value, dtype=dtype))


@dataclass(frozen=True, eq=False, repr=False)
class States(Record):
    """The state nodes of a higher-order network. All arrays but `layer_labels` have one entry per state."""

    nodes: Array
    """Position of the state's physical node in `Network.labels`."""
    labels: Array | None = None
    """Keys of the states in results. Default: `(layer, node)` in a multilayer network, otherwise the position."""
    names: Array | None = None
    layers: Array | None = None
    """Position of the state's layer in `layer_labels`."""
    layer_labels: Array | None = None
    """In layer order. Relax limits count differences of integer labels, and positions for any other labels."""

    def __post_init__(self) -> None:
        _convert(self, "uint32", "nodes", "layers")
        super().__post_init__()


@dataclass(frozen=True, eq=False, repr=False)
class Network(Record):
    """An immutable network, as made by `mapeq.read` and the builders of `mapeq.networks`.

    The public attributes are `labels`, `num_nodes`, `num_states`, `num_links`, `directed` and `notes`, and the
    method `links`.

    Links join *leaves*, the things that a partition groups: states if there are any, otherwise nodes. They are kept
    row by row as given, because the weight threshold applies before repeated rows are merged.
    """

    labels: Array
    """The caller's label of each physical node; see `label_array`."""
    sources: Array
    targets: Array
    weights: Array | None = None
    """None means that every row has weight 1."""
    directed: bool | None = None
    """What the input declares; None if it does not say."""
    names: Array | None = None
    """Display name of each physical node (None for one without), where the input has names beside its ids."""
    node_weights: Array | None = None
    """One per leaf."""
    declared: Array | bool = True
    """Which leaves stay when they have no link: all, none, or a mask."""
    features: Array | None = None
    """In a bipartite network, a mask of the leaves on the feature (right) side."""
    states: States | None = None
    uncoupled: bool = False
    """Layers that a run still has to couple. Rows inside a layer are then intra-layer links, and rows between two
    states of one node are inter-layer links."""
    attributes: Mapping[str, Array] = field(default_factory=dict)
    """Named columns with one value per physical node; `meta_data=` can name one."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Options of `mapeq.run` that this network needs, such as its flow model. The caller's options win."""
    notes: tuple[str, ...] = ()
    """What was assumed or left out on the way here, one sentence each."""
    origin: str = "network"
    """The file name, or a word for the object, used in messages."""

    def __post_init__(self) -> None:
        if self.num_states > _core.MAX_NODES or self.num_links > _core.MAX_LINKS:
            raise InputError(
                f"{self.origin}: {self.num_states:,} nodes and {self.num_links:,} links are beyond the limits of "
                f"{_core.MAX_NODES:,} nodes and {_core.MAX_LINKS:,} links. Cluster one component at a time."
            )
        _convert(self, "uint32", "sources", "targets")
        _convert(self, "float64", "weights", "node_weights")
        _convert(self, "bool", "features")
        super().__post_init__()
        if self._least_weight is None and self.weights is not None:
            row = _first_bad(self.weights)
            source, target = self.leaf_labels[[self.sources[row], self.targets[row]]].tolist()
            raise InputError(
                f"{self.origin}: link {row + 1} ({source!r} to {target!r}) has weight {self.weights[row]}. "
                "Weights must be finite and not negative; correct or remove the link."
            )
        if self.node_weights is not None and _core.least_weight(self.node_weights) is None:
            leaf = _first_bad(self.node_weights)
            raise InputError(
                f"{self.origin}: node {self.leaf_labels.tolist()[leaf]!r} has weight {self.node_weights[leaf]}. "
                "Weights must be finite and not negative; correct or remove it."
            )

    @property
    def num_nodes(self) -> int:
        """Number of physical nodes."""
        return len(bare(self, "labels"))

    @property
    def num_states(self) -> int:
        """Number of state nodes; the number of nodes in an ordinary network."""
        return len(self.states.nodes) if self.states else self.num_nodes

    @property
    def num_links(self) -> int:
        """Number of links as given: a repeated link counts each time."""
        return len(bare(self, "sources"))

    def links(self) -> list[tuple[Any, Any, float]]:
        """The links as `(source, target, weight)`, between states in a higher-order network."""
        ends = (self.leaf_labels[end].tolist() for end in (self.sources, self.targets))
        return list(zip(*ends, self.link_weights.tolist(), strict=True))

    @property
    def link_weights(self) -> Array:
        """The weight of each row, also in an unweighted network."""
        return np.ones(self.num_links) if self.weights is None else self.weights

    @cached_property
    def _least_weight(self) -> Any:
        """The least weight of a row. None only while a network with a faulty one is refused."""
        weights = bare(self, "weights")
        return 1.0 if weights is None else _core.least_weight(weights)

    @property
    def leaf_nodes(self) -> Array:
        """The position of each leaf's physical node."""
        return self.states.nodes if self.states else np.arange(self.num_nodes, dtype=np.uint32)

    @cached_property
    def leaf_labels(self) -> Array:
        """The key of each leaf in results."""
        states = self.states
        if states is None:
            return self.labels
        if states.labels is not None:
            return states.labels
        if states.layers is None or states.layer_labels is None:
            return give(np.arange(self.num_states))
        layers, nodes = states.layer_labels[states.layers], self.labels[states.nodes]
        return label_array(zip(layers.tolist(), nodes.tolist(), strict=True))

    def __repr__(self) -> str:
        states = f", {self.num_states:,} states" if self.states else ""
        return f"<mapeq.Network: {self.num_nodes:,} nodes{states}, {self.num_links:,} links>"


class LinklessNetwork(Network):
    """The nodes of a network that was searched in shards, and the number of its links. Asking for those is an error."""

    def __init__(self, labels: Array, num_links: int, **fields: Any) -> None:
        vars(self).update({"attributes": {}, "defaults": {}, **fields}, labels=labels, _num_links=num_links)
        Record.__post_init__(self)

    def _refuse(self) -> NoReturn:
        raise InputError(
            f"This needs the links of {self.origin}, but a run in shards does not keep them. Its modules, tables, tree "
            "files and map are there; for anything else, run without shards= (--shards)."
        )

    sources = targets = weights = property(_refuse)

    @property
    def num_links(self) -> int:
        """Number of links that were searched."""
        return int(vars(self)["_num_links"])

    def __reduce__(self) -> tuple[Any, ...]:
        state = {name: getattr(self, name) for name in ("labels", "num_links", "directed", "names", "notes", "origin")}
        return restore, (type(self), PICKLE_VERSION, state | {"attributes": dict(self.attributes)})


def _first_bad(weights: Array) -> int:
    return int(np.argmin((weights >= 0) & (weights < np.inf)))
