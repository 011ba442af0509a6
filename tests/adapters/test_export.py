"""Results as tables, graph objects and graph files, read back by the libraries that users have."""

import io
from xml.etree import ElementTree

import pytest

import mapeq

nx, ig, pd = (pytest.importorskip(name) for name in ("networkx", "igraph", "pandas"))

NAMED = [("a", "b", 1), ("a", "c", 1), ("b", "c", 1), ("c", "d", 1), ("d", "e", 2), ("d", "f", 2), ("e", "f", 2)]
# Node 3 is in two triangles, one in each layer, and has more flow in the second.
LAYERS = "*Multilayer\n1 1 1 2\n1 2 1 3\n1 1 1 3\n2 3 2 4 2\n2 4 2 5 2\n2 3 2 5 2\n"


@pytest.fixture
def named():
    return mapeq.run(NAMED)


@pytest.fixture
def layered():
    return mapeq.run(io.StringIO(LAYERS))


def test_dataframe(named):
    table = named.to_dataframe()
    assert list(table) == ["node", "module", "finest_module", "path", "flow"]
    assert table.node.tolist() == list("abcdef")
    assert table.module.tolist() == [2, 2, 2, 1, 1, 1]
    assert table.flow.tolist() == pytest.approx([s / 20 for s in (2, 2, 3, 5, 4, 4)])


def test_dataframe_of_a_hierarchy():
    result = mapeq.score(NAMED, {"a": (1, 1), "b": (1, 1), "c": (1, 2), "d": (2,), "e": (2,), "f": (2,)})
    table = result.to_dataframe()
    assert table.path.tolist() == ["2:1", "2:1", "2:2", "1", "1", "1"]
    assert table.finest_module.tolist() == [2, 2, 3, 1, 1, 1]


def test_dataframe_of_overlapping_nodes(layered):
    physical, states = layered.to_dataframe(), layered.to_dataframe(states=True)
    assert physical[physical.node == 3].flow.tolist() == pytest.approx([4 / 18, 2 / 18])
    assert dict(zip(states.state, states.module, strict=True)) == layered.modules(states=True)
    assert list(zip(states.layer, states.node, strict=True)) == states.state.tolist()


def test_attributes_on_the_callers_graph(named):
    graph = nx.Graph([link[:2] for link in NAMED])
    assert named.to_networkx(graph) is graph
    assert graph.nodes["a"] == {"module": 2, "path": "2", "flow": pytest.approx(0.1)}
    graph.add_node("z")
    with pytest.warns(mapeq.MapeqWarning, match="'z'"):
        named.to_networkx(graph)
    with pytest.raises(mapeq.InputError, match="not in the result"):
        named.to_networkx(nx.path_graph(3))
    with pytest.raises(mapeq.InputError, match="Give a NetworkX graph"):
        named.to_networkx(ig.Graph(3))


@pytest.mark.parametrize("directed", [False, True])
def test_new_graphs_give_the_same_codelength(directed):
    result = mapeq.run([*NAMED, ("b", "a", 4), ("a", "b", 1), ("f", "f", 3)], directed=directed)
    for graph in (result.to_networkx(), result.to_igraph().graph):
        assert mapeq.score(graph, result.modules()).codelength == pytest.approx(result.codelength)


def test_a_graph_of_physical_nodes_has_their_main_modules(layered):
    graph = layered.to_networkx()
    assert nx.get_node_attributes(graph, "module") == layered.modules() == {1: 2, 2: 2, 3: 1, 4: 1, 5: 1}
    assert graph.nodes[3]["flow"] == pytest.approx(6 / 18)
    assert graph.size("weight") == 9


def test_vertex_clustering(named):
    graph = ig.Graph.TupleList(reversed(NAMED), weights=True)
    clustering = named.to_igraph(graph)
    assert [set(graph.vs[members]["name"]) for members in clustering] == named.communities()
    assert clustering.modularity == pytest.approx(nx.community.modularity(named.to_networkx(), named.communities()))
    assert "a, b, c" in str(named.to_igraph())
    with pytest.raises(mapeq.InputError, match="not in the result"):
        named.to_igraph(ig.Graph(6))


@pytest.mark.parametrize("format", ["graphml", "gexf"])
def test_graph_files_keep_text_types_and_modules(format, tmp_path):
    graph = nx.relabel_nodes(nx.karate_club_graph(), {0: '<b a="1">&é', 1: "bell\a", 2: (1, 2)})
    for number, node in enumerate(graph):
        graph.nodes[node].update(mixed=number if number % 2 else "x", start=number, age=number / 2 if number else 0)
    result, path = mapeq.run(graph), tmp_path / f"out.{format}"
    result.write(path)
    back = getattr(nx, f"read_{format}")(path)
    assert list(back)[:3] == ['<b a="1">&é', "bell\ufffd", "(1, 2)"]
    assert [data["module"] for data in back.nodes.values()] == list(result.modules().values())
    assert back.size("weight") == graph.size("weight")
    assert {key: back.nodes["3"][key] for key in ("club", "mixed", "age")} == {
        "club": "Mr. Hi",
        "mixed": "3",
        "age": 1.5,
    }
    assert mapeq.run(path).one_level_codelength == pytest.approx(result.one_level_codelength)


def test_labels_that_print_alike_stay_apart(tmp_path):
    mapeq.run([(1, "1"), ("1", 2)]).write(tmp_path / "out.graphml")
    assert ig.Graph.Read_GraphML(str(tmp_path / "out.graphml")).vs["label"] == ["1", "1", "2"]


def test_gexf_colours_each_module(named, tmp_path):
    named.write(tmp_path / "out.gexf")
    colours = [
        tuple(found.attrib.values()) for found in ElementTree.parse(tmp_path / "out.gexf").findall(".//{*}color")
    ]
    assert colours == [colours[0]] * 3 + [colours[3]] * 3 and colours[0] != colours[3]


def test_graph_file_of_states_or_nodes(layered, tmp_path):
    for states, size in ((True, 6), (False, 5)):
        layered.write(tmp_path / "out.graphml", states=states)
        back = nx.read_graphml(tmp_path / "out.graphml")
        assert len(back) == size
        assert sum(nx.get_node_attributes(back, "flow").values()) == pytest.approx(1)
