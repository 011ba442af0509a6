"""The options of `run` and `score`, by group. Options for reading are in `mapeq._options.reading`."""

from typing import Any

from mapeq._base.declare import Option
from mapeq.errors import InputError

FLOW_MODELS = ("undirected", "directed", "undirdir", "outdirdir", "rawdir", "precomputed")
MAX_COUNT = 2**31 - 1
AUTO = "auto"
"""The Markov time that stands for the best scale of a scan."""


class _NumberOrWord(Option):
    """A number that may also be one of the words in `choices`."""

    def check(self, value: Any) -> Any:
        if isinstance(value, str) and value in self.choices:
            return value
        try:
            return Option(*self)._replace(choices=()).check(value)
        except InputError as error:
            raise InputError(f"{str(error).rstrip('.')}, or {' or '.join(map(repr, self.choices))}.") from None


# fmt: off
GROUPS: dict[str, tuple[Option, ...]] = {
    "Search": (
        Option("two_level", bool, False, "Find flat modules instead of a hierarchy.", short="2"),
        Option("num_trials", int, 1, "Run this many searches and keep the best.", 1, 10**7, short="N"),
        Option("seed", int, 123, "Seed of the first trial; trial i uses seed + i.", 0, 2**63 - 1, short="s"),
        Option("effort", str, "default", "Trade time for codelength.", choices=("fast", "default", "thorough")),
        Option("num_threads", int, None, "Threads to use; the process's share of the cores if not set. Does not "
               "change the result.", 1, 1024),
        Option("time_limit", float, None, "Stop searching after this many seconds and return the best so far.", 0, 1e9),
        Option("converge", bool, False, "Run trials in waves of 8 until a wave gains under 0.001%. The number of "
               "trials is then a cap, 96 if not set."),
        Option("trial_offset", int, 0, "Number of the first trial, to split trials between jobs.", 0, MAX_COUNT),
        Option("prefer_modular_solution", bool, False, "Return the modules found even if one module is shorter."),
        Option("cluster_data", object, None, "Partition to start from: a clu, tree or ftree file.", short="c"),
        Option("assign_to_neighbouring_module", bool, False, "Put a node that the partition omits in a neighbour's "
               "module instead of its own."),
        Option("no_infomap", bool, False, "Score the given partition, or one module, without searching."),
    ),
    "Shards": (
        _NumberOrWord("shards", int, None, "Keep the links in this many parts, on disk or on a Dask cluster, for a "
                      "network larger than memory. 'auto' makes one for every 4 million links.", 1, 2**16,
                      choices=(AUTO,)),
        Option("work_dir", object, None, "Folder below which the shards lie during the run; the system's temporary "
               "folder if not set."),
    ),
    "Constraints": (
        Option("connected", bool, False, "Keep every module connected by links, in either direction."),
        Option("min_module_size", int, None, "Fewest nodes in a finest module. A smaller component stays apart.", 1,
               MAX_COUNT),
        Option("max_module_size", int, None, "Most nodes in a finest module.", 1, MAX_COUNT),
        Option("together", object, None, "Sets of nodes that each stay in one finest module: a list of sets, or a "
               "file with a set on each line."),
        Option("fixed", object, None, "Nodes whose finest modules are given, and stay apart: a mapping, or a file of "
               "`node module` rows."),
    ),
    "Flow": (
        Option("directed", bool, None, "Follow links one way only. If not set, as the input declares, or else "
               "undirected.", short="d"),
        Option("flow_model", str, None, "How link weights become flow.", choices=FLOW_MODELS, short="f"),
        Option("teleportation_probability", float, 0.15, "Chance that the directed walker jumps at a step.", 0, 1,
               short="p"),
        Option("recorded_teleportation", bool, False, "Encode the jumps too.", short="e"),
        Option("to_nodes", bool, False, "Jump to nodes by node weight instead of by link weight."),
        Option("use_node_weights_as_flow", bool, False, "Take the visit rates from the node weights."),
        Option("weight_threshold", float, 0.0, "Drop rows that weigh less than this.", 0),
        Option("no_self_links", bool, False, "Drop links from a node to itself."),
        _NumberOrWord("markov_time", float, 1.0, "Scale the link flows; longer times give fewer modules. 'auto' scans "
                      "the times and returns flat modules at the best.", 0, 1e12, choices=(AUTO,)),
        Option("variable_markov_time", bool, False, "Lengthen the Markov time where the network is sparse."),
        Option("variable_markov_damping", float, 1.0, "Local scale from the degree (0) to its logarithm (1).", 0, 1),
        Option("variable_markov_min_scale", float, 1.0, "Smallest local scale.", 1e-12, 1e12),
        Option("regularized", bool, False, "Add a prior network, against spurious modules in incomplete data."),
        Option("regularization_strength", float, 1.0, "Scale the prior.", 0, 1e12),
        Option("prior", str, "uniform", "Which pairs the prior joins: all alike, only opposite sides, or equal "
               "metadata labels more strongly.", choices=("uniform", "bipartite", "metadata")),
        Option("skip_adjust_bipartite_flow", bool, False, "Keep flow on the feature nodes of a bipartite network."),
        Option("bipartite_teleportation", bool, False, "Let the directed walker jump between primary nodes only."),
    ),
    "Objective": (
        Option("meta_data", object, None, "Node labels to encode: a file of `node label` rows, a mapping, or the "
               "name of a node attribute."),
        Option("meta_data_rate", float, None, "How often labels are encoded. If not set, 1, or 0 with the metadata "
               "prior.", 0, 1e12),
        Option("meta_data_unweighted", bool, False, "Count every node's label alike instead of by flow."),
        Option("node_type_memory", float, None, "Use the bipartite map equation with this rate alpha of mistaking "
               "a node's side: 0 remembers sides fully, 0.5 is the standard map equation.", 0, 1),
        Option("entropy_corrected", bool, False, "Correct the entropy for small samples."),
        Option("entropy_correction_strength", float, 1.0, "Scale the entropy correction.", 0, 1e12),
        Option("preferred_number_of_modules", int, 0, "Charge one bit for each top module more or fewer than this; "
               "0 for no preference.", 0, MAX_COUNT),
        Option("preferred_number_of_levels", int, 0, "Steer the hierarchy to this many levels, the nodes' own "
               "included; 0 for no preference.", 0, 64),
        Option("preferred_number_of_levels_strength", float, 1.0, "Percent of codelength that one level nearer the "
               "preference may cost.", 0, 1e12),
    ),
    "Multilayer": (
        Option("multilayer_relax_rate", float, 0.15, "Chance that a step may use any layer.", 0, 1),
        Option("multilayer_relax_limit", int, -1, "Relax at most this many layers away; negative for no limit."),
        Option("multilayer_relax_limit_up", int, -1, "The same, towards later layers only."),
        Option("multilayer_relax_limit_down", int, -1, "The same, towards earlier layers only."),
        Option("multilayer_relax_by_jsd", bool, False, "Couple layers by Jensen-Shannon similarity, with Infomap's "
               "weights, which depend on the unit of weight."),
        Option("multilayer_neighbourhood_coupling", bool, False, "Couple layers by Jensen-Shannon similarity, "
               "independently of the unit of weight."),
        Option("multilayer_relax_to_self", bool, False, "Change layer by a hop to the same node, which makes fewer "
               "links."),
        Option("matchable_multilayer_ids", int, 0, "Write state ids that match between networks whose layer ids go "
               "up to this.", 0, MAX_COUNT),
    ),
}

_INERT_HELP = "Accepted for Infomap's sake; has no effect."
INERT: dict[str, Option] = {
    option.name: option
    for option in (
        Option("core_loop_limit", int, None, _INERT_HELP, short="M"),
        Option("core_level_limit", int, None, _INERT_HELP, short="L"),
        Option("tune_iteration_limit", int, None, _INERT_HELP, short="T"),
        Option("fast_hierarchical_solution", int, None, _INERT_HELP, short="F"),
        Option("include_self_links", bool, None, _INERT_HELP, short="k"),
        *(Option(name, int, None, _INERT_HELP) for name in (
            "num_random_moves", "max_degree_for_random_moves", "node_limit", "max_flow_iterations",
            "min_flow_iterations")),
        *(Option(name, float, None, _INERT_HELP) for name in (
            "core_loop_codelength_threshold", "tune_iteration_relative_threshold", "flow_tolerance",
            "intra_regularization_strength", "inter_regularization_strength")),
        *(Option(name, bool, None, _INERT_HELP) for name in (
            "inner_parallelization", "parallel_trials", "multilayer_skip_absent_nodes")),
    )
}
# fmt: on

OPTIONS: dict[str, Option] = {option.name: option for group in GROUPS.values() for option in group}
CONSTRAINTS = tuple(option.name for option in GROUPS["Constraints"])
DEFAULTS = {name: option.default for name, option in OPTIONS.items()}
