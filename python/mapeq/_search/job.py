"""One call's network, options and start, made ready for the core, and the `Result` that its outcome becomes."""

import time
from typing import Any, NamedTuple

from mapeq._base.core import Outcome, Problem, Start
from mapeq._base.launch import np
from mapeq._base.progress import Progress
from mapeq._options.running import CONSTRAINTS
from mapeq._options.settings import chosen_direction, resolve, split_keywords, switch_off_idle
from mapeq._readers.objects import as_network
from mapeq._search.dropping import drop_rows, lost_nodes
from mapeq._search.model import core_model
from mapeq._search.trials import result_fields, solve
from mapeq.errors import InputError, warn
from mapeq.network import Network
from mapeq.record import Array, give
from mapeq.result import Result

UNSETTLED = (
    "The visit rates had not converged after 10,000 sweeps, so they and the codelength are approximate. The walk mixes "
    "too slowly; use a larger teleportation_probability or regularization_strength."
)


class Job(NamedTuple):
    """Everything that a search or a score needs. The fields that `Result` has too mean the same."""

    network: Network
    options: dict[str, Any]
    notes: tuple[str, ...]
    began: float
    metadata: Array | None = None
    metadata_labels: Array | None = None
    together: Array | None = None
    fixed: Array | None = None
    start: Start | None = None
    earlier: Result | None = None
    """The result whose stable ids go on."""
    earlier_module: Array | None = None
    """Each leaf's module in it, or 0."""
    changed: Array | None = None
    frozen: bool = False
    """These two are as in `Problem`."""

    @property
    def constrained(self) -> bool:
        """Whether any constraint applies."""
        return any(self.options[name] for name in CONSTRAINTS)

    def having(self, **options: Any) -> "Job":
        """The same job with some other options."""
        return self._replace(options=self.options | options)

    def problem(self, bare: bool = False) -> Problem:
        """The job as the core takes it. There groups count from 0, and taking 1 from 0 gives its mark for none."""
        together, fixed = (None if groups is None else groups - np.uint32(1) for groups in (self.together, self.fixed))
        return core_model(
            self.network,
            self.options,
            self.metadata,
            together=together,
            fixed=fixed,
            changed=self.changed,
            frozen=self.frozen,
            bare=bare,
        )

    def solve(self, executor: object = None, progress: Progress = None) -> Outcome:
        """Search or score. Where constraints cannot be met, the core knows the leaves but not their labels."""
        try:
            return solve(self.problem(bare=executor is None), self.start, executor, progress)
        except InputError as error:
            if (leaves := getattr(error, "leaves", None)) is None:
                raise
            from mapeq._tables.lookup import some

            raise InputError(str(error).replace("{nodes}", some(self.network.leaf_labels[leaves]))) from None

    def result(self, outcome: Outcome, **fields: Any) -> Result:
        """The result of an outcome, with any further fields."""
        fields = {**result_fields(outcome), **fields}
        notes = list(self.notes)
        if outcome.flow_unsettled:
            notes.append(UNSETTLED)
            warn(UNSETTLED)
        if least := self.options["min_module_size"]:
            from mapeq._search.constraints import too_small

            notes += too_small(least, self.network, fields["tree"])
        if self.earlier is not None and self.earlier_module is not None:
            from mapeq._search.lineage import continued

            fields["lineage"] = continued(self.earlier, fields["tree"], self.earlier_module)
        if outcome.timed_out:
            limit = self.options["time_limit"]
            notes.append(f"The search stopped at its time limit of {limit:g} s; this is the best so far.")
        return Result(
            network=self.network,
            options=self.options,
            notes=tuple(dict.fromkeys(notes)),
            seconds=time.perf_counter() - self.began,
            metadata=self.metadata,
            metadata_labels=self.metadata_labels,
            together=self.together,
            fixed=self.fixed,
            timed_out=outcome.timed_out,
            **fields,
        )


def prepare(source: Any, keywords: dict[str, Any], initial_partition: Any = None) -> Job:
    """Check the keywords, read the network and all that refers to its nodes, and check the constraints."""
    began = time.perf_counter()
    if initial_partition is not None:
        if keywords.get("cluster_data") is not None:
            raise InputError("initial_partition and cluster_data are the same option. Give only one of them.")
        keywords = {**keywords, "cluster_data": initial_partition}
    network, options, notes = _network_and_options(source, keywords)
    described = {name: _describe(options[name]) for name in ("meta_data", "cluster_data", "together", "fixed")}
    job = Job(network, options | described, (*network.notes, *notes), began)

    if options["meta_data"] is not None:
        from mapeq._readers.metadata import to_labels, warn_of_quantities

        codes, values = to_labels(options["meta_data"], network)
        warn_of_quantities(codes, values, "meta_data")
        job = job._replace(metadata=give(codes), metadata_labels=values)
    if (partition := options["cluster_data"]) is not None:
        from mapeq._readers.partitions import to_tree

        neighbours = options["assign_to_neighbouring_module"]
        start = to_tree(partition, network, two_level=options["two_level"], assign_to_neighbours=neighbours)
        job = job._replace(start=start)
        if isinstance(partition, Result):
            job = job._replace(earlier=partition, earlier_module=_earlier_modules(partition, network))
    if job.constrained:
        from mapeq._search.constraints import check_sizes, pins_of

        pins = pins_of(options, network)
        check_sizes(options, pins, network)
        job = job._replace(together=pins.together, fixed=pins.fixed)
    return job


def _network_and_options(source: Any, keywords: dict[str, Any]) -> tuple[Network, dict[str, Any], list[str]]:
    """The network to search, the options that apply to it, and notes on both."""
    given, reading = split_keywords(keywords)
    if given.get("shards") is not None:
        raise InputError("shards= (--shards) works only for a plain search with mapeq.run. Leave it out here.")
    reading |= {name: given.get(name) for name in ("num_threads", "weight_threshold")}
    network = as_network(source, directed=chosen_direction(given), **reading)
    options, notes = resolve(given, network)
    coupled = network.uncoupled
    if coupled:
        from mapeq._search.coupling import couple

        network = couple(network, options)
        if options["flow_model"] in ("undirected", "undirdir"):  # the links now go both ways, with unequal weights
            options.update(flow_model="directed", directed=True)
    warnings = switch_off_idle(options, given, network, coupled)
    whole, network = network, drop_rows(network, options["weight_threshold"], options["no_self_links"])
    warnings += lost_nodes(whole, network, options["weight_threshold"], options["no_self_links"])
    for warning in warnings:
        warn(warning)
    return network, options, notes + warnings


def _earlier_modules(earlier: Result, network: Network) -> Array | None:
    """Each leaf's module in an earlier result, or 0. None if one has states and the other has not."""
    if earlier.network.leaf_labels is network.leaf_labels:
        return earlier.tree.leaf_module
    if bool(earlier.network.states) != bool(network.states):
        return None
    from mapeq._tables.lookup import locate

    return np.append(earlier.tree.leaf_module, np.uint32(0))[locate(network.leaf_labels, earlier.network.leaf_labels)]


def _describe(value: Any) -> str | None:
    """What a result keeps of an option that may be a large object: a path or name, or else the kind of object."""
    if value is None:
        return None
    return str(value) if isinstance(value, str) or hasattr(value, "__fspath__") else f"<{type(value).__name__}>"
