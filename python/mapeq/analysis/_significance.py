"""Significance clustering: which assignments, and which modules, survive resampling of the network."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mapeq._base.declare import Option, check_all
from mapeq._base.memory import require_memory
from mapeq._base.progress import Progress, Report, reporter, stage
from mapeq._options.settings import chosen_direction, resolve, split_keywords
from mapeq._readers.objects import as_network
from mapeq.analysis._bootstrap import Bootstrap, Layers, search_sample
from mapeq.analysis._cores import core_among, core_together, indistinct, share_of_core
from mapeq.analysis._hierarchy import Hierarchy, Stack
from mapeq.analysis._partitions import hierarchy_of
from mapeq.analysis._searches import REPEAT_OPTIONS, obtain
from mapeq.analysis.verdict import Significance
from mapeq.errors import InputError, warn
from mapeq.parallel import map_jobs
from mapeq.record import Array
from mapeq.result import Result

# fmt: off
SIGNIFICANCE_OPTIONS = {
    option.name: option
    for option in (
        Option("num_samples", int, 1000, "Resampled networks to search.", 1, 10**6),
        Option("confidence", float, 0.95, "Share of the samples in which a core has to hold.", 0.5, 1),
        Option("noise", float, None, "Relative standard deviation of the weights, if they are not counts. If not "
               "set, weights are redrawn from a Poisson law.", 1e-9, 10),
        Option("core_weights", str, "equal", "What makes a core heavy: its number of nodes, or its flow.",
               choices=("equal", "flow")),
    )
}
# fmt: on

_BYTES_KEPT = 3.0
"""For each leaf and sample, at the least: its module, and two copies while the samples are put side by side."""


def significance_clustering(
    network: Any,
    *,
    num_samples: int = 1000,
    confidence: float = 0.95,
    noise: float | None = None,
    core_weights: str | Mapping[Any, float] = "equal",
    samples: Iterable[Any] | None = None,
    progress: Progress = None,
    executor: Any = None,
    **options: Any,
) -> Significance:
    """Find the core of each module, a score for each node, and the modules that are not distinct.

    Parameters
    ----------
    network
        A `Result` to assess, or anything that `mapeq.run` takes, which is then searched first.
    num_samples
        The number of resampled networks. Each is searched with one trial.
    confidence
        The share of the samples in which a core has to hold, and a distinct module has to be on its own.
    noise
        By default each weight is a count, and is redrawn from a Poisson law. With `noise`, it is multiplied by a
        gamma variate with mean 1 and this standard deviation.
    core_weights
        What makes a core heavy: `"equal"` counts nodes, `"flow"` adds their flow, or give `{label: weight}`.
    samples
        Partitions from a resampling of your own, in place of the searches; see `partition_distance` for their forms.
    progress, executor, **options
        As for `mapeq.run`. With a `Result`, only `two_level`, `seed`, `effort`, `time_limit` and `num_threads` may
        be given, and apply to the samples.

    Examples
    --------
    >>> firm = [(1, 2, 50), (1, 3, 50), (2, 3, 50), (4, 5, 50), (4, 6, 50), (5, 6, 50), (3, 4, 20)]
    >>> significance_clustering([*firm, (1, 7, 2), (6, 7, 1)], num_samples=100, two_level=True).insignificant()
    {7}
    """
    check_all({"num_samples": num_samples, "confidence": confidence, "noise": noise}, SIGNIFICANCE_OPTIONS)
    if not isinstance(core_weights, Mapping):
        SIGNIFICANCE_OPTIONS["core_weights"].check(core_weights)
    if samples is not None and (noise is not None or num_samples != SIGNIFICANCE_OPTIONS["num_samples"].default):
        warn("num_samples and noise have no effect when samples are given.")

    with reporter(progress, "Significance") as report:
        reference, applied, layers = _reference(network, options, executor, stage(report, 0, 0.02))
        weights, shape = _weights(core_weights, reference), Hierarchy.of_tree(reference.tree)
        if samples is None and (pinned := [name for name in ("together", "fixed") if applied[name] is not None]):
            warn(
                f"The samples obey {' and '.join(pinned)} too, so the nodes named there stay together whatever the "
                "links say. Their scores are no evidence."
            )
        if samples is None:
            what = f"{reference.network.origin}: keeping {num_samples:,} samples"
            require_memory(_BYTES_KEPT * num_samples * len(weights), what, "Lower num_samples (--num-samples).")
            found = map_jobs(
                search_sample,
                Bootstrap.of(reference, applied, noise, layers),
                range(num_samples),
                executor=executor,
                num_threads=applied["num_threads"],
                progress=stage(report, 0.02, 0.85),
            )
            flat = applied["two_level"] and shape.is_flat
        else:
            found = _given_samples(samples, reference)
            flat = shape.is_flat and all(sample.is_flat for sample in found)
        return _assess(reference, found, flat, weights, confidence, applied["num_threads"], stage(report, 0.85, 1))


def _reference(
    source: Any, options: Mapping[str, Any], executor: Any, report: Report | None
) -> tuple[Result, dict[str, Any], Layers | None]:
    """The partition to assess, the options for the samples, and the layers if the search had to couple any."""
    if isinstance(source, Result):
        return *obtain(source, options, executor, report, changeable=REPEAT_OPTIONS), None
    start = {name: value for name, value in options.items() if name == "initial_partition"}
    given, reading = split_keywords({name: value for name, value in options.items() if name not in start})
    network = as_network(source, directed=chosen_direction(given), num_threads=given.get("num_threads"), **reading)
    reference, applied = obtain(network, given | start, executor, report)
    layers = Layers.of(network, resolve(given, network)[0], reference.network) if network.uncoupled else None
    return reference, applied, layers


def _given_samples(samples: Any, reference: Result) -> list[Hierarchy]:
    listed = samples if isinstance(samples, Iterable) and not isinstance(samples, str | Mapping) else ()
    found = [hierarchy_of(sample, reference.network, f"Sample {number}") for number, sample in enumerate(listed, 1)]
    if not found:
        raise InputError(f"samples is {samples!r:.80}. Give a list of one or more partitions, or set num_samples.")
    return found


def _weights(choice: str | Mapping[Any, float], reference: Result) -> Array:
    if isinstance(choice, str):
        return reference.tree.leaf_flow if choice == "flow" else np.ones(reference.network.num_states)
    labels = reference.network.leaf_labels.tolist()
    for label in labels:
        weight = choice.get(label)
        if not isinstance(weight, Real) or not 0 <= float(weight) < math.inf:
            raise InputError(f"core_weights has {weight!r} for the node {label!r}. Give each a finite number from 0.")
    return np.array([choice[label] for label in labels], dtype=np.float64)


class _Module(NamedTuple):
    """The finding on one module."""

    core: Array
    scores: Array
    homes: Array
    """In each sample, the module that holds the whole core, or -1."""


def _assess(
    reference: Result,
    samples: list[Hierarchy],
    flat: bool,
    weights: Array,
    confidence: float,
    num_threads: int | None,
    report: Report | None,
) -> Significance:
    tree = reference.tree
    # A millionth is added because (1 - 0.9) * 5 + 0.5 falls just short of 1 in floating point.
    num_ignored = min(math.floor((1 - confidence) * len(samples) + 0.5 + 1e-6), len(samples) - 1)
    members = Stack([Hierarchy.of_tree(tree)]).members()
    labels = np.array([sample.leaf_module for sample in samples]).T.copy()
    if not flat:
        height = Stack.height(len(labels))
        groups = [samples[start : start + height] for start in range(0, len(samples), height)]
        parts = map_jobs(_match, members, groups, num_threads=num_threads, progress=stage(report, 0, 0.3))
        starts, ends = np.concatenate(parts, axis=2)

    cores = np.zeros((reference.num_levels - 1, len(labels)), dtype=bool)
    scores = np.zeros(cores.shape)
    homes = np.full((len(tree.parent), len(samples)), -1, dtype=np.int32)
    for module in range(1, len(tree.parent)):
        leaves = members.indices[members.indptr[module] : members.indptr[module + 1]]
        own = weights[leaves] if weights[leaves].any() else np.ones(len(leaves))
        if flat:
            found = _flat_module(labels[leaves], own, num_ignored)
        else:
            found = _nested_module(labels[leaves], own, num_ignored, starts[module], ends[module])
        level = int(tree.depth[module]) - 1  # submodules come later, and overwrite the levels below
        cores[level:, leaves], scores[level:, leaves], homes[module] = found
        if report is not None:
            report(0.3 + 0.7 * module / len(tree.parent))
    partners = indistinct(homes, tree.parent, members @ weights, confidence)
    if report is not None:
        report(1.0)
    return Significance(reference, len(samples), confidence, "flat" if flat else "multilevel", cores, scores, partners)


def _match(members: Any, samples: list[Hierarchy]) -> Array:
    """For each module and sample, the range of the sample's modules that makes up the best match."""
    stack = Stack(samples)
    matches = stack.best_matches(members)
    starts = matches - stack.starts
    return np.array([starts, starts + stack.spans[matches]], dtype=np.int32)


def _flat_module(labels: Array, weights: Array, num_ignored: int) -> _Module:
    core = core_together(labels, weights, num_ignored)
    inside = labels[core]
    homes = np.where((inside == inside[0]).all(axis=0), inside[0].astype(np.int64), -1)
    return _Module(core, share_of_core(labels, weights, core), homes)


def _nested_module(labels: Array, weights: Array, num_ignored: int, starts: Array, ends: Array) -> _Module:
    strays = (labels < starts) | (labels >= ends)
    core = core_among(strays, weights, num_ignored)
    return _Module(core, 1 - strays.mean(axis=1), np.where(strays[core].any(axis=0), -1, starts))
