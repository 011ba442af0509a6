"""How alike two partitions are, and which of their modules correspond."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from mapeq._base import present
from mapeq._base.overlaps import Overlaps
from mapeq._options.running import DEFAULTS
from mapeq._readers.partitions import align, match, to_tree
from mapeq._readers.partitions.matching import Listing
from mapeq._search.api import score, score_tree
from mapeq._tables.lookup import some
from mapeq._typing import ScoreKeywords
from mapeq.analysis._agreement import adjusted_rand_index, mutual_information_scores
from mapeq.analysis._divergence import flow_divergence
from mapeq.errors import InputError, warn
from mapeq.network import label_array
from mapeq.record import Array, Record
from mapeq.result import Result
from mapeq.tree import check_level

if TYPE_CHECKING:
    import pandas

_NAMES = ("The first partition", "The second partition")
_OF_THE_WALK = ("flow_model", "teleportation_probability", "recorded_teleportation", "to_nodes", "weight_threshold",
                "no_self_links", "regularized", "regularization_strength", "skip_adjust_bipartite_flow")  # fmt: skip
_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Record):
    """The agreement of two partitions."""

    ami: float
    """Adjusted mutual information: 1 for equal partitions, and about 0 by chance."""
    nmi: float
    """Mutual information over the mean of the two entropies."""
    ari: float
    """Adjusted Rand index: 1 for equal partitions, and about 0 by chance."""
    jaccard_distance: float
    """As `partition_distance` at this level: 0 for equal partitions."""
    flow_divergence: float | None
    """The extra bits per step from describing the first partition's walk by the second; None without the network."""
    table: Mapping[str, Array]
    """A row for each pair of modules that share nodes: `a`, `b`, `size_a`, `size_b`, `shared` and `jaccard`. The
    largest modules of the first partition come first, each with its best match at the top."""
    num_nodes: int
    """How many nodes, or states, were compared."""
    notes: tuple[str, ...] = ()

    @property
    def matches(self) -> dict[Any, Any]:
        """For each module of the first partition, the module of the second with the highest Jaccard index."""
        return {name: self.table["b"].item(row) for name, row in self._best_rows().items()}

    def to_dataframe(self) -> pandas.DataFrame:
        """The table in pandas."""
        return present.to_dataframe(self.table)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the table as CSV or TSV."""
        present.write_table(path, self.table)

    def summary(self) -> str:
        """The measures, and the matches of the largest modules."""
        lines = [f"{present.count(self.num_nodes, 'node')}: {self._measures()}"]
        rows = list(self._best_rows().values())
        for row in rows[:_SHOWN]:
            a, b, size_a, size_b, shared, _ = (column.item(row) for column in self.table.values())
            lines.append(f"{a!r:.40} ({size_a:,}) shares {shared:,} with {b!r:.40} ({size_b:,})")
        if len(rows) > _SHOWN:
            lines.append(f"and {present.count(len(rows) - _SHOWN, 'smaller module')}")
        return present.with_notes(lines, self.notes)

    def _best_rows(self) -> dict[Any, int]:
        rows: dict[Any, int] = {}
        for row, name in enumerate(self.table["a"].tolist()):
            rows.setdefault(name, row)
        return rows

    def _measures(self) -> str:
        text = (
            f"AMI {self.ami:.3f}, NMI {self.nmi:.3f}, ARI {self.ari:.3f}, Jaccard distance {self.jaccard_distance:.3f}"
        )
        return text if self.flow_divergence is None else f"{text}, flow divergence {self.flow_divergence:.6f} bits"

    def __repr__(self) -> str:
        return f"<mapeq.Comparison: {self._measures()}>"


def compare(a: Any, b: Any, network: Any = None, *, level: int = 1, **options: Unpack[ScoreKeywords]) -> Comparison:
    """Measure how well two partitions agree, and match their modules.

    Parameters
    ----------
    a, b
        Anything that `mapeq.score` takes as a partition, such as a `Result` and the known class of each node. Nodes
        that only one of them has are left out, with a warning.
    network
        Any input of `mapeq.run`. It adds the flow divergence from `a` to `b`, which takes all their levels.
    level
        The level at which the other measures cut a hierarchy: 1 for the top, -1 for the finest.
    **options
        How to read the network and make its flow, as in `mapeq.score`. If `a` or `b` is a `Result`, its flow model
        is the default, at Markov time 1.

    Examples
    --------
    >>> found = compare([1, 1, 1, 2, 2, 2], ["x", "x", "y", "y", "y", "y"])
    >>> round(found.ari, 4), found.matches
    (0.3243, {1: 'x', 2: 'y'})
    """
    check_level(level)
    divergence, notes = None, []
    if network is None:
        if options:
            raise InputError(
                f"{next(iter(options))} concerns the network, but there is none. Give it, or leave this out."
            )
        labels, listings = align([a, b], _NAMES, strict=False)
    else:
        first = score(network, a, **_with_walk_of((a, b), network, options))
        divergence = flow_divergence(first, score_tree(first, *to_tree(b, first.network)))
        labels, notes = first.network.leaf_labels, list(first.notes)
        listings = [match(given, first.network, name) for given, name in zip((a, b), _NAMES, strict=True)]

    both = (listings[0].of_leaf >= 0) & (listings[1].of_leaf >= 0)
    if not both.any():
        raise InputError("The two partitions have no node in common. Give partitions of the same nodes.")
    if not both.all():
        unmatched = present.count(int((~both).sum()), "node")
        notes.append(f"Left out {unmatched} without a module in both partitions: {some(labels[~both])}.")
        warn(notes[-1])
    rows, row_names = _flat(a, listings[0]._replace(of_leaf=listings[0].of_leaf[both]), level)
    columns, column_names = _flat(b, listings[1]._replace(of_leaf=listings[1].of_leaf[both]), level)
    overlaps = Overlaps.of_flat(rows, columns)
    jaccard, size = overlaps.jaccard()[0], overlaps.row_sizes[overlaps.rows]
    table = {
        "a": row_names[overlaps.rows],
        "b": column_names[overlaps.columns],
        "size_a": size,
        "size_b": overlaps.column_sizes[overlaps.columns],
        "shared": overlaps.shared,
        "jaccard": jaccard,
    }
    order = np.lexsort((-jaccard, overlaps.rows, -size))
    return Comparison(
        *mutual_information_scores(overlaps),
        ari=adjusted_rand_index(overlaps),
        jaccard_distance=float(overlaps.distances()[0]),
        flow_divergence=divergence,
        table={name: column[order] for name, column in table.items()},
        num_nodes=len(rows),
        notes=tuple(notes),
    )


def _with_walk_of(partitions: tuple[Any, Any], network: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, over those that made the flow of the first `Result`."""
    result = next((given for given in partitions if isinstance(given, Result)), None)
    # The flow model of a multilayer result is that of its coupled links, and does not say how to couple them.
    if (
        result is None
        or options.keys() & {"directed", "flow_model"}
        or (result.network.states and network is not result.network)
    ):
        return dict(options)
    walk = {name: result.options[name] for name in _OF_THE_WALK if result.options[name] != DEFAULTS[name]}
    return walk | dict(options)


def _flat(partition: Any, listing: Listing, level: int) -> tuple[Array, Array]:
    """Each leaf's module from 0, and what the caller calls each module."""
    numbers = listing.numbers(level)
    examples = listing.of_leaf[np.unique(numbers, return_index=True)[1]]
    if isinstance(partition, Result):
        return numbers, partition.tree.module_numbers(level)[examples]
    paths = (listing.modules[module][: None if level == -1 else level] for module in examples.tolist())
    return numbers, label_array(path[0] if len(path) == 1 else path for path in paths)
