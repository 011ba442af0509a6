"""Matrices and graph documents, as other libraries write them."""

import inspect
import io
import json

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import mapeq
from support.io import read_text, refusal

# NetworkX renamed this keyword in 3.4.
LINKS_KEY = {"edges" if "edges" in inspect.signature(nx.node_link_data).parameters else "link": "links"}
WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "json": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, **LINKS_KEY))),
    "csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("writer", WRITERS)
def test_networkx_files(tmp_path, writer, kind):
    graph = kind()
    graph.add_nodes_from(["é & <b>", 'a "b"', "NA", "alone"], side="left")
    graph.add_weighted_edges_from([("é & <b>", 'a "b"', 2.5), ('a "b"', "NA", 1e-9), ("NA", "NA", 3.0)])
    WRITERS[writer](graph, path := tmp_path / "graph")
    network = mapeq.read(path)
    assert (network.labels.tolist(), network.directed) == (list(graph), graph.is_directed())
    assert network.links() == list(graph.edges(data="weight"))
    assert writer == "csv" or network.attributes["side"].tolist() == ["left"] * 4


@pytest.mark.parametrize("kind", ["gml", "graphml", "pajek"])
def test_igraph_files(tmp_path, kind):
    graph = igraph.Graph([(0, 1), (0, 1), (1, 2)], directed=True, edge_attrs={"weight": [1, 2, 3]})
    graph.write(str(path := tmp_path / "graph"), format=kind)
    network = mapeq.read(path)
    assert (network.sources.tolist(), network.targets.tolist()) == ([0, 0, 1], [1, 1, 2])
    assert (network.weights.tolist(), network.directed) == ([1, 2, 3], True)


def test_graphml_with_defaults_and_mixed_direction():
    text = """<?xml version="1.0" encoding="ISO-8859-1"?>
    <graphml><key id="w" for="edge" attr.name="Weight" attr.type="double"><default>2</default></key>
    <graph edgedefault="undirected"><edge source="é" target="b" directed="true"/>
    <edge source="b" target="c"><data key="w">{}</data></edge></graph></graphml>"""
    assert read_text(text.format(5).encode("latin-1")).links() == [("é", "b", 2), ("b", "c", 5), ("c", "b", 5)]
    assert "line 4: the weight 'much'" in refusal(text.format("much").encode("latin-1"))


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("directed", [None, True])
def test_matrix_market_agrees_with_scipy(dense, symmetry, directed):
    matrix = np.random.default_rng(1).integers(0, 3, (6, 6)) / 2
    matrix = matrix + matrix.T if symmetry == "symmetric" else matrix
    scipy.io.mmwrite(saved := io.BytesIO(), matrix if dense else scipy.sparse.coo_array(matrix), symmetry=symmetry)
    network = read_text(saved.getvalue(), directed=directed)
    found = np.zeros((6, 6))
    np.add.at(found, (network.sources, network.targets), network.weights)
    assert network.directed == (directed or symmetry == "general")
    assert (matrix == (found if network.directed else found + found.T - np.diag(found.diagonal()))).all()


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("0 2 0 0\n2 0 1 0\n0 1 0 0\n0 0 0 0\n", [1, 2, 3, 4]),
        ("a,b,c,d\n0,2,0,0\n2,0,1,0\n0,1,0,0\n0,0,0,0\n", list("abcd")),
        ("a 0 2 0 0\nb 2 0 1 0\nc 0 1 0 0\nd 0 0 0 0\n", list("abcd")),
    ],
)
def test_bare_matrix_needs_its_option(text, labels):
    assert "--input-format matrix" in refusal(text)
    network = read_text(text, input_format="matrix")
    assert (network.labels.tolist(), network.directed) == (labels, False)
    assert network.links() == [(labels[0], labels[1], 2), (labels[1], labels[2], 1)]


@pytest.mark.parametrize("top", ['"" "5" "6" "7"', '"5" "6" "7"'])
def test_matrix_named_by_numbers(top):
    assert read_text(top + '\n"5" 0 1 0\n"6" 0 0 2\n"7" 0 0 0\n').links() == [(5, 6, 1), (6, 7, 2)]


def test_rectangular_matrix_is_bipartite():
    network = read_text("site,ant,bee,fly\nbay,1,0,2\nreef,0,3,0\n", input_format="matrix")
    assert network.links() == [("bay", "ant", 1), ("bay", "fly", 2), ("reef", "bee", 3)]
    assert network.features.tolist() == [False, False, True, True, True]


def test_adjacency_list():
    graph = nx.karate_club_graph()
    network = read_text("\n".join(nx.generate_adjlist(graph)), input_format="adjlist")
    assert [link[:2] for link in network.links()] == list(graph.edges)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n", "2 entries are declared but 1"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 3 1\n", "line 3: the index '3'"),
        ("%%MatrixMarket matrix coordinate complex general\n2 2 1\n1 2 1 1\n", "line 1"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 ]\n]", "line 3: the edge has no target"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ]\n]", "line 3: the node id 1 is used twice"),
        ("graph [\nnode [ id 1 ]\n", "line 2: the file ends"),
        ("<graphml>\n<graph>", "line 2"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml/>', "entity"),
        ("<html><body/></html>", "<html>"),
    ],
)
def test_faults_are_named(text, says):
    assert says in refusal(text)
