"""Alluvial diagrams, judged by the geometry that reaches the drawing."""

import io
import warnings
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq._readers.partitions import Partition
from mapeq.view import alluvial
from mapeq.view._columns import columns_of
from mapeq.view._strands import trace
from support.view import awkward, karate, layered, nested, overlapping

library = pytest.importorskip("alluvial")


@pytest.fixture
def diagram(pyplot, monkeypatch):
    """Draws a diagram, and returns its geometry."""
    drawn, draw = [], library.draw

    def record(geometry, *arguments, **keywords):
        drawn.append(geometry)
        return draw(geometry, *arguments, **keywords)

    def make(*arguments, **keywords):
        alluvial(*arguments, **keywords).figure.savefig(io.BytesIO(), format="svg")
        return drawn[-1]

    monkeypatch.setattr(library, "draw", record)
    return make


def ring(modules):
    return mapeq.score(nx.cycle_graph(len(modules)), dict(enumerate(modules)))


def blocks(geometry):
    return [sorted(round(module.flow, 4) for module in network.modules) for network in geometry.networks]


def ribbons(geometry):
    """The share of all flow that each ribbon takes where it starts."""
    module = geometry.networks[0].modules[0]
    return sorted(round(ribbon.h0 / module.height * module.flow, 4) for ribbon in geometry.streamlines)


def pale_flow(network):
    return sum(group.flow for module in network.modules for group in module.groups if group.highlight_index % 2)


def tree_file(path, rows):
    path.write_text("".join(f'{place} {1 / len(rows)} "{name}" {node}\n' for place, name, node in rows))
    return path


def test_blocks_and_ribbons_hold_the_flow_and_colours_follow_it(diagram):
    geometry = diagram({"before": ring([1] * 6 + [2] * 4), "$after": ring([1] * 3 + [2] * 7)})
    assert blocks(geometry) == [[0.4, 0.6], [0.3, 0.7]]
    assert ribbons(geometry) == [0.3, 0.3, 0.4]
    before, after = ({round(m.flow, 1): m.highlight_index for m in network.modules} for network in geometry.networks)
    assert (before[0.6], before[0.4]) == (after[0.3], after[0.7])


def test_modules_keep_their_order_when_their_sizes_swap(diagram):
    geometry = diagram([ring([1] * 6 + [2] * 4), ring([1] * 3 + [2] * 7)])
    assert [round(max(network.modules, key=lambda m: m.y).flow, 1) for network in geometry.networks] == [0.6, 0.3]


def test_modules_are_named_after_their_largest_nodes(diagram):
    result = karate()
    geometry = diagram([result, mapeq.run(nx.karate_club_graph(), markov_time=2)])
    flows = result.flows()
    for module, members in zip(geometry.networks[0].modules, result.communities(), strict=True):
        largest = sorted((flows[node] for node in members), reverse=True)[:3]
        assert [flows[int(name)] for name in module.name_candidates] == pytest.approx(largest)


def test_levels(diagram):
    results = [nested(), nested(middle=2)]
    assert [len(column) for column in blocks(diagram(results))] == [3, 3]
    assert [len(column) for column in blocks(diagram(results, level=2))] == [9, 6]
    assert blocks(diagram(results, level=-1)) == blocks(diagram(results, level=5))


@pytest.mark.parametrize("suffix", ["tree", "ftree", "clu", "json"])
def test_a_file_gives_the_column_of_its_result(diagram, tmp_path, suffix):
    result = karate()
    result.write(tmp_path / f"club.{suffix}")
    geometry = diagram([result, tmp_path / f"club.{suffix}"])
    assert blocks(geometry)[0] == blocks(geometry)[1] == ribbons(geometry)
    assert geometry.networks[1].name == "club"


def test_the_layers_of_one_result(diagram, tmp_path):
    result = layered(tmp_path)
    result.write(tmp_path / "layers.tree")
    for source in (result, tmp_path / "layers.tree"):
        geometry = diagram(source)
        assert [network.name for network in geometry.networks] == ["2", "10"]
        assert [len(column) for column in blocks(geometry)] == [
            len(set(modules.values())) for modules in result.modules_by_layer().values()
        ]
        assert len(geometry.streamlines) == 3


def test_overlapping_nodes_by_state_and_by_part(diagram, tmp_path):
    result = overlapping()
    result.write(tmp_path / "physical.tree", states=False)
    assert ribbons(diagram([result, result])) == [0.25, 0.75]
    with pytest.warns(mapeq.MapeqWarning, match="a row per state"):
        assert ribbons(diagram([result, tmp_path / "physical.tree"])) == [0.25, 0.75]


def traced(*columns):
    """The strands of partitions that are given as {(node, module): flow}."""
    files = []
    for rows in columns:
        modules = sorted({module for _, module in rows})
        positions = np.array([modules.index(module) for _, module in rows])
        ids, flows = np.array([node for node, _ in rows]), np.array(list(rows.values()))
        files.append(Partition("x.tree", [(module,) for module in modules], positions, ids, flows))
    found = columns_of(files, None)[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mapeq.MapeqWarning)
        return found, trace(found, "id")


OVERLAPS = st.dictionaries(st.tuples(st.integers(0, 6), st.integers(1, 4)), st.floats(0.01, 1), min_size=1)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(OVERLAPS, st.randoms())
def test_no_ribbon_is_invented_between_the_same_overlapping_modules(rows, random):
    rows |= {(10 + module, module): 0.5 for _, module in rows}
    columns, strands = traced(rows, {key: random.uniform(0.01, 1) for key in reversed(rows)})
    left, right = ([c.shown.paths[m] for m in row] for c, row in zip(columns, strands.module, strict=True))
    assert left == right


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(OVERLAPS, min_size=2, max_size=4))
def test_strands_keep_each_part_of_each_node_whole_and_joined(partitions):
    columns, strands = traced(*partitions)
    nodes = [int(strands.ids[node]) for node in strands.node]
    for rows, column, modules, flows in zip(partitions, columns, strands.module, strands.flow, strict=True):
        found = Counter()
        for node, module, flow in zip(nodes, modules, flows, strict=True):
            assert (module > 0) == any(node == other for other, _ in rows)
            if module:
                found[node, column.shown.paths[module][0]] += flow * sum(rows.values())
        assert found == pytest.approx(rows)


def test_a_partition_from_elsewhere_counts_its_nodes(diagram):
    assert ribbons(diagram([ring([1, 1, 2, 2]), {0: "a", 1: "a", 2: "a", 3: "b"}])) == [0.25, 0.25, 0.5]


def test_nodes_are_matched_by_name_where_ids_disagree(diagram, tmp_path):
    a = tree_file(tmp_path / "a.tree", [("1:1", "w", 1), ("1:2", "x", 2), ("2:1", "y", 3), ("2:2", "z", 4)])
    b = tree_file(tmp_path / "b.tree", [("1:1", "w", 1), ("1:2", "x", 3), ("2:1", "y", 2), ("2:2", "z", 4)])
    assert ribbons(diagram([a, b])) == [0.5, 0.5]
    assert ribbons(diagram([a, b], match="id")) == [0.25] * 4
    with pytest.warns(mapeq.MapeqWarning, match="no node id in common"):
        diagram([karate(), awkward()])


def test_marks_in_a_file_are_pale_at_their_level(diagram, tmp_path):
    rows = [("1:1:1:", "a", 1), ("1:1;2;", "b", 2), ("1;2;1;", "c", 3), ("2:1:", "d", 4)]
    path = tree_file(tmp_path / "a.stree", rows)
    assert [pale_flow(diagram([path, path], level=level).networks[0]) for level in (1, 2)] == [0.25, 0.5]


def test_nodes_outside_their_cores_are_pale(diagram, tmp_path):
    graph = nx.karate_club_graph()
    significance = mapeq.analysis.significance_clustering(graph, num_samples=30, two_level=True)
    significance.write(tmp_path / "club.stree")
    outside = sum(significance.reference.flows()[node] for node in significance.insignificant())
    geometry = diagram([significance, tmp_path / "club.stree", significance.reference])
    assert outside > 0
    assert [pale_flow(network) for network in geometry.networks] == pytest.approx([outside, outside, 0], abs=1e-5)


def test_only_the_largest_modules_are_shown_at_their_true_size(diagram):
    result = ring([1] * 5 + [2] * 3 + [3] * 2)
    assert blocks(diagram([result, result], max_modules=2)) == [[0.3, 0.5]] * 2


def test_a_module_that_shrinks_stays_in_view_and_one_that_returns_keeps_its_colour(diagram):
    assert blocks(diagram([ring([1] * 6 + [2] * 4), ring([1] * 3 + [2] * 7)], max_modules=1))[0] == [0.4, 0.6]
    apart = ring([1] * 6 + [2] * 4)
    first, _, last = diagram([apart, ring([1] * 10), apart]).networks
    assert [m.highlight_index for m in first.modules] == [m.highlight_index for m in last.modules]


def test_bad_arguments_are_refused(pyplot):
    result = karate()
    for partitions, keywords, message in [
        ([], {}, "no partitions"),
        (result, {}, "two or more"),
        ([result, nx.path_graph(3)], {}, "is a network"),
        ([result, result], {"names": ["a"]}, "1 entries for 2 columns"),
        ([result, result], {"level": 0}, "level"),
        ([result, result], {"match": "label"}, "match"),
    ]:
        with pytest.raises(mapeq.InputError, match=message):
            alluvial(partitions, **keywords)
