"""Settles the options of one call: the caller's, the network's own and the defaults, and which have no effect."""

from collections.abc import Iterator, Mapping
from typing import Any

from mapeq._base.declare import check_all
from mapeq._options.running import AUTO, CONSTRAINTS, DEFAULTS, INERT, OPTIONS
from mapeq.errors import InputError
from mapeq.network import Network

_DECLARED = {**OPTIONS, **INERT}
_SEARCH_ONLY = ("num_trials", "effort", "time_limit", "converge", "trial_offset", "prefer_modular_solution",
                "preferred_number_of_levels", *CONSTRAINTS)  # fmt: skip
_COUPLING = tuple(name for name in OPTIONS if name.startswith("multilayer_") and name != "multilayer_relax_to_self")
NO_RESOLUTION = (
    "There is no option resolution. Use markov_time (--markov-time), which works the other way: below 1 for more "
    "modules, above 1 for fewer, or 'auto' to have the scale chosen."
)


def split_keywords(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The checked options of the run, and those for reading the network."""
    if not keywords.keys().isdisjoint(("resolution", "resolution_parameter")):
        raise InputError(NO_RESOLUTION)
    reading: Mapping[str, Any] = {}
    if not keywords.keys() <= _DECLARED.keys():
        from mapeq._options.objects import OBJECT_OPTIONS
        from mapeq._options.reading import READ_OPTIONS

        reading = {**READ_OPTIONS, **OBJECT_OPTIONS}
    own = {name: value for name, value in keywords.items() if name in _DECLARED or name not in reading}
    return check_all(own, _DECLARED, also=reading), {name: keywords[name] for name in keywords if name not in own}


def chosen_direction(given: Mapping[str, Any]) -> bool | None:
    """Whether the caller asks for links to be followed one way; None if the input may decide."""
    directed, model = given.get("directed"), given.get("flow_model")
    if model is None:
        return directed
    if directed is not None and directed == (model == "undirected"):
        raise InputError(f"directed={directed} contradicts flow_model={model!r}. Give only one of them.")
    return model != "undirected"


def resolve(given: Mapping[str, Any], network: Network) -> tuple[dict[str, Any], list[str]]:
    """Every option with its value, and a note if the input decided the direction."""
    chosen = {name: value for name, value in given.items() if name in OPTIONS and value is not None}
    carried = dict(network.defaults)
    if "directed" in chosen and (carried.get("flow_model", "undirected") != "undirected") != chosen["directed"]:
        carried.pop("flow_model", None)
    options, notes = {**DEFAULTS, **carried, **chosen}, []
    if options["flow_model"] is None:
        if options["directed"] is None and network.directed:
            notes.append("The input declares directed links; directed=False (--undirected) overrides that.")
        directed = network.directed if options["directed"] is None else options["directed"]
        options["flow_model"] = "directed" if directed else "undirected"
    options["directed"] = options["flow_model"] != "undirected"

    if options["markov_time"] == AUTO:
        if options["no_infomap"]:
            raise InputError(
                "markov_time='auto' needs a search, and scoring makes none. Give a number, such as "
                "result.options['markov_time'] of the run that found the partition."
            )
        options["two_level"] = True
    if options["prior"] != "uniform":
        options["regularized"] = True
    if options["meta_data"] is not None and options["meta_data_rate"] is None and options["prior"] != "metadata":
        options["meta_data_rate"] = 1.0
    if fault := _missing_input(options, network):
        raise InputError(f"{network.origin}: {fault}")
    return options, notes


def _missing_input(options: Mapping[str, Any], network: Network) -> str | None:
    if options["prior"] == "metadata" and options["meta_data"] is None:
        return "prior='metadata' needs labels. Give meta_data."
    if options["prior"] == "bipartite" and network.features is None:
        return "prior='bipartite' needs a bipartite network. Declare its sides with *Bipartite or from_bipartite."
    if options["flow_model"] == "precomputed" and network.node_weights is None:
        return "flow_model='precomputed' takes the flows from node weights, but there are none. Add them to *Vertices."
    return None


def switch_off_idle(options: dict[str, Any], given: Mapping[str, Any], network: Network, coupled: bool) -> list[str]:
    """Reset the options that have no effect in this combination, and say so of those that the caller set."""
    notes = [
        f"{name} ({INERT[name].flag}) has no effect: it concerns only Infomap's own implementation."
        for name, value in given.items()
        if name in INERT and value is not None and value is not False
    ]
    for names, reason in _idle(options, network, coupled):
        for name in names:
            if (options[name] is not None) if DEFAULTS[name] is None else (options[name] != DEFAULTS[name]):
                options[name] = DEFAULTS[name]
                if name in given:
                    notes.append(f"{name} ({OPTIONS[name].flag}) has no effect {reason}.")
    return notes


def _idle(options: dict[str, Any], network: Network, coupled: bool) -> Iterator[tuple[tuple[str, ...], str]]:
    """Options without effect, with the reason. Each rule sees the resets that the earlier ones caused."""
    model = options["flow_model"]
    teleportation = ("teleportation_probability", "to_nodes", "recorded_teleportation")
    bipartite = ("skip_adjust_bipartite_flow", "bipartite_teleportation")
    if model != "directed":
        yield teleportation, f"with the {model} flow model, which does not teleport"
    if model not in ("undirected", "directed"):
        yield ("regularized", "prior", "bipartite_teleportation"), f"with the {model} flow model"
    if network.features is None:
        yield bipartite, "on a network that is not bipartite"
    if options["node_type_memory"] is not None or options["prior"] == "bipartite":
        yield bipartite, "with node_type_memory or the bipartite prior, which keep flow on both sides"
    if options["bipartite_teleportation"]:
        yield ("skip_adjust_bipartite_flow",), "with bipartite_teleportation"
    if options["bipartite_teleportation"] and options["regularized"] and model == "directed":
        options["recorded_teleportation"] = True
        yield ("regularized", "prior"), "with bipartite_teleportation, but for recording the jumps"
    if options["regularized"]:
        yield teleportation[:2], "with regularized flow, where the prior does the teleporting"
    else:
        yield ("regularization_strength",), "without regularized"
    if not options["variable_markov_time"]:
        yield ("variable_markov_damping", "variable_markov_min_scale"), "without variable_markov_time"
    if options["meta_data"] is None or options["meta_data_rate"] is None:
        yield ("meta_data_rate", "meta_data_unweighted"), "unless meta_data is encoded"
    if options["meta_data_rate"] is not None or (network.states and network.num_states > network.num_nodes):
        yield ("entropy_corrected", "preferred_number_of_modules"), "with metadata or states, as in Infomap"
    if not options["entropy_corrected"]:
        yield ("entropy_correction_strength",), "without entropy_corrected"
    if not coupled:
        yield _COUPLING, "unless the network has layers that are still to be coupled (*Intra links)"
    if not network.states or network.states.layers is None:
        yield ("multilayer_relax_to_self", "matchable_multilayer_ids"), "on a network without layers"
    if options["shards"] is None:
        yield ("work_dir",), "without shards"
    if options["cluster_data"] is None:
        yield ("assign_to_neighbouring_module",), "without a partition"
    if options["no_infomap"]:
        yield _SEARCH_ONLY, "without a search"
    if options["two_level"]:
        yield ("preferred_number_of_levels",), "with two_level or markov_time='auto', which find flat modules"
    if not options["preferred_number_of_levels"]:
        yield ("preferred_number_of_levels_strength",), "without preferred_number_of_levels"
