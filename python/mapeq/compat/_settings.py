"""From Infomap's flag strings and keywords to the options of a run."""

import inspect
import os
import shlex
from collections.abc import Mapping
from dataclasses import field, make_dataclass, replace
from typing import Any, NoReturn, Self

from mapeq._base.declare import check_all
from mapeq._options.running import INERT, OPTIONS
from mapeq.cli import _arguments as arguments
from mapeq.cli import _flags as flags
from mapeq.cli._parser import Parser
from mapeq.compat.errors import InfomapError, reported_as
from mapeq.errors import warn

_OWN = {option.name: option for group in ("Output", "Reports") for option in arguments.GROUPS[group]}
_OWN["print_config_fingerprint"] = next(o for o in arguments.GROUPS["About"] if o.name == "print_config_fingerprint")
_DECLARED = OPTIONS | INERT | _OWN
_ALIASES = {"threads": "num_threads", "verbosity_level": "verbose"}
_COMMAND_LINE_ONLY = ("print_all_trials", "print_config_fingerprint")

# Infomap's options with its defaults, in the order in which it spells them as flags.
# fmt: off
_DEFAULTS: dict[str, Any] = {
    "include_self_links": None, "skip_adjust_bipartite_flow": False, "bipartite_teleportation": False,
    "weight_threshold": None, "no_self_links": False, "node_limit": None, "matchable_multilayer_ids": None,
    "cluster_data": None, "assign_to_neighbouring_module": False, "meta_data": None, "meta_data_rate": 1.0,
    "meta_data_unweighted": False, "no_infomap": False, "out_name": None, "no_file_output": False, "tree": False,
    "ftree": False, "clu": False, "clu_level": None, "hide_bipartite_nodes": False, "print_all_trials": False,
    "no_overwrite": False, "print_config_fingerprint": False, "timing_json": None, "summary_json": None,
    "manifest_json": None, "memory_report": False, "trial_offset": None, "trial_results": None,
    "no_final_output": False, "silent": True, "verbosity_level": 1, "output": None, "two_level": False,
    "flow_model": None, "recorded_teleportation": False, "use_node_weights_as_flow": False, "to_nodes": False,
    "teleportation_probability": 0.15, "max_flow_iterations": 0, "min_flow_iterations": 50, "flow_tolerance": 1e-15,
    "regularized": False, "regularization_strength": 1.0, "intra_regularization_strength": 1.0,
    "inter_regularization_strength": 1.0, "multilayer_skip_absent_nodes": False, "entropy_corrected": False,
    "entropy_correction_strength": 1.0, "markov_time": 1.0, "variable_markov_time": False,
    "variable_markov_damping": 1.0, "variable_markov_min_scale": 1.0, "preferred_number_of_modules": None,
    "preferred_number_of_levels": None, "preferred_number_of_levels_strength": 1.0, "multilayer_relax_rate": 0.15,
    "multilayer_relax_limit": -1, "multilayer_relax_limit_up": -1, "multilayer_relax_limit_down": -1,
    "multilayer_relax_by_jsd": False, "multilayer_relax_to_self": False, "directed": None, "seed": 123,
    "num_trials": 1, "core_loop_limit": 10, "core_level_limit": None, "tune_iteration_limit": None,
    "core_loop_codelength_threshold": 1e-10, "tune_iteration_relative_threshold": 1e-05,
    "inner_parallelization": False, "parallel_trials": False, "converge": False, "num_threads": None, "threads": None,
    "prefer_modular_solution": False, "num_random_moves": 5, "max_degree_for_random_moves": 2,
    "fast_hierarchical_solution": None,
}
# fmt: on
_FIELDS = _DEFAULTS | {name: None for name in _DECLARED if name not in _DEFAULTS}
_Fields: Any = make_dataclass(
    "_Fields", [(name, Any, field(default=default)) for name, default in _FIELDS.items()], unsafe_hash=True, repr=False
)


def _is_default(name: str, value: Any) -> bool:
    return value is None or (isinstance(value, int | float) and value == _FIELDS.get(name))


class Options(_Fields):
    """Options kept for later: `run(links, options=Options(two_level=True))`.

    The keywords are the long flags in snake_case. `mapeq -hh` describes them. Unlike Infomap's, the options can be
    assigned to, and are then checked when they are used.
    """

    __signature__ = inspect.signature(_Fields)

    def __init__(self, **options: Any) -> None:
        _checked(options)
        super().__init__(**options)

    def replace(self, **changes: Any) -> Self:
        """A copy with these options changed."""
        return replace(self, **changes)

    def to_kwargs(self) -> dict[str, Any]:
        """All of Infomap's options, and those of mapeq's own that are set."""
        return {name: value for name, value in vars(self).items() if name in _DEFAULTS or value is not None}

    def _changed(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not _is_default(name, value)}

    def to_args(self, base_args: str | None = None) -> str:
        """The options as flags, after those of `base_args`."""
        shown = {name: value for name, value in vars(self).items() if name == "silent" or not _is_default(name, value)}
        return (base_args or "") + "".join(" " + flag for item in shown.items() if (flag := _flag(*item)))

    def __repr__(self) -> str:
        return f"Options({', '.join(f'{name}={value!r}' for name, value in self._changed().items())})"


def _flag(name: str, value: Any) -> str:
    if name == "include_self_links":
        return "" if value else "--no-self-links"
    if name == "directed" and not value:
        return "--flow-model undirected"
    if letter := {"verbosity_level": "v", "fast_hierarchical_solution": "F"}.get(name):
        return "-" + letter * value if value else ""
    flag = "--" + name.replace("_", "-")
    if isinstance(value, bool) or value is None:
        return flag if value else ""
    text = ",".join(value) if name == "output" and not isinstance(value, str) else str(value)
    return f"{flag} {shlex.quote(text) if ' ' in text else text}"


class _Parser(Parser):
    def error(self, message: str) -> NoReturn:
        raise InfomapError(message)


def merged(options: Options | Mapping[str, Any] | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of one call, and those of its `options` that they leave open."""
    if options is not None and not isinstance(options, Options | Mapping):
        raise TypeError(f"options is of type {type(options).__name__}. Give an Options, a mapping or None.")
    given = options._changed() if isinstance(options, Options) else dict(options or {})
    return given | {name: value for name, value in keywords.items() if value is not None}


def _checked(keywords: Mapping[str, Any]) -> dict[str, Any]:
    try:
        check_all(dict.fromkeys(keywords.keys() - _FIELDS.keys()), {}, also=_FIELDS)
    except ValueError as error:
        raise TypeError(str(error)) from None
    given = {_ALIASES.get(name, name): value for name, value in keywords.items() if value is not None}
    if isinstance(given.get("num_threads"), str):
        threads = given.pop("num_threads")
        given |= {} if threads == "auto" else {"num_threads": int(threads) if threads.isdecimal() else threads}
    if isinstance(given.get("output"), list | tuple):
        given["output"] = ",".join(given["output"])
    given = {name: os.fspath(value) if isinstance(value, os.PathLike) else value for name, value in given.items()}
    with reported_as(InfomapError):
        return check_all(given, _DECLARED)


def settings(args: str | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """What one call sets, checked. Keywords win over the flags."""
    with reported_as(InfomapError):
        given = _parse(args) | _checked(keywords)
    if not given.pop("include_self_links", True):
        given["no_self_links"] = True
    if "directed" in given:
        model = "directed" if given.pop("directed") else "undirected"
        if given.get("flow_model", model) != model:
            warn(f"flow_model={given['flow_model']!r} has no effect, because directed is set too.")
        given["flow_model"] = model
    for name in _COMMAND_LINE_ONLY:
        if given.pop(name, None):
            warn(f"{name} has no effect in mapeq.compat. The mapeq command has it.")
    return given


def _parse(args: str | None) -> dict[str, Any]:
    if args is None:
        return {}
    if not isinstance(args, str):
        raise TypeError(f"The first argument is a string of flags, such as '--two-level', not {type(args).__name__}.")
    parser = _Parser(add_help=False)
    parser.add_argument("out_dir", nargs="?")
    flags.add_options(parser, OPTIONS | INERT)
    for option in _OWN.values():
        flags.add_flag(parser, option)
    try:
        words = shlex.split(args.replace("\\", "\\\\"))  # a backslash is part of a Windows path
    except ValueError:
        raise InfomapError(f"A quote in {args!r} is never closed. Close it.") from None
    found = vars(parser.parse(words))
    return {name: found[name] for name in (*_DECLARED, "out_dir") if found.get(name) is not None}


def run_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that are keywords of `mapeq.run`. One at Infomap's default counts as not given."""
    kept = ("meta_data_rate",) if "prior" in given else ()  # mapeq's priors have another default for it
    return {
        name: value
        for name, value in given.items()
        if (name in OPTIONS or name in INERT) and (name in kept or not _is_default(name, value))
    }
