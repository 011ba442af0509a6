"""Answers that are valid but need a word, and the table of modules."""

import io
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import mapeq
from mapeq import networks
from support.cli import nested_links, network_text
from support.core import karate, planted

TWO_CLIQUES = [*combinations(range(4), 2), *combinations(range(4, 8), 2), (3, 4)]


def test_the_baseline_leaves_out_the_penalty():
    free = mapeq.run(TWO_CLIQUES)
    assert f"({free.one_level_codelength:.6f})" in mapeq.run(TWO_CLIQUES, preferred_number_of_modules=4).summary()
    scored = mapeq.score(TWO_CLIQUES, free, preferred_number_of_modules=5).summary()
    assert f"without its penalty of 3 bits {free.codelength:.6f}" in scored


def test_a_search_that_is_cut_short_blames_the_limit():
    result = mapeq.run(planted(20_000), time_limit=0)
    assert result.timed_out and "--time-limit" in result.summary()
    assert "No partition beats one module" not in result.summary()
    assert not mapeq.run(karate(), time_limit=600).timed_out


def test_resolution_is_explained():
    with pytest.raises(mapeq.InputError, match="markov_time"):
        mapeq.run(karate(), resolution=2)


def test_a_giant_module_gets_the_level_that_divides_it():
    assert "holds" not in mapeq.run([*nx.ring_of_cliques(4, 5).edges, ("a", "b")]).summary()
    nested = mapeq.score(nx.ring_of_cliques(12, 4), [(1, node // 4) if node > 3 else (2,) for node in range(48)])
    searched = replace(nested, options={**nested.options, "no_infomap": False, "flow_model": "rawdir"}).summary()
    assert "the 12 modules of level 2" in searched and "--flow-model directed" in searched
    result = mapeq.run([*nx.complete_graph(12).edges, ("a", "b")])
    assert "One top module holds 98.5%" in result.summary() and "--markov-time auto" in result.summary()


def test_single_nodes_under_a_lazy_walk():
    edges = [{node, (node + 1) % 30} for node in range(30)]
    lazy = mapeq.run(networks.from_hypergraph(edges), markov_time=0.4)
    assert "lazy=False" in lazy.summary()
    assert "lazy=False" not in mapeq.run(networks.from_hypergraph(edges, lazy=False), markov_time=0.2).summary()


def test_nodes_lost_to_a_threshold_are_named():
    with pytest.warns(mapeq.MapeqWarning, match="1 node is left out.*weight_threshold=0.5: 'faint'"):
        result = mapeq.run(io.StringIO("a b 1\nb c 1\nc a 1\nc d 1\nd faint 0.1\n"), weight_threshold=0.5)
    assert any("faint" in note for note in result.notes)


def test_negative_entries_below_a_threshold_are_dropped():
    matrix = np.kron(np.eye(2), np.ones((3, 3))) - 0.2
    assert mapeq.run(matrix, weight_threshold=0.3, no_self_links=True).communities() == [{0, 1, 2}, {3, 4, 5}]


def test_notes_on_the_input_reach_the_result():
    result = mapeq.run(io.StringIO("layer,source,target,passengers\nx,a,b,50\nx,b,c,1\ny,a,c,7\n"))
    assert result.network.notes and set(result.network.notes) <= set(result.notes)


@pytest.mark.parametrize("options", [{}, {"markov_time": 0.8}, {"variable_markov_time": True}], ids=str)
def test_the_module_table_against_networkx(options):
    graph = nx.karate_club_graph()
    result = mapeq.run(graph, **options)
    table = result.module_table(labels="club")
    volume = nx.volume(graph, graph, "weight")
    assert len(table) == result.num_top_modules > 1
    for row, members in zip(table.itertuples(), result.communities(), strict=True):
        clubs = [graph.nodes[node]["club"] for node in members]
        assert (row.size, row.label) == (len(members), max(clubs, key=clubs.count))
        assert row.label_share == clubs.count(row.label) / len(clubs)
        assert row.flow == pytest.approx(nx.volume(graph, members, "weight") / volume)
        assert row.exit_flow == pytest.approx(nx.cut_size(graph, members, weight="weight") / volume)
        assert row.conductance == pytest.approx(nx.conductance(graph, members, weight="weight"))
        assert row.main_nodes.split(", ")[0] == str(max(members, key=lambda node: graph.degree(node, "weight")))


def test_the_module_table_at_each_level():
    result = mapeq.run(
        list(nested_links(0)), meta_data={node: f"kind {(node - 1) // 9}" for node in range(1, 19)}, meta_data_rate=0
    )
    top, finest = result.module_table(), result.module_table(-1)
    assert top["codelength"].sum() == pytest.approx(result.module_codelength)
    assert len(finest) > len(top) and finest["size"].sum() == 27 and finest["path"][0] == "1:1"
    assert finest["codelength"].sum() == pytest.approx(result.tree.codelength[result.tree.is_bottom].sum())
    assert set(top["label"].dropna()) == {"kind 0", "kind 1"} and np.isnan(top["label_share"]).sum() == 1


def test_the_module_table_counts_nodes_and_states():
    result = mapeq.run(io.StringIO(network_text("multilayer")))
    table = result.module_table()
    assert table["size"].tolist() == [len(members) for members in result.communities()]
    assert table["states"].sum() == 36 and "label" not in table
