"""Recognise a file's format from its content, and hand it to that format's reader."""

import re
from dataclasses import replace
from typing import Any

from mapeq._options.reading import READ_OPTIONS, setting
from mapeq._tables.source import Content, Source, load
from mapeq.errors import InputError, warn
from mapeq.network import Network

_TABLES = ("links", "matrix", "adjlist")
_ALWAYS = ("input_format", "encoding", "sheet", "max_bytes", "weight")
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


def read_any(path: Source, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a network the general way. `options` holds the read options that are set."""
    content = load(path, **{name: options.get(name) for name in ("encoding", "sheet", "max_bytes")})
    kind = options.get("input_format") or _recognise(content)
    if content.kind != "text" and kind not in _TABLES:
        raise InputError(f"{content.origin} is a table, not a {kind} file. Leave out {setting('input_format')}.")
    if content.kind == "text" and (not content.data or content.data.isspace()):
        raise InputError(f"{content.origin} is empty and has no links. Check that it is the right file.")
    for name in options:
        if name not in _ALWAYS and name not in _ALSO.get(kind, ()):
            warn(f"{setting(name)} has no effect, because {content.origin} is read as {kind}.")
    weight = options.get("weight")
    if weight not in (None, False, "weight") and kind in ("matrix", "adjlist", "pajek", "mtx"):
        warn(f"{setting('weight')} has no effect, because {content.origin} is read as {kind}.")
    network = _dispatch(kind, content, directed, options)
    notes = tuple(dict.fromkeys((*content.notes, *network.notes)))
    return replace(network, directed=network.directed if directed is None else directed, notes=notes)


def _dispatch(kind: str, content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    if kind == "links":
        from mapeq._readers.files.links import read_links as reader
    elif kind == "pajek":
        from mapeq._readers.files.pajek import read_pajek as reader
    elif kind == "matrix":
        from mapeq._readers.files.matrices import read_matrix as reader
    elif kind == "adjlist":
        from mapeq._readers.files.matrices import read_adjacency_list as reader
    elif kind == "mtx":
        from mapeq._readers.files.matrices import read_matrix_market as reader
    elif kind == "json":
        from mapeq._readers.files.jsonfile import read_json as reader
    elif kind == "gml":
        from mapeq._readers.files.gml import read_gml as reader
    else:
        from mapeq._readers.files.markup import read_xml as reader
    return reader(content, directed, options)


def _recognise(content: Content) -> str:
    if content.kind != "text":
        return "links"
    data = content.data
    head = data[:8192]
    if head.lstrip().lower().startswith((b"%%matrixmarket", b"%matrixmarket")):
        return "mtx"
    if _JSON.match(head):
        return "json"
    if _XML.match(head):
        return "gexf" if b"<gexf" in head else "graphml"
    if _GML.match(head):
        return "gml"
    for found in _HEADING.finditer(data):
        if not data[data.rfind(b"\n", 0, found.start()) + 1 : found.start()].strip():
            return "pajek"
    return "pajek" if re.match(rb"(?:\s*[#%][^\n]*\n)*\s*\*[A-Za-z]+(?: +[0-9]+)? *\n", head) else "links"
