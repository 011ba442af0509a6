"""Graphviz's DOT language."""

import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any, NamedTuple

from mapeq._readers.files.graphs import Edge, Graph, Node
from mapeq._tables.cells import show
from mapeq._tables.source import Content
from mapeq.errors import InputError, warn
from mapeq.network import Network

_TOKEN = re.compile(
    r'(\s+|//[^\n]*|(?<![^\n])#[^\n]*|/\*.*?\*/)|"((?:[^"\\]|\\.)*+)"|(-?[0-9.]+(?:[eE][+-]?[0-9]+)?(?!\w)|[\w\x80-\U0010ffff]+)'
    r"|(->|--|.)",
    re.DOTALL,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_MAX_NESTING = 100
_MAX_PAIRS = 10_000_000

Values = dict[str, Any]


class _Token(NamedTuple):
    kind: str
    """ "id", "end", a keyword or a mark."""
    text: str
    line: int


def read_dot(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read the first graph. Subgraphs are flattened, and ports are left out."""
    return _Parser(content.origin, content.data.decode()).graph().network(directed, options.get("weight"))


def _tokens(text: str) -> Iterator[_Token]:
    line, start = 1, 0
    while found := _TOKEN.match(text, start):
        skipped, quoted, word, mark = found.groups()
        end = found.end()
        if mark == "<":  # an HTML label, to its matching bracket
            depth = 0
            for bracket in re.compile("[<>]").finditer(text, start):
                depth, end = depth + (1 if bracket[0] == "<" else -1), bracket.end()
                if not depth:
                    break
            yield _Token("id", text[start + 1 : end - 1], line)
        elif quoted is not None:
            yield _Token("id", quoted.replace("\\\n", "").replace('\\"', '"'), line)
        elif not skipped:
            yield _Token(mark or (word.lower() if word.lower() in _KEYWORDS else "id"), found[0], line)
        line, start = line + text.count("\n", start, end), end
    while True:
        yield _Token("end", "", line)


class _Parser:
    def __init__(self, origin: str, text: str) -> None:
        self.origin, self.tokens = origin, _tokens(text)
        self.next = next(self.tokens)
        self.nodes: dict[str, Node] = {}
        self.edges: dict[object, Edge] = {}
        self.strict = self.one_way = False

    def graph(self) -> Graph:
        self.strict, self.one_way = self._take("strict"), self._take("digraph")
        if not self.one_way:
            self._expect("graph")
        self._take("id")
        self._block({"node": {}, "edge": {}}, 0)
        if self.next.kind in _KEYWORDS:
            warn(f"{self.origin} holds several graphs; only the first, up to line {self.next.line}, is read.")
        for node in self.nodes.values():
            if node.values.get("label") in ("\\N", ""):
                del node.values["label"]
        return Graph(self.origin, [*self.nodes.values()], [*self.edges.values()], notes=["Read the file as DOT."])

    def _take(self, kind: str) -> bool:
        if found := self.next.kind == kind:
            self.next = next(self.tokens)
        return found

    def _expect(self, kind: str) -> str:
        token = self.next
        if not self._take(kind):
            found = "the file ends" if token.kind == "end" else f"there is {show(token.text)}"
            needed = "a name" if kind == "id" else repr(kind)
            raise InputError(f"{self.origin}, line {token.line}: {found} where DOT needs {needed}. Correct it.")
        return token.text

    def _name(self) -> str:
        text = self._expect("id")
        while self._take("+"):
            text += self._expect("id")
        return text

    def _attributes(self) -> Values:
        values = {}
        while self._take("["):
            while not self._take("]"):
                key = self._name()
                values[key] = self._name() if self._take("=") else "true"
                _ = self._take(",") or self._take(";")
        return values

    def _block(self, defaults: dict[str, Values], depth: int) -> list[str]:
        """The statements in braces. Returns the nodes that they name."""
        if depth > _MAX_NESTING:
            raise InputError(
                f"{self.origin}, line {self.next.line}: subgraphs nest over {_MAX_NESTING} deep. Flatten them."
            )
        self._expect("{")
        defaults, members = dict(defaults), []
        while not self._take("}"):
            kind = self.next.kind
            if kind in ("node", "edge", "graph"):
                self._take(kind)
                defaults[kind] = defaults.get(kind, {}) | self._attributes()
            elif not self._take(";"):
                members += self._statement(defaults, depth)
        return list(dict.fromkeys(members))

    def _statement(self, defaults: dict[str, Values], depth: int) -> list[str]:
        line, ends = self.next.line, [self._end(defaults, depth)]
        while self._take("->" if self.one_way else "--"):
            ends.append(self._end(defaults, depth))
        values = self._attributes()
        for name in ends[0] if len(ends) == 1 else ():
            self.nodes[name].values.update(values)
        for sources, targets in pairwise(ends):
            if len(self.edges) + len(sources) * len(targets) > _MAX_PAIRS:
                raise InputError(
                    f"{self.origin}, line {line}: over {_MAX_PAIRS:,} links. Save them as a list of links."
                )
            for pair in product(sources, targets):
                key = len(self.edges) if not self.strict else pair if self.one_way else frozenset(pair)
                self.edges.setdefault(key, Edge(line, *pair, self.one_way, dict(defaults["edge"]))).values.update(
                    values
                )
        return [name for end in ends for name in end]

    def _end(self, defaults: dict[str, Values], depth: int) -> list[str]:
        """The nodes of a subgraph or of a list of names. None for a setting of the graph."""
        if self._take("subgraph"):
            self._take("id")
            return self._block(defaults, depth + 1)
        if self.next.kind == "{":
            return self._block(defaults, depth + 1)
        names: list[str] = []
        while not names or self._take(","):
            line, name = self.next.line, self._name()
            if self._take("="):
                self._name()
                return []
            while self._take(":"):
                self._name()
            self.nodes.setdefault(name, Node(line, name, dict(defaults["node"])))
            names.append(name)
        return names
