"""Link lists and link tables, SNAP's and KONECT's among them."""

import re
from typing import Any

import numpy as np

from mapeq._options.reading import setting
from mapeq._readers.files import matrices
from mapeq._readers.files.build import layer_states, link_fields, link_weights, orient
from mapeq._readers.files.doubts import warn_of_header, warn_of_odd_names
from mapeq._readers.files.fast import WEIGHT_NOTE, Plan, declared_by
from mapeq._tables.cells import Table, show
from mapeq._tables.columns import CHOOSE, ROLES, Columns, choose_columns
from mapeq._tables.fields import MISSING
from mapeq._tables.layout import SAMPLE_LINES
from mapeq._tables.source import Content
from mapeq._tables.table import comment_characters, cut_comments, read_table, table_options
from mapeq.errors import InputError
from mapeq.network import Network
from mapeq.record import Array

_DICT = re.compile(rb"""[ \t,;]"?\{(?:\}|['"]).*$""", re.MULTILINE)
_DIRECTIONS = {"directed": False, "undirected": True, "mutual": True}


def read_links(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a table with one link in each row."""
    if content.kind == "text":
        content, options = _flatten_python_values(content, options)
    table = _link_table(content, options)
    if not any(options.get(role) for role in (*ROLES, "input_format")) and matrices.is_labelled_matrix(table):
        return matrices.from_table(table, directed, options)
    declared, konect = declared_by(table.comments)
    columns = _columns(table, options, is_konect=konect is not None)
    try:
        labels, (sources, targets) = table.labels(columns.source, columns.target, what="node")
        weights = _weights(table, columns)
    except InputError as error:
        if table.names is None and f", line {table.lines[0]}:" in str(error):
            raise InputError(f"{error} If the line is a title, skip it with {setting('skip_rows')}.") from None
        raise
    if isinstance(labels[0], str):
        warn_of_odd_names(table, labels, sources, targets)
        if table.names is None and options.get("header") is None:
            warn_of_header(table, len(labels), sources, targets)
    more: dict[str, Any] = {}
    if konect == "bip":
        labels, sources, targets, more["features"] = _separate_sides(table, labels, sources, targets)
    elif columns.layer is not None:
        layer_labels, (layers,) = table.labels(columns.layer, what="layer")
        states, (sources, targets) = layer_states([layers, layers], [sources, targets], layer_labels, len(labels))
        more = {"states": states, "uncoupled": True}
    if (edges := _undirected_rows(table)) is not None:
        links = orient(sources, targets, weights, edges, directed, table.notes)
    else:
        links = {**link_fields(sources, targets, weights), "directed": declared}
    return Network(labels, **links, **more, declared=False, notes=tuple(table.notes), origin=table.origin)


def plan_from_head(origin: str, head: bytes, options: dict[str, Any]) -> Plan | None:
    """How the core can stream a file that starts like this, or None if it is not a list of integer links."""
    head = head[: head.rfind(b"\n") + 1].removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    if head.decode(errors="ignore").encode() != head:
        return None
    if any(mark in head for mark in (b"\0", b"\r", b"\n*", b"{")) or head.startswith(b"%%"):
        return None
    if {"comments", "decimal", "encoding", "layer"} & set(options):
        return None
    try:
        table = _link_table(Content(origin, head), options)
        if table.places not in ((0, 1), (0, 1, 2)) or len(table) < SAMPLE_LINES:
            return None
        columns = _columns(table, options, is_konect=False)
        if columns[:2] != (0, 1) or (_weights(table, columns) is None) != (columns.weight is None):
            return None
    except InputError:
        return None  # the general reader says what is wrong
    weighted = columns.weight is not None
    return int(table.lines[0]) - 1, table.delimiter, table.width, weighted, table.comments, tuple(table.notes)


def _link_table(content: Content, options: dict[str, Any]) -> Table:
    table = read_table(content, names=[options[role] for role in ROLES if role in options], **table_options(options))
    if table.names is None and table.delimiter is not None and table.width > 2 and table.places[-1] < table.width:
        table = cut_comments(table, comment_characters(options.get("comments")))
    return table


def _columns(table: Table, options: dict[str, Any], is_konect: bool) -> Columns:
    if not is_konect and not any(options.get(role) for role in (*ROLES, "input_format")):
        matrices.refuse_bare_matrix(table)
    return choose_columns(table, options, is_konect)


def _flatten_python_values(content: Content, options: dict[str, Any]) -> tuple[Content, dict[str, Any]]:
    """Replace the attribute dicts of NetworkX's edge lists by their weight, and make fields of tuples."""
    data, head = content.data, content.data[:65536]
    if re.match(rb"\((?:\d+|'[^'\n]*'), [^()\n]+\),?\n", head):  # printed tuples, one link on a line
        data = re.sub(rb"(?m)^\((.*)\),?$", rb"\1", data)
        data = re.sub(rb"(?m)(^|, )'([^'\"\n]*)'", rb'\1"\2"', data)
        content, head = content._replace(data=data), data[:65536]
    if not _DICT.search(head):
        if not re.match(rb"\([^()\n]*,[^()\n]*\)[ \t,]\(", head):
            return content, options
    elif re.match(rb"(?i)(?:[#%].*\n)*[^{\n]*(?:source|from)\W[^{\n]*\n", head):
        return content, options  # a column of a table with a header
    if b"(" in head:
        data = re.sub(rb"(?m)^(\([^()\n]*\))([ \t,])(\([^()\n]*\))", rb'"\1"\2"\3"', data)
    if _DICT.search(head):
        weight = options.get("weight", "weight")
        if weight is not False:
            key = re.escape(str(weight).encode())
            value = rb"""(?:np\.\w+\()?['"]*([^,}'")\n]*).*"""
            parts = re.split(rb"""(?:"\{|\{)(?:.*?, )?['"]+%b['"]+: *%b""" % (key, value), data)
            data = b"".join(parts)
            if len(parts) == 1 and "weight" in options:
                raise InputError(
                    f"{content.origin}: no link has the attribute {weight!r}. Correct {setting('weight')}."
                )
        data = _DICT.sub(b"", data)
        options = {"header": False} | {name: value for name, value in options.items() if name != "weight"}
    return content._replace(data=data), options


def _weights(table: Table, columns: Columns) -> Array | None:
    column = columns.weight
    if column is None:
        return None
    present: Array | None = table.counts > table.places[column]
    if table.names is not None:
        if not table.filled(column).any():
            table.notes.append(f"Every link weighs 1, because {table.describe(column)} is empty.")
            return None
        present = None
    elif np.isnan(table.fields.numbers[table.codes(column)]).all() and not table.select(slice(100)).is_numeric(column):
        row = int(np.argmax(table.filled(column)))
        if (text := table.text(column)[row]).lower() not in MISSING:
            raise table.error(
                row,
                f"the weight {show(text)} in {table.describe(column)} is not a number. Put quotes around names with "
                f"spaces, ignore weights with {setting('weight', 'none')}, or choose the columns with {CHOOSE}.",
            )
    weights = link_weights(table, column, present)
    table.notes.append(WEIGHT_NOTE.format(table.describe(column)))
    if present is not None and not present.all():
        table.notes.append(f"Rows without a weight, first on line {table.lines[np.argmin(present)]}, weigh 1.")
    return weights


def _undirected_rows(table: Table) -> Array | None:
    """The rows that Gephi's `Type` column calls undirected, if the table has that column."""
    column = table.find(names=["type"])
    if column is None:
        return None
    codes = table.codes(column)
    used = table.fields.distinct(codes)
    words = [table.fields.text(code).lower() for code in used[:10]]
    if len(used) > 10 or not all(word in _DIRECTIONS for word in words):
        return None
    return np.isin(codes, used[[_DIRECTIONS[word] for word in words]])


def _separate_sides(table: Table, labels: Array, left: Array, right: Array) -> tuple[Array, Array, Array, Array]:
    """KONECT numbers each side of a bipartite network from 1, so the right side's ids are moved past the left's."""
    if labels.dtype == object:
        raise table.error(0, "the ids of a bipartite KONECT file must be whole numbers. Correct them.")
    last = labels[left.max()]
    shift = last + 1 - min(labels[right.min()], 1)
    labels, positions = np.unique(np.append(labels[left], labels[right] + shift), return_inverse=True)
    table.notes.append(f"The network is bipartite; added {shift} to the ids of column 2 to keep the sides apart.")
    return labels, positions[: len(left)], positions[len(left) :], labels > last
