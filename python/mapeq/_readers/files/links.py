"""Link lists and link tables, SNAP's and KONECT's among them."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mapeq._base.core import Layout
from mapeq._core import declared_by
from mapeq._options.reading import setting
from mapeq._readers.files import matrices
from mapeq._readers.files.fast import Plan, require_room_to_read
from mapeq._readers.links import ROLES, link_choices, link_network, table_guesses, table_weights, undirected_rows
from mapeq._tables.cells import Table
from mapeq._tables.columns import ENDS, Columns, choose_columns, expected_names
from mapeq._tables.labels import encode
from mapeq._tables.layout import SAMPLE_LINES
from mapeq._tables.rows import Rows
from mapeq._tables.source import Content
from mapeq._tables.table import comment_characters, cut_comments, is_json_lines, open_table, table_options
from mapeq.errors import InputError, MapeqWarning, warn
from mapeq.network import Network

_DICT = re.compile(rb"""[ \t,;]"?\{(?:\}|['"]).*$""", re.MULTILINE)


def read_links(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a table with one link in each row."""
    if content.kind == "text" and not is_json_lines(content):
        content, options = _flatten_python_values(content, options)
    table = link_table(content, options)
    if content.parts:  # only the footers have been read
        require_room_to_read(content.origin, len(table))
    if is_open_table(options) and matrices.is_labelled_matrix(table):
        return matrices.from_table(table, directed, options)
    declared, konect = declared_by(table.comments if isinstance(table, Table) else ())
    columns = link_columns(table, options, konect is not None, warn)
    if konect:  # its format fixes the columns
        options = {"weight": 3, "skip_rows": 0, **options}
    try:
        network = link_network(table, columns, directed, options)
    except InputError as error:
        if isinstance(table, Table) and table.names is None and f", line {table.lines[0]}:" in str(error):
            remedy = setting("skip_rows", int(table.lines[0]))
            raise InputError(f"{error} If the line is a title or a count, skip it with {remedy}.") from None
        raise
    network = _separate_sides(table, network) if konect == "bip" else network
    return replace(network, directed=declared) if declared is not None and network.directed is None else network


def plan_from_head(origin: str, head: bytes, options: dict[str, Any]) -> Plan | None:
    """How the core can stream a file that starts like this, or None if it takes the general reader."""
    head = head[: head.rfind(b"\n") + 1].removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    if head.decode(errors="ignore").encode() != head or {"comments", "decimal", "encoding", "layer"} & set(options):
        return None
    if any(mark in head for mark in (b"\0", b"\r", b"\n*", b"{")) or re.match(rb"%%|\(|\"?sep=", head):
        return None
    doubts: list[str] = []
    try:
        with warnings.catch_warnings(action="error", category=MapeqWarning):
            table = link_table(Content(origin, head), options)
            if not isinstance(table, Table) or len(table) < SAMPLE_LINES or table.counts.min() < table.counts.max():
                return None
            columns = link_columns(table, options, declared_by(table.comments)[1] is not None, doubts.append)
            weights = table_weights(table, columns, options)
    except (InputError, MapeqWarning):
        return None  # the general reader says what is wrong
    if "layer" in columns or (weights is None) == ("weight" in columns) or undirected_rows(table) is not None:
        return None
    if columns["target"] >= table.width or (is_open_table(options) and matrices.is_labelled_matrix(table)):
        return None
    texts = table.text(columns["weight"]).tolist() if table.delimiter == ";" and "weight" in columns else []
    if any("." in text for text in texts) and all(re.fullmatch(r"[^.]*(?:\.[0-9]{3})?", text) for text in texts):
        return None  # the points may set off thousands
    return Plan(
        Layout(
            skip_lines=int(table.lines[0]) - 1,
            delimiter=table.delimiter,
            width=int(table.counts[0]),
            source=table.places[columns["source"]],
            target=table.places[columns["target"]],
            weight=table.places[columns["weight"]] if "weight" in columns else None,
        ),
        guesses=table_guesses(table, columns, options),
        comments=table.comments,
        notes=tuple(table.notes),
        doubts=tuple(doubts),
        names=tuple(table.names[columns[end]] for end in ENDS) if table.names else (),
    )


def is_open_table(options: dict[str, Any]) -> bool:
    """Whether no option says that the table is a list of links."""
    return not any(options.get(name) for name in (*ROLES, "input_format"))


def link_table(content: Content, options: dict[str, Any]) -> Rows:
    """The rows of a file of links."""
    table = open_table(content, names=expected_names(link_choices(options)), **table_options(options))
    is_bare = table.names is None and table.width > 2 and table.places[-1] < table.width
    if isinstance(table, Table) and is_bare and table.delimiter is not None:
        return cut_comments(table, comment_characters(options.get("comments")))
    return table


def link_columns(table: Rows, options: dict[str, Any], is_konect: bool, doubt: Callable[[str], None]) -> Columns:
    """The column of each role, unless the table is a bare matrix."""
    if not is_konect and is_open_table(options):
        matrices.refuse_bare_matrix(table)
    return choose_columns(
        table, link_choices(options), is_link_list=is_konect or "input_format" in options, doubt=doubt
    )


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


def _separate_sides(table: Rows, network: Network) -> Network:
    """KONECT numbers each side of a bipartite network from 1, so the right side's ids are moved past the left's."""
    if network.labels.dtype == object or network.states:
        raise table.error(0, "a bipartite KONECT file has ids that are whole numbers, and no layers. Correct it.")
    left, right = network.labels[network.sources], network.labels[network.targets]
    shift = left.max() + 1 - min(right.min(), 1)
    labels, (sources, targets) = encode([left, right + shift], table.place)
    note = f"The network is bipartite; added {shift} to the ids of column 2 to keep the sides apart."
    sides = {"features": labels > left.max(), "notes": (*network.notes, note)}
    return replace(network, labels=labels, sources=sources, targets=targets, **sides)
