"""Choosing how sparse a correlation network should be, by the codelength savings of its modules."""

import warnings
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.declare import Option, check_all
from mapeq._base.memory import require_memory
from mapeq._base.present import some
from mapeq._base.progress import Progress, reporter, stage
from mapeq._options.reading import READ_OPTIONS, TABLE_OPTIONS
from mapeq._options.running import MAX_COUNT, OPTIONS
from mapeq._search.api import run, score
from mapeq.applications.correlations._links import LEAST_SAMPLES, Links, Model, link_sets, ranked
from mapeq.applications.correlations._samples import Samples, as_samples
from mapeq.applications.correlations.result import CorrelationModules
from mapeq.errors import InputError, require, warn
from mapeq.network import Network
from mapeq.parallel import map_jobs
from mapeq.record import Array
from mapeq.result import Result

# fmt: off
CORRELATION_OPTIONS = {option.name: option for option in (
    Option("method", str, "cross-validation", "Cross-validate a threshold, choose it with the regularized map equation "
           "on all samples, or cross-validate the penalty of a graphical lasso.",
           choices=("cross-validation", "regularized", "lasso")),
    Option("num_splits", int, None, "Random splits of the samples into halves; 10 if not set.", 1, 10**6),
    Option("min_linked", float, None, "In cross-validation, prefer the values that give at least this share of the "
           "features a link; 0.5 if not set, 0 for no preference.", 0, 1),
    Option("correlation", str, "pearson", "The measure of correlation.", choices=("pearson", "spearman")),
    Option("positive_only", bool, False, "Link positively correlated features only, instead of either sign."),
    Option("missing", str, "refuse", "What to do about missing values: stop, correlate each pair over the samples that "
           "have both, or leave out the samples or the features that have any.",
           choices=("refuse", "pairwise", "drop-samples", "drop-features")),
    Option("id_column", object, None, "The column that names the rows and is no data, or none if there is no such "
           "column. If not set, whole numbers under a name such as gene_id are taken as ids, with a warning."),
    Option("transpose", bool, False, "The table has a row for each feature and a column for each sample."),
    Option("max_links", int, 5_000_000, "Skip the values of the grid that give a network more links than this.",
           1, MAX_COUNT),
    OPTIONS["num_trials"],
    OPTIONS["seed"],
    OPTIONS["num_threads"],
)}
# fmt: on

_THRESHOLDS = np.arange(20) / 20
_PENALTIES = np.arange(1, 10) / 10
_SPLITS = 10
_LEAST_LINKED = 0.5
_NO_SAVINGS = 1e-9


class _Study(NamedTuple):
    samples: Samples
    model: Model
    regularized: bool
    num_trials: int
    seed: int


class _Point(NamedTuple):
    """The outcome at one value of the grid in one split. `failure` says why there is none."""

    savings: float = np.nan
    training_savings: float = np.nan
    num_links: float = np.nan
    linked_share: float = np.nan
    failure: str = ""


def correlation_modules(
    data: Any,
    *,
    method: str = "cross-validation",
    grid: Iterable[float] | None = None,
    num_splits: int | None = None,
    min_linked: float | None = None,
    correlation: str = "pearson",
    positive_only: bool = False,
    missing: str = "refuse",
    ignore: Iterable[Hashable] = (),
    id_column: Hashable | None = None,
    transpose: bool = False,
    max_links: int = 5_000_000,
    num_trials: int = 1,
    seed: int = 123,
    num_threads: int | None = None,
    executor: Any = None,
    progress: Progress = None,
    **table_options: Any,
) -> CorrelationModules:
    """Find modules of correlated features, in the network whose modules save the most codelength.

    Parameters
    ----------
    data
        Samples × features: a table file, a data frame, a mapping of columns, or an array. Constant columns and
        columns of text are left out, and named in the result's notes.
    method
        "cross-validation" finds modules in half of the samples and scores them on the other half. "regularized"
        uses all samples and the regularized map equation, and suits few samples. "lasso" cross-validates the penalty
        of a graphical lasso, whose links are partial correlations.
    grid
        The thresholds or penalties to try. If None, thresholds 0, 0.05, ..., 0.95 or penalties 0.1, 0.2, ..., 0.9.
    num_splits
        Random splits of the samples into halves; 10 if None.
    min_linked
        In cross-validation, choose among the values that give at least this share of the features a link, if any of
        them saves codelength; 0.5 if None. A few near-duplicate features would otherwise win at a high threshold.
    correlation
        "pearson" or "spearman".
    positive_only
        Link positively correlated features only, instead of either sign.
    missing
        "refuse", "pairwise", "drop-samples" or "drop-features".
    ignore
        Columns to leave out.
    id_column
        The column that names the rows and is no data, by name or position from 1, or "none". If None, whole numbers
        under a name such as `gene_id`, or in a first column that only rises, are taken as ids, with a warning.
    transpose
        The table has a row for each feature, named by its first column or its index.
    max_links
        Skip the values of the grid that give a network more links than this.
    num_trials, seed, num_threads, executor, progress
        As for `mapeq.run`. The splits are spread over the threads or the executor.
    **table_options
        How a file is read: `delimiter`, `encoding`, `decimal` and `sheet`, as for `mapeq.read`.
    """
    arguments = locals()
    check_all({name: arguments[name] for name in CORRELATION_OPTIONS}, CORRELATION_OPTIONS)
    check_all(table_options, {name: READ_OPTIONS[name] for name in TABLE_OPTIONS}, also=arguments)
    model = Model(method == "lasso", correlation == "spearman", positive_only, max_links)
    values = _checked_grid(grid, model.lasso)
    samples = as_samples(
        data, missing=missing, ignore=ignore, id_column=id_column, transpose=transpose, table_options=table_options
    )
    if model.ranks and method == "regularized":  # every threshold would rank the same samples again
        samples, model = samples._replace(values=ranked(samples.values)), model._replace(ranks=False)
    study = _Study(samples, model, method == "regularized", num_trials, seed)
    notes = list(samples.notes)
    splits: list[int | None] = [None] if study.regularized else list(range(num_splits or _SPLITS))
    for name in ("num_splits", "min_linked"):
        if study.regularized and arguments[name] is not None:
            notes.append(f"{name} has no effect: the regularized method does not cross-validate.")
    least_linked = 0 if study.regularized else _LEAST_LINKED if min_linked is None else min_linked
    _check_sample_count(study)
    if model.lasso:
        what = f"{samples.origin}: the lasso on {len(samples.labels):,} features"
        require_memory(48.0 * len(samples.labels) ** 2, what, "Use fewer features, or another method (--method).")

    # Thresholds share a split's correlations, which cost more than a search of a sparse network.
    batches = [[value] for value in values] if model.lasso or study.regularized else [values]
    with reporter(progress, "Savings curve") as report, warnings.catch_warnings():
        if model.lasso:  # a solution that does not converge is skipped, with a note
            warnings.simplefilter("ignore", require("sklearn.exceptions", "learn").ConvergenceWarning)
        jobs = [(split, batch) for split in splits for batch in batches]
        done = map_jobs(_job, study, jobs, executor=executor, num_threads=num_threads, progress=stage(report, 0, 0.95))
        points = [point for batch in done for point in batch]
        table = np.array([point[:-1] for point in points]).reshape(len(splits), len(values), -1)
        savings, training_savings, num_links, linked_share = np.moveaxis(table, 2, 0)
        failures = {values[index % len(values)]: point.failure for index, point in enumerate(points) if point.failure}
        curve = savings.mean(axis=0)
        preferred = (linked_share.mean(axis=0) >= least_linked) & (curve > _NO_SAVINGS)
        best, links = _best_network(study, values, np.lexsort((-curve.round(12), ~preferred)), failures)
        result = _search(study, links, num_threads, stage(report, 0.95, 1))

    notes += [f"Skipped {line}." for line in _failure_lines(failures)]
    notes += _advice(values, curve, linked_share.mean(axis=0), best, least_linked, not study.regularized)
    for note in notes:
        warn(note)
    return CorrelationModules(
        method=method,
        threshold=values[best],
        result=result,
        grid=np.array(values),
        split_savings=savings,
        training_savings=training_savings.mean(axis=0),
        num_links=num_links.mean(axis=0),
        linked_share=linked_share.mean(axis=0),
        num_samples=len(samples.values),
        notes=(*samples.remarks, *notes),
    )


def _checked_grid(grid: Iterable[float] | None, lasso: bool) -> list[float]:
    if grid is None:
        return (_PENALTIES if lasso else _THRESHOLDS).tolist()
    try:
        values = np.unique(np.array(list(grid) if isinstance(grid, Iterable) else [grid], dtype=np.float64))
    except (TypeError, ValueError):
        values = np.array([])
    if not len(values) or not ((values > 0 if lasso else values >= 0) & (values < 1)).all():
        wanted = "penalties above 0" if lasso else "thresholds from 0"
        raise InputError(f"grid (--grid) is {grid!r}. Give {wanted} and below 1, such as 0.2, 0.3, 0.4.")
    return values.tolist()


def _check_sample_count(study: _Study) -> None:
    have, need = len(study.samples.values), LEAST_SAMPLES * (1 if study.regularized else 2)
    if have < need:
        remedy = "Use method='regularized' (--method), which needs 4" if have >= LEAST_SAMPLES else "Add samples"
        raise InputError(
            f"{study.samples.origin}: {have} samples are too few; this method needs {need}. {remedy}, or set "
            "transpose (--transpose) if the samples are in the columns."
        )


def _job(study: _Study, job: tuple[int | None, list[float]]) -> list[_Point]:
    split, grid = job
    values = study.samples.values
    if split is None:
        return [_evaluate(study, links, None) for links in link_sets(values, grid, study.model)]
    order = np.random.default_rng([study.seed, split]).permutation(len(values))
    return _cross_validate(study, *(values[half] for half in np.array_split(order, 2)), grid=grid)


def _cross_validate(study: _Study, *halves: Array, grid: list[float]) -> list[_Point]:
    pairs = zip(*(link_sets(half, grid, study.model) for half in halves), strict=True)
    return [_evaluate(study, training, test) for training, test in pairs]


def _evaluate(study: _Study, training: Links | str, test: Links | str | None) -> _Point:
    if isinstance(training, str) or isinstance(test, str):
        return _Point(failure=training if isinstance(training, str) else str(test))
    size = len(study.samples.labels)
    linked = _linked(training, size)
    if not linked.any():
        return _Point(0.0, 0.0, 0, 0.0)
    found = _search(study, training, 1, None)
    savings = found.relative_codelength_savings
    if test is not None and not len(test.weights):
        savings = 0.0
    elif test is not None:
        # The training half says nothing about a feature that it leaves without links.
        modules = np.where(linked, found.tree.numbers(1), size + 1 + np.arange(size))
        partition = dict(zip(study.samples.labels.tolist(), modules.tolist(), strict=True))
        savings = score(_network(study, test), partition, num_threads=1).relative_codelength_savings
    return _Point(savings, found.relative_codelength_savings, len(training.weights), float(linked.mean()))


def _linked(links: Links, size: int) -> Array:
    linked = np.zeros(size, dtype=bool)
    linked[links.sources] = linked[links.targets] = True
    return linked


def _network(study: _Study, links: Links) -> Network:
    weights = None if study.regularized else links.weights
    samples = study.samples
    return Network(samples.labels, links.sources, links.targets, weights, directed=False, origin=samples.origin)


def _search(study: _Study, links: Links, num_threads: int | None, progress: Progress) -> Result:
    return run(
        _network(study, links),
        two_level=True,
        regularized=study.regularized,
        num_trials=study.num_trials,
        seed=study.seed,
        num_threads=num_threads,
        progress=progress,
    )


def _best_network(study: _Study, grid: list[float], ranking: Array, failures: dict[float, str]) -> tuple[int, Links]:
    """The first value of the ranking at which all samples give a network, and its links."""
    for index in ranking.tolist():
        if grid[index] not in failures:
            links = next(link_sets(study.samples.values, [grid[index]], study.model))
            if isinstance(links, Links):
                return index, links
            failures[grid[index]] = links
    raise InputError(
        f"{study.samples.origin}: no value of the grid could be used: {'; '.join(_failure_lines(failures))}. Try "
        "higher values in grid (--grid), or fewer features."
    )


def _failure_lines(failures: dict[float, str]) -> list[str]:
    return [
        f"{some(sorted(value for value in failures if failures[value] == reason), 20)}, where {reason}"
        for reason in dict.fromkeys(failures.values())
    ]


def _advice(grid: list[float], savings: Array, linked: Array, best: int, least_linked: float, split: bool) -> list[str]:
    if savings[best] <= _NO_SAVINGS:
        remedy = " With few samples, the regularized method can find more." if split else ""
        return [f"No value of the grid saves codelength, so these samples support no modules by this method.{remedy}"]
    notes = []
    tried, peak = np.flatnonzero(~np.isnan(savings)), int(np.nanargmax(savings))
    if len(tried) > 1 and best in (tried[0], tried[-1]) and grid[best] > 0:
        notes.append(f"The chosen value, {grid[best]:g}, is at an end of the grid, so a better one may lie beyond it.")
    if linked[best] < least_linked:
        notes.append(f"Only {linked[best]:.0%} of the features have a link at {grid[best]:g}; the savings are theirs.")
    elif linked[peak] < least_linked and savings[peak] > savings[best]:
        notes.append(
            f"The savings are higher at {grid[peak]:g}, but only {linked[peak]:.0%} of the features have a link there. "
            "Lower min_linked (--min-linked) to allow that."
        )
    return notes
