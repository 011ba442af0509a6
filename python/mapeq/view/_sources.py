"""Telling the files that a viewer can show as they are from networks, which need a search first."""

import os

from mapeq._readers.partitions import is_partition, read_partition
from mapeq.errors import InputError


def holds_partition(path: str | os.PathLike[str]) -> bool | None:
    """Whether a file is a partition. None for a bare table that could be one, because no first id repeats."""
    if not os.path.isfile(os.path.expanduser(path)):  # a pipe can be read only once
        return None
    if (verdict := is_partition(path)) is not False or os.path.getsize(os.path.expanduser(path)) > 20e6:
        return verdict
    try:
        rows = read_partition(path)  # there may be further columns, such as flows
    except InputError:
        return False
    return None if 2 * len(rows.modules) <= len(set(rows.ids.tolist())) == len(rows.ids) else False


def refuse_network(path: str | os.PathLike[str]) -> None:
    """Links must not be drawn as if they were rows of nodes and modules."""
    if holds_partition(path) is False:
        raise InputError(
            f"{os.fspath(path)} looks like a network, not a partition. Give the result of mapeq.run on it. If it is a "
            "partition, give it the header `node module`."
        )
