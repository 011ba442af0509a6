"""Pajek's format, with Infomap's sections for states, bipartite networks and layers."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mapeq._readers.files.build import link_weights
from mapeq._readers.files.matrices import MATRIX_REMEDY, check_count, entries, neighbour_codes
from mapeq._readers.files.sections import Links, Listing, Sections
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


def read_pajek(content: Content, directed: bool | None, options: dict[str, Any]) -> Network:
    """Read a file of sections that start with `*` headings."""
    return _Reader(content, directed, options).read()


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
        listed: dict[str, list[Array]] = {"vertices": [], "states": []}
        self._add_leading(table.select(slice(bounds[0])))
        skipped = []
        for heading, end in zip(headings, bounds[1:], strict=True):
            word, numbers = self._heading(heading)
            kind, rows = _ALIASES.get(word, word), table.select(slice(heading + 1, end))
            if word in _PROJECT_PARTS or (word == "network" and sections.links):
                line = table.lines[heading]
                if any(self._heading(later)[0] == "network" for later in headings if later >= heading):
                    warn(f"{table.origin} holds several networks; only the first, up to line {line}, is read.")
                sections.notes.append(f"Read the Pajek project up to line {line}.")
                break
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
        if len(vertices):
            sections.vertices = self._listing(vertices, 1)
            self._resolve_names(sections.vertices)
        if len(states):
            sections.states = self._listing(states, 2)._replace(nodes=states.ids(1, "physical node"))
        return sections.network(self.directed)

    def _heading(self, row: int) -> tuple[str, list[int]]:
        """A heading's word in lower case, and the whole numbers that follow it."""
        text = " ".join(self.table.row(row)).lower()[1:].lstrip()
        word = re.split("[^a-z]", text, maxsplit=1)[0]
        numbers = re.match(r"\s*(?:(-?[0-9]{1,30})\b\s*([0-9]{1,30}\b)?)?", text[len(word) :])
        return word, [int(number) for number in (numbers.groups() if numbers else ()) if number]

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
            sources, targets, values, symmetric = entries(sources, targets, values, self.directed)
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
            weights = np.ones(len(rows))
            only = replace(
                rest.select(weighed), starts=rest.starts[weighed] - first - 1, counts=rest.counts[weighed] + first + 1
            )
            weights[weighed] = only.numbers(first + 1, what="node weight", negative=False)
        return Listing(rows, ids, names, weights)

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
