"""A run in shards, from the source to the `Result`."""

import os
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import numpy as np

from mapeq import _core
from mapeq._base.declare import check_all
from mapeq._base.machine import memory_limit, thread_count
from mapeq._base.memory import require_memory
from mapeq._base.progress import Progress, Report, reporter
from mapeq._options.objects import OBJECT_OPTIONS
from mapeq._options.reading import READ_OPTIONS, setting
from mapeq._options.running import AUTO, DEFAULTS, OPTIONS
from mapeq._options.settings import chosen_direction, resolve, split_keywords, switch_off_idle
from mapeq._readers.doubts import review_labels
from mapeq._readers.files import given_options
from mapeq._readers.files.fast import LARGE_FILE
from mapeq._search.dropping import lost_nodes, nothing_left
from mapeq._search.job import Job, prepare
from mapeq._search.shards import sources, text
from mapeq._search.shards.disk import DiskStore
from mapeq._search.shards.flow import find_flow
from mapeq._search.shards.level import Level, deal_for, unit_numbers
from mapeq._search.shards.numbering import Census, Directory, Rule, Tally, scatter_part, take_census, tallied
from mapeq._search.shards.search import Plan, search
from mapeq._search.shards.store import Handle, Keeper
from mapeq._tables.cells import as_in_text
from mapeq._tables.labels import Encoded, encode, joined_names
from mapeq._tables.source import Content, parquet_parts
from mapeq.errors import InputError, warn
from mapeq.network import LinklessNetwork, Network
from mapeq.record import Array, give
from mapeq.result import Result

LINKS_PER_SHARD = 4_000_000
_SUPPORTED = ("shards", "work_dir", "directed", "flow_model", "two_level", "markov_time", "seed", "effort",
              "teleportation_probability", "num_threads", "weight_threshold", "no_self_links")  # fmt: skip
_BYTES_PER_NODE = {False: 70, True: 120}
"""What the caller takes at least, for undirected and for directed links."""
_BYTES_PER_SHARD_LINK = 24
"""What it takes at least to put one shard together."""
_BYTES_PER_THREAD = 500e6
_READ, _DEALT, _FLOWED = 0.2, 0.3, 0.35
"""The progress after each of the first stages."""


class _Stages(ExitStack):
    """Progress through the stages, with a bar that names the present one."""

    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self._progress, self._name, self._fraction = progress, "", 0.0
        self._report: Report | None = None

    def __call__(self, name: str, fraction: float) -> None:
        if name != self._name:
            self.close()
            self._name, self._report = name, self.enter_context(reporter(self._progress, name))
        self._fraction = fraction
        self.tick()

    def tick(self) -> None:
        """Report again. An exception from the listener stops the run."""
        if self._report is not None:
            self._report(self._fraction)


def run_in_shards(data: Any, keywords: dict[str, Any], executor: Any, progress: Progress) -> Result:
    """`mapeq.run` with `shards`."""
    began = time.perf_counter()
    given, reading = split_keywords(keywords)
    reading = check_all(reading, READ_OPTIONS | OBJECT_OPTIONS)
    _refuse_unsupported(given | {"layer": reading.get("layer")})
    threads = thread_count(given.get("num_threads"))
    with _Stages(progress) as stages, closing(_store(executor, given.get("work_dir"), threads, stages)) as store:
        stages("Reading", 0.0)
        if (source := _cut(data, reading, given.get("weight_threshold"), store)) is None:
            job, parts, tallies, census = _from_memory(data, keywords, store, stages)
            rule = Rule()
        else:
            rule = Rule(given.get("weight_threshold", 0.0), given.get("no_self_links", False))
            job, parts, tallies, census = _from_parts(source, given, rule, store, stages)
        nodes, links, options = job.network.num_nodes, job.network.num_links, job.options
        shards = given["shards"] if given["shards"] != AUTO else max(-(-links // LINKS_PER_SHARD), 1)
        deal = deal_for(nodes, shards, options["directed"])
        _require_room(nodes, links // shards * store.is_local, deal.directed)

        stages("Dealing links to shards", _READ)
        unit_of = give(unit_numbers(np.arange(nodes, dtype=np.uint32), deal, options["seed"]))
        handles = store.shuffle(scatter_part, parts, deal, Directory.of(census, unit_of), rule, deal)
        del census, parts
        if arrow := sys.modules.get("pyarrow"):
            arrow.default_memory_pool().release_unused()

        stages("Finding the flow", _DEALT)
        heaviest = max(tally.heaviest for tally in tallies)
        scale = 2.0 ** -int(np.clip(np.log2(heaviest), -1000, 1000))  # sums of weights then cannot overflow
        weighted = Level(store, handles, deal, scale, np.empty(0, dtype=np.float32))
        flow = find_flow(weighted, options["teleportation_probability"], options["markov_time"])
        plan = Plan(options["two_level"], options["effort"], options["seed"], threads)
        found = search(flow, unit_of, plan, lambda name, done: stages(name, _FLOWED + (1 - _FLOWED) * done))
        del flow, unit_of
        stages("Scoring", 1.0)
    job = job._replace(began=began).having(shards=shards, work_dir=None)
    return job.result(found.outcome, module_links=tuple(map(give, found.module_links)))


def _refuse_unsupported(options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        if name in _SUPPORTED:
            is_refused = name == "markov_time" and value == AUTO
            is_refused |= name == "flow_model" and value not in (None, "undirected", "directed")
        else:
            is_refused = value is not None and (name == "layer" or name in OPTIONS)
            is_refused = is_refused and (DEFAULTS.get(name) is None or value != DEFAULTS[name])
        if is_refused:
            what = setting(name, value) if name in _SUPPORTED else setting(name)
            raise InputError(f"{what} is not supported with {setting('shards')}. Leave out one of the two.")


def _store(executor: Any, work_dir: Any, threads: int, stages: _Stages) -> Keeper:
    if executor is None:
        if not isinstance(work_dir, str | os.PathLike | None):
            raise InputError(f"work_dir (--work-dir) is {work_dir!r}. Use the path of a folder.")
        return DiskStore(work_dir, int(max(min(threads, memory_limit() / 4 / _BYTES_PER_THREAD), 1)), stages.tick)
    distributed = sys.modules.get("distributed")
    is_client = distributed is not None and isinstance(executor, distributed.Client)
    if not is_client or executor.asynchronous or executor.status != "running":
        raise InputError(
            f"executor is {executor!r}, which cannot hold shards. Use an open, blocking Dask client, or leave it out "
            "to keep them on this machine's disk."
        )
    if work_dir is not None:
        warn(f"{setting('work_dir')} has no effect on a Dask cluster, whose workers spill to their own folders.")
    from mapeq._search.shards.cluster import ClusterStore

    return ClusterStore(executor, stages.tick)


def _cut(data: Any, reading: dict[str, Any], threshold: float | None, store: Keeper) -> sources.Source | None:
    """The source in parts, or None if it has to pass through memory."""
    options = given_options(reading)
    extra = {"weight_threshold": threshold} if threshold else {}
    if sources.is_dask_frame(data):
        for name in sorted(options.keys() - {"source", "target", "weight"}):
            warn(f"{name} has no effect on a Dask data frame.")
        return sources.of_dask_frame(data, options | extra, store)
    if not isinstance(data, str | os.PathLike) or data == "-" or options.keys() & OBJECT_OPTIONS.keys():
        return None
    origin = os.fsdecode(data)
    if files := parquet_parts(origin):
        source = sources.of_parquet(Content(origin, b"", "parquet", parts=files), options | extra)
    else:
        source = text.of_text(origin, options, extra, store)
    if source is None and sum(map(os.path.getsize, files or [os.path.expanduser(origin)])) > LARGE_FILE:
        warn(
            f"{origin} is read into memory before it is dealt to shards. To avoid that, give a regular list of links "
            "as UTF-8 text, plain or gzip, or as Parquet."
        )
    return source


def _load(source: sources.Source, rule: Rule, store: Keeper, stages: _Stages) -> tuple[list[Handle], list[Tally]]:
    parts, tallies = [], []
    for part, tally in store.load(tallied(task, rule) for task in source.tasks):
        parts.append(part)
        tallies.append(tally)
        _require_room(tally.labels, 0, False)
        stages("Reading", 0.9 * _READ * min(len(parts) / source.num_tasks, 1))
    return parts, tallies


_Loaded = tuple[Job, list[Handle], list[Tally], Census]


def _from_memory(data: Any, keywords: dict[str, Any], store: Keeper, stages: _Stages) -> _Loaded:
    job = prepare(data, {**keywords, "shards": None, "work_dir": None})
    whole = job.network
    if whole.states or whole.features is not None or not whole.num_links:
        what = "has no links" if not whole.num_links else "has states, layers or two sides"
        raise InputError(f"{whole.origin} {what}, which shards do not support. Leave out {setting('shards')}.")
    _refuse_unsupported(job.options)  # a built network brings options of its own
    parts, tallies = _load(sources.of_network(whole), Rule(), store, stages)
    kept = {name: getattr(whole, name) for name in ("directed", "names", "attributes", "notes", "origin")}
    positions = np.arange(whole.num_nodes)
    network = LinklessNetwork(whole.labels, whole.num_links, **kept)
    return job._replace(network=network), parts, tallies, Census(positions, positions)


def _from_parts(source: sources.Source, given: dict[str, Any], rule: Rule, store: Keeper, stages: _Stages) -> _Loaded:
    direction = chosen_direction(given)
    parts, tallies = _load(source, rule, store, stages)
    if not (links := sum(tally.links for tally in tallies)):
        raise nothing_left(source.origin, rule.weight_threshold)
    stages("Numbering nodes", 0.9 * _READ)
    census = take_census(store, parts, tallies, rule, partial(_settle, source))
    if len(census.labels) > _core.MAX_NODES:
        raise InputError(
            f"{source.origin}: {len(census.labels):,} nodes are beyond the limit of {_core.MAX_NODES:,}. Cluster one "
            "component at a time."
        )
    if source.is_stored and isinstance(census.mentioned[0], str):
        review_labels(census.mentioned, lambda _: source.origin)
    if source.review is not None:
        source.review(census.mentioned, sum(tally.rows for tally in tallies))
    notes = tuple(dict.fromkeys((*source.notes, *(note for tally in tallies for note in tally.notes))))
    directed = source.directed if direction is None else direction
    network: Network = LinklessNetwork(census.labels, links, directed=directed, notes=notes, origin=source.origin)
    options, remarks = resolve(given, network)
    warnings = switch_off_idle(options, given, network, coupled=False)
    warnings += lost_nodes(LinklessNetwork(census.mentioned, links), network, *rule)
    for warning in warnings:
        warn(warning)
    return Job(network, options, (*notes, *remarks, *warnings), 0.0), parts, tallies, census


def _settle(source: sources.Source, spellings: Array) -> Encoded:
    """The labels that the table layer makes of these spellings."""
    if source.is_stored:
        return as_in_text(spellings, [np.arange(len(spellings))], source.origin, joined_names(spellings))
    return encode([spellings], lambda _: source.origin)


def _require_room(nodes: int, shard_links: int, directed: bool) -> None:
    for_nodes = nodes * _BYTES_PER_NODE[directed]
    require_memory(
        for_nodes, f"Even with shards, {nodes:,} nodes", "Numbers per node stay in memory, so use a larger machine."
    )
    require_memory(
        shard_links * _BYTES_PER_SHARD_LINK,
        f"A shard of {shard_links:,} links",
        f"Use more shards, or {setting('shards', AUTO)}.",
    )
