"""Files that are no lists of links: other programs' formats, matrices and partitions."""

import gzip
import io
import json
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import mapeq
from mapeq._readers.files.signs import may_be_other
from support.io import read_text, refusal

pytestmark = pytest.mark.filterwarnings("error::mapeq.MapeqWarning")

PAIRS = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]
PLAIN = [(*pair, 1) for pair in PAIRS]
BITS = 2.320730


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def metis(graph, weighted=False):
    rows = [[x for v in graph[u] for x in (v, graph[u][v].get("weight"))[: 1 + weighted]] for u in sorted(graph)]
    return f"{len(graph)} {graph.size()}{' 001' * weighted}\n" + lines(rows)


def pairs(network):
    return sorted((*sorted((u, v)), weight) for u, v, weight in network.links())


def pairs_of(graph):
    return sorted((*sorted((u, v)), weight) for u, v, weight in graph.edges(data="weight", default=1))


SAMPLES = {
    "x.graph": "% triangles\n" + metis(nx.Graph(PAIRS)),
    "x.sif": "1\tpp\t2\t3\n2\tpp\t3\n3\tpd\t4\n4\tpp\t5\t6\n5\tpp\t6\n",
    "x.dl": "DL n=6\nformat = nodelist1\ndata:\n1 2 3\n2 3\n3 4\n4 5 6\n5 6\n",
    "y.dl": "dl N = 6, format=edgelist1\ndata:\n" + lines(PAIRS, ","),
    "z.dl": "DL\nN=6\nFORMAT = LOWERHALF DIAGONAL ABSENT\nDATA:\n1\n1 1\n0 0 1\n0 0 0 1\n0 0 0 1 1\n",
    "x.dot": "/* two */ strict graph G {\n rankdir=LR; 1 -- {2 3}\n 2 -- 3:n -- 4 -- 5 -- 6 -- 4; 2--1 // twice\n}\n",
    "x.tgf": lines((n, f"node {n}") for n in range(1, 7)) + "#\n" + lines(PAIRS),
    "x.lgl": "# 1\n2\n3\n# 2\n3\n# 3\n4\n# 4\n5\n6\n# 5\n6\n",
    "x.col": "c triangles\np edge 6 7\n" + lines(("e", *pair) for pair in PAIRS),
    "y.col": "p edge 6 14\n" + lines(("e", *ends) for pair in PAIRS for ends in (pair, pair[::-1])),
    "x.gr": "p tw 6 7\n" + lines(PAIRS),
    "x.cyjs": json.dumps(nx.cytoscape_data(nx.Graph(PAIRS))),
    "y.cyjs": json.dumps(
        [{"data": {"source": u, "target": v}} for u, v in PAIRS] + [{"data": {"id": n}} for n in range(1, 7)]
    ),
    "x.json": json.dumps(
        {"graph": {"nodes": {n: {} for n in range(1, 7)}, "edges": [{"source": u, "target": v} for u, v in PAIRS]}}
    ),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_by_name_by_content_and_packed(name, tmp_path):
    (tmp_path / name).write_text(SAMPLES[name])
    (tmp_path / "input.txt").write_bytes(b"\xef\xbb\xbf" + SAMPLES[name].replace("\n", "\r\n").encode())
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(SAMPLES[name].encode()))
    for path in tmp_path.iterdir():
        assert pairs(mapeq.read(path)) == PLAIN, path.name


@pytest.mark.parametrize("size", [5, 3000])
def test_a_ring_in_metis_has_the_shape_of_links_but_is_not_streamed(size, tmp_path):
    ring = nx.cycle_graph(range(1, size + 1))
    for name in ("x.graph", "x.txt"):
        (tmp_path / name).write_text(metis(ring))
    assert pairs(mapeq.read(tmp_path / "x.graph")) == pairs_of(ring)
    with pytest.warns(mapeq.MapeqWarning, match=r"METIS.*--input-format metis.*--input-format links"):
        assert pairs(mapeq.read(tmp_path / "x.txt")) == pairs_of(ring)
    assert pairs(mapeq.read(tmp_path / "x.txt", input_format="metis")) == pairs_of(ring)


@given(
    st.lists(st.tuples(st.integers(1, 30), st.integers(1, 30)), min_size=8, max_size=40),
    st.sampled_from(["x.txt", "x.graph", "x.tree"]),
)
@settings(derandomize=True, max_examples=60)
def test_lists_of_links_stay_on_the_fast_path(links, name):
    assert not may_be_other(name, ("# links\n" + lines(links)).encode())


def test_weights_and_lone_nodes_in_metis():
    graph = nx.convert_node_labels_to_integers(nx.les_miserables_graph(), 2)
    graph.add_nodes_from([1, 79])
    network = read_text(metis(graph, weighted=True))
    assert (pairs(network), network.num_nodes) == (pairs_of(graph), 79)
    with pytest.warns(mapeq.MapeqWarning, match="weights of the nodes"):
        assert read_text("3 2 010\n7 2\n% between\n8 1 3\n9 2\n", input_format="metis").links() == [
            (1, 2, 1),
            (2, 3, 1),
        ]


@pytest.mark.parametrize("writer", ["write_lgl", "write_dot"])
def test_files_of_igraph(writer, tmp_path):
    graph = nx.les_miserables_graph()
    written = igraph.Graph.TupleList([(u, v, w / 4) for u, v, w in graph.edges(data="weight")], weights=True)
    getattr(written, writer)(str(tmp_path / "x"))
    network = mapeq.read(tmp_path / "x")
    names = dict(zip(network.labels, network.labels if network.names is None else network.names, strict=True))
    assert sorted((*sorted((names[u], names[v])), 4 * w) for u, v, w in network.links()) == pairs_of(graph)


def test_dot():
    network = read_text(
        'digraph "a title" {\n node [shape=box] edge [weight=2]\n "New York" -> b [weight=0.5, label="x"];\n'
        ' subgraph cluster_0 { edge [weight=3] b -> c } c -> "New" + " York"\n b [label=<<b>B</b>>]; lone\n}'
    )
    assert network.links() == [("New York", "b", 0.5), ("b", "c", 3), ("c", "New York", 2)]
    assert (network.directed, network.names.tolist()) == (True, [None, "<b>B</b>", None, None])


@pytest.mark.parametrize(
    "text",
    [
        'dl n=3\nlabels:\nann,"bo b"\ncy\ndata:\n0 2 0\n0 0 1 0 0 0\n',
        'dl n=3 labels embedded\ndata:\n"bo b" ann cy\nann 2 0 0\n"bo b" 0 0 1\ncy 0 0 0\n',
        'dl n=3 format=el1\nlabels embedded:\ndata:\nann "bo b" 2\n"bo b" cy\n',
        'DL n=3\nLABELS:\nann "bo b" cy\nformat=edgelist1\ndata:\n1 2 2\n2 3 1\n',
    ],
)
def test_labels_in_ucinet(text):
    assert read_text(text).links() == [("ann", "bo b", 2), ("bo b", "cy", 1)]


@pytest.mark.parametrize(
    "text",
    [
        "dl nr=2, nc=3\nrow labels:\na b\ncol labels:\nx y z\ndata:\n1 1 0\n0 0 1\n",
        "dl nr=2 nc=3 format=nodelist2\nrow labels embedded\ncolumn labels embedded\ndata:\na x y\nb z\n",
    ],
)
def test_two_modes_in_ucinet(text):
    network = read_text(text)
    assert network.links() == [("a", "x", 1), ("a", "y", 1), ("b", "z", 1)]
    assert network.labels[network.features].tolist() == ["x", "y", "z"]


def test_lengths_in_dimacs_are_doubted():
    text = "p sp 3 2\na 1 2 7\na 2 3 9\n"
    with pytest.warns(mapeq.MapeqWarning, match="lengths"):
        assert read_text(text).directed
    assert read_text(text, weight="weight").links() == [(1, 2, 7), (2, 3, 9)]
    assert read_text(text, weight="none").links() == [(1, 2, 1), (2, 3, 1)]


@pytest.mark.parametrize(
    ("kind", "text", "says"),
    [
        ("metis", "3 2\n2\n1 3\n", "METIS file declares 2 links but lists some only at one end"),
        ("metis", "2 1\n2\n1\n1\n", "line 4"),
        ("metis", "2 1\n3\n1\n", "line 2: the index '3'"),
        ("dimacs", "p edge 3 5\ne 1 2\n", "5 links are declared but 1 follow"),
        (None, "p cnf 3 2\n1 -2 0\n", "DIMACS"),
        ("sif", "a pp b\nc pp\n", "line 2"),
        ("lgl", "a 1\n# b\n", "line 1"),
        ("tgf", "1 2\n", "TGF"),
        (None, "graph {\na -> b\n}", "line 2"),
        (None, "digraph { a -> b", "the file ends"),
        (None, "graph " + "{" * 500, "nest"),
        (None, "dl n=2 nm=2\ndata:\n0 1 1 0\n0 2 2 0\n", "UCINET DL file of 2 matrices"),
        (None, "dl n=3\ndata:\n0 1 1 0\n", "line 3: 4 values"),
        (None, '[{"numberVerification": []}]', "CX"),
        (None, "MATLAB 7.3 MAT-file" + "\0" * 200, "-v7"),
        (None, "MATLAB 5.0 MAT-file" + "\0" * 200, "damaged MATLAB"),
    ],
)
def test_faults_are_named(kind, text, says):
    assert says in refusal(text, input_format=kind)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused_in_words(name):
    random, scraps = np.random.default_rng(0), ["", " ", "\n", '"', "#", "0", "-1", "x", "9" * 25, "{", "}", ",", "\t"]
    for _ in range(25):
        start = random.integers(len(SAMPLES[name]))
        text = SAMPLES[name][:start] + random.choice(scraps) + SAMPLES[name][start + random.choice([0, 1, 3, 99]) :]
        file = io.StringIO(text)
        file.name = name
        try:
            with warnings.catch_warnings(action="ignore", category=mapeq.MapeqWarning):
                assert mapeq.read(file).num_nodes
        except mapeq.InputError as error:
            assert name in str(error)


def test_saved_arrays(tmp_path):
    matrix = nx.to_scipy_sparse_array(nx.Graph(PAIRS), dtype=float)
    sparse.save_npz(tmp_path / "a.npz", matrix)
    np.savez(tmp_path / "b.npz", adjacency=matrix.toarray(), sizes=np.ones(6))
    np.save(tmp_path / "c.npy", np.array(PAIRS) - 1)
    scipy.io.savemat(tmp_path / "d.mat", {"A": matrix, "info": np.ones((6, 2))})
    scipy.io.savemat(tmp_path / "e.mat", {"Problem": {"A": matrix, "name": "x"}})
    for path in tmp_path.iterdir():
        shift = path.suffix != ".mat"
        assert [(u + shift, v + shift, w) for u, v, w in pairs(mapeq.read(path))] == PLAIN, path.name
    assert mapeq.run(tmp_path / "a.npz").codelength == pytest.approx(BITS, abs=1e-6)


def test_a_choice_among_arrays(tmp_path):
    scipy.io.savemat(path := tmp_path / "x.mat", {"A": np.eye(2), "B": np.ones((3, 3))})
    with pytest.raises(mapeq.InputError, match=r"matrices A, B.*--sheet"):
        mapeq.read(path)
    assert mapeq.read(path, sheet="B").num_nodes == 3
    np.save(tmp_path / "x.npy", np.array([[{}, {}]]))
    with pytest.raises(mapeq.InputError, match="other than numbers"):
        mapeq.read(tmp_path / "x.npy")


COUNTS = pd.DataFrame(
    np.kron([[1, 0], [0, 3]], np.ones((5, 3), dtype=int)), [f"sp{n}" for n in range(10)], [f"site{n}" for n in range(6)]
).rename_axis("species")
WITH_MARGINS = COUNTS.assign(Total=COUNTS.sum(axis=1)).pipe(lambda t: pd.concat([t, t.sum().to_frame("Total").T]))


@pytest.mark.parametrize(
    "text",
    [
        COUNTS.to_csv(),
        COUNTS.rename_axis(None).to_csv(sep="\t"),
        COUNTS.to_csv(header=False),
        COUNTS.to_csv(index=False),
        COUNTS.to_csv(index=False, header=False, sep=" "),
        COUNTS.set_axis(list("kmspqr"), axis=1).set_axis(range(101, 111)).rename_axis("code").to_csv(),
        (COUNTS > 0).to_csv(),
        COUNTS.apply(lambda column: column.map(lambda count: "x" if count else "")).to_csv(),
        WITH_MARGINS.to_csv(),
        WITH_MARGINS.iloc[:-1].to_csv(),
    ],
    ids=range(10),
)
def test_a_count_table_is_refused_with_advice_that_works(text):
    assert "--input-format matrix" in refusal(text)
    network = read_text(text, input_format="matrix")
    assert (network.num_nodes, network.num_links, network.features.sum()) == (16, 30, 6)


def test_what_a_count_table_has_beside_its_counts():
    with pytest.warns(mapeq.MapeqWarning, match="Left out column 'family'"):
        assert read_text(COUNTS.assign(family="Apidae").to_csv(), input_format="matrix").num_nodes == 16
    with pytest.warns(mapeq.MapeqWarning, match="30 empty cells"):
        assert read_text(COUNTS.where(COUNTS > 0).to_csv(), input_format="matrix").num_links == 30
    with pytest.warns(mapeq.MapeqWarning, match="'both' holds the totals"):
        read_text(COUNTS.assign(both=COUNTS.sum(axis=1)).to_csv(), input_format="matrix")
    assert "'NA'" in refusal(COUNTS.where(COUNTS > 0).to_csv(na_rep="NA"), input_format="matrix")


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c,Total\na,0,1,2,3\nb,1,0,4,5\nc,2,4,0,6\nTotal,3,5,6,14\n",
        ",a,b,c,Sum\na,0,1,2,3\nb,1,0,4,5\nc,2,4,0,6\n",
        "x,All,a,b,c\nAll,14,3,5,6\na,3,0,1,2\nb,5,1,0,4\nc,6,2,4,0\n",
        ",a,b,c\na,,1,2\nb,,,4\nc,,,\n",
    ],
)
def test_margins_and_halves(text):
    network = read_text(text)
    assert (network.links(), network.directed) == ([("a", "b", 1), ("a", "c", 2), ("b", "c", 4)], False)


def test_a_total_that_is_none_stays_a_node():
    with pytest.warns(mapeq.MapeqWarning, match="'Total' does not hold the totals"):
        assert read_text(",a,b,Total\na,0,1,7\nb,1,0,0\nTotal,7,0,0\n").num_nodes == 3


@pytest.mark.parametrize("text", [lines(PAIRS), "*Intra\n1 1 2\n1 2 3\n2 1 2\n", "a b\nb c\n"], ids=range(3))
@pytest.mark.parametrize("extension", ["clu", "tree", "ftree", "csv", "json", "nwk", "parquet"])
def test_own_output_is_no_network(text, extension, tmp_path):
    mapeq.run(read_text(text)).write(path := tmp_path / f"x.{extension}")
    with pytest.raises(mapeq.InputError, match="is a partition"):
        mapeq.read(path)
    with pytest.raises(mapeq.InputError, match="is a partition"):
        mapeq.read(path.rename(tmp_path / "renamed"))


def test_other_partitions_are_no_networks(tmp_path):
    rows = [(node, node // 9) for node in range(3000)]
    for name, text in {"x.clu": lines(rows), "x.csv": "node,module\n" + lines(rows, ",")}.items():
        (tmp_path / name).write_text(text)
        with pytest.raises(mapeq.InputError, match=r"is a partition.*--input-format links"):
            mapeq.read(tmp_path / name)
        assert mapeq.read(tmp_path / name, input_format="links").num_links == 3000
    assert "is a partition" in refusal("*Vertices 3\n1\n1\n2\n")
    with pytest.warns(mapeq.MapeqWarning, match="columns of a partition"):
        read_text("id,community\na,x\nb,x\n")


def test_a_pajek_project_whose_network_is_not_first():
    network = read_text(
        '*Partition kinds\n*Vertices 3\n1\n1\n2\n*Network web\n*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n1 2 2\n2 3 1\n'
        "*Vector short\n*Vertices 2\n0.5\n1\n"
    )
    assert network.links() == [(1, 2, 2), (2, 3, 1)]
    assert {name: values.tolist() for name, values in network.attributes.items()} == {"kinds": [1, 1, 2]}
    assert "Left out the vector on line 14." in network.notes
    with pytest.warns(mapeq.MapeqWarning, match="several networks"):
        assert read_text("*Network a\n*Edges\n1 2\n*Network b\n*Edges\n2 3\n").num_links == 1


def test_names_without_quotes():
    network = read_text("*Vertices\n1 New York 2\n2 Route 66 North 3\n3 Rio de Janeiro 0.1 0.2 box\n*Edges\n1 2\n")
    assert network.names.tolist() == ["New York", "Route 66 North", "Rio de Janeiro"]
    assert network.node_weights.tolist() == [2, 3, 1]
    with pytest.warns(mapeq.MapeqWarning, match=r"line 3.*quotes"):
        read_text("*Vertices\n1 Gemini\n2 Apollo 11\n*Edges\n1 2\n")


def test_json_links_by_position():
    ends = [{"source": 0, "target": 1}, {"source": 1, "target": 2}]
    assert pairs(read_text(json.dumps({"nodes": [{"id": n} for n in "abc"], "links": ends}))) == [
        ("a", "b", 1),
        ("b", "c", 1),
    ]
    assert pairs(read_text(json.dumps({"nodes": [{"id": n} for n in (1, 0, 2)], "links": ends}))) == [
        (0, 1, 1),
        (1, 2, 1),
    ]
    with pytest.warns(mapeq.MapeqWarning, match="positions"):
        assert pairs(read_text(json.dumps({"nodes": [{"id": n} for n in (1, 2, 3)], "links": ends}))) == [
            (1, 2, 1),
            (2, 3, 1),
        ]


def test_what_is_dropped_is_said():
    with pytest.warns(mapeq.MapeqWarning, match="weights of the vertices"):
        read_text('*Vertices\n1 "a" 1\n2 "b" 5\n*Intra\n1 1 2\n')
    text = "graph { a -- b [calls=3]; b -- c [calls=4] }"
    with pytest.warns(mapeq.MapeqWarning, match="--weight calls"):
        read_text(text)
    assert read_text(text, weight="calls").weights.tolist() == [3, 4]
    assert read_text(text, weight="none").weights is None
