"""GraphML and GEXF, streamed through the expat parser, which also knows each element's line."""

from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from mapeq._readers.files.graphs import Edge, Graph, Node
from mapeq._tables.source import Content
from mapeq.errors import InputError
from mapeq.network import Network

_TYPES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("int", "integer", "long"), int),
    **dict.fromkeys(("float", "double"), float),
    "boolean": lambda text: text.lower() in ("true", "1"),
}


def read_xml(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read GraphML or GEXF. Nested graphs are flattened."""
    handler = _Handler(content.origin)
    try:
        stripped = content.data.lstrip()
        handler.skipped = content.data.count(b"\n", 0, len(content.data) - len(stripped))
        handler.parser.Parse(stripped, True)
    except expat.ExpatError as error:
        raise InputError(
            f"{content.origin}, line {error.lineno + handler.skipped}: the XML is faulty "
            f"({expat.ErrorString(error.code)}). Check that the file is complete, or export it again."
        ) from None
    return handler.graph.network(directed, options.get("weight"))


class _Handler:
    """The two formats differ in little but the names of their elements."""

    def __init__(self, origin: str) -> None:
        self.graph = Graph(origin)
        self.skipped = 0
        self.root = self.prefix = ""
        self.one_way = False
        self.keys: dict[tuple[str, str], tuple[str, str]] = {}
        """The name and type of each attribute, by its owner's kind and its id."""
        self.defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
        self.kinds: tuple[str, ...] = ()
        """Whom the attribute that is being declared is for."""
        self.key = ""
        self.open: list[tuple[str, dict[str, Any]]] = []
        self.text: list[str] = []
        self.parser = expat.ParserCreate("utf-8")  # the text is decoded already, whatever it declares
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.EntityDeclHandler = self.refuse_entity

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped

    def error(self, message: str) -> InputError:
        return InputError(f"{self.graph.origin}, line {self.line}: {message}")

    def refuse_entity(self, name: str, *_: object) -> None:
        raise self.error(f"the XML entity {name!r} could expand without limit. Write its text out in the file.")

    def start(self, tag: str, given: dict[str, str]) -> None:
        self.text.clear()
        if not self.root:
            self.root = tag.rpartition(":")[2]
            if self.root not in ("graphml", "gexf"):
                raise self.error(f"the document is <{tag}>, not a network. Give a GraphML or GEXF file.")
            self.prefix = tag.removesuffix(self.root)
        tag = tag.removeprefix(self.prefix)
        if tag in ("node", "edge"):
            self.add(tag, given)
        elif tag == "data":
            self.key = given.get("key", "")
        elif tag == "attvalue":
            self.store(given.get("for", given.get("id", "")), given.get("value", ""))
        elif tag == "y:NodeLabel":
            self.key = "label"
        elif tag == "graph" and not self.open:
            self.one_way = given.get("edgedefault", given.get("defaultedgetype")) == "directed"
        elif tag == "attributes":
            self.kinds = (given.get("class", "node"),)
        elif tag in ("key", "attribute"):
            if tag == "key":
                self.kinds = ("node", "edge") if given.get("for", "all") == "all" else (given["for"],)
            self.key = given.get("id", "")
            name, kind = given.get("attr.name", given.get("title", self.key)), given.get("attr.type", given.get("type"))
            self.keys |= {(owner, self.key): (name, kind or "") for owner in self.kinds}
        elif tag == "hyperedge":
            raise self.error("the graph has hyperedges. Build a network from them with mapeq.networks.")

    def add(self, tag: str, given: dict[str, str]) -> None:
        values = self.defaults[tag] | {name: given[name] for name in ("label", "weight") if name in given}
        self.open.append((tag, values))
        if tag == "node":
            self.graph.nodes.append(Node(self.line, given.get("id"), values))
        else:
            stated = given.get("directed", given.get("type"))
            one_way = self.one_way if stated is None else stated.lower() in ("true", "1", "directed")
            self.graph.edges.append(Edge(self.line, given.get("source"), given.get("target"), one_way, values))

    def end(self, tag: str) -> None:
        tag, text = tag.removeprefix(self.prefix), "".join(self.text).strip()
        self.text.clear()
        if tag in ("node", "edge"):
            self.open.pop()
        elif tag in ("data", "y:NodeLabel") and text:
            self.store(self.key, text)
        elif tag == "default":
            for owner in self.kinds:
                self.defaults.get(owner, {}).update([self.convert(owner, self.key, text)])

    def store(self, key: str, text: str) -> None:
        if self.open:
            owner, values = self.open[-1]
            values.update([self.convert(owner, key, text)])

    def convert(self, owner: str, key: str, text: str) -> tuple[str, Any]:
        name, kind = self.keys.get((owner, key), (key, ""))
        try:
            return name, _TYPES.get(kind, str)(text)
        except ValueError:
            return name, text  # an error only if it is used as a weight
