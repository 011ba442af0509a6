"""`Partition`: the rows of a partition file."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mapeq._core import FORMAT_VERSION
from mapeq._readers.partitions.paths import Path
from mapeq._tables.fields import whole_number
from mapeq.errors import InputError
from mapeq.network import label_array
from mapeq.record import Array


@dataclass(frozen=True, eq=False, repr=False)
class Partition:
    """The rows of a partition file. Every array has one entry per row; a column that the file lacks is None."""

    origin: str
    modules: list[Path]
    """The distinct paths from the top module down to a bottom module, without the node's own position."""
    module: Array
    """Each row's position in `modules`."""
    ids: Array
    """The first id column as it is spelt: state ids in a state-level file, otherwise node ids."""
    flows: Array | None = None
    names: Array | None = None
    node_ids: Array | None = None
    """The physical node of each state, as it is spelt."""
    layer_ids: Array | None = None
    states: bool | None = None
    """Whether the rows are states; None if the file does not say."""
    codelength: float | None = None
    """The codelength that the file states."""
    _spelt: Array | None = None
    """In a tree file, each row's path as it is written, with any marks of significance."""
    _links: tuple[int, bytes] | None = None
    """In an ftree file, the number of lines above the link sections, and their text."""

    @cached_property
    def labels(self) -> Array:
        """Each row's node or state, `(layer, node)` with layers. Ids are ints if all are whole numbers."""
        if self.layer_ids is not None and self.nodes is not None:
            return label_array(zip(_typed(self.layer_ids).tolist(), self.nodes.tolist(), strict=True))
        return _typed(self.ids)

    @cached_property
    def nodes(self) -> Array | None:
        """The label of each state's physical node."""
        return None if self.node_ids is None else _typed(self.node_ids)

    @property
    def paths(self) -> list[Path]:
        """Each row's path of modules. A physical node that lies in several modules has several rows."""
        return [self.modules[module] for module in self.module.tolist()]

    def in_core(self, level: int = 1) -> Array:
        """Whether each row is in the significant core of its module at a level, or at the finest for -1.

        A tree file marks a node outside the core with `;` after the module. Without marks all rows are inside.
        """
        inside = np.ones(len(self.ids), dtype=bool)
        for row, text in enumerate([] if self._spelt is None else self._spelt.tolist()):
            if ";" in text:
                marks = [mark for mark in text if mark in ":;"][: len(self.modules[self.module[row]])]
                inside[row] = marks[: None if level == -1 else level][-1] == ":"
        return inside


def check_version(origin: str, version: int) -> None:
    """Refuse a file in a format that is newer than this mapeq."""
    if version > FORMAT_VERSION:
        raise InputError(f"{origin} was written in format {version} by a newer mapeq. Upgrade mapeq.")


def _typed(ids: Array) -> Array:
    if ids.dtype != object:
        return ids
    numbers = []
    for text in ids.tolist():
        if not isinstance(text, str) or (number := whole_number(text)) is None:
            return ids
        numbers.append(number)
    return label_array(numbers)
