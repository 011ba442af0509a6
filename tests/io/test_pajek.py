"""Pajek files, Infomap's sections and its JSON."""

import json

import infomap
import networkx as nx
import pytest

import mapeq
from support.io import read_text, refusal


def document(edges, **keys):
    edges = [
        dict(zip(("source", "target", "layers"), edge, strict=False), weight=n + 1) for n, edge in enumerate(edges)
    ]
    return json.dumps({"format": "infomap-network", "version": "1.0", **keys, "edges": edges})


PATH = [(1, 2), (2, 3), (3, 4)]
STATES = [{"id": state, "node": 1 + state % 2} for state in (1, 2, 3, 4)]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ('*Vertices\n1 a 3\n2 "b c"\n9 z 2\n*Links\n1 2\n2 3 2\n3 7 0\n', "--directed --to-nodes"),
        ("1 2\n*edges\n2 3 2\n3 1\n3 4\n*Paths\n1 2 3 1\n", "--directed"),
        (
            '*Vertices\n8 a\n*States\n5 1 3\n6 2 "4"\n7 2 "x" 2\n9 3\n*Links\n5 6\n6 7\n7 8\n5 10 0',
            "--directed --to-nodes",
        ),
        ("*Bipartite 3\n1 3\n4 2 2\n2 3\n", ""),
        ("*Multiplex\n1 1 1 2\n1 2 2 1 3\n1 2 2 3 0\n", "--entropy-corrected"),
        ("*Intra\n1 1 2\n2 2 3 2\n2 4 5 0\n", ""),
        ("*Intra\n1 1 2\n2 2 3\n2 1 3\n*Inter\n1 1 2 0.4\n1 7 2\n", "--directed"),
        (document(PATH, nodes=[{"id": 1, "meta": 1}, {"id": 2, "meta": 2}, {"id": 9}]), ""),
        (
            document(PATH, nodes=[{"id": n, "path": path} for n, path in enumerate([[1, 1], [1, 2], [2], [2, 1]], 1)]),
            "",
        ),
        (document(PATH, type="state", states=STATES), ""),
        (document([(1, 3), (2, 3), (2, 4)], type="bipartite", bipartiteStartId=3), ""),
        (document([(1, 2, [1, 1]), (2, 1, [1, 2])], type="multilayer"), ""),
        (document([(1, 2, [1]), (2, 3, [2])], type="multilayer", multilayer="intra"), ""),
        (document([(1, 2, [1]), (2, 3, [2]), (2, 2, [1, 2])], type="multilayer", multilayer="intra-inter"), ""),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_sections_score_as_in_infomap(tmp_path, text, flags):
    (path := tmp_path / "network.net").write_text(text)
    reference = infomap.Infomap(f"--silent --no-infomap --two-level {flags}")
    reference.read_file(str(path))
    reference.run()
    result = mapeq.run(path, no_infomap=True, **{flag[2:].replace("-", "_"): True for flag in flags.split()})
    assert result.codelength == pytest.approx(reference.codelength, abs=1e-10)
    assert result.num_nodes == len({node.node_id for node in reference.nodes})


def test_lists_relations_and_drawing_attributes():
    network = read_text(
        '*Network "A title"\n*Vertices 5\n1 "a" 0.1 0.2 0.5 ic Red\n2 b box\n'
        '*Arcs :1 "likes"\n1 2 c Blue\n2 1 3 l "x"\n*Arcs\n2: 1 3 4\n*Arcslist\n3 1 2\n4\n*Edgeslist\n4 1 4\n'
        "*Partition p\n*Vertices 5\n1\n1\n2\n2\n2\n"
    )
    assert network.links() == [(1, 2, 1), (2, 1, 3), (1, 3, 4), (3, 1, 1), (3, 2, 1), (4, 1, 1), (4, 4, 1), (1, 4, 1)]
    assert network.names.tolist() == ["a", "b", None, None, None]
    assert (network.node_weights, network.directed, network.declared) == (None, True, True)


def test_direction():
    mixed = "*Arcs\n1 2\n*Edges\n2 3\n"
    assert [read_text(mixed, directed=choice).num_links for choice in (None, True, False)] == [3, 3, 2]
    assert read_text("*Edges\n1 2\n", directed=True).num_links == 1
    assert [read_text(f"*{word}\n1 2\n").directed for word in ("Arcs", "Edges", "Links")] == [True, False, None]


def test_names_run_from_the_first_quote_to_the_last():
    network = read_text('*Vertices\n1 "say "hi" now" 2\n2 "#1"\n3 "*x" 4 # heavy\n*Edges\n1 2\n')
    assert network.names.tolist() == ['say "hi" now', "#1", "*x"]
    assert network.node_weights.tolist() == [2, 1, 4]


def test_matrices():
    assert read_text("*Vertices 3\n*Matrix\n0 2 0 2\n0 0 0 0 5\n").links() == [(1, 2, 2), (3, 3, 5)]
    assert read_text("*Vertices 2\n*Matrix\n0 2\n1 0\n").directed is True
    two_mode = read_text("*Vertices 5 2\n*Matrix\n1 0 0\n0 2 3\n")
    assert two_mode.links() == [(1, 3, 1), (2, 4, 2), (2, 5, 3)]
    assert two_mode.features.tolist() == [False, False, True, True, True]


def test_file_written_by_networkx():
    graph = nx.les_miserables_graph()
    network = read_text("\n".join(nx.generate_pajek(graph)))
    assert (network.names.tolist(), network.node_weights) == (list(graph), None)
    assert network.weights.sum() == graph.size("weight")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("*Bipartite 3\n1 3\n1 2\n", "line 3: the link from 1 to 2 stays inside one side"),
        ("*Vertices 4 2\n*Edges\n3 4\n", "line 3"),
        ("*Bipartite\n1 3\n", "line 1"),
        ("*States\n1 1\n2 1\n1 2\n*Links\n1 2\n", "line 4: state 1 is given two physical nodes, 1 and 2"),
        ("*States\n1\n", "line 2"),
        ("*Inter\n1 1 2\n", "*Intra"),
        ("*Intra\n1 1 2\n*Inter\n1 1 1\n", "line 4"),
        ("*Intra\n1 1 2\n*Multilayer\n1 1 2 2\n", "line 4"),
        ("*Multilayer\n1 1 2\n", "line 2"),
        ("*Vertices 2\n1 a -1\n", "line 2: the node weight '-1'"),
        ("*Vertices 2\n1 a\n2 b\n*Edges\n1 2x\n", "line 5: '2x'"),
        ("*Edges\n1 2 NA\n", "line 2"),
        ("*Edges\n1 2\n*Egdes\n2 3\n", "line 3: the heading '*Egdes'"),
        ("*Vertices 4000000000\n", "line 1"),
        ("*Vertices 2\n*Matrix\n0 1\n1\n", "line 4"),
        ("*Vertices\n1 a\n*Paths\n1 1 3\n", "mapeq.networks"),
        ('{"format": "infomap-network",\n"edges": [}', "line 2"),
        (document(PATH).replace('"weight": 2', '"weight": -2'), "edge 2"),
        (document(PATH).replace('"target": 3, ', ""), 'item 2 of "edges"'),
        (document(PATH, version="2.0"), "version"),
        (document(PATH, type="bipartite"), "bipartiteStartId"),
        (document(PATH, type="multilayer"), "edge 1"),
        (document([(1, 2, [1, 2])], type="multilayer", multilayer="intra-inter"), "edge 1"),
    ],
)
def test_faults_are_named(text, says):
    assert says in refusal(text)


def test_option_without_effect_says_so():
    with pytest.warns(mapeq.MapeqWarning, match="--source.*no effect"):
        read_text("*Edges\n1 2\n", source=2)
