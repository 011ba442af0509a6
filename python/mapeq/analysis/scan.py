"""The scales of a network: its modules at every Markov time from fine to coarse, and the few that are stable."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from mapeq._base import present
from mapeq._options.running import AUTO, CONSTRAINTS
from mapeq._search.api import score_tree
from mapeq._search.job import prepare
from mapeq._search.scanning import stable_result
from mapeq._search.trials import scan
from mapeq._typing import ScoreKeywords
from mapeq.errors import InputError
from mapeq.record import Array, Record, give
from mapeq.result import Result

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

    from mapeq.view.page import Page

NOT_FOR_SCANS = ("markov_time", "cluster_data", "initial_partition", "no_infomap", *CONSTRAINTS)


@dataclass(frozen=True, eq=False, repr=False)
class Scales(Record):
    """A scan of Markov times. Each array has a row for each time, from fine to coarse."""

    times: Array
    num_modules: Array
    codelengths: Array
    """Each at its own time, so they cannot be compared with each other."""
    steadiness: Array
    """How alike the modules are to those at the neighbouring times, from 0 to 1."""
    flow_inside: Array
    """The share of the steps that stay in their module."""
    merit: Array
    """What the stable scales are ranked by."""
    partitions: Array
    """In each row, the module of each leaf, from 0."""
    stable: tuple[Result, ...]
    """The stable scales, best first."""
    stable_rows: tuple[int, ...]
    clear: bool
    """Whether the best scale stands out from what chance gives."""

    @property
    def best(self) -> Result:
        """The best scale, which is what `markov_time="auto"` returns."""
        return self.stable[0]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, left out or had no effect."""
        return self.best.notes

    @property
    def table(self) -> dict[str, Array]:
        """The columns of `to_dataframe`. `rank` is 1 for the best scale, and 0 for one that is not stable."""
        rank = np.zeros(len(self.times), dtype=np.int64)
        rank[list(self.stable_rows)] = np.arange(len(self.stable_rows)) + 1
        return {
            "time": self.times,
            "modules": self.num_modules,
            "codelength": self.codelengths,
            "steadiness": self.steadiness,
            "flow_inside": self.flow_inside,
            "merit": self.merit,
            "rank": rank,
        }

    def result(self, row: int) -> Result:
        """The modules of any row, as a `Result`."""
        if not isinstance(row, int | np.integer) or not -len(self.times) <= row < len(self.times):
            raise InputError(f"row is {row!r}. Use a whole number from 0 to {len(self.times) - 1}.")
        if (row := row % len(self.times)) in self.stable_rows:
            return self.stable[self.stable_rows.index(row)]
        modules = self.partitions[row].astype(np.uint32) + 1
        parent = np.zeros(int(modules.max()) + 1, dtype=np.uint32)
        return score_tree(self.best, parent, modules, markov_time=float(self.times[row]))

    def to_dataframe(self) -> pandas.DataFrame:
        """The table in pandas."""
        return present.to_dataframe(self.table)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the table as CSV or TSV."""
        present.write_table(path, self.table)

    def summary(self) -> str:
        """The table as text, with the verdict."""
        modules = present.count(self.best.num_top_modules, "module")
        best = f"{modules} at Markov time {self.best.options['markov_time']:.4g}"
        verdict = f"The best scale has {best}." if self.clear else f"There is no clear scale. The best has {best}."
        lines = [verdict, "", "    Time  Modules  Codelength  Steadiness  Flow inside  Merit  Rank"]
        for time, count, bits, steadiness, inside, merit, rank in zip(*self.table.values(), strict=True):
            cells = (
                f"{time:8.4g} {count:8,} {bits:11.6f} {steadiness:11.3f} {inside:12.1%} {merit:6.3f} {rank or '':>5}"
            )
            lines.append(cells.rstrip())
        return present.with_notes(lines, self.notes)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the merit and its parts against the Markov time, with the stable scales named. Returns the axes."""
        from mapeq.view.colors import OTHER, PALETTE

        ax = present.axes(ax, (6.8, 4.2))
        ax.plot(self.times, self.merit, color=PALETTE[0], linewidth=2.2, label="Merit")
        ax.plot(self.times, self.steadiness, color=PALETTE[1], linewidth=1, label="Steadiness")
        ax.plot(self.times, self.flow_inside, color=PALETTE[2], linewidth=1, label="Flow inside")
        for rank, row in enumerate(self.stable_rows, 1):
            point = self.times[row], self.merit[row]
            ax.plot(*point, "o", color=PALETTE[0], markersize=9 if rank == 1 else 6)
            name = f"{rank}: {present.count(int(self.num_modules[row]), 'module')}"
            ax.annotate(name, point, (0, -16), textcoords="offset points", ha="center", fontsize=8)
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set(xlabel="Markov time" if self.clear else "Markov time (no scale is clear)", ylim=(-0.08, 1.04))
        counts = ax.twinx()
        steps = counts.step(self.times, self.num_modules, where="mid", color=OTHER, linestyle=":", label="Modules")
        counts.set(yscale="log", ylabel="Modules")
        handles = [*ax.get_legend_handles_labels()[0], *steps]
        ax.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
        return ax

    def explore(self, path: str | PathLike[str] | None = None, *, title: str | None = None) -> Page:
        """An interactive page with a slider for the scale: shown inline in a notebook, and written to `path`."""
        from mapeq.view._scales import explore_scales

        return explore_scales(self, path, title=title)

    def __repr__(self) -> str:
        found = ", ".join(f"{result.num_top_modules:,}" for result in self.stable)
        verdict = "" if self.clear else ", none clear"
        return f"<mapeq.Scales: {len(self.times)} times, stable with {found} modules{verdict}>"


def scales(network: Any, **options: Unpack[ScoreKeywords]) -> Scales:
    """Scan the Markov times from fine to coarse, and rank the scales at which the modules are stable.

    Parameters
    ----------
    network, **options
        As for `mapeq.run`, but without a Markov time, a start or constraints. The scan finds its own range.
        With `num_trials`, it is repeated with other seeds, on an `executor` if there is one.

    Examples
    --------
    >>> from itertools import combinations
    >>> cliques = [pair for start in (0, 5, 10) for pair in combinations(range(start, start + 5), 2)]
    >>> scales([*cliques, (4, 5), (9, 10), (14, 0)]).best.num_top_modules
    3
    """
    keywords: dict[str, Any] = dict(options)
    executor, progress = keywords.pop("executor", None), keywords.pop("progress", None)
    for name in NOT_FOR_SCANS:
        value = keywords.pop(name, None)
        if value is not None and value is not False and not (name == "markov_time" and value == AUTO):
            raise InputError(
                f"scales takes no {name}: it searches all Markov times freely. Leave it out, or give it to run."
            )
    job = prepare(network, keywords | {"markov_time": AUTO})
    found = scan(job.problem(), executor, progress, table=True)
    return Scales(
        found.times,
        found.modules,
        found.codelengths,
        found.steadiness,
        found.inside,
        found.merit,
        give(np.array(found.partitions)),
        tuple(stable_result(job, found, rank) for rank in range(len(found.stable))),
        found.stable,
        found.clear,
    )
