"""Pajek's format, with Infomap's sections for states, bipartite networks and layers."""

import re
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from mapeq._options.running import OPTIONS
from mapeq._readers.files.build import link_weights
from mapeq._readers.files.matrices import MATRIX_REMEDY, check_count, neighbour_codes
from mapeq._readers.files.sections import Links, Listing, Sections
from mapeq._readers.files.signs import partition_refusal
from mapeq._readers.matrix import square_links
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import MISSING, Fields, is_number
from mapeq._tables.source import Content
from mapeq._tables.table import blank_lines, comment_characters, cut_comments
from mapeq.errors import warn
from mapeq.network import Network
from mapeq.record import Array

# For each kind of link row: the columns of its source, its target and their layers. The weight comes next.
_LINK_COLUMNS = {
    "links": (0, 1),
    "arcs": (0, 1),
    "edges": (0, 1),
    "multilayer": (1, 3, 0, 2),
    "intra": (1, 2, 0, 0),
    "inter": (1, 1, 0, 2),
}
_ALIASES = {"multiplex": "multilayer", "nodes": "vertices", "bipartite": "links"}
_SKIPPED = ("paths", "contexts", "description")
_PROJECT_PARTS = ("partition", "vector", "permutation", "cluster", "hierarchy")
# What Pajek writes after a link, with or without a weight: a drawing attribute, or the times of its presence.
_DRAWING = re.compile(r"[cpwsal]|ap|l[prca]|lphi|fos|font|[hak][12]|\[[0-9].*", re.IGNORECASE)
# What it writes after a vertex's name: a shape, a drawing attribute, or the times.
_VERTEX_DRAWING = re.compile(
    r"ellipse|box|diamond|triangle|cross|empty|house|man|woman|[xys]_(?:fact|size)|[ibl]c|bw|l[ar]|l?phi|fos|font|\[[0-9].*"
)
_FLOW_MODEL = re.compile(rb"# mapeq \S+ format [0-9]+, flow model ([a-z]+)\n")


def read_pajek(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a file of sections that start with `*` headings."""
    network = _Reader(content, directed, options).read()
    stated = _FLOW_MODEL.match(content.data)
    if stated is None or directed is False or (model := stated[1].decode()) not in OPTIONS["flow_model"].choices:
        return network
    notes = (*network.notes, f"The file declares the flow model {model}.")
    return replace(network, directed=model != "undirected", defaults={"flow_model": model}, notes=notes)


def _is_partition(vertices: Table, parts: dict[int, Table]) -> bool:
    """Whether a file without links has only partitions, or one number for each vertex as Pajek's clu files do."""
    if not len(vertices):
        return bool(parts)
    return bool(vertices.counts.max() == 1 and len(vertices.fields.distinct(vertices.codes(0))) < len(vertices))


class _Reader:
    """The file is split into fields once; each section is then a range of rows."""

    def __init__(self, content: Content, directed: bool | None, options: dict[str, Any]) -> None:
        self.data = blank_lines(content.data, options.get("skip_rows", 0))
        self.directed, self.weighted = directed, options.get("weight") is not False
        self.comments = comment_characters(options.get("comments"))
        self.fields = Fields(self.data, None, self.comments, content.origin)
        self.table = replace(Table.of(content.origin, self.fields), decimal=options.get("decimal"))
        self.sections = Sections(content.origin, self.fields, self.table.notes)

    def read(self) -> Network:
        table, sections = self.table, self.sections
        headings = np.flatnonzero(self.fields.starting_with("*")[table.codes(0)]).tolist()
        bounds = [*headings, len(table)]
        spans, parts = self._first_network(list(pairwise(bounds)))
        listed: dict[str, list[Array]] = {"vertices": [], "states": []}
        self._add_leading(table.select(slice(bounds[0])))
        skipped = []
        for heading, end in spans:
            word, numbers = self._heading(heading)
            kind, rows = _ALIASES.get(word, word), table.select(slice(heading + 1, end))
            if word == "bipartite":
                if not numbers:
                    raise table.error(heading, "*Bipartite needs the first id of the second side, as in *Bipartite 10.")
                sections.feature_start = numbers[0]
            if kind == "vertices" and numbers:
                check_count(table, heading, numbers[0])
                sections.count = max(numbers[0], 0)
                if len(numbers) > 1 and 0 < numbers[1] < numbers[0]:
                    sections.feature_start = numbers[1] + 1
            if kind in listed:
                listed[kind].append(np.arange(heading + 1, end))
            elif kind in _LINK_COLUMNS:
                if any(cell.startswith(":") for cell in table.row(heading)[1:2]):
                    self._note("The links of all relations count alike.")
                self._add_links(rows, kind)
            elif kind in ("arcslist", "edgeslist"):
                each, sources, targets = neighbour_codes(cut_comments(rows, self.comments, 1))
                sections.links.append(Links(rows.select(each), sources, targets, None, kind.removesuffix("list")))
            elif kind == "matrix":
                self._add_matrix(rows, heading)
            elif kind in _SKIPPED:
                skipped.append(heading)
                sections.notes.append(f"Skipped the section *{word.capitalize()}.")
            elif kind != "network":
                hint = "Hypergraphs are read by mapeq.networks" if word == "hyperedges" else "Correct or remove it"
                raise table.error(heading, f"the heading {show(table.row(heading)[0])} is unknown. {hint}.")
        if skipped and not sections.links and self._heading(skipped[0])[0] == "paths":
            raise table.error(skipped[0], "the file has paths but no links. Build a network with mapeq.networks.")
        vertices, states = (table.select(np.concatenate([np.arange(0), *rows])) for rows in listed.values())
        if not sections.links and not len(states) and _is_partition(vertices, parts):
            raise partition_refusal(table.origin)
        if len(vertices):
            sections.vertices = self._listing(vertices, 1)
            self._resolve_names(sections.vertices)
        if len(states):
            sections.states = self._listing(states, 2)._replace(nodes=states.ids(1, "physical node"))
        return self._with_parts(sections.network(self.directed), parts)

    def _first_network(self, spans: list[tuple[int, int]]) -> tuple[list[tuple[int, int]], dict[int, Table]]:
        """The sections of a project's first network, and the rows of its partitions and vectors by their headings."""
        own: list[tuple[int, int]] = []
        parts: dict[int, Table] = {}
        part, second = None, None
        for heading, end in spans:
            word, rows = self._heading(heading)[0], self.table.select(slice(heading + 1, end))
            if word in _PROJECT_PARTS:
                part, parts[heading] = heading, rows
            elif word == "vertices" and part is not None and heading == part + 1:
                parts[part] = rows
            elif second is None and word == "network" and (own or self.sections.links):
                second = self.table.lines[heading]
            elif second is None:
                own.append((heading, end))
        if second is not None:
            self.sections.notes.append(f"Read the first network of the Pajek project, up to line {second}.")
            warn(f"{self.table.origin} holds several networks; only the first, up to line {second}, is read.")
        return own, parts

    def _with_parts(self, network: Network, parts: dict[int, Table]) -> Network:
        """A partition or vector with a number for each vertex becomes an attribute; any other part is left out."""
        attributes, notes = {}, list(network.notes)
        in_order = bool(parts) and np.array_equal(network.labels, np.arange(network.num_nodes) + 1)
        for heading, rows in parts.items():
            word, title = self._heading(heading)[0], " ".join(self.table.row(heading)[1:])
            values, name = self.fields.numbers[rows.codes(0)], title or word
            fits = in_order and len(rows) == network.num_nodes and np.isfinite(values).all() and name not in attributes
            if fits and word in ("partition", "vector"):
                attributes[name] = values.astype(np.int64) if self.fields.is_integer[rows.codes(0)].all() else values
                notes.append(f"Kept the {word} {name!r} as a node attribute.")
            else:
                notes.append(f"Left out the {word} on line {self.table.lines[heading]}.")
        return replace(network, attributes=attributes, notes=tuple(notes)) if parts else network

    def _heading(self, row: int) -> tuple[str, list[int]]:
        """A heading's word in lower case, and the whole numbers that follow it."""
        text = " ".join(self.table.row(row)).lower()[1:].lstrip()
        word = re.split("[^a-z]", text, maxsplit=1)[0]
        numbers = re.match(r"\s*(?:(-?[0-9]{1,30})\b\s*([0-9]{1,30}\b)?)?", text[len(word) :])
        return word, [int(number) for number in (numbers.groups() if numbers else ()) if number]

    def _note(self, note: str) -> None:
        if note not in self.sections.notes:
            self.sections.notes.append(note)

    def _add_leading(self, rows: Table) -> None:
        """Rows above the first heading are links, unless they are a title."""
        if 0 < len(rows) <= 3 and not any(all(map(is_number, rows.row(row)[:2])) for row in range(len(rows))):
            self.sections.notes.append(f"Skipped the title {show(' '.join(rows.row(0)))}.")
        else:
            self._add_links(rows, "links")

    def _add_links(self, rows: Table, kind: str) -> None:
        if not len(rows):
            return
        fields, columns = self.fields, _LINK_COLUMNS[kind]
        rows = cut_comments(rows, self.comments, 1)
        if re.fullmatch("[0-9]+:", rows.row(0)[0]):  # the number of a relation
            self._note("The links of all relations count alike.")
            shift = fields.containing(":")[rows.codes(0)]
            rows = replace(rows, starts=rows.starts + shift, counts=rows.counts - shift)
        codes = {
            column: rows.ids(column, "node" if column in columns[:2] else "layer") for column in sorted(set(columns))
        }
        weights, last = None, max(columns) + 1
        if self.weighted:
            cells = rows.codes(last)
            used = fields.distinct(cells)
            words = [code for code in used[np.isnan(fields.numbers[used])] if _DRAWING.fullmatch(fields.text(code))]
            if words:
                self._note("Left out the drawing attributes and times of the links.")
            weights = link_weights(rows, last, (cells != fields.absent) & ~np.isin(cells, words))
        source, target, *layers = (codes[column] for column in columns)
        self.sections.links.append(
            Links(rows, source, target, weights, kind, (layers[0], layers[1]) if layers else None)
        )

    def _add_matrix(self, rows: Table, heading: int) -> None:
        """Entries may be wrapped over lines in any way. In a two-mode network the matrix has one row per first-mode
        vertex and one column per second-mode vertex."""
        sections = self.sections
        size = sections.count or len(rows)
        offset = sections.feature_start - 1 if sections.feature_start else 0
        total = int(rows.counts.sum())
        height, width = (offset, size - offset) if offset and total != size**2 else (size, size)
        if total != height * width or not total:
            odd = np.flatnonzero(rows.counts != width)
            raise self.table.error(
                heading + 1 + int(odd[0]) if len(odd) else heading,
                f"the matrix has {total:,} entries, but needs {height:,} rows of {width:,}. Correct it, or the count "
                "after *Vertices.",
            )
        cells = replace(
            rows,
            starts=rows.starts[0] + np.arange(total),
            counts=np.ones(total, dtype=np.int8),
            lines=np.repeat(rows.lines, rows.counts),
        )
        values = cells.numbers(0, what="entry", negative=not self.weighted, remedy=MATRIX_REMEDY)
        filled = np.flatnonzero(values)
        (sources, targets), values, symmetric = np.divmod(filled, width), values[filled], True
        if (height, width) == (size, size):
            sources, targets, values, symmetric = square_links(sources, targets, values, self.directed)
        numbers = self.fields.add_integers(np.arange(1, size + 1))
        kind = "edges" if symmetric and not self.directed else "arcs"
        sections.count = size
        sections.links.append(
            Links(
                cells.select(sources * width + targets),
                numbers[sources],
                numbers[targets + size - width],
                values if self.weighted else None,
                kind,
            )
        )

    @cached_property
    def _line_ends(self) -> Array:
        return np.append(np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord("\n")), len(self.data))

    def _quoted(self, rows: Table) -> Array:
        """A mask of the rows that have a quote."""
        if b'"' not in self.data:
            return np.zeros(len(rows), dtype=bool)
        has_quote = np.zeros(len(self._line_ends) + 1, dtype=bool)
        quotes = np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord('"'))
        has_quote[np.searchsorted(self._line_ends, quotes) + 1] = True
        return has_quote[rows.lines]

    def _listing(self, rows: Table, first: int) -> Listing:
        """Vertices or states, whose optional name is in column `first`. One number after it is the weight; several
        are coordinates."""
        fields, ids = self.fields, rows.ids(0, "id")
        if rows.counts.max() <= first:
            return Listing(rows, ids, None, None)
        named = rows.counts > first
        if first == 2:  # a state's name needs quotes to be a number, because it may be left out
            bare = ~self._quoted(rows)
            named &= ~(bare & (fields.starting_with(self.comments) | ~np.isnan(fields.numbers))[rows.codes(first)])
        names = np.where(named, rows.text(first), np.array(None)) if named.any() else None
        after = first + named.astype(np.int64)
        if names is not None and (inner := fields.containing('"')).any():
            self._rejoin_names(rows, first, inner, names, after)
        unquoted = named & ~self._quoted(rows)
        if names is not None:
            self._join_words(rows, first, unquoted, names, after)
        rest = replace(rows, starts=rows.starts + after, counts=rows.counts - after)
        is_value = np.zeros(fields.absent + 1, dtype=bool)
        used = fields.distinct(rest.codes(0), rest.codes(1))
        is_value[used] = ~np.isnan(fields.numbers[used])
        for code in used[~is_value[used] & (used != fields.absent)].tolist():
            is_value[code] = is_number(text := fields.text(code)) or text.lower() in MISSING | {"inf"}
        numeric, placed = is_value[rest.codes(0)], is_value[rest.codes(1)]
        if (numeric & placed).any():
            self.sections.notes.append("Took the numbers after the vertices' names as coordinates, not as weights.")
        weights = None
        if (weighed := numeric & ~placed).any():
            if (doubtful := weighed & unquoted).any() and (unquoted & ~numeric).any():
                row = int(np.argmax(doubtful))
                warn(
                    f"{rows.place(row)}: the last number of {show(' '.join(rows.row(row)))} is read as a weight, which "
                    "other rows lack. Put quotes around the name, with the number if that is part of it."
                )
            weights = np.ones(len(rows))
            only = replace(
                rest.select(weighed), starts=rest.starts[weighed] - first - 1, counts=rest.counts[weighed] + first + 1
            )
            weights[weighed] = only.numbers(first + 1, what="node weight", negative=False)
        return Listing(rows, ids, names, weights)

    def _join_words(self, rows: Table, first: int, unquoted: Array, names: Array, after: Array) -> None:
        """A name without quotes runs to its last word before any coordinates, drawing attributes or comment."""
        is_word = np.isnan(self.fields.numbers) & (self.fields.initials != 0)
        longer = unquoted & (is_word[rows.codes(first + 1)] | is_word[rows.codes(first + 2)])
        for row in np.flatnonzero(longer).tolist():
            cells, end = rows.row(row), first + 1
            for place in range(first + 1, len(cells)):
                cell = cells[place]
                if _VERTEX_DRAWING.fullmatch(cell) or cell[:1] in self.comments or place > end + 1:
                    break
                if not is_number(cell) and cell.lower() not in MISSING | {"inf"}:
                    end = place + 1
            if end > first + 1:
                name = " ".join(cells[first:end])
                names[row], after[row] = name[1:-1] if name[0] == name[-1] == "'" else name, end
                self._note("Joined the words of names that have no quotes.")

    def _rejoin_names(self, rows: Table, first: int, inner: Array, names: Array, after: Array) -> None:
        """A name runs from the first quote to the last, so one with quotes inside may have been split."""
        for column in range(first, int(rows.counts.max())):
            for row in np.flatnonzero(inner[rows.codes(column)]).tolist():
                line = rows.lines[row]
                text = self.data[self._line_ends[line - 2] + 1 : self._line_ends[line - 1]].decode()
                start, end = text.find('"'), text.rfind('"')
                if start < end and len(text[:start].split()) == first:
                    names[row] = text[start + 1 : end]
                    after[row] = rows.counts[row] - len(text[end + 1 :].split())

    def _resolve_names(self, vertices: Listing) -> None:
        """Some programs write the vertices' names in the links, in place of their numbers."""
        fields, sections = self.fields, self.sections
        words = ~fields.is_integer[vertices.rows.codes(1)] & (vertices.rows.counts > 1)
        names = vertices.rows.codes(1)[words]
        if not fields.is_integer[vertices.ids].all() or len(fields.distinct(names)) < len(names):
            return
        meaning = np.arange(fields.absent + 1, dtype=np.uint32)
        meaning[names] = vertices.ids[words]
        sections.links = [
            links._replace(sources=meaning[links.sources], targets=meaning[links.targets]) for links in sections.links
        ]
