"""Command-line flags, made from the declarations of the options."""

import argparse
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from mapeq._base.declare import Option
from mapeq._options.reading import READ_OPTIONS
from mapeq._options.running import GROUPS, INERT
from mapeq.errors import InputError

INERT_GROUP = "Without effect"
OPTION_GROUPS: dict[str, tuple[Option, ...]] = {
    "Reading": tuple(READ_OPTIONS.values()),
    **GROUPS,
    INERT_GROUP: tuple(INERT.values()),
}
ALIASES = {"num_threads": ("--threads",)}
COUNTED = ("fast_hierarchical_solution", "verbose", "help")
_ADDED = "declared_options"


def add_options(parser: argparse.ArgumentParser, names: Iterable[str] | None = None) -> None:
    """Add flags for the named options of `run` and `read`, or for all. A flag that is not given parses as None."""
    known = {option.name for options in OPTION_GROUPS.values() for option in options}
    wanted = known if names is None else set(names)
    if wanted - known:
        raise KeyError(f"No such options: {sorted(wanted - known)}")
    for title, options in OPTION_GROUPS.items():
        if chosen := [option for option in options if option.name in wanted]:
            group = parser.add_argument_group(title)
            for option in chosen:
                add_flag(group, option, hidden=title == INERT_GROUP)
    parser.set_defaults(**{_ADDED: wanted.union(parser.get_default(_ADDED) or ())})


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of `add_options` that were given, as keywords for `mapeq.run`."""
    added = getattr(args, _ADDED, ())
    return {name: value for name, value in vars(args).items() if name in added and value is not None}


def spellings(option: Option) -> list[str]:
    """The flags that set an option, the short one first."""
    return [*([f"-{option.short}"] if option.short else []), option.flag, *ALIASES.get(option.name, ())]


def negation(option: Option) -> str | None:
    """The flag that turns off a switch which is not off by default."""
    if option.type is not bool or option.default is False or option.name in INERT:
        return None
    return "--undirected" if option.name == "directed" else "--no-" + option.flag[2:]


def placeholder(option: Option) -> str:
    """The word that stands for a flag's value in help, or nothing for a switch."""
    if option.type is bool or option.name in COUNTED:
        return ""
    if option.name.endswith(("_data", "_json", "_results")) or option.name in ("together", "fixed"):
        return "FILE"
    if option.name == "work_dir":
        return "DIR"
    return {int: "N", float: "X"}.get(option.type, "NAME" if option.choices else "TEXT")


def add_flag(group: Any, option: Option, *, hidden: bool = False) -> None:
    """Add one option to a parser or to a group of its arguments."""
    shared = {"dest": option.name, "default": None, "help": argparse.SUPPRESS if hidden else _help(option)}
    if placeholder(option):
        group.add_argument(*spellings(option), type=_converter(option), metavar=placeholder(option), **shared)
    else:
        group.add_argument(*spellings(option), action="count" if option.name in COUNTED else "store_true", **shared)
    if off := negation(option):
        shared["help"] = argparse.SUPPRESS if hidden else f"The opposite of {option.flag}."
        group.add_argument(off, action="store_false", **shared)


def _help(option: Option) -> str:
    choices = f" One of {', '.join(option.choices)}." if option.choices and option.type is str else ""
    default = f" Default: {option.default}." if placeholder(option) and option.default is not None else ""
    return (option.help + choices + default).replace("%", "%%")


def _converter(option: Option) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        if option.name == "num_threads" and text == "auto":
            return None
        value: Any = text
        if option.type in (int, float):
            with suppress(ValueError):  # the check below says what is wanted
                value = option.type(text)
        try:
            return option.check(value)
        except InputError as error:
            raise argparse.ArgumentError(None, str(error)) from None

    return convert
