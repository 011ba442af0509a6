"""Recognise a file's format from its content, and hand it to that format's reader."""

import re
from dataclasses import replace
from importlib import import_module
from typing import Any

from mapeq._options.reading import READ_OPTIONS, setting
from mapeq._readers.files import signs
from mapeq._tables.source import Content, Source, is_json_lines, load
from mapeq.errors import InputError, warn
from mapeq.network import Network

_TABLES = ("links", "matrix", "adjlist")
_ARRAYS = ("npy", "npz", "mat")
_READERS = {
    "links": "links.read_links",
    "pajek": "pajek.read_pajek",
    "matrix": "matrices.read_matrix",
    "adjlist": "matrices.read_adjacency_list",
    "mtx": "matrices.read_matrix_market",
    "json": "jsonfile.read_json",
    "gml": "gml.read_gml",
    "graphml": "markup.read_xml",
    "gexf": "markup.read_xml",
    "dot": "dot.read_dot",
    "dl": "ucinet.read_dl",
    **{kind: f"lists.read_{kind}" for kind in ("metis", "dimacs", "sif", "lgl", "tgf")},
    **dict.fromkeys(_ARRAYS, "arrays.read_array"),
}
"""The module and the function for each format. Only the one that is needed is imported."""
_WITH_NAMED_WEIGHTS = ("links", "json", "gml", "graphml", "gexf", "dot", "tgf")
_ALWAYS = ("input_format", "encoding", "sheet", "max_bytes", "weight", "weight_threshold")
_ALSO = {
    "links": tuple(READ_OPTIONS),
    "matrix": ("delimiter", "header", "skip_rows", "comments", "decimal"),
    "adjlist": ("delimiter", "skip_rows", "comments"),
    "pajek": ("skip_rows", "comments", "decimal"),
}
_HEADING = re.compile(
    rb"\* ?(?:vertices|nodes|edges|arcs|links|states|bipartite|multi(?:layer|plex)|int(?:ra|er)|matrix|network|paths)"
    rb"(?:list)?(?![^\s:0-9])",
    re.IGNORECASE,
)
_GML = re.compile(rb'\s*(?:#[^\n]*\n\s*|[A-Za-z_]+\s+(?:"[^"]*"|[0-9.]+)\s+)*graph\s*\[', re.IGNORECASE)
_XML = re.compile(rb"\s*<(?:\?xml|!--|!DOCTYPE|html|(?:\w+:)?(?:graphml|gexf))", re.IGNORECASE)
_JSON = re.compile(rb'\s*(?:(?://|```)[^\n]*\n\s*)*(?:\{\s*["}]|\[\s*[\[{\]])')


def read_any(path: Source | Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a network the general way. `options` holds the read options that are set."""
    content = load(path, **{name: options.get(name) for name in ("encoding", "sheet", "max_bytes")})
    kind = content.kind if content.kind in _ARRAYS else options.get("input_format") or _recognise(content, options)
    if content.kind != "text" and kind not in _TABLES + _ARRAYS:
        raise InputError(f"{content.origin} is a table, not a {kind} file. Leave out {setting('input_format')}.")
    if content.kind == "text" and (not content.data or content.data.isspace()):
        raise InputError(f"{content.origin} is empty and has no links. Check that it is the right file.")
    for name in options:
        if name not in _ALWAYS and name not in _ALSO.get(kind, ()):
            warn(f"{setting(name)} has no effect, because {content.origin} is read as {kind}.")
    weight = options.get("weight")
    if weight not in (None, False, "weight") and kind not in _WITH_NAMED_WEIGHTS:
        warn(f"{setting('weight')} has no effect, because {content.origin} is read as {kind}.")
    module, name = _READERS[kind].split(".")
    network: Network = getattr(import_module(f"{__package__}.{module}"), name)(content, directed, options)
    notes = tuple(dict.fromkeys((*content.notes, *network.notes)))
    return replace(network, directed=network.directed if directed is None else directed, notes=notes)


def _recognise(content: Content, options: dict[str, Any]) -> str:
    """The format of a file. A caller who chooses columns has said that it is a table of links, whatever it is like."""
    origin, is_table = content.origin, "source" in options or "target" in options
    if content.kind != "text":
        return "links"
    head = content.data[: signs.HEAD_BYTES]
    if not is_table and signs.is_output(origin, head):
        raise signs.partition_refusal(origin)
    if (kind := _document(content)) != "links" or is_table:
        return kind
    sign = signs.sign_of(origin, head, whole=len(head) == len(content.data))
    if sign is None or any(name in options for name in ("delimiter", "header", "skip_rows", "layer")):
        return "links"
    if not sign.sure:
        warn(
            f"{origin} is read as {sign.kind.upper()}, but could also be a list of links. Settle it with "
            f"{setting('input_format', sign.kind)} or {setting('input_format', 'links')}."
        )
    return sign.kind


def _document(content: Content) -> str:
    data = content.data
    head = data[:8192]
    if head.lstrip().lower().startswith((b"%%matrixmarket", b"%matrixmarket")):
        return "mtx"
    if _JSON.match(head):
        return "links" if is_json_lines(content) else "json"
    if _XML.match(head):
        return "gexf" if b"<gexf" in head else "graphml"
    if _GML.match(head):
        return "gml"
    for found in _HEADING.finditer(data):
        if not data[data.rfind(b"\n", 0, found.start()) + 1 : found.start()].strip():
            return "pajek"
    return "pajek" if re.match(rb"(?:\s*[#%][^\n]*\n)*\s*\*[A-Za-z]+(?: +[0-9]+)? *\n", head) else "links"
