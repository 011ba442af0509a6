"""The flags that only the main command has, and its parser and help."""

import argparse
import textwrap
from collections.abc import Container

from mapeq._base.declare import Option
from mapeq.cli import _flags as flags
from mapeq.cli import _subcommands as subcommands
from mapeq.cli._parser import Parser, examples_text

USAGE = "mapeq NETWORK [OUT_DIR] [flags]\n       mapeq COMMAND [arguments]"
EXAMPLE = """
mapeq links.csv out                       # writes out/links.tree
mapeq links.csv --markov-time auto --clu  # flat modules at the best scale
"""

# fmt: off
GROUPS: dict[str, tuple[Option, ...]] = {
    "Output": (
        Option("output", str, None, "Formats to write, joined by commas: tree (the default), ftree, clu, csv, newick, "
               "json, network, flow, states, graphml, gexf, parquet.", short="o"),
        Option("tree", bool, False, "Write the hierarchy to a tree file."),
        Option("ftree", bool, False, "Write the hierarchy and the links between modules to an ftree file."),
        Option("clu", bool, False, "Write each node's module to a clu file."),
        Option("clu_level", int, 1, "Depth of the modules in the clu file; -1 for the finest.", -1),
        Option("out_name", str, None, "Start of the files' names. If not set, the network's name."),
        Option("no_file_output", bool, False, "Write no result files.", short="0"),
        Option("hide_bipartite_nodes", bool, False, "Leave feature nodes out of tree, clu, csv and json files."),
        Option("legacy_header", bool, False, "Write the older 9-line header of tree and clu files, which the R package "
               "infomapecology expects."),
        Option("print_all_trials", bool, False, "Also write each trial's result, by running it once more alone."),
        Option("no_final_output", bool, False, "Do not write the best result, only the files of each trial."),
        Option("no_overwrite", bool, False, "Fail before the search if a file to write exists."),
    ),
    "Reports": (
        Option("silent", bool, False, "Print only warnings and errors."),
        Option("verbose", int, None, "Also print the levels and times; -vv adds every trial and option.", short="v"),
        Option("summary_json", str, None, "Write the codelengths as JSON; - for standard output."),
        Option("timing_json", str, None, "Write the times as JSON; - for standard output."),
        Option("memory_report", bool, False, "Add the peak memory to the times."),
        Option("manifest_json", str, None, "Write the options, inputs and outputs as JSON; - for standard output."),
        Option("trial_results", str, None, "Write each trial's seed and codelength as JSON; - for standard output."),
        Option("pretty", bool, False, "Accepted for Infomap's sake; has no effect."),
    ),
    "Cluster": (
        Option("scheduler", str, None, "Address of a Dask scheduler whose workers run the trials or hold the shards."),
    ),
    "About": (
        Option("help", int, None, "Print the common flags; -hh prints all.", short="h"),
        Option("version", bool, False, "Print the version.", short="V"),
        Option("completion", str, None, "Print a completion script for a shell.", choices=("bash", "zsh")),
        Option("print_json_parameters", bool, False, "Print all flags as JSON."),
        Option("print_config_fingerprint", bool, False, "Print a hash of the options that decide a trial's result."),
    ),
}

COMMON = frozenset({
    "source", "target", "weight", "two_level", "num_trials", "seed", "effort", "num_threads", "time_limit",
    "cluster_data", "no_infomap", "directed", "flow_model", "markov_time", "regularized", "meta_data",
    "multilayer_relax_rate", "output", "tree", "ftree", "clu", "clu_level", "out_name", "no_file_output", "silent",
    "verbose", "summary_json", "help", "version",
})
"""The options that `-h` shows."""
# fmt: on

ALL_GROUPS = {
    **{title: options for title, options in flags.OPTION_GROUPS.items() if title != flags.INERT_GROUP},
    **GROUPS,
    flags.INERT_GROUP: flags.OPTION_GROUPS[flags.INERT_GROUP],
}


def parse(words: list[str]) -> argparse.Namespace:
    """Parse the main command. A parser with only the flags that may be among the words is quicker to make."""
    options = [option for group in ALL_GROUPS.values() for option in group]
    long = {word.partition("=")[0] for word in words if word.startswith("--")}
    short = {"-" + letter for word in words if word[:1] == "-" and word[:2] != "--" for letter in word[1:]}
    spelt = {option.name: {*flags.spellings(option), flags.negation(option)} for option in options}
    if not long.issubset(flag for each in spelt.values() for flag in each):
        return main_parser().parse(words)  # which can suggest the flag that was meant
    given = long | short | {"-2"}  # with a flag such as -2, argparse takes no negative number for a file
    return main_parser({name for name, each in spelt.items() if each & given}).parse(words)


def main_parser(only: Container[str] | None = None) -> Parser:
    """The parser of the main command, with all flags or with those of some options. The others parse as None."""
    parser = Parser(prog="mapeq", usage=USAGE, add_help=False)
    parser.add_argument("network", nargs="?")
    parser.add_argument("out_dir", nargs="?")
    every = [option for group in ALL_GROUPS.values() for option in group]
    wanted = {option.name for option in every if only is None or option.name in only}
    own = [option for group in GROUPS.values() for option in group]
    parser.set_defaults(**{option.name: None for option in every})
    flags.add_options(parser, wanted.difference(option.name for option in own))
    for option in own:
        if option.name in wanted:
            flags.add_flag(parser, option)
    return parser


def help_text(*, everything: bool) -> str:
    """The help of the main command, with the common flags or with all."""
    parser = argparse.ArgumentParser(
        usage=USAGE,
        add_help=False,
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=32),
        description="Find communities with the map equation. The flags and files are those of Infomap.",
        epilog=_epilog(everything),
    )
    parser.add_argument("NETWORK", help="The network's file, or - for standard input.")
    parser.add_argument("OUT_DIR", help="Where to write the results. Default: the current directory.")
    for title, options in ALL_GROUPS.items():
        group = parser.add_argument_group(title)
        for option in options:
            if everything or option.name in COMMON:
                flags.add_flag(group, option)
    return examples_text(EXAMPLE) + parser.format_help()


def _epilog(everything: bool) -> str:
    commands = (
        textwrap.fill(text, 100, initial_indent=f"  {name:<15} ", subsequent_indent=" " * 18)
        for name, text in subcommands.descriptions().items()
    )
    more = [] if everything else ["", "mapeq -hh prints all flags."]
    return "\n".join(["Commands (mapeq help COMMAND says more):", *commands, *more])
