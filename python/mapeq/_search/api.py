"""The three calls: search, score and find communities."""

import time
from typing import Any

import numpy as np

from mapeq import _core
from mapeq._base.progress import Progress, reporter
from mapeq._options.settings import chosen_direction, resolve, split_keywords, switch_off_idle
from mapeq._readers.objects import as_network
from mapeq._search.model import core_model, drop_rows
from mapeq._search.trials import Outcome, Start, result_fields, run_trials
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.record import give
from mapeq.result import Result

_UNSETTLED = (
    "The visit rates had not converged after 10,000 sweeps, so they and the codelength are approximate. The walk mixes "
    "too slowly; use a larger teleportation_probability or regularization_strength."
)


def run(
    network: Any,
    *,
    directed: bool | None = None,
    two_level: bool = False,
    num_trials: int = 1,
    seed: int = 123,
    num_threads: int | None = None,
    effort: str = "default",
    time_limit: float | None = None,
    initial_partition: Any = None,
    progress: Progress = None,
    executor: Any = None,
    **options: Any,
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
        All cores by default. The result does not depend on it.
    effort
        "fast", "default" or "thorough".
    time_limit
        Seconds after which the search returns its best so far. Reading and the flow are always completed.
    initial_partition
        Where to start: anything that `score` takes. The result is never worse.
    progress
        True for a bar, or a function that gets the share done. An exception from it stops the run.
    executor
        A `concurrent.futures` executor or a Dask client to run the trials on, with the same result.
    **options
        Infomap's long flags in snake_case, such as `markov_time`, and the options of `mapeq.read`.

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
    began = time.perf_counter()
    if initial_partition is not None:
        if options.get("cluster_data") is not None:
            raise InputError("initial_partition and cluster_data are the same option. Give only one of them.")
        options["cluster_data"] = initial_partition
    options.update(directed=directed, two_level=two_level, num_trials=num_trials, seed=seed)
    options.update(num_threads=num_threads, effort=effort, time_limit=time_limit)
    network, applied, notes = _prepare(network, options)

    metadata = start = None
    if applied["meta_data"] is not None:
        from mapeq._readers.metadata import to_codes

        metadata = give(to_codes(applied["meta_data"], network))
    if applied["cluster_data"] is not None:
        from mapeq._readers.partitions import to_tree

        neighbours = applied["assign_to_neighbouring_module"]
        start = to_tree(applied["cluster_data"], network, two_level=two_level, assign_to_neighbours=neighbours)
    for name in ("meta_data", "cluster_data"):
        applied[name] = _describe(applied[name])

    outcome = _solve(core_model(network, applied, metadata), start, executor, progress)
    if outcome["flow_unsettled"]:
        notes.append(_UNSETTLED)
        warn(_UNSETTLED)
    if time_limit is not None and time.perf_counter() - began > time_limit:
        notes.append(f"The search stopped at its time limit of {time_limit:g} s; this is the best so far.")
    return Result(
        network=network,
        options=applied,
        notes=tuple(notes),
        seconds=time.perf_counter() - began,
        metadata=metadata,
        **result_fields(outcome),
    )


def score(network: Any, partition: Any, **options: Any) -> Result:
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
    return run(network, initial_partition=partition, **{**options, "no_infomap": True})


def find_communities(graph: Any, *, level: int = 1, **options: Any) -> list[set[Any]]:
    """The modules at a level as a list of sets of nodes, as NetworkX returns them. Takes the options of `run`.

    Examples
    --------
    >>> find_communities([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
    [{1, 2, 3}, {4, 5, 6}]
    """
    return run(graph, **options).communities(level)


def _prepare(source: Any, keywords: dict[str, Any]) -> tuple[Network, dict[str, Any], list[str]]:
    """The network to search, the options that apply to it, and notes on both."""
    given, reading = split_keywords(keywords)
    network = as_network(source, directed=chosen_direction(given), num_threads=given["num_threads"], **reading)
    options, notes = resolve(given, network)
    coupled = network.uncoupled
    if coupled:
        from mapeq._search.coupling import couple

        network = couple(network, options)
        if options["flow_model"] in ("undirected", "undirdir"):  # the links now go both ways, with unequal weights
            options.update(flow_model="directed", directed=True)
    idle = switch_off_idle(options, given, network, coupled)
    for note in idle:
        warn(note)
    return drop_rows(network, options["weight_threshold"], options["no_self_links"]), options, notes + idle


def _solve(model: dict[str, Any], start: Start, executor: Any, progress: Progress) -> Outcome:
    if model["no_infomap"]:
        one_module = np.zeros(2, dtype=np.uint32), np.ones(model["num_nodes"], dtype=np.uint32)
        return _core.score(model, start or one_module, model["num_threads"])
    with reporter(progress, "Searching") as report:
        outcome = run_trials(model, start, executor, report)
        if report:
            report(1.0)
    return outcome


def _describe(value: Any) -> str | None:
    """What a result keeps of an option that may be a large object: a path or name, or else the kind of object."""
    if value is None:
        return None
    return str(value) if isinstance(value, str) or hasattr(value, "__fspath__") else f"<{type(value).__name__}>"
