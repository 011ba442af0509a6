"""From the caller's labels to positions, for one label or for millions, and back."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from mapeq.errors import InputError
from mapeq.network import Network
from mapeq.record import Array


class Positions:
    """Finds labels in a vector of distinct labels."""

    def __init__(self, labels: Array) -> None:
        self._labels = labels

    def of(self, label: Any) -> int:
        """The position of one label."""
        try:
            return self._index[label]
        except (KeyError, TypeError):
            raise self._unknown(label) from None

    def find(self, labels: Any) -> Array:
        """The positions of a label (no dimensions) or of a collection of labels. A tuple that is a label is one."""
        if isinstance(labels, str | bytes) or not isinstance(labels, Iterable) or self._is_compound_label(labels):
            return np.array(self.of(labels))
        if hasattr(labels, "__array__"):
            array = np.asarray(labels)
            if array.dtype.kind in "iu" and self._labels.dtype.kind == "i" and array.size:
                return self._find_integers(array)
            flat = array.ravel()
            return self._find_each(list(flat) if array.dtype.kind == "M" else flat.tolist()).reshape(array.shape)
        return self._find_each(list(labels))

    def _is_compound_label(self, value: Any) -> bool:
        try:
            return isinstance(value, tuple | frozenset) and value in self._index
        except TypeError:
            return False

    def _find_each(self, labels: list[Any]) -> Array:
        try:
            return np.fromiter(map(self._index.__getitem__, labels), dtype=np.intp, count=len(labels))
        except (KeyError, TypeError):
            return np.array([self.of(label) for label in labels])

    def _find_integers(self, labels: Array) -> Array:
        order, ordered, table = self._integers
        for extreme in (int(labels.min()), int(labels.max())):
            if not int(ordered[0]) <= extreme <= int(ordered[-1]):
                raise self._unknown(extreme)
        labels = labels.astype(np.int64, copy=False)
        if table is not None:
            found = table.take(labels - ordered[0] if ordered[0] else labels)
        else:
            places = np.searchsorted(ordered, labels)
            found = np.where(ordered[places] == labels, order[places], -1)
        if found.min() < 0:
            raise self._unknown(labels.flat[found.argmin()].item())
        return np.asarray(found)

    @cached_property
    def _index(self) -> dict[Any, int]:
        return {label: position for position, label in enumerate(self._labels.tolist())}

    @cached_property
    def _integers(self) -> tuple[Array, Array, Array | None]:
        """The order of the labels, the labels in order, and a direct table if they are dense enough for one."""
        order = np.argsort(self._labels)
        ordered = self._labels[order]
        span = int(ordered[-1]) - int(ordered[0]) + 1
        if span > 16 * len(order) + (1 << 16):
            return order, ordered, None
        table = np.full(span, -1, dtype=np.intp)
        table[ordered - ordered[0]] = order
        return order, ordered, table

    def _unknown(self, label: Any) -> InputError:
        examples = ", ".join(repr(known) for known in self._labels[:3].tolist())
        return InputError(f"There is no node {label!r:.80}. Use the network's own labels, such as {examples}.")


def node_names(network: Network, nodes: Array) -> list[str]:
    """The names of the nodes at these positions, with the label in place of a missing one."""
    names = [None] * len(nodes) if network.names is None else network.names[nodes].tolist()
    return [
        str(label if name is None else name) for name, label in zip(names, network.labels[nodes].tolist(), strict=True)
    ]


def node_columns(network: Network, nodes: Array, title: str = "node") -> dict[str, Any]:
    """The columns of a table that say which nodes its rows are: their labels, and their names if there are any."""
    names = {} if network.names is None else {f"{title}_name".removeprefix("node_"): node_names(network, nodes)}
    return {title: network.labels[nodes], **names}


def leaf_columns(network: Network, leaves: Array) -> dict[str, Any]:
    """The same for leaves, which in a higher-order network also have a layer or a label of their own."""
    columns, states = node_columns(network, network.leaf_nodes[leaves]), network.states
    if states is None:
        return columns
    if states.layers is not None and states.layer_labels is not None:
        return {"layer": states.layer_labels[states.layers[leaves]], **columns}
    return {"state": network.leaf_labels[leaves], **columns}
