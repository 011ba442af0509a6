"""Random networks, written in random combinations of forms, read as their clean files do."""

import bz2
import gzip
import io
import lzma
import warnings
import zipfile

from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mapeq
from mapeq._readers.files import fast
from support.io import contents, read_text

NAMES = ["ash", "NA", "9a", "9", "007", "São Paulo", "o'neil", "a,b", "x;y", 'the "elm"', "=1+1", "Œuf", "null", "1.5"]
HEADERS = [
    ("source", "target", "weight"),
    ("From", "To", "Value"),
    ("SOURCE", "TARGET", "WEIGHT"),
    ("node1", "node2", "w"),
]


def zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("links.csv", data)
        archive.writestr("__MACOSX/._links.csv", b"\0")
    return packed.getvalue()


@st.composite
def networks(draw):
    """Rings with chords, so that every node has two links or more."""
    kind = draw(st.sampled_from([st.integers(0, 40), st.integers(-(2**70), 2**70), st.sampled_from(NAMES)]))
    nodes = draw(st.lists(kind, min_size=6, max_size=12, unique=True))
    pairs = list(zip(nodes, nodes[1:] + nodes[:1], strict=True))
    pairs += draw(st.lists(st.tuples(st.sampled_from(nodes), st.sampled_from(nodes)), max_size=15))
    weights = st.sampled_from([1.0, 2.0, 0.5, 0.25, 12.75, 1e-07, 1500.0]) if draw(st.booleans()) else st.none()
    return [(*pair, draw(weights)) for pair in pairs]


@st.composite
def files(draw, links):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    delimiter, quote_all = pick(" ", "   ", "\t", ",", ";", ", "), pick(False, True)
    decimal, spelling = pick(".", ","), pick("{}", "{}", "{}.0", "{:.18e}")

    def label(node):
        return spelling.format(node) if isinstance(node, int) and abs(node) < 2**53 else str(node)

    def cell(text):
        if quote_all or '"' in text or (delimiter.strip(" ") or " ") in text or "," in text or ";" in text:
            return '"' + (text.replace('"', '""') if delimiter.strip(" ") else text) + '"'
        return text

    width = 2 if links[0][2] is None else 3
    rows = [[label(u), label(v), repr(w).replace(".", decimal)][:width] for u, v, w in links]
    above = []
    if pick(False, True):
        order = draw(st.permutations(range(width)))
        rows = [[row[column] for column in order] for row in [pick(*HEADERS), *rows]]
        if delimiter.strip(" ") and pick(False, True):
            rows = [[str(number - 1) if number else "", *row] for number, row in enumerate(rows)]
        elif pick(False, True):
            rows = [rows[0]] + [[str(number), *row] for number, row in enumerate(rows[1:], 1)]
        above = pick([], ["Links of the forest survey, 2024"], ["Table 1", ""])
    lines = [delimiter.join(map(cell, row)) + pick("", "", " ") for row in rows]
    for filler in draw(st.lists(st.sampled_from(["", "  ", "# a, b", "% note", delimiter * 2]), max_size=3)):
        lines.insert(draw(st.integers(0, len(lines))), filler)
    ending = pick("\n", "\r\n", "\r")
    text = ending.join(above + lines) + pick("", ending)
    data = text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))
    return pick(bytes, bytes, gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0), zipped)(data)


@settings(max_examples=400, deadline=None)
@given(st.data())
def test_any_combination_of_forms_gives_the_same_links(tmp_path_factory, data):
    links = data.draw(networks())
    path = tmp_path_factory.getbasetemp() / "forms"
    path.write_bytes(data.draw(files(links)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Windows-1252")
        network = mapeq.read(path)
    assert network.links() == [(u, v, w or 1.0) for u, v, w in links]
    nodes = list(dict.fromkeys(node for link in links for node in link[:2]))
    assert network.labels.tolist() == (sorted(nodes) if isinstance(nodes[0], int) else nodes)


@settings(max_examples=120, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(0, 50), st.sampled_from([0, 3, 7, 2**32 - 1]), st.floats(0, 9)), min_size=5, max_size=9
    ),
    st.sampled_from([1, 300]),
    st.sampled_from([" ", "\t", ",", ";"]),
    st.sampled_from([2, 3]),
    st.sampled_from(
        [
            "",
            "# Directed graph: x\n# FromNodeId\tToNodeId\n",
            "% asym\n",
            "# Barabási\n" * 900,
            "{}\n",
            "My title\n{}\n",
            "#{}\n",
        ]
    ),
    st.permutations(["source", "target"]),
    st.sampled_from([bytes, gzip.compress]),
)
def test_fast_and_general_paths_agree(tmp_path_factory, links, repeats, delimiter, width, top, names, pack):
    top = top.format(delimiter.join([*names, "weight"][:width]))
    rows = [(u + copy * 61, v, w) for copy in range(repeats) for u, v, w in links]
    data = pack((top + "".join(delimiter.join(map(repr, row[:width])) + "\n" for row in rows)).encode())
    path = tmp_path_factory.getbasetemp() / "clean"
    path.write_bytes(data)
    streamed = fast.read_clean_links(path, None, 1, {})
    is_suspect = pack is gzip.compress and len(top) > 1000  # it starts like a file that expands without end
    if repeats > 1 and names[0] == "source" and not is_suspect:
        assert streamed is not None
    assume(streamed is not None)
    assert contents(streamed) == contents(read_text(data))


@settings(max_examples=400, deadline=None)
@given(
    st.sampled_from(
        [
            'source,target,weight\n1,2,0.5\n2,"a b",1\n3,1,2\n',
            '*Vertices 3 1\n1 "a" 2\n2 b\n*Arcs\n1 2 1\n*Edgeslist\n1 2 3\n*Matrix\n0 1\n',
            '*States\n1 1 "a" 2\n2 1\n*Links\n1 2\n2 3 4\n',
            "*Intra\n1 1 2\n2 1 3\n*Inter\n1 1 2 1\n",
            "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n2 1 3\n",
            ",a,b\na,0,1\nb,1,0\n",
            "% bip\n1 1\n1 2\n",
            "1 2 {'weight': 2}\n2 3 {}\n",
            'graph [ node [ id 1 label "a" ] node [ id 2 ] edge [ source 1 target 2 value 3 ] ]',
            '<graphml><key id="w" for="edge"/><graph><node id="a"/><edge source="a" target="b"/></graph></graphml>',
            '{"format":"infomap-network","version":"1.0","nodes":[{"id":1,"path":[1]}],"edges":[{"source":1,"target":2}]}',
        ]
    ),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from([*'\n ,;\t"#*-.019aé[]{}', "", "\n\n", "1e999"])),
        min_size=1,
        max_size=4,
    ),
)
def test_damaged_file_is_read_or_refused_by_name(text, edits):
    for place, length, insert in edits:
        start = int(place * len(text))
        text = text[:start] + insert + text[start + length :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mapeq.MapeqWarning)
        try:
            network = read_text(text)
        except mapeq.InputError as error:
            assert str(error).startswith("file")
        else:
            assert network.num_nodes > 0
            assert len(network.links()) == network.num_links
