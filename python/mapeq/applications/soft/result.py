"""The result of a search for soft modules."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from mapeq._base.present import Columns, axes, count, to_dataframe, with_notes, write_table
from mapeq.record import Array, Record
from mapeq.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MAX_BARS = 40


@dataclass(frozen=True, eq=False, repr=False)
class SoftModules(Record):
    """Each node's shares in modules that are numbered from 1. Immutable."""

    assignments: Array
    """A row for each of `labels`; column m - 1 holds the shares in module m."""
    codelength: float
    """The soft codelength in bits. It can be below that of every partition, so compare `result.codelength` with the
    results of other searches."""
    codelengths: tuple[float, ...]
    """The soft codelength of each descent."""
    result: Result
    """The partition that puts each node in the module of its largest share, with the same module numbers."""
    notes: tuple[str, ...] = ()
    """What was assumed or had no effect."""

    @property
    def labels(self) -> Array:
        """The node of each row of `assignments`."""
        return self.result.network.labels

    @property
    def num_modules(self) -> int:
        """Number of modules in which some node has a share."""
        return self.assignments.shape[1]

    def memberships(self) -> dict[Any, dict[int, float]]:
        """`{label: {module: share}}`, the largest share first."""
        found: dict[Any, dict[int, float]] = {}
        for label, module, share in zip(*(column.tolist() for column in self._columns().values()), strict=True):
            found.setdefault(label, {})[module] = share
        return found

    def to_dataframe(self) -> "pd.DataFrame":
        """A pandas table of `node`, `module` and `share`, with a row for each share."""
        return to_dataframe(self._columns())

    def write(self, path: str | PathLike[str]) -> None:
        """Write the table of `to_dataframe` as a .csv or .tsv file."""
        write_table(path, self._columns())

    def summary(self) -> str:
        """A short readable account."""
        shared = int(np.count_nonzero(self.assignments.max(axis=1) < 1))
        lines = [
            f"{count(self.num_modules, 'module')}; {shared:,} of {count(len(self.labels), 'node')} in more than one",
            f"Soft codelength: {self.codelength:.6f} bits, the best of {count(len(self.codelengths), 'descent')}",
            f"Each node in its main module: {self.result.codelength:.6f} bits",
            f"One module: {self.result.one_level_codelength:.6f} bits",
        ]
        return with_notes(lines, self.notes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each node's shares as a bar, or those of the 40 most divided nodes, and return the matplotlib axes."""
        from mapeq.view.colors import PALETTE, module_color

        largest, main = self.assignments.max(axis=1), self.assignments.argmax(axis=1)
        rows = np.argsort(largest, kind="stable")[:_MAX_BARS]
        rows = rows[np.lexsort((-largest[rows], main[rows]))]
        shares = self.assignments[rows]
        bottoms = shares.cumsum(axis=1) - shares
        ax = axes(ax, (7.5, 3.2))
        for column in np.flatnonzero(shares.any(axis=0)).tolist():
            bars = np.flatnonzero(shares[:, column])
            style: dict[str, Any] = {
                "color": module_color(column + 1),
                "edgecolor": "white",
                "linewidth": 0.6,
                "width": 0.9,
            }
            name = f"Module {column + 1}" if column < len(PALETTE) else None
            drawn = ax.bar(bars, shares[bars, column], bottom=bottoms[bars, column], label=name, **style)
            if name is None:
                texts = [str(column + 1) if share > 0.12 else "" for share in shares[bars, column]]
                ax.bar_label(drawn, texts, label_type="center", fontsize=6, rotation=90)
        names = [str(label)[:24] for label in self.labels[rows].tolist()]
        turned = 90 if max(map(len, names)) > 2 else 0
        ax.set_xticks(range(len(rows)), names, rotation=turned, fontsize=8, parse_math=False)
        title = "Node" if len(rows) == len(largest) else f"The {len(rows)} most divided of {len(largest):,} nodes"
        ax.set(xlabel=title, ylabel="Share", xlim=(-0.6, len(rows) - 0.4), ylim=(0, 1))
        ax.spines[["top", "right"]].set_visible(False)
        if shares[:, : len(PALETTE)].any():
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
        return ax

    def _columns(self) -> Columns:
        rows, columns = np.nonzero(self.assignments)
        shares = self.assignments[rows, columns]
        order = np.lexsort((-shares, rows))
        return {"node": self.labels[rows[order]], "module": columns[order] + 1, "share": shares[order]}

    def __repr__(self) -> str:
        return f"<mapeq SoftModules: {count(self.num_modules, 'module')}, {self.codelength:.6f} bits>"
