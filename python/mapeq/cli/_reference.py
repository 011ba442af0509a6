"""Descriptions of the flags, made from their declarations: the reference page, JSON and shell completion.

`python -m mapeq.cli._reference > docs/options.md` renews the page.
"""

import json
import math

from mapeq._base.declare import Option
from mapeq._options.objects import OBJECT_OPTIONS
from mapeq.cli import _arguments as arguments
from mapeq.cli import _flags as flags
from mapeq.cli import _subcommands as subcommands

_INTRODUCTION = """\
# Options

<!-- Made from the declarations by: python -m mapeq.cli._reference > docs/options.md -->

An option has one name in Python and on the [command line](command-line.md): the flag `--markov-time 2` is the keyword
`markov_time=2` of `mapeq.run` and `mapeq.score`, and the switch `--two-level` is `two_level=True`. `mapeq.read` takes
`directed` and the options for reading.
"""
_PYTHON_ONLY = """\
## Python only

These keywords have no flag. `layout`, `bipartite` and `node_weight` are for [objects](python.md#inputs), not files.
"""
_CALL_KEYWORDS = {
    "initial_partition": "Another name for `cluster_data`: a file, a mapping, a list of sets, a module for each node "
    "or a `Result`. `score` takes it as its second argument.",
    "progress": "`True` for a bar, or a function that gets the share done. An exception from it stops the run.",
    "executor": "A `concurrent.futures` executor or a Dask client to [run the trials on](parallel.md).",
    "level": "For `find_communities` only: the level of the modules, 1 (the default) at the top, -1 the finest.",
}
_COMMAND_ONLY = "These flags belong to the command line only."
_INERT = "These steer Infomap's own search or features that it has turned off. Each is accepted, with a notice."

_BASH = """\
_mapeq() {
    local word=${COMP_WORDS[COMP_CWORD]} words=
    case ${COMP_WORDS[COMP_CWORD-1]} in
%s
        *) if [[ $word == -* ]]; then words="%s"; elif ((COMP_CWORD == 1)); then words="%s"; fi ;;
    esac
    COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o plusdirs -o default -F _mapeq mapeq
"""
_ZSH = "autoload -U +X bashcompinit && bashcompinit\n"


def markdown() -> str:
    """The reference page."""
    parts = [_INTRODUCTION]
    for title, options in arguments.ALL_GROUPS.items():
        parts.append(f"## {title}\n")
        if title == flags.INERT_GROUP:
            parts += [_INERT + "\n", "".join(f"- `{option.name}`: {_flag_cell(option)}\n" for option in options)]
            continue
        if title in arguments.GROUPS:
            parts.append(_COMMAND_ONLY + "\n")
        rows = [(f"`{each.name}`", _flag_cell(each), _values(each), _default(each), each.help) for each in options]
        first = int(title in arguments.GROUPS)
        parts.append(_table([row[first:] for row in [("Keyword", "Flag", "Values", "Default", "Meaning"), *rows]]))
    meanings = _CALL_KEYWORDS | {
        name: option.help + (f" One of {_values(option)}." if option.choices else "")
        for name, option in OBJECT_OPTIONS.items()
    }
    parts += [_PYTHON_ONLY, _table([("Keyword", "Meaning"), *((f"`{name}`", text) for name, text in meanings.items())])]
    return "\n".join(parts)


def _table(rows: list[tuple[str, ...]]) -> str:
    rows = [rows[0], ("---",) * len(rows[0]), *rows[1:]]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |\n" for row in rows)


def _flag_cell(option: Option) -> str:
    cell = ", ".join(f"`{flag}`" for flag in flags.spellings(option))
    return f"{cell}; off with `{off}`" if (off := flags.negation(option)) else cell


def _values(option: Option) -> str:
    choices = ", ".join(f"`{choice}`" for choice in option.choices)
    if choices and option.type is str:
        return choices
    kind = {"": "switch", "N": "whole number", "X": "number"}.get(word := flags.placeholder(option), word.lower())
    low = f" from {option.low:g}" if option.low > -math.inf else ""
    high = f" to {option.high:{'d' if isinstance(option.high, int) else 'g'}}" if option.high < math.inf else ""
    return kind + low + high + (f", or {choices}" if choices else "")


def _default(option: Option) -> str:
    if option.default is None:
        return ""
    if option.type is bool:
        return "on" if option.default else "off"
    return f"`{option.default}`" if isinstance(option.default, str) else f"{option.default:.12g}"


def json_parameters() -> str:
    """Every flag of the main command, with Infomap's keys."""
    parameters = [
        {
            "long": option.flag,
            "short": f"-{option.short}" if option.short else "",
            "description": option.help,
            "group": title,
            "required": bool(flags.placeholder(option)),
            "advanced": option.name not in arguments.COMMON,
            "incremental": option.name in flags.COUNTED,
            "default": option.default,
            **({"choices": option.choices} if option.choices and option.type is str else {}),
        }
        for title, options in arguments.ALL_GROUPS.items()
        for option in options
    ]
    return json.dumps({"parameters": parameters}, indent=2)


def completion(shell: str) -> str:
    """A script that completes the commands, the flags and their choices in bash or zsh."""
    choices = "\n".join(
        f'        {"|".join(flags.spellings(option))}) words="{" ".join(option.choices)}" ;;'
        for options in arguments.ALL_GROUPS.values()
        for option in options
        if option.choices
    )
    script = _BASH % (choices, " ".join(arguments.main_parser().flags()), " ".join(subcommands.names()))
    return _ZSH + script if shell == "zsh" else script


if __name__ == "__main__":
    print(markdown(), end="")
