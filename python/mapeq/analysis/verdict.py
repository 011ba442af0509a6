"""The result of significance clustering, with its tables and its tree file."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mapeq._base import present
from mapeq._base.atomic import open_atomic
from mapeq._tables.lookup import leaf_columns
from mapeq._tables.spelling import as_fields, escape_all
from mapeq._writers.modules import joined_paths
from mapeq._writers.printing import fill
from mapeq._writers.request import Request
from mapeq.analysis import _plots as plots
from mapeq.errors import InputError
from mapeq.record import Array, Record, objects
from mapeq.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Significance(Record):
    """How well a partition holds in resampled networks. Immutable.

    Levels and module numbers are those of `reference`. In a higher-order network, the labels are those of the states.
    """

    reference: Result
    """The partition that was assessed."""
    num_samples: int
    confidence: float
    method: str
    """`"flat"` or `"multilevel"`."""
    _in_core: Array
    """Levels by leaves. Below a leaf's bottom module, the value of that module is repeated."""
    _scores: Array
    _partners: Array
    """For each module of the tree, the sibling that it is not distinct from, or -1."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed about the input, or had no effect."""
        return self.reference.notes

    def insignificant(self, level: int = 1) -> set[Any]:
        """The nodes outside the core of their module at a level."""
        return set(self.reference.network.leaf_labels[~self._in_core[self._row(level)]].tolist())

    def cores(self, level: int = 1) -> list[set[Any]]:
        """The core of each module at a level; that of module 1 comes first."""
        outside = self.insignificant(level)
        return [module - outside for module in self.reference.communities(level, states=True)]

    def scores(self, level: int = 1) -> dict[Any, float]:
        """`{label: how firmly the node belongs to its module}`, from 0 to 1."""
        return dict(
            zip(self.reference.network.leaf_labels.tolist(), self._scores[self._row(level)].tolist(), strict=True)
        )

    def not_distinct(self) -> dict[str, str]:
        """`{module: heavier module that it merges with too often}`, at all levels, as paths such as `"1:2"`."""
        modules, paths = np.flatnonzero(self._partners >= 0), self._paths()
        return dict(zip(paths[modules].tolist(), paths[self._partners[modules]].tolist(), strict=True))

    def to_dataframe(self, *, table: str = "nodes") -> "pd.DataFrame":
        """A pandas table of the `"nodes"`, with a row for each in each of its modules, or of the `"modules"`."""
        return present.to_dataframe(self._columns(table))

    def write(self, path: str | PathLike[str], *, table: str = "nodes") -> None:
        """Write a table (.csv or .tsv), or a tree file (.stree or .tree) with `;` after a module outside its core."""
        suffix = Path(path).suffix.lower()
        if suffix in (".csv", ".tsv"):
            present.write_table(path, self._columns(table))
        elif suffix not in (".stree", ".tree") or table != "nodes":
            raise InputError(f"{path}: use .csv or .tsv for a table, or .stree or .tree for the tree of the nodes.")
        else:
            self._write_tree(path)

    def plot(self, ax: Any = None, *, level: int = 1) -> "Axes":
        """Draw the nodes' scores in the 20 largest modules, pale outside the cores, and return the matplotlib axes."""
        row = self._row(level)
        return plots.significance(self, ax, level, self._in_core[row], self._scores[row])

    def summary(self) -> str:
        """A short readable account, level by level."""
        tree, network = self.reference.tree, self.reference.network
        distinct = self._columns("modules")["distinct"]
        lines = [
            f"{present.count(self.num_samples, 'sample')}, confidence {self.confidence:g}, {self.method} method; "
            f"the partition has {self.reference.codelength:.6f} bits."
        ]
        for level, in_core in enumerate(self._in_core, 1):
            deep_enough, modules = tree.depth[tree.leaf_module] >= level, tree.depth == level
            leaves = present.count(int(deep_enough.sum()), "state" if network.states else "node")
            lines.append(
                f"Level {level}: {in_core[deep_enough].sum():,} of {leaves} in a core; "
                f"{distinct[modules[1:]].sum():,} of {present.count(int(modules.sum()), 'module')} distinct."
            )
        if pairs := [f"{module} from {partner}" for module, partner in self.not_distinct().items()]:
            lines.append(f"Not distinct: {', '.join(pairs[:8])}{f' and {len(pairs) - 8:,} more' * (len(pairs) > 8)}.")
        return present.with_notes(lines, self.notes)

    def _row(self, level: int) -> int:
        self.reference.tree.cut(level)  # refuses what is no level
        return -1 if level == -1 else min(level, len(self._in_core)) - 1

    def _paths(self) -> Array:
        return joined_paths(self.reference.tree, self.reference.tree.rank, ":")

    def _columns(self, table: str) -> dict[str, Any]:
        tree, paths = self.reference.tree, self._paths()
        rows, leaves = np.nonzero(tree.depth[tree.leaf_module] > np.arange(len(self._in_core))[:, None])
        modules = np.array([tree.cut(row + 1)[tree.numbers(row + 1) - 1] for row in range(len(self._in_core))])
        modules, in_core, scores = modules[rows, leaves], self._in_core[rows, leaves], self._scores[rows, leaves]
        sizes, core_sizes = np.bincount(modules)[1:], np.bincount(modules, in_core)[1:].astype(np.int64)
        nodes = {
            **leaf_columns(self.reference.network, leaves),
            "level": rows + 1,
            "module": paths[modules],
            "in_core": in_core,
            "score": scores,
        }
        per_module = {
            "module": paths[1:],
            "level": tree.depth[1:],
            "flow": tree.flow[1:],
            "size": sizes,
            "core_size": core_sizes,
            "mean_score": np.bincount(modules, scores)[1:] / sizes,
            "distinct": (self._partners[1:] < 0) & (core_sizes > 0),
            "not_distinct_from": paths[np.maximum(self._partners[1:], 0)],
        }
        return present.choose("table", table, {"nodes": nodes, "modules": per_module})

    def _write_tree(self, path: str | PathLike[str]) -> None:
        request = Request(self.reference, states=self.reference.network.states is not None)
        rows, module_paths = request.rows, self.reference.tree.paths
        spelt = []
        for module, rank, marks in zip(
            rows.module.tolist(), rows.rank.tolist(), self._in_core.T[rows.leaf].tolist(), strict=True
        ):
            steps = "".join(
                f"{step}{':' if inside else ';'}" for step, inside in zip(module_paths[module], marks, strict=False)
            )
            # Alluvial readers expect a mark after every number of a path that has a semicolon.
            spelt.append(f"{steps}{rank}{steps[-1] if ';' in steps else ''}")
        ids = request.columns(rows, as_fields)
        with open_atomic(path) as file:
            assessed = f"significance at confidence {self.confidence:g} in {self.num_samples} samples"
            file.write(request.header(assessed, "path flow name " + " ".join(ids)))
            template = '%s %g "%s"' + " %s" * len(ids) + "\n"
            file.writelines(fill(template, objects(spelt), rows.flow, request.names(rows, escape_all), *ids.values()))

    def __repr__(self) -> str:
        return (
            f"<mapeq.analysis.Significance: {self._in_core[0].sum():,} of {self._in_core.shape[1]:,} in top cores, "
            f"{present.count(self.num_samples, 'sample')}>"
        )
