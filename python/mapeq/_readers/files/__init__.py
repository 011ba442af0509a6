"""Reading networks and tables from files."""

from collections.abc import Mapping
from typing import Any, Unpack

from mapeq._base.declare import check_all
from mapeq._options.reading import READ_OPTIONS, is_none
from mapeq._options.running import OPTIONS
from mapeq._readers.files.fast import read_clean_links
from mapeq._tables.source import Content, Source, reading_with
from mapeq._typing import ReadKeywords
from mapeq.network import Network

__all__ = ["read"]

_DECLARED = {"directed": OPTIONS["directed"], "num_threads": OPTIONS["num_threads"], **READ_OPTIONS}


def read(
    path: Source, *, directed: bool | None = None, num_threads: int | None = None, **options: Unpack[ReadKeywords]
) -> Network:
    """Read a network from a file, whose format is recognised from its content.

    Link lists and tables (text, xlsx, Parquet, JSON Lines), Pajek and Infomap's extensions of it, matrices and the
    field's other formats are read, plain or compressed. `Network.notes` says what was assumed.

    Parameters
    ----------
    path
        A path, a folder of Parquet files, "-" for standard input, or an open file.
    directed
        Whether links go one way. By default, as the file declares.
    num_threads
        Threads for reading a large link list; all cores by default.
    source, target, weight, layer : str or int, optional
        Columns, by name or by position from 1. `weight=None` or `"none"` ignores weights. Two columns of
        layers, as in `layer=(1, 3)`, are those of the sources and of the targets.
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
    return read_file(path, directed, num_threads, options)


def read_file(
    path: Source | Content,
    directed: bool | None,
    num_threads: int | None,
    options: Mapping[str, Any],
    weight_threshold: float | None = None,
) -> Network:
    """`read`, also for a file that is loaded already. Above a `weight_threshold` of 0, weights may be negative."""
    checked = check_all({"directed": directed, "num_threads": num_threads, **options}, _DECLARED)
    directed, num_threads = checked.pop("directed"), checked.pop("num_threads")
    given = given_options(checked)
    if (network := read_clean_links(path, directed, num_threads, given)) is not None:
        return network
    from mapeq._readers.files.formats import read_any

    with reading_with(num_threads):
        return read_any(path, directed, given | ({"weight_threshold": weight_threshold} if weight_threshold else {}))


def given_options(checked: Mapping[str, Any]) -> dict[str, Any]:
    """The read options that are set, with False for no weights."""
    given = {name: value for name, value in checked.items() if value is not None}
    if checked.get("weight", True) is None or is_none(given.get("weight")):
        given["weight"] = False
    elif given.get("weight") is True:
        del given["weight"]
    return given
