"""The main command: read a network, find its modules, write the files and the reports."""

import argparse
import os
import shlex
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import mapeq
from mapeq._base.machine import thread_count
from mapeq._options.reading import READ_OPTIONS
from mapeq._options.settings import chosen_direction
from mapeq._readers.objects import as_network
from mapeq._writers.formats import FORMATS
from mapeq._writers.request import Provenance, planned_trials
from mapeq.cli import _arguments as arguments
from mapeq.cli import _console as console
from mapeq.cli import _flags as flags
from mapeq.cli import _reports as reports
from mapeq.cli import _subcommands as subcommands
from mapeq.cli._destination import Destination, check_paths
from mapeq.errors import InputError, warn
from mapeq.network import LinklessNetwork, Network, label_array

Keywords = dict[str, Any]
Loader = Callable[[argparse.Namespace, Keywords, int | None], tuple[Network, Keywords]]
"""From the flags, their options and the number of threads to the network and the options left for the search."""


def run(words: list[str]) -> None:
    """Carry out `mapeq NETWORK [OUT_DIR] [flags]`."""
    args = arguments.parse(words or ["--help"])
    if text := _about(args):
        print(text.rstrip("\n"))
    elif args.network is None:
        arguments.main_parser().error("Name a network file, or - for standard input")
    else:
        cluster(args, shlex.join(words), _read)


def _about(args: argparse.Namespace) -> str | None:
    if args.help:
        return arguments.help_text(everything=args.help > 1)
    if args.version:
        return f"mapeq {mapeq.__version__}"
    if args.print_config_fingerprint:
        return reports.config_fingerprint(flags.given_options(args))
    if args.completion or args.print_json_parameters:
        from mapeq.cli import _reference as reference

        return reference.completion(args.completion) if args.completion else reference.json_parameters()
    return None


def cluster(
    args: argparse.Namespace,
    command: str,
    load: Loader,
    *,
    settings: Keywords | None = None,
    sources: Iterable[str | None] = (),
) -> None:
    """Load a network, search it, and write the files and the reports.

    `settings` are further choices that identify the run, and `sources` further inputs that must not be overwritten.
    """
    started, clock = time.time(), time.perf_counter()
    given = flags.given_options(args)
    threads = thread_count(args.num_threads)
    _check_flags(args)
    destination = Destination.from_flags(args)
    report_paths = [path for name in reports.NAMES if (path := getattr(args, name))]
    report_files = [path for path in report_paths if path != "-"]
    if given.get("shards") is not None:
        _check_formats_of_shards(destination)
    destination.prepare()
    _check(args, report_files, sources)

    with _connection(args.scheduler) as executor:
        is_sharded = load is _read and given.get("shards") is not None
        if is_sharded:  # the search reads the network itself, which has neither states nor sides
            network: Network = LinklessNetwork(label_array(()), 0)
            options = dict(given)
        else:
            network, options = load(args, given, threads)
        options["num_threads"] = threads
        seconds = {"parse_input_s": time.perf_counter() - clock}
        final = [] if args.no_final_output else destination.targets(network)
        trials = _trials_to_print(args) if destination.formats else range(0)
        of_trials = [target for trial in trials for target in destination.targets(network, trial)]
        _check(args, [*(target.path for target in (*final, *of_trials)), *report_files], sources)
        _check_network(args, network, destination)
        hashed = bool(final or of_trials or args.manifest_json or args.trial_results)
        inputs = reports.describe_inputs(args) if hashed else {}
        provenance = Provenance(command, started, reports.config_fingerprint({**(settings or {}), **given}), inputs)

        before = time.perf_counter()
        progress = not args.silent and sys.stderr.isatty()
        result = mapeq.run(args.network if is_sharded else network, progress=progress, executor=executor, **options)
        seconds["trial_optimize_s"] = time.perf_counter() - before

    before = time.perf_counter()
    record = reports.Run(result, provenance, seconds)
    if args.trial_results and args.no_final_output and destination.formats and not trials:
        # Whoever merges the jobs of an array needs each job's best tree.
        best = result.options["trial_offset"] + reports.best_trial(result)
        final = destination._replace(formats=("tree",)).targets(network, best)
        _check(args, [*(target.path for target in final), *report_files], sources)
    record.written += destination.write(result, final, provenance)
    for trial in trials[: len(result.codelengths)]:
        alone = mapeq.run(
            network, progress=progress, **{**options, "trial_offset": trial, "num_trials": 1, "converge": False}
        )
        record.written += destination.write(alone, destination.targets(network, trial), provenance)
        record.shapes.append((alone.num_top_modules, alone.num_levels))
    seconds["output_s"], seconds["total_s"] = time.perf_counter() - before, time.perf_counter() - clock

    reports.write_reports(record, args)
    if not args.silent:  # standard output stays pure JSON if a report goes there
        print(console.printable(_account(record, args.verbose or 0)), file=sys.stderr if "-" in report_paths else None)


def _check_flags(args: argparse.Namespace) -> None:
    if args.network != "-" and not os.path.exists(args.network):
        from difflib import get_close_matches

        close = get_close_matches(args.network, subcommands.names(), n=1, cutoff=0.75)
        hint = f"Did you mean the command {close[0]}?" if close else "Check the name and the directory."
        raise InputError(f"{args.network}: there is no such file. {hint}")
    if args.pretty:
        warn("--pretty has no effect.")
    if args.memory_report and not args.timing_json:
        warn("--memory-report has no effect without --timing-json.")
    if args.print_all_trials and not _trials_to_print(args):
        warn("--print-all-trials has no effect without several trials (-N).")


def _check_formats_of_shards(destination: Destination) -> None:
    for name in destination.formats:
        if not FORMATS[name].of_partition or name in ("graphml", "gexf"):
            raise InputError(f"A {name} file needs the links, which --shards does not keep. Choose another format.")


def _check_network(args: argparse.Namespace, network: Network, destination: Destination) -> None:
    """Find what would make the writing fail or do nothing, before the search is spent."""
    if args.hide_bipartite_nodes and network.features is None:
        warn("--hide-bipartite-nodes has no effect: the network is not bipartite.")
    elif args.hide_bipartite_nodes and not any(FORMATS[name].can_hide for name in destination.formats):
        warn("--hide-bipartite-nodes has no effect without a tree, clu, csv or json file.")
    if args.matchable_multilayer_ids and network.states:
        from mapeq._tables.ids import leaf_ids

        leaf_ids(network, args.matchable_multilayer_ids)


def _check(args: argparse.Namespace, paths: list[str], sources: Iterable[str | None]) -> None:
    """A partition may be replaced, so that a search can go on from its own last result."""
    inputs = [path for path in (args.network, args.meta_data, args.together, args.fixed, *sources) if path]
    check_paths(paths, inputs=inputs, overwrite=not args.no_overwrite)


def _connection(address: str | None) -> AbstractContextManager[Any]:
    if address is None:  # spares the start-up the import of the executors
        return nullcontext()
    from mapeq.parallel import connect

    return connect(address)


def _read(args: argparse.Namespace, given: Keywords, threads: int | None) -> tuple[Network, Keywords]:
    reading = {name: value for name, value in given.items() if name in READ_OPTIONS}
    network = as_network(
        args.network,
        directed=chosen_direction(given),
        num_threads=threads,
        weight_threshold=args.weight_threshold,
        **reading,
    )
    return network, {name: value for name, value in given.items() if name not in reading}


def _trials_to_print(args: argparse.Namespace) -> range:
    count, first = planned_trials(flags.given_options(args)), args.trial_offset or 0
    wanted = args.print_all_trials and not args.no_infomap and (count > 1 or args.trial_offset is not None)
    return range(first, first + count if wanted else first)


def _account(run: reports.Run, verbosity: int) -> str:
    from mapeq._writers.summary import level_table, summarize

    result, parts = run.result, [summarize(run.result, without=console.shown)]
    if verbosity >= 1:
        times = (run.seconds[key] for key in ("parse_input_s", "trial_optimize_s", "output_s"))
        parts += [level_table(result), "Read in {:.3f} s, searched in {:.3f} s, wrote in {:.3f} s".format(*times)]
    if verbosity >= 2:
        trials = enumerate(result.codelengths, result.options["trial_offset"] + 1)
        parts.append("\n".join(f"Trial {trial}: {codelength:.9f} bits" for trial, codelength in trials))
        parts.append("\n".join(f"{name} = {value}" for name, value in result.options.items()))
    if paths := [target.path for target in run.written]:
        parts.append("Wrote " + ", ".join(paths[:8]) + (f" and {len(paths) - 8} more" if len(paths) > 8 else ""))
    if "flow_model" in result.network.defaults and any(
        target.format in ("network", "states") for target in run.written
    ):
        parts.append(f"Read the network back with --flow-model {result.options['flow_model']}.")
    return "\n\n".join(parts)
