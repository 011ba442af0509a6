"""The result of model selection for correlational data."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from mapeq._base.present import Columns, axes, choose, count, to_dataframe, with_notes, write_table
from mapeq.record import Array, Record
from mapeq.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class CorrelationModules(Record):
    """The modules of the chosen network, and the savings curve that chose it. Immutable.

    The curve has NaN at a value of the grid that was skipped.
    """

    method: str
    threshold: float
    """The chosen threshold, or the chosen penalty of the lasso."""
    result: Result
    """The modules of the network that all samples give at `threshold`."""
    grid: Array
    """The thresholds or penalties that were tried, ascending."""
    split_savings: Array
    """Splits × grid: the relative savings on the held-out half. The regularized method has one row, of all samples."""
    training_savings: Array
    """Mean savings in the networks that were searched."""
    num_links: Array
    """Mean number of links in the networks that were searched."""
    linked_share: Array
    """Mean share of the features that have a link in the networks that were searched."""
    num_samples: int
    notes: tuple[str, ...] = ()
    """What was left out or skipped, and doubts about the choice."""

    @property
    def savings(self) -> Array:
        """The savings curve: the mean over the splits, at each value of `grid`."""
        return self.split_savings.mean(axis=0)

    @property
    def num_modules(self) -> int:
        """Number of modules that hold a feature with a link."""
        return len(set(self.modules().values()))

    def modules(self) -> dict[Any, int]:
        """`{feature: module}` for the features that have a link in the chosen network."""
        columns = self._feature_columns()
        return {name: module for name, module, links, _ in zip(*columns.values(), strict=True) if links}

    def to_dataframe(self, table: str = "features") -> "pd.DataFrame":
        """A pandas table of the `"features"` (module 0 for one without links) or of the savings `"curve"`."""
        return to_dataframe(self._columns(table))

    def write(self, path: str | PathLike[str], table: str = "features") -> None:
        """Write a table of `to_dataframe` as a .csv or .tsv file."""
        write_table(path, self._columns(table))

    def summary(self) -> str:
        """A short readable account."""
        best = int(np.searchsorted(self.grid, self.threshold))
        where = "all samples" if self.method == "regularized" else "held-out samples"
        network = self.result.network
        lines = [
            f"{count(network.num_nodes, 'feature')}, {count(self.num_samples, 'sample')}, method {self.method}",
            f"The {self._parameter} {self.threshold:g} saves {self.savings[best]:.1%} of the codelength on {where}",
            f"{count(self.num_modules, 'module')} among the {count(len(self.modules()), 'feature')} that "
            f"{count(network.num_links, 'link')} join",
        ]
        return with_notes(lines, self.notes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the savings curve, with one standard deviation over the splits, and return the matplotlib axes."""
        from mapeq.view.colors import OTHER, PALETTE

        ax = axes(ax, (6, 3.8))
        mean, spread = 100 * self.savings, 100 * self.split_savings.std(axis=0)
        ax.axhline(0, color="black", linewidth=0.5)
        name = "Savings" if self.method == "regularized" else "Savings, held-out half"
        ax.plot(self.grid, mean, "o-", color=PALETTE[0], markersize=3.5, label=name, zorder=3)
        if self.method != "regularized":
            ax.fill_between(self.grid, mean - spread, mean + spread, color=PALETTE[0], alpha=0.18, linewidth=0)
            ax.plot(self.grid, 100 * self.training_savings, "--", color=PALETTE[1], label="Savings, training half")
        ax.plot(self.grid, 100 * self.linked_share, ":", color=OTHER, label="Features with a link")
        ax.axvline(self.threshold, color="black", linewidth=0.8, label=f"Chosen: {self.threshold:g}")
        ax.set(xlabel="Lasso penalty" if self.method == "lasso" else "Correlation threshold", ylabel="Percent")
        ax.set_ylim(max(ax.get_ylim()[0], -25), 104)  # overfitted modules can lose several times the codelength
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize=9)
        return ax

    @property
    def _parameter(self) -> str:
        return "penalty" if self.method == "lasso" else "threshold"

    def _columns(self, table: str) -> Columns:
        return choose("table", table, {"features": self._feature_columns, "curve": self._curve_columns})()

    def _feature_columns(self) -> Columns:
        network, tree = self.result.network, self.result.tree
        links = sum(np.bincount(end, minlength=network.num_nodes) for end in (network.sources, network.targets))
        return {
            "feature": network.labels.tolist(),
            "module": np.where(links, tree.numbers(1), 0).tolist(),
            "links": links,
            "flow": tree.leaf_flow,
        }

    def _curve_columns(self) -> Columns:
        return {
            self._parameter: self.grid,
            "savings": self.savings,
            "savings_sd": self.split_savings.std(axis=0),
            "training_savings": self.training_savings,
            "links": self.num_links,
            "linked_share": self.linked_share,
        }

    def __repr__(self) -> str:
        return (
            f"<mapeq CorrelationModules: {count(self.num_modules, 'module')} at {self._parameter} {self.threshold:g}>"
        )
