"""The three calls: search, score and find communities."""

import time
from typing import Any, Unpack

from mapeq._base.launch import np
from mapeq._base.progress import Progress
from mapeq._options.running import AUTO, CONSTRAINTS, DEFAULTS
from mapeq._search.job import Job, prepare
from mapeq._typing import Effort, RunKeywords, ScoreKeywords, SearchKeywords
from mapeq.record import Array
from mapeq.result import Result


def run(
    network: Any,
    *,
    directed: bool | None = None,
    two_level: bool = False,
    num_trials: int = 1,
    seed: int = 123,
    num_threads: int | None = None,
    effort: Effort = "default",
    time_limit: float | None = None,
    initial_partition: Any = None,
    progress: Progress = None,
    executor: Any = None,
    **options: Unpack[RunKeywords],
) -> Result:
    """Find the communities that minimise the map equation.

    Parameters
    ----------
    network
        A path, a `Network`, a graph, a sparse matrix, a table or array of links, or an iterable of links.
    directed
        Follow links one way only. By default as the input declares, or else undirected.
    two_level
        Find flat modules instead of a hierarchy.
    num_trials, seed
        Run this many searches and keep the best. Trial i uses `seed + i`.
    num_threads
        By default the process's share of the cores. The result does not depend on it.
    effort
        "fast", "default" or "thorough".
    time_limit
        Seconds after which the search returns its best so far. Reading and the flow are always completed.
    initial_partition
        Where to start: anything that `score` takes. The result is never worse, if the start meets the
        constraints. A `Result` also hands on its stable ids.
    progress
        True for a bar, or a function that gets the share done. An exception from it stops the run.
    executor
        A `concurrent.futures` executor or a Dask client to run the trials on, with the same result.
    markov_time
        Longer times give fewer modules. "auto" scans the times and returns flat modules at the best.
    connected, min_module_size, max_module_size, together, fixed
        Constraints: modules that links hold together, limits on the nodes of a finest module, sets of nodes that
        stay in one finest module, and `{node: module}` for nodes whose modules also stay apart.
    shards, work_dir
        For a network larger than memory: keep the links in this many parts, or "auto", as files below `work_dir` or on
        the workers of a Dask `executor`. The network may then be a Dask data frame, and the result has no links.
    **options
        Infomap's long flags in snake_case, and the options of `mapeq.read`. `docs/options.md` lists them all.

    Raises
    ------
    InputError
        For bad data or a bad option.

    Examples
    --------
    >>> result = run([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
    >>> result.communities(), round(result.codelength, 6)
    ([{1, 2, 3}, {4, 5, 6}], 2.32073)
    """
    keywords = dict(options, directed=directed, two_level=two_level, num_trials=num_trials, seed=seed)
    keywords.update(num_threads=num_threads, effort=effort, time_limit=time_limit)
    if options.get("shards") is not None:
        from mapeq._search.shards.running import run_in_shards

        start = {} if initial_partition is None else {"cluster_data": initial_partition}
        return run_in_shards(network, keywords | start, executor, progress)
    job = prepare(network, keywords, initial_partition)
    if job.options["markov_time"] == AUTO:
        from mapeq._search.scanning import best_scale

        return best_scale(job, executor, progress)
    return job.result(job.solve(executor, progress))


def score(network: Any, partition: Any, **options: Unpack[ScoreKeywords]) -> Result:
    """The codelength of a given partition, with no search.

    Parameters
    ----------
    network, **options
        As for `run`.
    partition
        `{label: module}`, where a module may be a tuple that is its path in a hierarchy; a list of sets of labels; a
        module for each node in order; a `Result`; or the path of a clu, tree or ftree file.

    Examples
    --------
    >>> round(score([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)], [{1, 2, 3}, {4, 5, 6}]).codelength, 6)
    2.32073
    """
    options["no_infomap"] = True
    return run(network, initial_partition=partition, **options)


def find_communities(graph: Any, *, level: int = 1, **options: Unpack[SearchKeywords]) -> list[set[Any]]:
    """The modules at a level as a list of sets of nodes, as NetworkX returns them. Takes the options of `run`.

    Examples
    --------
    >>> find_communities([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
    [{1, 2, 3}, {4, 5, 6}]
    """
    return run(graph, **options).communities(level)


def score_tree(result: Result, parent: Array, leaf_module: Array, **options: Any) -> Result:
    """Score a tree over the leaves of a result's network, with its options but for those given."""
    unconstrained = {name: DEFAULTS[name] for name in (*CONSTRAINTS, "time_limit")}
    options = {**result.options, **unconstrained, "no_infomap": True, "cluster_data": "<Tree>", **options}
    start = parent.astype(np.uint32, copy=False), leaf_module.astype(np.uint32, copy=False)
    network, began = result.network, time.perf_counter()
    job = Job(network, options, network.notes, began, result.metadata, result.metadata_labels, start=start)
    return job.result(job.solve())
