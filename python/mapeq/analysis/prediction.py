"""Link prediction: the pairs without a link that a partition describes in the fewest bits."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from mapeq._base import present
from mapeq._base.progress import Progress, Report, reporter, stage
from mapeq._tables.lookup import node_columns, node_names
from mapeq.analysis import _plots as plots
from mapeq.analysis._mapsim import K, Mapsim
from mapeq.analysis._searches import obtain
from mapeq.errors import InputError, warn
from mapeq.record import Array, Record
from mapeq.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class LinkPrediction(Record):
    """Pairs of nodes with their mapsim distance. Immutable."""

    result: Result
    """The partition."""
    _sources: Array
    """Positions among the network's nodes."""
    _targets: Array
    distances: Array
    """The bits from the source to the target of each pair."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed about the input, or left out of it."""
        return self.result.notes

    def links(self) -> list[tuple[Any, Any, float]]:
        """The pairs as `(source, target, distance)`."""
        ends = (self.result.network.labels[end].tolist() for end in (self._sources, self._targets))
        return list(zip(*ends, self.distances.tolist(), strict=True))

    def to_dataframe(self) -> "pd.DataFrame":
        """A pandas table with a row for each pair."""
        return present.to_dataframe(self._columns())

    def write(self, path: str | PathLike[str]) -> None:
        """Write that table as CSV or TSV."""
        present.write_table(path, self._columns())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the 20 nearest pairs, coloured by the target's top module, and return the matplotlib axes."""
        names, nearest = self._nearest(plots.MOST_SHOWN)
        modules, targets = self.result.modules(), self.result.network.labels[self._targets[nearest]].tolist()
        colours = [modules[target] for target in targets]
        return plots.ranking(ax, names, self.distances[nearest], colours, "Mapsim distance (bits); shorter is likelier")

    def summary(self) -> str:
        """The ten nearest pairs."""
        names, nearest = self._nearest(10)
        rows = [f"{bits:9.4f}  {name}" for name, bits in zip(names, self.distances[nearest], strict=True)]
        lines = [f"{present.count(len(self.distances), 'pair')}.", *(["     bits  nearest"] if rows else []), *rows]
        return present.with_notes(lines, self.notes)

    def _nearest(self, count: int) -> tuple[list[str], Array]:
        nearest = np.argsort(self.distances, kind="stable")[: min(count, np.isfinite(self.distances).sum())]
        ends = (node_names(self.result.network, end[nearest]) for end in (self._sources, self._targets))
        return [f"{source} → {target}" for source, target in zip(*ends, strict=True)], nearest

    def _columns(self) -> dict[str, Any]:
        return {
            **node_columns(self.result.network, self._sources, "source"),
            **node_columns(self.result.network, self._targets, "target"),
            "distance": self.distances,
            "similarity": np.exp2(-self.distances),
        }

    def __repr__(self) -> str:
        return f"<mapeq.analysis.LinkPrediction: {present.count(len(self.distances), 'pair')}>"


def link_prediction(
    network: Any,
    *,
    k: int = 10,
    nodes: Iterable[Any] | None = None,
    pairs: Iterable[tuple[Any, Any]] | None = None,
    progress: Progress = None,
    executor: Any = None,
    **options: Any,
) -> LinkPrediction:
    """Predict each node's missing links by mapsim, or measure given pairs.

    Parameters
    ----------
    network
        A `Result`, or anything that `mapeq.run` takes, which is then searched first.
    k
        The most links to predict for each node. They come node by node, the nearest first.
    nodes
        The nodes to predict links from; all by default.
    pairs
        `(source, target)` pairs to measure, in their order, in place of predicting any.
    progress, executor, **options
        As for `mapeq.run`.

    Examples
    --------
    >>> link_prediction([(1, 2), (2, 3), (3, 4), (2, 4)], nodes=[3], k=1).links()
    [(3, 1, 3.0)]
    """
    K.check(k)
    if pairs is not None and (nodes is not None or k != K.default):
        warn("k and nodes have no effect when pairs are given.")
    ends = None if pairs is None else _ends(pairs)
    with reporter(progress, "Predicting") as report:
        result = obtain(network, options, executor, stage(report, 0, 0.5))[0]
        mapsim: Mapsim = result._mapsim
        if ends is None:
            chosen = np.arange(result.num_nodes) if nodes is None else mapsim.positions.find(nodes).ravel()
            sources, targets, distances = _predict(mapsim, chosen, k, stage(report, 0.5, 1))
        else:
            sources, targets = (mapsim.positions.find(end) for end in ends)
            distances = mapsim.between(sources, targets)
        if report is not None:
            report(1.0)
    return LinkPrediction(result, sources, targets, distances)


def _ends(pairs: Any) -> tuple[Any, Any]:
    if hasattr(pairs, "__array__") and np.shape(pairs)[1:] == (2,):
        table = np.asarray(pairs)
        return table[:, 0], table[:, 1]
    rows = list(pairs) if isinstance(pairs, Iterable) else [pairs]
    for row in rows:
        if not isinstance(row, tuple | list) or len(row) != 2:
            raise InputError(f"pairs has the entry {row!r:.80}. Give a list of (source, target).")
    return [row[0] for row in rows], [row[1] for row in rows]


def _predict(mapsim: Mapsim, nodes: Array, k: int, report: Report | None) -> tuple[Array, Array, Array]:
    counts, found = [], []
    for done, node in enumerate(nodes.tolist()):
        nearest = mapsim.nearest(node, k)
        counts.append(len(nearest))
        found += nearest
        if report is not None and done % 256 == 0:
            report(done / len(nodes))
    turn, targets = np.repeat(np.arange(len(nodes)), counts), np.array(found, dtype=np.intp)
    distances = mapsim.between(nodes[turn], targets)
    order = np.lexsort((distances, turn))
    return nodes[turn], targets[order], distances[order]
