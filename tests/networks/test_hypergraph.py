"""Walks on hypergraphs, against published values and dense transition matrices."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq import InputError, MapeqWarning
from mapeq._base import memory as size
from mapeq.networks import _stationary as stationary
from mapeq.networks import from_hypergraph
from support.networks import WEIGHTS, assert_links, divergence, groups_of, row_of, weights_of

H1 = [[1, 2, 3], [3, 4, 5]], [1, 2], [{3: 2}, {5: 3}]
H1_STATES = [(0, 1), (0, 2), (0, 3), (1, 3), (1, 4), (1, 5)]
H2 = (
    [[1, 2, 3], [4, 5, 6], [3, 6, 9], [7, 8, 9], [7, 8, 9, 10]],
    [3, 1, 2, 3, 3],
    [dict.fromkeys(heavy, 2) for heavy in ((1, 3), (4, 6), (3, 6), (7, 9), (7, 10))],
)
REPRESENTATIONS = ["unipartite", "bipartite", "multilayer", "similarity"]


def flows(network):
    return mapeq.run(network, no_infomap=True).flows(states=True)


@pytest.mark.parametrize(
    ("representation", "lazy", "row", "expected"),
    [
        ("unipartite", True, (1 / 12, 1 / 12, 3 / 10, 2 / 15, 2 / 5), np.array([1, 1, 6, 4, 12]) / 24),
        ("unipartite", False, (1 / 6, 1 / 6, 0, 1 / 6, 1 / 2), np.array([3, 3, 12, 8, 12]) / 38),
        ("multilayer", True, (1 / 12, 1 / 12, 1 / 6, 2 / 15, 2 / 15, 2 / 5), np.array([1, 1, 2, 4, 4, 12]) / 24),
        ("similarity", True, (0.15584243, 0.15584243, 0.31168487, 0.07532605, 0.07532605, 0.22597816),
         (0.03058002, 0.03058002, 0.06116004, 0.17553599, 0.17553599, 0.52660796)),
        ("similarity", False, (0.31168487, 0.31168487, 0, 0, 0.09415757, 0.28247270),
         (0.05978295, 0.05978295, 0.07971060, 0.22877814, 0.22877814, 0.34316721)),
    ],
)  # fmt: skip
def test_reference_rows_and_flows(representation, lazy, row, expected):
    network = from_hypergraph(*H1, representation, lazy)
    leaves = range(1, 6) if representation == "unipartite" else H1_STATES
    assert [row_of(network, leaves[2]).get(leaf, 0) for leaf in leaves] == pytest.approx(row, abs=1e-8)
    assert [flows(network)[leaf] for leaf in leaves] == pytest.approx(expected, abs=1e-8)


def test_reference_similarity_and_link_counts():
    row = row_of(from_hypergraph(*H1, "similarity"), (0, 3))
    assert sum(row[1, node] for node in (3, 4, 5)) / sum(row[0, node] for node in (1, 2, 3)) == pytest.approx(
        2 * 0.3020922
    )
    built = [from_hypergraph(*H2, name, lazy) for name in ("bipartite", "multilayer") for lazy in (True, False)]
    assert [network.num_links for network in built] == [32, 52, 98, 68]
    assert built[2].num_states == built[3].num_states == 16


@pytest.mark.parametrize(
    ("representation", "lazy", "bits", "modules"),
    [
        ("unipartite", True, 2.350242760, 3),
        ("unipartite", False, 2.631734581, 3),
        ("multilayer", True, 2.350242760, None),
        ("multilayer", False, 2.619022432, None),
        ("similarity", True, 2.255543666, 3),
        ("similarity", False, 2.286068625, 4),
    ],
)
def test_reference_codelengths(representation, lazy, bits, modules):
    result = mapeq.run(from_hypergraph(*H2, representation, lazy), two_level=True, num_trials=10)
    assert result.codelength == pytest.approx(bits, abs=1e-9)
    assert modules in (None, result.num_top_modules)
    if representation == "unipartite":
        assert groups_of(result) == {frozenset({1, 2, 3}), frozenset({4, 5, 6}), frozenset({7, 8, 9, 10})}


def dense_state_flows(gamma, omega, lazy, by_similarity):
    """The flow from each (hyperedge, node) to each other."""
    states = list(zip(*(index.tolist() for index in gamma.nonzero()), strict=True))
    steps = np.zeros((len(states), len(states)))
    for row, (a, u) in enumerate(states):
        choice = (
            omega * (gamma[:, u] > 0) * [1 - divergence(gamma[a], other) if by_similarity else 1 for other in gamma]
        )
        for column, (b, v) in enumerate(states):
            if choice[b] and (lazy or v != u):
                steps[row, column] = (
                    choice[b] / choice.sum() * gamma[b, v] / (gamma[b].sum() - gamma[b, u] * (not lazy))
                )
    flow = np.array([omega[a] * gamma[a, u] for a, u in states])
    limit = (steps + np.eye(len(states))) / 2
    for _ in range(40):
        limit = limit @ limit
        limit /= limit.sum(axis=1, keepdims=True)
    flow = flow @ limit / flow.sum()
    return {(a, b): flow[i] * steps[i, j] for i, a in enumerate(states) for j, b in enumerate(states)}


@settings(max_examples=70, deadline=None)
@given(
    st.lists(
        st.tuples(st.dictionaries(st.integers(0, 7), WEIGHTS, min_size=2, max_size=4), WEIGHTS), min_size=1, max_size=5
    ),
    st.sampled_from(REPRESENTATIONS),
    st.booleans(),
)
def test_matches_the_dense_walk(edges, representation, lazy):
    members, omega = zip(*edges, strict=True)
    gamma = np.array([[weights.get(node, 0) for node in range(8)] for weights in members])
    network = from_hypergraph([list(edge) for edge in members], omega, members, representation, lazy)
    expected, first_edge = {}, max(map(max, members)) + 1
    for ((a, u), (b, v)), flow in dense_state_flows(
        gamma, np.array(omega), lazy, representation == "similarity"
    ).items():
        middle = first_edge + b if lazy else (u, first_edge + b)
        routes = {"unipartite": [(u, v)], "bipartite": [(u, middle), (middle, v)]}
        for pair in routes.get(representation, [((a, u), (b, v))]):
            expected[pair] = expected.get(pair, 0) + flow
    assert_links(network, expected)


@pytest.mark.parametrize("lazy", [True, False])
def test_hyperedges_get_no_flow_and_keep_their_ids(lazy):
    edges = {"x": "abc", "y": "cde"}
    network = from_hypergraph(edges, {"y": 2}, {"x": {"c": 2}}, "bipartite", lazy)
    expected = flows(from_hypergraph(edges, {"y": 2}, {"x": {"c": 2}}, lazy=lazy))
    result = mapeq.run(network)
    assert result.flows() == pytest.approx(expected | {("hyperedge", "x"): 0, ("hyperedge", "y"): 0})
    assert [set(side) for side in result.modules_by_side()] == [set("abcde"), set("xy")]


@pytest.mark.parametrize("representation", ["unipartite", "similarity"])
def test_flow_is_stationary_on_a_long_chain(representation):
    random = np.random.default_rng(0)
    edges = [{node + step: random.uniform(1, 1.2) for step in range(3)} for node in range(1500)]
    network = from_hypergraph(edges, representation=representation, lazy=False)
    out, into = (np.bincount(end, network.weights) for end in (network.sources, network.targets))
    assert out.sum() == pytest.approx(1)
    assert out == pytest.approx(into, rel=1e-10)


def weakly_joined_blocks(num_blocks):
    """A connected hypergraph of blocks of 10 nodes, with light hyperedges between them."""
    random = np.random.default_rng(1)
    inside = [10 * block + (first + np.array([0, 1, 3])) % 10 for block in range(num_blocks) for first in range(10)]
    between = [(10 * block, random.integers(10 * block)) for block in range(1, num_blocks) for _ in range(2)]
    edges = [{int(node): random.uniform(1, 4) for node in nodes} for nodes in inside + between]
    return edges, [1] * len(inside) + (10 ** random.uniform(-4, -1, len(between))).tolist()


@pytest.mark.parametrize("lazy", [True, False])
@pytest.mark.parametrize("representation", ["unipartite", "similarity"])
@pytest.mark.parametrize("factorised", [False, True])
def test_flow_between_weakly_joined_blocks_matches_a_dense_solve(monkeypatch, representation, lazy, factorised):
    if factorised:
        monkeypatch.setattr(stationary, "ROUNDS", (0,))
    else:  # too few for an iteration that does not move flow between whole modules
        monkeypatch.setattr(stationary, "ROUNDS", (60,))
        monkeypatch.delattr(stationary._Chain, "solve")
    network = from_hypergraph(*weakly_joined_blocks(30), representation=representation, lazy=lazy)
    links = np.zeros((network.num_states, network.num_states))
    np.add.at(links, (network.sources, network.targets), network.weights)
    flow = links.sum(axis=1)
    system = (links / flow[:, None]).T - np.eye(len(flow))
    system[0] = 1
    assert np.abs(links.sum(axis=0) - flow).sum() < 1e-13
    assert flow == pytest.approx(np.linalg.solve(system, np.eye(len(flow))[0]), rel=1e-6)


@pytest.mark.parametrize("lazy", [True, False])
def test_weights_of_very_different_sizes_need_no_factorisation(monkeypatch, lazy):
    monkeypatch.setattr(stationary._Chain, "is_narrow", lambda self: False)
    monkeypatch.delattr(stationary._Chain, "solve")
    random = np.random.default_rng(2)
    edges = [
        {node: 10 ** random.uniform(-3, 3) for node in row} for row in random.integers(800, size=(800, 3)).tolist()
    ]
    network = from_hypergraph(edges, 10 ** random.uniform(-3, 3, 800), lazy=lazy)
    out, into = (np.bincount(end, network.weights) for end in (network.sources, network.targets))
    assert out.sum() == pytest.approx(1)
    assert np.abs(out - into).sum() < 1e-13


def test_a_flow_that_misses_the_tolerance_gets_a_warning(monkeypatch):
    monkeypatch.setattr(stationary, "RESIDUAL", 0)
    with pytest.warns(MapeqWarning, match="A further step would move"):
        network = from_hypergraph(*H1, lazy=False)
    assert list(flows(network).values()) == pytest.approx(np.array([3, 3, 12, 8, 12]) / 38)


def test_a_series_names_its_hyperedges():
    papers = pd.Series([[1, 2, 3], [3, 4, 5]], index=["x", "y"])
    assert_links(from_hypergraph(papers, {"y": 2}, H1[2]), weights_of(from_hypergraph(*H1)))


def test_hyperedges_of_one_node():
    edges = [[1, 2, 3], [3], [9]]
    assert flows(from_hypergraph(edges)) == pytest.approx({1: 0.2, 2: 0.2, 3: 0.4, 9: 0.2})
    network = from_hypergraph(edges, lazy=False)
    assert flows(network) == pytest.approx({1: 1 / 3, 2: 1 / 3, 3: 1 / 3, 9: 0})
    assert "Left out 2 hyperedges of one node" in network.notes[0]


def test_a_node_with_nearly_all_the_weight_still_moves_on():
    network = from_hypergraph([{1: 1e18, 2: 1, 3: 3}], weights=[1e300], lazy=False)
    assert row_of(network, 1) == pytest.approx({2: 0.25, 3: 0.75})
    assert flows(network) == pytest.approx({1: 0.5, 2: 0.125, 3: 0.375})


def test_every_form_gives_the_same_network():
    xgi = pytest.importorskip("xgi")
    incidences = [{"edge": e, "node": u, "weight": H1[2][e].get(u, 1)} for e, nodes in enumerate(H1[0]) for u in nodes]
    document = {"incidences": incidences, "edges": [{"edge": 1, "attrs": {"weight": 2}}]}
    text = '# H1\n*vertices\n1 "a"\n*HYPEREDGES\n7 1 2 3 1\n8 3 4 5 2\n*Weights\n7 3 2\n8 5 3 # heavy\n'
    graph = xgi.Hypergraph([H1[0][0]])
    graph.add_edge(H1[0][1], weight=2)
    forms = [
        from_hypergraph(document),
        from_hypergraph(io.StringIO(json.dumps(document))),
        from_hypergraph(io.StringIO(text)),
        from_hypergraph(pd.DataFrame(incidences), H1[1]),
        from_hypergraph(io.StringIO(pd.DataFrame(incidences).to_csv(index=False)), H1[1]),
        from_hypergraph(io.StringIO("1,2,3\n3,4,5,5\n"), *H1[1:]),
        from_hypergraph(graph, node_weights=H1[2]),
        from_hypergraph(map(set, H1[0]), *H1[1:]),
    ]
    for network in forms:
        assert_links(network, weights_of(from_hypergraph(*H1)))
    with pytest.warns(MapeqWarning, match="directed hypergraph"):
        assert from_hypergraph(xgi.DiHypergraph([([1, 2], [2, 3])])).num_links == 9


@pytest.mark.parametrize("representation", REPRESENTATIONS)
def test_a_huge_hyperedge_is_refused_with_a_cheaper_representation(monkeypatch, representation):
    monkeypatch.setattr(size, "memory_limit", lambda: 10**9)
    with pytest.raises(InputError, match=r"GB.*'bipartite' with a lazy walk, which makes 200,000"):
        from_hypergraph([range(100_000)], representation=representation, lazy=False)


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([], {}, "no hyperedge"),
        (np.eye(3), {}, "incidence matrix"),
        ([[1]], {"lazy": False}, "two nodes"),
        ([[1, 2]], {"representation": "clique"}, "one of unipartite"),
        ([[1, 2]], {"weights": [float("inf")]}, "hyperedge 0 has weight inf"),
        ([[1, 2], [2, 3]], {"weights": [1e-200, 1e200]}, "hyperedge weights range from 1e-200 to 1e.200"),
        ([[1, 2]], {"weights": {5: 1}}, "no hyperedge"),
        ([[1, 2]], {"node_weights": [{3: 1}]}, "hyperedge 0 has no node 3"),
        ([[1, 2]], {"node_weights": [{2: -1}]}, "node 2, has weight -1"),
        ([[1, 2]], {"node_weights": [[1, 1]]}, "one mapping"),
        ({"incidences": [{"edge": 1}]}, {}, 'item 1 of "incidences"'),
        (io.StringIO('{"incidences": [{"edge"'), {}, "not valid JSON"),
        (io.StringIO("*Hyperedges\n1 5\n"), {}, "line 2.*no nodes"),
        (io.StringIO("*Hyperedges\n1 1 2 1\n1 2 3 1\n"), {}, "line 3.*twice"),
        (io.StringIO("*Hyperedges\n1 1 2 1\n*Weights\n1 3 2\n"), {}, "line 4.*not in hyperedge"),
    ],
)
def test_bad_input(edges, options, message):
    with pytest.raises(InputError, match=message):
        from_hypergraph(edges, **options)
