"""Map equation centrality: the bits that the other nodes' codewords would save if a node needed none."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from mapeq._base import present
from mapeq._base.arrays import codeword_savings
from mapeq._base.declare import Option, check_all
from mapeq._base.progress import Progress
from mapeq._tables.lookup import leaf_columns, node_columns, node_names
from mapeq.analysis import _plots as plots
from mapeq.analysis._searches import obtain
from mapeq.record import Array, Record
from mapeq.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

CENTRALITY_OPTIONS = {
    option.name: option
    for option in (
        Option("include_exit", bool, False, "Count the module's exit flow among the other codewords."),
        Option("states", bool, False, "Rank the states of a higher-order network instead of its physical nodes."),
    )
}


@dataclass(frozen=True, eq=False, repr=False)
class Centrality(Record):
    """The nodes of a partition, ranked by map equation centrality. Immutable."""

    result: Result
    """The partition."""
    include_exit: bool
    states: bool

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed about the input, or left out of it."""
        return self.result.notes

    def to_dict(self) -> dict[Any, float]:
        """`{label: centrality}`, the most central first."""
        values = centrality(self.result, include_exit=self.include_exit, states=self.states)
        return dict(sorted(values.items(), key=lambda item: -item[1]))

    def to_dataframe(self) -> "pd.DataFrame":
        """A pandas table of the nodes with their top module, flow and centrality, the most central first."""
        return present.to_dataframe(self._columns())

    def write(self, path: str | PathLike[str]) -> None:
        """Write that table as CSV or TSV."""
        present.write_table(path, self._columns())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the 20 most central nodes, coloured by top module, and return the matplotlib axes."""
        return plots.ranking(ax, *self._first(plots.MOST_SHOWN), "Map equation centrality (bits)")

    def summary(self) -> str:
        """The ten most central nodes."""
        rows = (f"{value:10.6f} {module:6}  {name}" for name, value, module in zip(*self._first(10), strict=True))
        return present.with_notes(["centrality module  node", *rows], self.notes)

    def _ranking(self) -> tuple[Array, Array]:
        values = _values(self.result, self.include_exit, self.states)
        order = np.argsort(-values, kind="stable")
        return order, values[order]

    def _columns(self) -> dict[str, Any]:
        result, (order, values) = self.result, self._ranking()
        labels = (result.network.leaf_labels if self.states else result.network.labels)[order].tolist()
        modules, flows = result.modules(states=self.states), result.flows(states=self.states)
        return {
            **(leaf_columns if self.states else node_columns)(result.network, order),
            "module": [modules.get(label, 0) for label in labels],
            "flow": [flows[label] for label in labels],
            "centrality": values,
        }

    def _first(self, count: int) -> tuple[list[str], Array, list[int]]:
        network, (order, values) = self.result.network, self._ranking()
        labels = (network.leaf_labels if self.states else network.labels)[order[:count]].tolist()
        names = list(map(str, labels)) if self.states and network.states else node_names(network, order[:count])
        modules = self.result.modules(states=self.states)
        return names, values[:count], [modules.get(label, 0) for label in labels]

    def __repr__(self) -> str:
        return f"<mapeq.analysis.Centrality: {present.count(self.result.num_nodes, 'node')}>"


def node_centrality(
    network: Any,
    *,
    include_exit: bool = False,
    states: bool = False,
    progress: Progress = None,
    executor: Any = None,
    **options: Any,
) -> Centrality:
    """Rank the nodes by map equation centrality.

    Parameters
    ----------
    network
        A `Result`, or anything that `mapeq.run` takes, which is then searched first.
    include_exit
        Count the module's exit flow among the other codewords, as the review does and Infomap does not.
    states
        Rank the states of a higher-order network instead of its physical nodes.
    progress, executor, **options
        As for `mapeq.run`.

    Examples
    --------
    >>> next(iter(node_centrality([(1, 2), (1, 3), (1, 4), (2, 3)]).to_dict()))
    1
    """
    chosen = check_all({"include_exit": include_exit, "states": states}, CENTRALITY_OPTIONS)
    return Centrality(obtain(network, options, executor, progress)[0], **chosen)


def centrality(result: Result, *, include_exit: bool = False, states: bool = False) -> dict[Any, float]:
    """`{label: centrality}` in the order of the network."""
    check_all({"include_exit": include_exit, "states": states}, CENTRALITY_OPTIONS)
    labels = result.network.leaf_labels if states else result.network.labels
    return dict(zip(labels.tolist(), _values(result, include_exit, states).tolist(), strict=True))


def _values(result: Result, include_exit: bool, states: bool) -> Array:
    """A physical node has one codeword in each of its bottom modules, and their savings add up."""
    tree = result.tree
    if states or not result.network.states:
        owners, modules, flows = np.arange(len(tree.leaf_flow)), tree.leaf_module, tree.leaf_flow
    else:
        owners, numbers, flows = result._overlaps(-1)
        modules = tree.cut(-1)[numbers - 1]
    totals = np.bincount(modules, flows)[modules] + (tree.exit[modules] if include_exit else 0.0)
    return np.bincount(owners, codeword_savings(flows, totals), len(tree.leaf_flow) if states else result.num_nodes)
