"""Which files the main command writes, checked before the search."""

import argparse
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from mapeq._readers.files.signs import PACKINGS
from mapeq._writers.formats import FORMATS, check_format, file_suffixes, write_request
from mapeq._writers.request import Provenance, Request
from mapeq.errors import InputError, require, warn
from mapeq.network import Network
from mapeq.result import Result

_PACKAGES = {"graphml": ("networkx", "graphs"), "gexf": ("networkx", "graphs"), "parquet": ("pyarrow", "tables")}


class Target(NamedTuple):
    """A file to write."""

    path: str
    format: str
    states: bool


class Destination(NamedTuple):
    """The folder, name and formats of a run's result files."""

    folder: str
    name: str
    formats: tuple[str, ...]
    level: int
    hide_bipartite_nodes: bool
    legacy_header: bool = False

    @classmethod
    def from_flags(cls, args: argparse.Namespace) -> "Destination":
        """Read the output flags, and say which of them have no effect."""
        formats = [name.strip() for name in args.output.split(",")] if args.output is not None else []
        formats += [name for name in ("tree", "ftree", "clu") if getattr(args, name)]
        for name in formats:
            check_format(name)
        if args.clu_level == 0:
            raise InputError("--clu-level is 0. Use 1 for the top modules, 2 and up for submodules, -1 for the finest.")
        if args.clu_level is not None and "clu" not in formats:
            warn("--clu-level has no effect without --clu.")
        if args.no_file_output and (formats or args.out_name or args.print_all_trials):
            warn("With -0 (--no-file-output), the flags that choose result files have no effect.")
        formats = [] if args.no_file_output else list(dict.fromkeys(formats or ["tree"]))
        name = args.out_name or output_name(args.network)
        if args.legacy_header and not {"tree", "ftree", "clu"} & {*formats}:
            warn("--legacy-header has no effect without a tree, ftree or clu file.")
        switches = bool(args.hide_bipartite_nodes), bool(args.legacy_header)
        return cls(args.out_dir or "", name, tuple(formats), args.clu_level or 1, *switches)

    def prepare(self) -> None:
        """Make the folder, and find out whether the files can be written."""
        if not self.formats:
            return
        if self.folder and os.path.exists(self.folder) and not os.path.isdir(self.folder):
            raise InputError(f"{self.folder} is a file. The second argument names the directory for the results.")
        folder = os.path.dirname(os.path.join(self.folder, self.name)) or os.curdir
        _probe(folder, make=True)
        for name in _PACKAGES.keys() & self.formats:
            require(*_PACKAGES[name])

    def targets(self, network: Network, trial: int | None = None) -> list[Target]:
        """The files of the best result, or of one trial, counted from 0."""
        stem = os.path.join(self.folder, self.name if trial is None else f"{self.name}_trial_{trial + 1}")
        return [
            Target(stem + suffix, format, states)
            for format in self.formats
            if trial is None or FORMATS[format].of_partition
            for suffix, states in file_suffixes(format, higher_order=network.states is not None)
        ]

    def write(self, result: Result, targets: list[Target], provenance: Provenance) -> Iterator[Target]:
        """Write the files, yielding each when it is done."""
        requests = {
            states: Request(result, states, self.level, self.hide_bipartite_nodes, provenance, self.legacy_header)
            for states in (False, True)
        }
        for target in targets:
            write_request(requests[target.states], target.path, target.format)
            yield target


def check_paths(paths: Iterable[str], *, inputs: Iterable[str], overwrite: bool) -> None:
    """Refuse files that cannot be written, or must not be. `inputs` are the files never to replace."""
    kept = {os.path.realpath(path) for path in inputs}
    seen, folders = set(), set()
    for path in paths:
        real = os.path.realpath(path)
        if os.path.isdir(path):
            raise InputError(f"{path} is a directory, so it cannot be written. Choose another name.")
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
            continue
        if real in kept:
            raise InputError(f"{path} is an input, and would be replaced. Choose another directory or --out-name.")
        if real in seen:
            raise InputError(f"{path} would be written twice. Give each report a name of its own.")
        if not overwrite and os.path.lexists(path):
            raise InputError(f"{path} exists, and --no-overwrite is set. Remove it or choose another name.")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise InputError(f"{path} is write-protected. Remove it or choose another name.")
        if (folder := os.path.dirname(real)) not in folders:
            _probe(folder)
        with suppress(FileNotFoundError):
            os.stat(path)  # fails if the name is too long
        seen.add(real)
        folders.add(folder)


def _probe(folder: str, *, make: bool = False) -> None:
    """Only making a file tells for sure: permissions say nothing of a read-only or virtual file system."""
    path = os.path.join(folder, f".mapeq-{os.urandom(6).hex()}.tmp")
    try:
        if make:
            os.makedirs(folder, exist_ok=True)
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
        os.unlink(path)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another directory.") from None


def output_name(path: str) -> str:
    """What the files that are made from an input are called."""
    if path == "-":
        return "stdin"
    name, extension = os.path.splitext(os.path.basename(os.path.abspath(path)))
    return os.path.splitext(name)[0] if extension[1:].lower() in PACKINGS else name
