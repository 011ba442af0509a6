"""Reading networks and tables from files."""

from typing import Any

from mapeq._base.declare import check_all
from mapeq._options.reading import READ_OPTIONS, setting
from mapeq._options.running import OPTIONS
from mapeq._readers.files.fast import read_clean_links
from mapeq._tables.source import Source
from mapeq.errors import warn
from mapeq.network import Network

__all__ = ["read"]

_DECLARED = {"directed": OPTIONS["directed"], "num_threads": OPTIONS["num_threads"], **READ_OPTIONS}


def read(path: Source, *, directed: bool | None = None, num_threads: int | None = None, **options: Any) -> Network:
    """Read a network from a file, whose format is recognised from its content.

    Link lists and tables (text, xlsx, Parquet), Pajek and Infomap's extensions of it, JSON, Matrix Market, GML,
    GraphML and GEXF are read, plain or compressed. `Network.notes` says what was assumed.

    Parameters
    ----------
    path
        A path, "-" for standard input, or an open file.
    directed
        Whether links go one way. By default, as the file declares.
    num_threads
        Threads for reading a large link list; all cores by default.
    source, target, weight, layer : str or int, optional
        Columns, by name or by position from 1. `weight="none"` ignores weights.
    input_format : str, optional
        "matrix" for a bare matrix, "adjlist" for an adjacency list, or another format by name.
    delimiter, header, skip_rows, comments, decimal, encoding, sheet, max_bytes : optional
        Settle what is otherwise recognised or limited; see `docs/input.md`.

    Returns
    -------
    Network
        Its labels are ints in ascending order if all ids are whole numbers, and otherwise strings.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The message names the line, the value and the remedy.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("From,To,Weight\\nash,elm,2\\nelm,oak,0.5\\n")).links()
    [('ash', 'elm', 2.0), ('elm', 'oak', 0.5)]
    """
    checked = check_all({"directed": directed, "num_threads": num_threads, **options}, _DECLARED)
    directed, num_threads = checked.pop("directed"), checked.pop("num_threads")
    given = {name: value for name, value in checked.items() if value is not None}
    if str(given.get("weight", "")).lower() == "none":
        given["weight"] = False
    elif given.get("weight") is True:
        del given["weight"]
    network = read_clean_links(path, directed, num_threads, given)
    if network is None:
        from mapeq._readers.files.formats import read_any

        network = read_any(path, directed, given)
    if _starts_with_its_size(network) and "skip_rows" not in given:
        warn(
            f"{network.origin}: the first row is read as a link, but may state the numbers of nodes and links. If it "
            f"does, skip it with {setting('skip_rows')}."
        )
    return network


def _starts_with_its_size(network: Network) -> bool:
    """Whether the first link joins the two largest ids, of which the second is the number of the other links."""
    if network.declared is not False or network.states or not 3 < network.num_nodes < network.num_links - 2:
        return False
    last = network.num_nodes - 1
    first_link = network.sources[0], network.targets[0]
    return first_link == (last - 1, last) and bool(network.labels[last] == network.num_links - 1)
