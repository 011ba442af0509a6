"""Warnings about a link table that can be read, but perhaps not as it was meant."""

import re
import unicodedata

import numpy as np

from mapeq._options.reading import setting
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import whole_number
from mapeq.errors import warn
from mapeq.record import Array

_PLAIN = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014", "''\"\"---")


def warn_of_header(table: Table, num_nodes: int, sources: Array, targets: Array) -> None:
    """Point out a first row that may be a header: two words that occur nowhere else, unlike most names."""
    degrees = np.bincount(sources, minlength=num_nodes) + np.bincount(targets, minlength=num_nodes)
    if len(table) < 5 or degrees[sources[0]] + degrees[targets[0]] > 2:
        return
    alone = np.count_nonzero(degrees[sources] + degrees[targets] == 2)
    if alone <= 1 + len(table) / 100 and not (table.width > 2 and table.is_numeric(2)):
        warn(
            f"{table.origin}, line {table.lines[0]}: {show(' '.join(table.row(0)))} is read as a link, but may be a "
            f"header. Set {setting('header', True)} if it is, or {setting('header', False)}."
        )


def warn_of_odd_names(table: Table, labels: Array, sources: Array, targets: Array) -> None:
    """Point out a lone word among ids that are numbers, and two names that look the same."""

    def place(node: int) -> str:
        return f"{table.origin}, {table.unit} {table.lines[np.argmax((sources == node) | (targets == node))]}"

    names, words = labels.tolist(), []
    for node, name in enumerate(names):
        if not name.isdecimal() or not name.isascii():
            words += [node] if whole_number(name) is None else []
            if len(words) > 1 + (len(names) > 10) + len(names) // 1000:
                break
    else:
        if words and len(names) > 4:
            warn(
                f"{place(words[0])}: {show(names[words[0]])} is read as a node, though the other ids are numbers, so "
                "all labels are strings. Correct it if it is a mistake."
            )
    joined = "\0".join(names)
    if joined.isascii() and not re.search(r" (?:[ \0]|$)|\0 ", "\0" + joined):
        return
    seen: dict[str, str] = {}
    for node, key in enumerate(unicodedata.normalize("NFKC", joined).translate(_PLAIN).split("\0")):
        if (twin := seen.setdefault(" ".join(key.split()), names[node])) != names[node]:
            warn(
                f"{place(node)}: {show(names[node])} and {show(twin)} look alike but are read as two nodes. Spell "
                "them the same if they are one."
            )
            return
