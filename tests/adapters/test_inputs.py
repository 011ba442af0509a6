"""Every kind of object gives the network that it holds, judged by a dense matrix and by dense algebra."""

import io
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import mapeq
from mapeq._readers.objects import as_network

nx, ig, rx = (pytest.importorskip(name) for name in ("networkx", "igraph", "rustworkx"))
pd, pl, pa = (pytest.importorskip(name) for name in ("pandas", "polars", "pyarrow"))

TRIANGLES = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)]


def dense(links, size):
    matrix = np.zeros((size, size))
    for source, target, weight in links:
        matrix[source, target] += weight
    return matrix


def both_ways(matrix):
    return matrix + matrix.T - np.diag(matrix.diagonal())


def columns(links):
    return dict(zip(("source", "target", "weight"), map(list, zip(*links, strict=True)), strict=True))


def networkx_graph(links, size, directed):
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_nodes_from(reversed(range(size)))
    graph.add_weighted_edges_from(links)
    return graph


def igraph_graph(links, size, directed):
    return ig.Graph(size, [link[:2] for link in links], directed, edge_attrs={"weight": [link[2] for link in links]})


def rustworkx_graph(links, size, directed):
    graph = rx.PyDiGraph() if directed else rx.PyGraph()
    graph.add_nodes_from(range(size))
    graph.add_edges_from(links)
    return graph


def matrix(links, size, directed):
    return dense(links, size) if directed else both_ways(dense(links, size))


FORMS = {
    "tuples": lambda links, *_: (links, {}),
    "generator": lambda links, *_: (iter(links), {}),
    "attributes": lambda links, *_: ([(u, v, {"w": w}) for u, v, w in links], {"weight": "w"}),
    "rows": lambda links, *_: (np.array(links), {"layout": "links"}),
    "edge index": lambda links, *_: (
        np.array([link[:2] for link in links], dtype=np.int16).T,
        {"layout": "edge_index", "weight": columns(links)["weight"]},
    ),
    "structured": lambda links, *_: (np.array(links, dtype=[("from", "i4"), ("to", "u8"), ("weight", "f8")]), {}),
    "pandas": lambda links, *_: (pd.DataFrame(columns(links))[["weight", "target", "source"]], {}),
    "polars": lambda links, *_: (pl.DataFrame(columns(links)), {}),
    "lazy polars": lambda links, *_: (pl.LazyFrame(columns(links)), {}),
    "arrow": lambda links, *_: (pa.table(columns(links)), {}),
    "networkx": lambda *args: (networkx_graph(*args), {}),
    "edge view": lambda *args: (networkx_graph(*args).edges, {}),
    "igraph": lambda *args: (igraph_graph(*args), {}),
    "rustworkx": lambda *args: (rustworkx_graph(*args), {}),
    "dense": lambda *args: (matrix(*args), {"layout": "matrix"}),
    "nested lists": lambda *args: (matrix(*args).tolist(), {"input_format": "matrix"}),
    "labelled matrix": lambda *args: (pd.DataFrame(matrix(*args)).iloc[::-1], {"layout": "matrix"}),
    "csr": lambda *args: (sparse.csr_matrix(matrix(*args)), {}),
    "coo": lambda *args: (sparse.coo_array(matrix(*args)), {}),
    "lil": lambda *args: (sparse.lil_array(matrix(*args)), {}),
}
random_links = st.lists(
    st.tuples(st.integers(0, 6), st.integers(0, 6), st.sampled_from([0.5, 1.0, 3.0])), min_size=1, max_size=15
)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=10, deadline=None)
@given(links=random_links, directed=st.booleans())
def test_every_form_holds_the_same_links(form, links, directed):
    obj, options = FORMS[form](links, 7, directed)
    found = dense(as_network(obj, directed=directed, **options).links(), 7)
    assert np.array_equal(found if directed else both_ways(found), matrix(links, 7, directed))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_runs_to_the_two_triangles(form):
    obj, options = FORMS[form]([(*link, 1.0) for link in TRIANGLES], 6, False)
    result = mapeq.run(obj, **options)
    assert result.codelength == pytest.approx(2.320730, abs=1e-6)
    assert sorted(map(sorted, result.communities())) == [[0, 1, 2], [3, 4, 5]]


@given(st.lists(st.tuples(*[st.sampled_from([-(2**63), -70, -1, 0, 3, 900, 5000, 2**40, 2**63 - 1])] * 2), min_size=1))
def test_integer_ids_of_any_size_are_kept_and_sorted(links):
    for obj in (links, np.array(links)):
        network = as_network(obj, layout="links")
        assert [link[:2] for link in network.links()] == links
        assert network.labels.tolist() == sorted({node for link in links for node in link})


def test_scattered_ids_survive_hash_collisions():
    random = np.random.default_rng(0)
    links = random.integers(-(2**62), 2**62, size=2000)[random.integers(2000, size=(5000, 2))]
    network = as_network(links)
    assert np.array_equal(network.labels, np.unique(links))
    assert np.array_equal(network.labels[np.column_stack([network.sources, network.targets])], links)


def test_narrow_and_huge_integer_types_do_not_wrap():
    for ids, dtype in (([-128, 127], np.int8), ([0, 2**64 - 1], np.uint64)):
        assert as_network(np.array([ids], dtype=dtype)).labels.tolist() == ids
    repeated = sparse.coo_array((np.array([200, 200], dtype=np.uint8), ([0, 0], [1, 1])), shape=(2, 2))
    assert as_network(repeated).links() == [(0, 1, 400.0)]


def test_labels_are_the_callers_own():
    links = [("NA", (0, 1)), ((0, 1), 7), (7, "7"), ("7", 2.5)]
    assert as_network(links).labels.tolist() == ["NA", (0, 1), 7, "7", 2.5]
    assert as_network(Counter([("a", "b"), ("a", "b")])).links() == [("a", "b", 2.0)]
    assert as_network(np.array([["a", "b", "1.5"]])).links() == [("a", "b", 1.5)]
    assert set(mapeq.run(nx.grid_2d_graph(2, 2)).modules()) == {(0, 0), (0, 1), (1, 0), (1, 1)}


def test_igraph_is_keyed_by_names_only_if_they_are_distinct():
    graph = ig.Graph.TupleList([("a", "b"), ("b", "c")])
    assert as_network(graph).labels.tolist() == ["a", "b", "c"]
    graph.vs["name"] = ["a", "b", "a"]
    assert as_network(graph).labels.tolist() == [0, 1, 2]


def test_rustworkx_keeps_its_indices_after_a_removal():
    graph = rx.PyGraph()
    graph.add_nodes_from(["a", "b", "c", "d"])
    graph.add_edges_from([(0, 1, {"weight": 2}), (2, 3, {"weight": 5}), (0, 3, {"weight": 1})])
    graph.remove_node(1)
    network = as_network(graph)
    assert sorted(network.links()) == [(0, 3, 1.0), (2, 3, 5.0)]
    assert network.names.tolist() == ["a", "c", "d"]
    assert sorted(as_network(graph, weight=lambda data: data["weight"] ** 2).weights) == [1, 25]


@pytest.mark.parametrize(
    "make", [networkx_graph, igraph_graph, rustworkx_graph, lambda *a: sparse.csr_array(matrix(*a))]
)
def test_direction_comes_from_the_object(make):
    links = [(0, 1, 2.0), (1, 2, 1.0), (2, 2, 5.0), (3, 0, 1.0)]
    assert mapeq.run(make(links, 4, True)).options["flow_model"] == "directed"
    assert mapeq.run(make(links, 4, True), directed=False).options["flow_model"] == "undirected"
    assert mapeq.run(make(links, 4, False)).options["flow_model"] == "undirected"
    for options in ({"directed": True}, {"flow_model": "directed"}):
        searched = mapeq.run(make(links, 4, False), **options).network
        assert np.array_equal(dense(searched.links(), 4), both_ways(dense(links, 4)))


def test_one_changed_entry_makes_a_large_matrix_directed():
    half = sparse.random_array((400, 400), density=0.1, format="csr", random_state=0)
    symmetric = half + half.T
    assert as_network(symmetric).directed is False
    for entry in (5, 8191, 8192, symmetric.nnz - 5):
        changed = symmetric.copy()
        changed.data[entry] *= 2
        assert as_network(changed).directed is True


def test_symmetry_forgives_rounding_only():
    weights = np.abs(np.corrcoef(np.random.default_rng(0).random((8, 20))))
    weights[0, 1] = np.nextafter(weights[1, 0], 1)
    assert as_network(weights).directed is False
    weights[0, 1] *= 1.001
    assert as_network(weights).directed is True
    assert as_network(weights, weight=None).directed is False
    assert "triangular" in as_network(np.triu(weights)).notes[0]


def test_nodes_without_links_stay_in_graphs_and_matrices():
    graph = nx.Graph(TRIANGLES)
    graph.add_node(6)
    for obj in (graph, nx.to_scipy_sparse_array(graph), nx.to_numpy_array(graph), ig.Graph(7, TRIANGLES)):
        assert set(mapeq.run(obj).modules()) == set(range(7))


def test_weight_none_means_unweighted():
    graph = nx.karate_club_graph()
    text = "".join(f"{u} {v} {w}\n" for u, v, w in graph.edges(data="weight"))
    table, links = nx.to_pandas_edgelist(graph), list(graph.edges(data="weight"))
    for obj in (graph, table, links, nx.to_numpy_array(graph), ig.Graph.from_networkx(graph), io.StringIO(text)):
        result = mapeq.run(obj, weight=None, two_level=True, num_trials=10)
        assert result.codelength == pytest.approx(4.311793, abs=1e-6)
    assert as_network(graph).weights.sum() == 231
    assert as_network(graph, weight="none").weights is as_network(graph, weight=False).weights is None


def test_what_is_assumed_about_weights_is_noted():
    assert "weight='km'" in as_network(nx.Graph([(0, 1, {"km": 3})])).notes[0]
    partly = as_network(nx.Graph([(0, 1, {"weight": 3}), (1, 2)]))
    assert partly.weights.tolist() == [3, 1] and "1 of 2 links" in partly.notes[0]
    table = as_network(pd.DataFrame({"Gene1": ["a"], "Gene2": ["b"], "year": [1999]}))
    assert table.links() == [("a", "b", 1.0)] and "Did not use column 'year'" in table.notes[-1]


def test_table_columns_by_name_case_or_position():
    table = pd.DataFrame({"Unnamed: 0": [0], "km": [2.0], "B": pd.Categorical(["y"]), "A": ["x"]})
    assert as_network(table, source="a", target=3, weight="km").links() == [("x", "y", 2.0)]
    assert as_network(table, source="A", target="B", weight=table.km**2).links() == [("x", "y", 4.0)]
    assert as_network(pd.DataFrame([("x", "y", 3)])).links() == [("x", "y", 3.0)]
    assert as_network(pd.DataFrame({"from": pd.array([5], "Int64"), "to": [2.0]})).labels.tolist() == [2, 5]


@pytest.mark.parametrize("header", ["a,b,trips", "id,To,From,Count", "year,gene1,gene2", "source,target,km,weight"])
def test_a_table_is_read_like_its_file(header):
    values = np.random.default_rng(0).integers(1, 30, size=(25, header.count(",") + 1))
    text = pd.DataFrame(values, columns=header.split(",")).to_csv()
    assert as_network(pd.read_csv(io.StringIO(text))).links() == as_network(io.StringIO(text)).links()


def test_a_labelled_matrix_is_matched_by_label():
    table = nx.to_pandas_adjacency(nx.DiGraph([("a", "b"), ("b", "c")]))
    assert as_network(table[["c", "a", "b"]]).links() == [("a", "b", 1.0), ("b", "c", 1.0)]
    saved = io.StringIO(nx.to_pandas_adjacency(nx.Graph([(7, 3)])).to_csv())
    assert as_network(pd.read_csv(saved, index_col=0)).links() == [(7, 3, 1.0)]


def test_counts_from_groupby():
    counts = pd.DataFrame({"a": list("xxy"), "b": list("yyz")}).groupby(["a", "b"]).size()
    assert as_network(counts).links() == [("x", "y", 2.0), ("y", "z", 1.0)]


def test_ids_that_differ_only_in_type_are_pointed_out():
    with pytest.warns(mapeq.MapeqWarning, match="1 and '1' are different nodes"):
        as_network(pd.read_csv(io.StringIO("source,target\n1,a\n2,1\n")))


def test_a_layer_column_gives_the_result_of_the_intra_file():
    rows = [(7, 1, 2, 1), (7, 2, 3, 2), (7, 1, 3, 1), (2, 3, 4, 1), (2, 4, 5, 3), (2, 3, 5, 1)]
    text = io.StringIO("*Intra\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows))
    result = mapeq.run(pd.DataFrame(rows, columns=["year", "source", "target", "weight"]), layer="year")
    assert result.flows(states=True) == pytest.approx(mapeq.run(text).flows(states=True))


def test_bipartite_marks_are_used_unless_they_do_not_fit():
    graph = nx.davis_southern_women_graph()
    women, events = graph.graph["top"], graph.graph["bottom"]
    expected = {node: graph.degree[node] / graph.size() for node in women} | dict.fromkeys(events, 0)
    unmarked = nx.Graph(graph.edges)
    typed = ig.Graph.from_networkx(unmarked)
    typed.vs["type"] = [node in events for node in unmarked]
    for result in (mapeq.run(graph), mapeq.run(unmarked, bipartite=events), mapeq.run(typed)):
        assert result.flows() == pytest.approx(expected)
    assert as_network(graph, bipartite=False).features is None
    assert as_network(nx.projected_graph(graph, women)).features is None
    graph.add_edge(women[0], women[1])
    assert as_network(graph).features is None
    with pytest.raises(mapeq.InputError, match="lies inside one side"):
        as_network(graph, bipartite=True)


def test_node_attributes_serve_as_metadata_and_weights():
    graph = nx.karate_club_graph()
    clubs = nx.get_node_attributes(graph, "club")
    by_name, by_mapping = (mapeq.score(graph, dict.fromkeys(graph, 1), meta_data=given) for given in ("club", clubs))
    assert by_name.codelength == by_mapping.codelength > mapeq.run(graph).one_level_codelength + 0.9
    nx.set_node_attributes(graph, {node: node + 1 for node in graph}, "size")
    flows = mapeq.run(graph, node_weight="size", use_node_weights_as_flow=True).flows()
    assert flows == pytest.approx({node: (node + 1) / 595 for node in graph})


def test_the_callers_arrays_are_neither_changed_nor_shared():
    unsorted = sparse.csr_array((np.array([1.0, 0.0, 2.0]), np.array([2, 1, 0]), np.array([0, 2, 3, 3])), shape=(3, 3))
    links = np.array(TRIANGLES, dtype=np.uint32)
    networks = as_network(unsorted), as_network(links)
    assert unsorted.indices.tolist() == [2, 1, 0] and unsorted.data.tolist() == [1, 0, 2]
    unsorted.data[:], links[:] = 9, 0
    assert networks[0].links() == [(0, 2, 1.0), (1, 0, 2.0)]
    assert [link[:2] for link in networks[1].links()] == TRIANGLES


def test_options_without_effect_say_so():
    network = as_network(TRIANGLES)
    with pytest.warns(mapeq.MapeqWarning, match="weight has no effect on a Network"):
        assert as_network(network, weight=None) is network
    with pytest.warns(mapeq.MapeqWarning, match="source has no effect on this NetworkX graph"):
        as_network(nx.path_graph(3), source="a")
    with pytest.warns(mapeq.MapeqWarning, match="layout has no effect on a file"):
        as_network(io.StringIO("1 2\n"), layout="links")


def test_a_list_of_links_imports_no_other_package():
    code = "import sys, mapeq; mapeq.run([(1, 2)]); print(*{'scipy', 'pandas', 'networkx'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


@pytest.mark.parametrize(
    ("obj", "options", "message"),
    [
        (np.ones((3, 3)), {}, r"\(3, 3\) is ambiguous.*'links'.*'matrix'"),
        (np.ones((2, 3)), {}, r"ambiguous.*'links'.*'edge_index'"),
        (np.ones((2, 2)), {}, r"ambiguous.*'links'.*'edge_index'.*'matrix'"),
        (pd.DataFrame(np.ones((3, 3))), {}, "ambiguous"),
        ([[0, 1, 1], [1, 0, 1], [1, 1, 0]], {}, "could be links or an adjacency matrix"),
        (np.ones((3, 9)), {}, "layout='edge_index'"),
        (np.ones((5, 4)), {}, "from_bipartite"),
        (np.ones((5, 4)), {"layout": "links"}, "2 or 3 columns"),
        (np.ones((5, 2)), {"layout": "rows"}, "one of links, edge_index, matrix"),
        (pd.DataFrame({"x": [0.5, 0.7, 0.1], "y": [0.2, 0.3, 0.4]}), {}, "0.5 is not a whole number"),
        (np.ones(4), {}, r"shape \(4,\)"),
        (np.ones((0, 2)), {}, "no links"),
        (np.full((5, 2), 0.25), {}, "link 1 has the node 0.25"),
        (np.array([[0, 1], [1, np.nan], [1, 2]]), {}, "link 2 has the node nan"),
        (np.ones((5, 2)), {"weight": [1, 2]}, "each of the 5 links"),
        (np.ma.masked_equal(np.eye(4), 0), {}, "masked"),
        (-np.eye(4), {}, "row 0, column 0 is -1"),
        (np.full((4, 4), np.nan), {}, "is nan"),
        (np.eye(4, dtype=complex), {}, "real numbers"),
        (sparse.csr_array(np.ones((2, 5))), {}, "not square"),
        (sparse.eye_array(4), {"weight": "w"}, "entries are the weights"),
        ([], {}, "no links"),
        ([(1, 2), "ab"], {}, "item 2 is 'ab'"),
        ([(1, 2), (3,)], {}, r"item 2 is \(3,\)"),
        ([(1, 1, 2, 1.0)], {}, "from_layers"),
        ([(1, 2), (None, 2)], {}, "link 2 has None"),
        ([([1], 2)], {}, r"link 1 has \[1\]"),
        ([(1, 2, "heavy")], {}, r"link 1 \(1 to 2\) has weight 'heavy'"),
        ([(1, 2), ("a", "b", -1)], {}, r"link 2 \('a' to 'b'\) has weight -1"),
        ({"a": ["b"]}, {}, "networkx.Graph"),
        (5, {}, "type int is not a network"),
        (nx.Graph(), {}, "no nodes"),
        (nx.Graph([(0, 1, {"km": 1})]), {"weight": "miles"}, r"no link has the attribute 'miles'.*\['km'\]"),
        (nx.path_graph(3), {"bipartite": "side"}, "not a node attribute"),
        (nx.path_graph(3), {"bipartite": [9]}, "holds 9"),
        (ig.Graph([(0, 1)]), {"weight": "km"}, "no link has the attribute 'km'"),
        (pd.DataFrame({"source": [1, None], "target": [2, 3]}), {}, "link 2 has nan"),
        (pd.DataFrame({"source": pd.array(["a", None], "string"), "target": ["b", "c"]}), {}, "link 2 has <NA>"),
        (pl.DataFrame({"source": [1], "target": [2], "weight": [None]}), {}, "has weight"),
        (pd.DataFrame({"a": [1], "b": [2]}), {"source": "c"}, "no column 'c'; it has 'a', 'b'. Give source="),
        (pd.DataFrame({"a": [1], "b": [2]}), {"source": "a", "target": "a"}, "the same column"),
        (pd.DataFrame({"a": [1]}), {}, "too few"),
        (pd.DataFrame(), {}, "too few|no columns"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), {}, "two columns are called 'a'"),
        (pd.crosstab(["x", "y", "z"], ["p", "q", "p"]), {}, "from_bipartite"),
        (pl.DataFrame(np.eye(4)), {}, "layout='matrix'"),
    ],
)
def test_bad_input_is_refused_with_the_cause(obj, options, message):
    with pytest.raises(mapeq.InputError, match=message):
        mapeq.run(obj, **options)
