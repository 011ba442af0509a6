"""From Infomap's flag strings and keywords to the options of a run and the files that it writes."""

import os
import shlex
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, NoReturn

from mapeq._base.declare import check_all
from mapeq._options.running import INERT, OPTIONS
from mapeq._writers.formats import check_format
from mapeq.cli import _arguments as arguments
from mapeq.cli import _destination as destination
from mapeq.cli import _flags as flags
from mapeq.cli._parser import Parser
from mapeq.compat._errors import InfomapError, reported_as
from mapeq.errors import warn
from mapeq.result import Result

_OWN = {option.name: option for group in ("Output", "Reports") for option in arguments.GROUPS[group]}
_OWN["print_config_fingerprint"] = next(o for o in arguments.GROUPS["About"] if o.name == "print_config_fingerprint")
_DECLARED = OPTIONS | INERT | _OWN
_ALIASES = {"threads": "num_threads", "verbosity_level": "verbose"}
_COMMAND_LINE_ONLY = (
    "print_all_trials",
    "print_config_fingerprint",
    "summary_json",
    "timing_json",
    "manifest_json",
    "memory_report",
    "trial_results",
)


class Options(SimpleNamespace):
    """Keywords kept for later: `Infomap(options=Options(two_level=True))`."""

    def __init__(self, **options: Any) -> None:
        settings(None, None, options)
        super().__init__(**options)


class _Parser(Parser):
    def error(self, message: str) -> NoReturn:
        raise InfomapError(message)


def settings(args: str | None, options: Options | Mapping[str, Any] | None, keywords: dict[str, Any]) -> dict[str, Any]:
    """What one call sets, checked. Keywords win over `options`, which wins over the flags."""
    given = dict(vars(options) if isinstance(options, Options) else options or {}) | keywords
    given = {_ALIASES.get(name, name): value for name, value in given.items() if value is not None}
    if unknown := given.keys() - _DECLARED.keys():
        raise TypeError(f"There is no option {min(unknown)}. The options are listed by `mapeq -hh`.")
    if "num_threads" in given and isinstance(given["num_threads"], str):
        threads = given.pop("num_threads")
        given |= {} if threads == "auto" else {"num_threads": int(threads) if threads.isdecimal() else threads}
    if isinstance(given.get("output"), list | tuple):
        given["output"] = ",".join(given["output"])
    with reported_as(InfomapError):
        given = _parse(args) | check_all(given, _DECLARED)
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
    """The settings that are keywords of `mapeq.run`."""
    return {name: value for name, value in given.items() if name in OPTIONS or name in INERT}


def write_files(result: Result, given: Mapping[str, Any], name: str) -> None:
    """Write the formats that the settings ask for, which Infomap does only if the flags name a directory."""
    formats = [word.strip() for word in given.get("output", "").split(",") if word]
    formats += [word for word in ("tree", "ftree", "clu") if given.get(word)]
    if not formats or given.get("no_file_output") or given.get("no_final_output"):
        return
    if "out_dir" not in given:
        warn(
            f"No {formats[0]} file is written, because the flags name no directory. Add one, or use the write methods."
        )
        return
    for format in formats:
        check_format(format)
    place = destination.Destination(
        given["out_dir"],
        given.get("out_name", name),
        tuple(dict.fromkeys(formats)),
        given.get("clu_level", 1),
        given.get("hide_bipartite_nodes", False),
    )
    place.prepare()
    for target in (targets := place.targets(result.network)):
        if given.get("no_overwrite") and os.path.lexists(target.path):
            raise InfomapError(f"{target.path} exists, and no_overwrite is set. Remove it or choose another name.")
    list(place.write(result, targets, None))  # type: ignore[arg-type]
