"""The solution landscape: which different partitions repeated searches find, and whether they have found them all."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from mapeq._base import present
from mapeq._base.core import Outcome
from mapeq._base.declare import Option, check_all
from mapeq._base.progress import Progress, Report, reporter, stage
from mapeq._search.trials import tree_of
from mapeq.analysis import _plots as plots
from mapeq.analysis._hierarchy import Hierarchy, Stack
from mapeq.analysis._partitions import hierarchy_of
from mapeq.analysis._searches import REPEAT_OPTIONS, job_like, obtain, result_of, search_once
from mapeq.errors import InputError, warn
from mapeq.parallel import map_jobs, workers
from mapeq.record import Array, Record
from mapeq.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# fmt: off
LANDSCAPE_OPTIONS = {
    option.name: option
    for option in (
        Option("threshold", float, 0.2, "A solution joins a cluster whose best one is nearer than this.", 1e-9, 1),
        Option("accuracy", float, 0.9, "Search until more than this share of new solutions fit a cluster.", 0, 0.9999),
        Option("validation_size", int, 10, "Solutions to hold out in a test of completeness. Each round adds twice as "
               "many searches.", 1, 5000),
        Option("max_searches", int, 1000, "Stop here even if the landscape is not complete.", 2, 10000),
    )
}
# fmt: on
NOT_FOR_LANDSCAPES = ("num_trials", "converge", "trial_offset", "no_infomap", "cluster_data")
"""Options of `run` that contradict single trials from scratch."""

_HOLDOUTS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Landscape(Record):
    """Clusters of similar solutions, numbered from 1 by rising codelength. Immutable."""

    solutions: tuple[Result, ...]
    """The centre of each cluster, which is its best solution."""
    distances: Array
    """The partition distances between the centres."""
    codelengths: Array
    """One per search, in the order of the seeds."""
    clusters: Array
    """The cluster of each search."""
    threshold: float
    completeness: float | None = None
    """The estimated chance that one more search falls in a known cluster; None for solutions that were given."""
    complete: bool | None = None
    """Whether that chance passed the wanted accuracy."""

    @property
    def best(self) -> Result:
        """The solution with the shortest codelength."""
        return self.solutions[0]

    @property
    def sizes(self) -> Array:
        """The number of searches in each cluster."""
        return np.bincount(self.clusters)[1:]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed about the input, or left out of it."""
        return self.best.notes

    def to_dataframe(self) -> "pd.DataFrame":
        """A pandas table with a row for each cluster."""
        return present.to_dataframe(self._columns())

    def write(self, path: str | PathLike[str]) -> None:
        """Write that table as CSV or TSV."""
        present.write_table(path, self._columns())

    def plot(self, ax: "Axes | None" = None, *, embedding: str = "auto") -> "Axes":
        """Draw the 20 best clusters, placed by `"umap"` or `"mds"`, and return the matplotlib axes.

        `"auto"` is UMAP if the package umap-learn is installed.
        """
        return plots.landscape(self, ax, embedding)

    def summary(self) -> str:
        """A short readable account, with the best clusters."""
        searches = f"{len(self.clusters):,} search{'es' * (len(self.clusters) != 1)}"
        lines = [f"{present.count(len(self.solutions), 'cluster')} in {searches}, at threshold {self.threshold:g}."]
        if self.completeness is not None:
            verdict = "Complete" if self.complete else "Not complete"
            lines.append(f"{verdict}: {self.completeness:.1%} of held-out solutions fit a cluster.")
        lines.append("cluster   size   codelength  top modules  distance to best")
        rows = zip(self.solutions[:10], self.sizes, self.distances[0], strict=False)
        for number, (result, size, distance) in enumerate(rows, 1):
            lines.append(f"{number:7} {size:6} {result.codelength:12.6f} {result.num_top_modules:12} {distance:17.4f}")
        return present.with_notes(lines, self.notes)

    def _columns(self) -> dict[str, Any]:
        return {
            "cluster": np.arange(1, len(self.solutions) + 1),
            "size": self.sizes,
            "codelength": [result.codelength for result in self.solutions],
            "top_modules": [result.num_top_modules for result in self.solutions],
            "levels": [result.num_levels for result in self.solutions],
            "distance_to_best": self.distances[0],
            "seed": [result.options["seed"] for result in self.solutions],
        }

    def __repr__(self) -> str:
        return (
            f"<mapeq.analysis.Landscape: {present.count(len(self.solutions), 'cluster')} of "
            f"{present.count(len(self.clusters), 'solution')}, best {self.best.codelength:.6f} bits>"
        )


def solution_landscape(
    network: Any,
    *,
    threshold: float = 0.2,
    accuracy: float = 0.9,
    validation_size: int = 10,
    max_searches: int = 1000,
    progress: Progress = None,
    executor: Any = None,
    **options: Any,
) -> Landscape:
    """Search with new seeds until new solutions fall in the clusters of those already found.

    Parameters
    ----------
    network
        Anything that `mapeq.run` takes, or a `Result`, whose network and options are then used.
    threshold
        A solution joins the first cluster whose centre is nearer than this, by `partition_distance`.
    accuracy, validation_size
        Each round adds `2 * validation_size` searches. The landscape is complete when, on average, more than the
        share `accuracy` of `validation_size` held-out solutions fit a cluster of the others.
    max_searches
        Stop here, with a warning, if the landscape is still not complete.
    progress, executor, **options
        As for `mapeq.run`. Search i is a single trial with the seed `seed + i`.

    Examples
    --------
    >>> solution_landscape([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
    <mapeq.analysis.Landscape: 1 cluster of 20 solutions, best 2.320730 bits>
    """
    given = {"threshold": threshold, "accuracy": accuracy, "validation_size": validation_size}
    check_all({**given, "max_searches": max_searches}, LANDSCAPE_OPTIONS)
    if max_searches < 2 * validation_size:
        raise InputError(
            f"max_searches (--max-searches) is {max_searches}, but one round has {2 * validation_size} searches. "
            "Raise it, or lower validation_size (--validation-size)."
        )
    for name in options.keys() & {*NOT_FOR_LANDSCAPES, "initial_partition"}:
        raise InputError(
            f"{name} does not apply to a landscape, whose solutions are single trials from scratch. Leave it out, or "
            "give results of your own to cluster_solutions."
        )

    with reporter(progress, "Landscape") as report:
        first, applied = obtain(network, options, None, stage(report, 0, 0), changeable=REPEAT_OPTIONS)
        seed, num_threads = applied["seed"], applied["num_threads"]
        table, rng = _DistanceTable(num_threads), np.random.default_rng(seed)
        outcomes: list[Outcome] = []
        completeness = done = 0.0
        with workers(search_once, job_like(first, applied), executor=executor, num_threads=num_threads) as search:
            while completeness <= accuracy and (left := max_searches - len(outcomes)):
                count = min(2 * validation_size, left)
                start, done = done, done + (1 - done) * count / left
                found = search(range(seed + len(outcomes), seed + len(outcomes) + count), stage(report, start, done))
                outcomes += found
                table.add([Hierarchy.of_tree(tree_of(outcome)) for outcome in found], stage(report, done, done))
                codelengths = np.array([outcome.codelength for outcome in outcomes])
                completeness = _completeness(table.distances < threshold, codelengths, validation_size, rng)
                done = max(done, completeness**4)  # the last few percent take most of the searches
        if report is not None:
            report(1.0)

    if completeness <= accuracy:
        warn(
            f"The landscape is not complete after {max_searches:,} searches: {completeness:.0%} of new solutions fit a "
            f"cluster, and more than {accuracy:.4g} is wanted. Raise threshold or max_searches."
        )
    centres, clusters = _cluster(table.distances < threshold, codelengths)
    solutions = tuple(result_of(outcomes[index], first, {**applied, "seed": seed + index}) for index in centres)
    distances = table.distances[np.ix_(centres, centres)]
    return Landscape(solutions, distances, codelengths, clusters, threshold, completeness, completeness > accuracy)


def cluster_solutions(
    results: Iterable[Result], *, threshold: float = 0.2, num_threads: int | None = None, progress: Progress = None
) -> Landscape:
    """The landscape of solutions that are already found.

    Parameters
    ----------
    results
        Results on the same nodes. `mapeq.score` makes one from any partition.
    threshold
        By rising codelength, each solution joins the first cluster whose centre is nearer than this, or founds one.
    num_threads, progress
        As for `mapeq.run`.
    """
    LANDSCAPE_OPTIONS["threshold"].check(threshold)
    given = list(results) if isinstance(results, Iterable) else []
    if not given or not all(isinstance(result, Result) for result in given):
        raise InputError("results must be a list of one or more Results. Make each with mapeq.run or mapeq.score.")
    network, table = given[0].network, _DistanceTable(num_threads)
    with reporter(progress, "Comparing") as report:
        table.add([hierarchy_of(result, network, f"Result {number}") for number, result in enumerate(given, 1)], report)
    codelengths = np.array([result.codelength for result in given])
    centres, clusters = _cluster(table.distances < threshold, codelengths)
    solutions = tuple(given[index] for index in centres)
    return Landscape(solutions, table.distances[np.ix_(centres, centres)], codelengths, clusters, threshold)


class _DistanceTable:
    """The distances between all solutions so far."""

    def __init__(self, num_threads: int | None) -> None:
        self.distances = np.zeros((0, 0))
        self._stacks: list[Stack] = []
        self._last: list[Hierarchy] = []
        self._num_threads = num_threads

    def add(self, hierarchies: list[Hierarchy], report: Report | None) -> None:
        known = len(self.distances)
        height = Stack.height(len(hierarchies[0].leaf_module))
        if len(self._last) % height:  # a product costs much the same until its stack is full
            self._stacks.pop()
            waiting = self._last + hierarchies
        else:
            waiting = hierarchies
        for start in range(0, len(waiting), height):
            self._last = waiting[start : start + height]
            self._stacks.append(Stack(self._last))
        jobs = [(hierarchy, index // height + 1) for index, hierarchy in enumerate(hierarchies, known)]
        rows = map_jobs(self._row, self._stacks, jobs, num_threads=self._num_threads, progress=report)
        self.distances = np.pad(self.distances, (0, len(hierarchies)))
        for index, row in enumerate(rows, known):
            self.distances[index, :index] = self.distances[:index, index] = row[:index]

    @staticmethod
    def _row(stacks: list[Stack], job: tuple[Hierarchy, int]) -> Array:
        members = Stack([job[0]]).members()
        return np.concatenate([stack.distances(members) for stack in stacks[: job[1]]])


def _by_codelength(codelengths: Array) -> list[int]:
    """Rounded, so that the last bits of a sum do not decide which of equal solutions comes first."""
    return np.argsort(codelengths.round(12), kind="stable").tolist()


def _cluster(near: Array, codelengths: Array) -> tuple[list[int], Array]:
    """The centres, and the cluster of each solution."""
    centres, clusters = [], np.zeros(len(near), dtype=np.int64)
    for index in _by_codelength(codelengths):
        if not clusters[index]:
            centres.append(index)
            clusters[near[index] & (clusters == 0)] = len(centres)
    return centres, clusters


def _completeness(near: Array, codelengths: Array, validation_size: int, rng: np.random.Generator) -> float:
    """The mean share of held-out solutions near a centre of the others. All hold-outs are clustered at once."""
    held = rng.permuted(np.tile(np.arange(len(near)) < validation_size, (_HOLDOUTS, 1)), axis=1)
    covered = np.zeros_like(held)
    for index in _by_codelength(codelengths):
        covered[~covered[:, index] & ~held[:, index]] |= near[index]
    return float(covered[held].mean())
