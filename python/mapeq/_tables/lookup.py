"""From the caller's labels to positions, for one label or for millions, and back."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any
from unicodedata import normalize

import numpy as np

from mapeq._tables.fields import whole_number
from mapeq._tables.spelling import unescape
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

    def exactly(self, keys: Array) -> Array:
        """The position of each key, or -1 for one that equals no label."""
        if keys.dtype.kind not in "iu" or self._labels.dtype.kind != "i" or not (keys.size and len(self._labels)):
            index = self._index
            return np.fromiter((index.get(key, -1) for key in keys.tolist()), dtype=np.intp, count=len(keys))
        order, ordered, table = self._integers
        if int(keys.min()) < int(ordered[0]) or int(keys.max()) > int(ordered[-1]):
            found, inside = np.full(keys.shape, -1), (keys >= int(ordered[0])) & (keys <= int(ordered[-1]))
            found[inside] = self.exactly(keys[inside])
            return found
        keys = keys.astype(np.int64, copy=False)
        if table is not None:
            return np.asarray(table.take(keys - ordered[0] if ordered[0] else keys))
        places = np.searchsorted(ordered, keys)
        return np.where(ordered[places] == keys, order[places], -1)

    def loosely(self, keys: Array) -> Array:
        """As `exactly`, but a key that equals no label also finds one that is spelt alike: 7, "7" and "7.0"."""
        found = self.exactly(keys)
        if keys.dtype == object or self._labels.dtype == object:
            rest = np.flatnonzero(found < 0)
            found[rest] = [self._by_spelling(str(key)) for key in keys[rest].tolist()]
        return found

    def _by_spelling(self, text: str) -> int:
        if (found := self._spellings.get(_plain(text), -1)) >= 0:
            return found
        number = whole_number(text)
        return self._spellings.get(_plain(unescape(text)) if number is None else str(number), -1)

    @cached_property
    def _spellings(self) -> dict[str, int]:
        return {_plain(str(label)): at for at, label in enumerate(self._labels.tolist()) if label is not None}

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
        found = self.exactly(labels)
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


def _plain(text: str) -> str:
    """A text without the differences in how accents and spaces are stored."""
    return text if text.isascii() else normalize("NFC", text).replace("\u00a0", " ")


def locate(keys: Array, labels: Array, names: Array | None = None, *, spelt: bool = False) -> Array:
    """The position of each key among distinct labels, or -1.

    A key finds the label that it equals, or else one that is spelt alike. The keys are taken as `names`, one for each
    label, if those are distinct and more keys fit them. `spelt` says that the keys are the texts of a file, so that
    "7" is sooner the label 7 than the name "7".
    """
    if keys is labels:
        return np.arange(len(keys))
    lookup = Positions(labels)
    found = lookup.loosely(keys) if spelt else lookup.exactly(keys)
    if (found >= 0).all():
        return found
    candidates = [found]
    given = [] if names is None else [name for name in names.tolist() if name is not None]
    if names is not None and len(set(given)) == len(given):
        by_name = Positions(np.where(np.equal(names, None), labels, names)).loosely(keys)  # type: ignore[call-overload]
        if (by_name < 0).any() and any("\\" in str(name) for name in given):  # as in a network file that mapeq wrote
            plain = np.array([name and unescape(str(name)) for name in names.tolist()], dtype=object)
            by_name = np.where(by_name < 0, Positions(plain).loosely(keys), by_name)
        candidates.append(by_name)
    if not spelt:
        candidates.append(lookup.loosely(keys))
    return max(candidates, key=lambda positions: np.count_nonzero(positions >= 0))


def last_rows(found: Array, size: int) -> Array:
    """For each of `size` positions, the last place in `found` that holds it, or -1."""
    rows, known = np.full(size, -1), np.flatnonzero(found >= 0)
    np.maximum.at(rows, found[known], known)
    return rows


def some(labels: Array) -> str:
    """The first few labels, for a message."""
    more = f" and {len(labels) - 5:,} more" if len(labels) > 5 else ""
    return ", ".join(repr(label)[:60] for label in labels[:5].tolist()) + more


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
