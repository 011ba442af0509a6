"""The table of output formats, and the choice among them."""

import os
from importlib import import_module
from typing import NamedTuple

from mapeq._base.atomic import open_atomic
from mapeq._writers.request import Request
from mapeq.errors import InputError, warn
from mapeq.result import Result


class Format(NamedTuple):
    """An output format."""

    suffix: str
    """What the command line adds to the network's name."""
    text: str | None
    """The module and function that give its text, imported on demand. None if a library writes the format."""
    of_partition: bool = True
    """Whether it holds the modules. Such a format has a physical and a state level."""
    can_hide: bool = False
    """Whether it can leave out the feature nodes of a bipartite network."""


FORMATS = {
    "tree": Format(".tree", "modules.tree_text", can_hide=True),
    "ftree": Format(".ftree", "modules.ftree_text"),
    "clu": Format(".clu", "modules.clu_text", can_hide=True),
    "csv": Format(".csv", "modules.csv_text", can_hide=True),
    "newick": Format(".nwk", "modules.newick_text"),
    "json": Format(".json", "document.json_text", can_hide=True),
    "parquet": Format(".parquet", None, can_hide=True),
    "network": Format(".net", "networks.network_text", of_partition=False),
    "flow": Format("_flow.net", "networks.flow_text", of_partition=False),
    "states": Format("_states.net", "networks.states_text", of_partition=False),
    "graphml": Format(".graphml", None),
    "gexf": Format(".gexf", None),
}


def write(
    result: Result,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    states: bool | None = None,
    level: int = 1,
    hide_bipartite_nodes: bool = False,
    legacy_header: bool = False,
) -> None:
    """Write one file, atomically.

    Parameters
    ----------
    result : Result
    path : path
    format : str, optional
        One of `FORMATS`. By default the extension decides.
    states : bool, optional
        For a higher-order network, a row per state (the default, which reads back to the same codelength) or a row
        per physical node in each of its modules.
    level : int
        The depth of the modules in a clu file; -1 for the finest.
    hide_bipartite_nodes : bool
        Leave the feature nodes out of a tree, clu, CSV, JSON or Parquet file.
    legacy_header : bool
        Give a tree, ftree or clu file the older header, without the lines for trials, seed and fingerprints.
    """
    by_state = result.network.states is not None and (states is None or bool(states))
    if format is None:
        format = _format_of(os.fspath(path))
        format = "states" if format == "network" and by_state else format
    check_format(format)
    result.tree.cut(level)  # refuses what is not a level
    if level != 1 and format != "clu":
        warn(f"level has no effect on a {format} file.")
    if hide_bipartite_nodes and result.network.features is None:
        warn("hide_bipartite_nodes has no effect: the network is not bipartite.")
    elif hide_bipartite_nodes and not FORMATS[format].can_hide:
        warn(f"hide_bipartite_nodes has no effect on a {format} file.")
    if legacy_header and format not in ("tree", "ftree", "clu"):
        warn(f"legacy_header has no effect on a {format} file.")
    write_request(Request(result, by_state, level, hide_bipartite_nodes, legacy_header=legacy_header), path, format)


def write_request(request: Request, path: str | os.PathLike[str], format: str) -> None:
    """Write one file. Files written from one request share the work of ordering its rows."""
    text = FORMATS[format].text
    if format == "parquet":
        from mapeq._writers.parquet import write_parquet

        write_parquet(request, path)
        return
    if text is None:
        from mapeq._writers.export import write_graph

        write_graph(request.result, path, format, states=request.states)
        return
    module, name = text.split(".")
    with open_atomic(path, "wb") as file:
        for chunk in getattr(import_module(f"{__package__}.{module}"), name)(request):
            file.write(chunk.encode("utf-8", "backslashreplace"))


def check_format(format: str) -> None:
    """Refuse a format that is not known."""
    if format not in FORMATS:
        raise InputError(f"There is no output format {format!r}. Use one of {', '.join(FORMATS)}.")


def file_suffixes(format: str, *, higher_order: bool) -> list[tuple[str, bool]]:
    """What the command line adds to the name of each file of a format, and whether that file is at state level."""
    suffix = FORMATS[format].suffix
    if not higher_order:
        return [(suffix, False)]
    if FORMATS[format].of_partition:
        return [(suffix, False), ("_states" + suffix, True)]
    return [(suffix if format == "states" else "_states_as_physical" + suffix, True)]


def _format_of(path: str) -> str:
    extensions = {format.suffix: name for name, format in FORMATS.items() if format.suffix.startswith(".")}
    extension = os.path.splitext(path)[1].lower()
    if extension not in extensions:
        raise InputError(f"{path}: the name does not tell the format. End it in {', '.join(extensions)} or set format.")
    return extensions[extension]
