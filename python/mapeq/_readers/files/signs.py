"""What the name and the first lines of a file show it to be, if that is not a list of links.

Every file that `read` streams passes here first, so this module imports little and looks at few lines. A list of
numbers gets through without a pattern, since compiling those takes as long as reading a small network.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mapeq._tables.names import name_key
from mapeq.errors import InputError, warn

HEAD_BYTES = 1 << 16
PACKINGS = ("gz", "bz2", "xz", "zip")
NODE_COLUMNS = ("node_id", "node", "id", "label", "name", "vertex")
# fmt: off
MODULE_COLUMNS = ("module", "module_id", "community", "community_id", "cluster", "cluster_id", "modularity_class",
                  "group", "membership", "partition", "infomap", "leiden", "louvain")
# fmt: on

_OUTPUT_HEADER = rb"(?m)^# ?(?:path flow name |(?:node|state)(?:_id)? (?:module|cluster) flow\b|module level -?[0-9])"
_OUTPUT = (
    rb'[0-9]+[:;][0-9:;]+[ \t]+[0-9.eE+-]+[ \t]+".*"[ \t]+\S'
    rb'|"?path"?[,;\t]"?flow"?[,;\t]"?name\b'
    rb"|\(\(+(?:'[^\n]*?'|[^\s(),:;']+):[0-9.eE+-]+[,)]"
    rb'|\{(?!(?s:.*)"(?:edges|links|format)"\s*:)(?s:.*)"codelength"(?s:.*?)"nodes"\s*:\s*\[\s*\{\s*"path"'
)
_DOT = (
    rb"(?is)(?:\s|//[^\n]*+|#[^\n]*+|/\*.*?\*/)*+(?:strict\s+)?(?:di)?graph\b\s*"
    rb'(?:"(?:[^"\\]|\\.)*+"|[\w.\x80-\xff]++)?\s*\{(?![\'}]\S)'
)
_DIMACS = rb"(?:\s*c(?:[ \t][^\n]*)?\r?\n)*+\s*p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+[ \t]*\r?\n"
_DL = rb"(?i)\s*dl[\s,]+(?:n[rcm]?\s*[=,\s]\s*[0-9]|format\b)"
_INTERACTION = (
    rb"(?i)pp|pd|pr|rc|cr|gl|pm|mp|interacts(?:[-_ ]with)?|activates|inhibits|binds|in-complex-with|neighbor-of"
    rb"|(?:controls|catalysis|chemical|consumption|reacts|used)-[a-z-]+"
)
_BY_EXTENSION = {"sif": "sif", "dl": "dl", "dot": "dot", "gv": "dot", "tgf": "tgf", "lgl": "lgl", "metis": "metis"}


class Sign(NamedTuple):
    """A format that a file seems to be in."""

    kind: str
    sure: bool = True
    """False if it could be a list of links all the same."""


def extension(origin: str) -> str:
    """A file's extension in lower case, without that of its packing."""
    name, dot, last = origin.lower().rpartition(".")
    if last in PACKINGS and "." in name and _is_word(inner := name.rpartition(".")[2]):
        return inner
    return last if dot and _is_word(last) else ""


def _is_word(text: str) -> bool:
    return text.isascii() and text.isalpha()


def first_row_start(text: bytes) -> int:
    """Where the first row starts, below any blank lines and comments."""
    start = 0
    while (end := text.find(b"\n", start)) >= 0:
        line = text[start:end].lstrip(b" \t")
        if line not in (b"", b"\r") and line[:1] != b"#":
            return end - len(line)
        start = end + 1
    return len(text) - len(text[start:].lstrip(b" \t"))


def may_be_other(origin: str, head: bytes) -> bool:
    """Whether a file that starts like this must be seen whole before it is taken for a list of links."""
    head = head.removeprefix(b"\xef\xbb\xbf")
    return is_output(origin, head) or sign_of(origin, head, whole=False) is not None or _names_modules(head)


def is_output(origin: str, head: bytes) -> bool:
    """Whether the text is a partition as mapeq and Infomap write them, or is named as one."""
    start = first_row_start(head)
    if extension(origin) == "clu":
        return not re.search(rb"(?im)^\*(?:edges|arcs)", head)
    if extension(origin).endswith("tree") and re.match(rb'[0-9]+(?::[0-9]|[ \t]+\S+[ \t]+")', head[start:]):
        return True
    if (b"flow" in head[:start] or b"module" in head[:start]) and re.search(_OUTPUT_HEADER, head[:start]):
        return True
    return not head[start : start + 32].replace(b"\t", b" ").partition(b" ")[0].isdigit() and bool(
        re.match(_OUTPUT, head[start:])
    )


def partition_columns(names: Iterable[str]) -> Sign | None:
    """Whether a header names nodes and their modules, and not the ends of links."""
    keys = {name_key(name) for name in names}
    if not keys.isdisjoint(("source", "target", "from", "to", "src", "dst")):
        return None
    if not keys.isdisjoint(("node", "nodeid", "stateid")) and not keys.isdisjoint(("module", "moduleid")):
        return Sign("partition")
    if keys.isdisjoint(map(name_key, (*NODE_COLUMNS, ""))) or keys.isdisjoint(
        {*map(name_key, MODULE_COLUMNS)} - {"group"}
    ):
        return None
    return Sign("partition", sure=False)


def header_names(head: bytes) -> list[str]:
    """The words of the first row, split at any of the usual separators."""
    start = first_row_start(head)
    line = head[start : start + 1024].partition(b"\n")[0].decode(errors="replace").strip(" \r")
    return re.split(r"[,;\t|]" if re.search(r"[,;\t|]", line) else " +", line)


def partition_refusal(origin: str) -> InputError:
    """The error for a partition in the place of a network."""
    return InputError(
        f"{origin} is a partition, not a network. Give the network that it was made from; to score the partition on "
        "it, use mapeq.score(network, file) or --cluster-data. If its rows are links after all, set "
        "input_format='links' (--input-format links), or choose their columns with source= and target=."
    )


def refuse_partition_columns(origin: str, names: Iterable[str]) -> None:
    """Stop at a table whose columns are those of a partition, and warn of one whose columns may be."""
    if (sign := partition_columns(names)) and sign.sure:
        raise partition_refusal(origin)
    if sign:
        warn(
            f"{origin} has the columns of a partition, but its rows are read as links. Give the network in its place, "
            "or confirm with source= and target= (--source, --target)."
        )


def sign_of(origin: str, head: bytes, *, whole: bool) -> Sign | None:
    """The format of another program that this text seems to be in. `whole` says that it is all of the file."""
    if not head.lstrip()[:1].isdigit() and not head[first_row_start(head) :][:1].isdigit():
        for kind, pattern in (("dl", _DL), ("dimacs", _DIMACS), ("dot", _DOT)):
            if re.match(pattern, head):
                return Sign(kind)
    if kind := _BY_EXTENSION.get(extension(origin), ""):
        return Sign(kind)
    lines = head.split(b"\n", 200)
    whole = whole and len(lines) <= 200
    lines = lines if whole else lines[:-1]
    return _metis(lines, whole, extension(origin) == "graph") or _lgl(lines) or _sif(lines) or _tgf(head)


def _names_modules(head: bytes) -> bool:
    return not head[first_row_start(head) :][:1].isdigit() and partition_columns(header_names(head)) is not None


def _metis(lines: list[bytes], whole: bool, named: bool) -> Sign | None:
    """A line of counts, then the neighbours of nodes 1, 2, ..., which name each other in turn."""
    rows = (line.split() for line in lines if not line.startswith(b"%"))
    counts = next((row for row in rows if row), [])
    if not 2 <= len(counts) <= 4 or not b"".join(counts).isdigit() or max(map(len, counts)) > 18:
        return None
    size, code = int(counts[0]), (counts[2] if len(counts) > 2 else b"").zfill(3)
    if size < 2 or len(code) > 3 or code.strip(b"01"):
        return None
    skip = (code[0] == ord("1")) + (code[1] == ord("1")) * (int(counts[3]) if len(counts) > 3 else 1)
    listed: list[set[int]] = []
    widths = {len(counts)}
    for row in rows:
        if row and (not b"".join(row).isdigit() or max(map(len, row)) > 18 or len(listed) >= size):
            return None
        near, node = {int(cell) for cell in row[skip :: 1 + (code[2] == ord("1"))]}, len(listed) + 1
        widths.add(len(row))
        if named and len(widths - {0}) > 1 and max(near, default=0) <= size:
            return Sign("metis")  # its faults are then those of a METIS file
        if node in near or not all(0 < other <= size for other in near):
            return None
        if row and any((node in others) != (other in near) for other, others in enumerate(listed, 1)):
            return None
        listed.append(near)
    if whole and any(other > len(listed) for near in listed for other in near):
        return None
    total, degrees = sum(map(len, listed)), {len(near) for near in listed}
    if not total or (
        total != 2 * int(counts[1]) if whole else len(degrees) == 1 and size * max(degrees) != 2 * int(counts[1])
    ):
        return None
    return Sign("metis", named or widths - {0} not in ({2}, {3}))


def _lgl(lines: list[bytes]) -> Sign | None:
    """Blocks of `# node` and then rows of `neighbour [weight]`."""
    if not lines or lines[0][:2] != b"# " or lines[0][2:].split() != [lines[0][2:].rstrip()]:
        return None
    owners: list[bytes] = []
    rows: list[tuple[bytes, ...]] = []
    for cells in filter(None, map(bytes.split, lines)):
        if cells[0] == b"#" and len(cells) == 2:
            owners.append(cells[1])
        elif (
            len(cells) > 2 or cells[0][:1] in b"#*" or (len(cells) > 1 and not re.fullmatch(rb"[0-9.eE+-]+", cells[1]))
        ):
            return None
        else:
            rows.append((owners[-1], *cells))
    if len(owners) < 2 or not rows or any(re.search(rb"[,;|]", row[1]) for row in rows):
        return None
    if all(len(row) == 2 for row in rows):
        return Sign("lgl")
    pairs = {row[:2] for row in rows}
    if len(pairs) < len(rows) or any(owner == other for owner, other in pairs):
        return None
    if any(len(row) == 2 or not _is_whole(row[2]) for row in rows):
        return Sign("lgl")
    named_in_turn = len({owner for owner, _ in pairs}) > 1 and not {row[1] for row in rows}.isdisjoint(owners)
    return Sign("lgl", False) if named_in_turn else None


def _is_whole(text: bytes) -> bool:
    return re.fullmatch(rb"-?[0-9]+(?:\.0*)?|[0-9.]+[eE]\+[0-9]+", text) is not None


def _sif(lines: list[bytes]) -> Sign | None:
    """Rows of `node interaction node ...` with Cytoscape's usual words for interactions."""
    separator = b"\t" if any(b"\t" in line for line in lines[:20]) else None
    found = False
    for line in lines:
        cells = line.strip().split(separator)
        if len(cells) > 1 and line[:1] != b"#":
            if len(cells) < 3 or cells[1].isdigit() or not re.fullmatch(_INTERACTION, cells[1].strip()):
                return None
            found = True
    return Sign("sif") if found else None


def _tgf(head: bytes) -> Sign | None:
    """Rows of `id [label]`, a line with only `#`, and rows of `id id [label]`."""
    mark = re.search(rb"\n#[ \t\r]*\n", head) if head[:1] not in b"#%*" and b"\n#" in head else None
    if mark is None:
        return None
    nodes = [line.split(None, 1) for line in head[: mark.start()].splitlines() if line.strip()]
    edges = [line.split() for line in head[mark.end() :].split(b"\n", 200)[:200] if line.strip()]
    ids = {row[0] for row in nodes}
    if len(ids) < len(nodes) or not edges or not all(len(row) > 1 and ids >= {*row[:2]} for row in edges[:-1] or edges):
        return None
    linked = sum(len(row) > 1 and row[1].split()[0] in ids and row[1].split()[0] != row[0] for row in nodes)
    return None if 2 * linked > len(nodes) else Sign("tgf")
