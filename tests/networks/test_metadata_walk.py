"""Metadata-dependent encoding, against published values and a dense solve for each start node."""

import io
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq import InputError, MapeqWarning
from mapeq._base import memory as size
from mapeq.networks import metadata_walk
from support.networks import adjacency, assert_links, groups_of, link_lists, weights_of

LINKS = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6), (5, 7), (6, 7)]
LABELS = (1, 1, 2, 1, 2, 2, 2)
VALUES = (0, 0.1, 1, 0.2, 0.9, 1, 1.2)


def row(network, source):
    return [weights_of(network).get((source, target), 0) for target in range(1, 8)]


@pytest.mark.parametrize("cutoff", [None, 0])
def test_reference_rows(cutoff):
    network = metadata_walk(LINKS, LABELS, same=1, different=0.09, cutoff=cutoff)
    assert row(network, 1) == pytest.approx([0, 0.08535254, 0.00589391, 0.01986466, 0, 0, 0], abs=1e-8)
    expected = [0.02680087, 0.02680087, 0, 0.01460647, 0.04922923, 0.04922923, 0]
    assert row(network, 3) == pytest.approx(expected, abs=1e-8)
    expected = [0.04030267, 0.04030267, 0.01195794, 0, 0.02842841, 0.02842841, 0.01724657]
    assert row(network, 4) == pytest.approx(expected, abs=1e-8)
    expected = [0, 0.07530666, 0.01753536, 0.01591883, 0.00104172, 0.00092217, 0.00038638]
    network = metadata_walk(LINKS, VALUES, different=0.1, scale=0.5, cutoff=cutoff)
    assert row(network, 1) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("different", "first", "bits"),
    [
        (1, {1, 2, 3}, 2.444444444),
        (0.5, {1, 2, 3}, 2.654673290),
        (0.34, {1, 2, 3}, None),
        (0.3, {1, 2, 3, 4}, None),
        (0.2, {1, 2, 3, 4}, 2.691179191),
        (0.1, {1, 2, 3, 4}, None),
        (0.09, {1, 2, 4}, 2.611117889),
    ],
)
def test_reference_modules(different, first, bits):
    result = mapeq.run(metadata_walk(LINKS, LABELS, different=different), num_trials=10)
    assert groups_of(result) == {frozenset(first), frozenset(range(1, 8)) - first}
    assert bits is None or result.codelength == pytest.approx(bits, abs=1e-9)


def dense(weights, visits, chances):
    count = len(weights)
    moving = (weights * (1 - np.eye(count))).any(axis=1)
    steps = np.array([links / links.sum() if move else 0 * links for links, move in zip(weights, moving, strict=True)])
    flows = np.zeros((count, count))
    for start in np.flatnonzero(moving):
        stop = np.where(moving, chances[start], 1) * (np.arange(count) != start)
        flows[start] = visits[start] * steps[start] @ np.linalg.inv(np.eye(count) - (1 - stop)[:, None] * steps) * stop
    return dict(np.ndenumerate(flows / visits[moving].sum()))


@settings(max_examples=40, deadline=None)
@given(link_lists(6), st.booleans(), st.sampled_from([None, 0]), st.sampled_from([None, 0.7]), st.integers(0, 999))
def test_matches_a_dense_solve(links, directed, cutoff, scale, seed):
    links = [*links, (1, 0, 1.0)]
    random, weights = np.random.default_rng(seed), adjacency(links, 6, directed)
    same, different = random.uniform(0.4, 1, 2)
    if scale:
        labels = random.random((6, 2))
        likeness = np.exp(-np.linalg.norm(labels[:, None] - labels, axis=2) / scale)
    else:
        labels = random.integers(3, size=6)
        likeness = labels[:, None] == labels
    rates = mapeq.run(links, directed=directed, no_infomap=True).flows()
    expected = dense(weights, np.array([rates[node] for node in range(6)]), different + (same - different) * likeness)
    network = metadata_walk(links, labels, same, different, scale=scale, cutoff=cutoff, directed=directed)
    assert_links(network, expected, 1e-9)


@pytest.mark.parametrize("options", [{"tolerance": 1e-2, "cutoff": 0}, {"cutoff": 1e-3}])
def test_the_stated_error_holds_and_the_result_is_sparse(options):
    graph, labels = nx.connected_watts_strogatz_graph(150, 4, 0.05, seed=1), np.arange(150) // 10 % 3
    exact, network = (metadata_walk(graph, labels, **keywords) for keywords in ({}, options))
    stated = float(re.search(r"; (\S+) of the flow is missing", network.notes[-1])[1])
    found, wanted = weights_of(network), weights_of(exact)
    error = sum(abs(found.get(pair, 0) - wanted.get(pair, 0)) for pair in found.keys() | wanted.keys()) / 2
    assert 0 < error <= stated <= options.get("tolerance", 0.1)
    assert network.num_links < exact.num_links / 2


def test_a_large_network_stays_sparse_without_options():
    nodes = np.arange(10_000)
    ring = np.column_stack([nodes, np.roll(nodes, 1)])
    network = metadata_walk(ring, nodes // 5 % 2)
    assert network.num_links < 10 * len(nodes) and "cutoff 0.0001" in network.notes[-1]


def test_only_equal_labels_are_linked_if_others_are_never_encoded():
    links, labels = [*LINKS, (8, 9)], (*LABELS, 3, 3)
    for cutoff in (None, 0):
        network = metadata_walk(links, labels, different=0, cutoff=cutoff)
        assert all(labels[u - 1] == labels[v - 1] for u, v, _ in network.links())
        assert network.weights.sum() == pytest.approx(1)


def test_every_form_of_values_gives_the_same_network():
    graph, by_node = nx.Graph(LINKS), dict(reversed(list(enumerate(VALUES, 1))))
    nx.set_node_attributes(graph, by_node, "height")
    text = "node,height\n" + "".join(f"{node},{value}\n" for node, value in by_node.items())
    for values in (by_node, "height", pd.Series(by_node), pd.Series(by_node).to_frame(), io.StringIO(text)):
        assert_links(metadata_walk(graph, values, scale=0.5), weights_of(metadata_walk(LINKS, VALUES, scale=0.5)))


def test_numbers_without_a_scale_get_a_warning():
    with pytest.warns(MapeqWarning, match="set a scale"):
        metadata_walk(nx.path_graph(20), np.linspace(0, 1, 20))


@pytest.mark.parametrize(
    ("links", "labels", "options", "message"),
    [
        (LINKS, (1, 1, 1, 1, 1, 1, 2), {"different": 0}, "node 7 can be trapped"),
        (LINKS, (1,) * 7, {"same": 0}, "another label"),
        (
            [(1, 2), (2, 1), (2, 3), (3, 4), (4, 3)],
            list("aabb"),
            {"different": 0, "directed": True},
            "node [12] can be",
        ),
        (LINKS, LABELS, {"same": 0, "different": 0}, "both 0"),
        (LINKS, LABELS, {"different": 2}, "different is 2"),
        (LINKS, LABELS[:3], {}, "^labels has 3 labels"),
        (LINKS, np.arange(7) * 1e4, {"scale": 1, "different": 0}, "100% of the walk.*not encoded at all"),
        (LINKS, VALUES[:3], {"scale": 1}, "3 values for 7 nodes"),
        (LINKS, list("abcdefg"), {"scale": 1}, "needs a number"),
        (LINKS, {1: 0.5}, {"scale": 1}, "node 2 has no finite value"),
        (LINKS, LABELS, {"tolerance": 1e-9, "cutoff": 0.1}, "lower the cutoff"),
    ],
)
def test_bad_input(links, labels, options, message):
    with pytest.raises(InputError, match=message):
        metadata_walk(links, labels, **options)


def test_too_dense_a_result_is_refused(monkeypatch):
    monkeypatch.setattr(size, "memory_limit", lambda: 10**7)
    with pytest.raises(InputError, match=r"metadata walk would make about.*cutoff"):
        metadata_walk(nx.random_regular_graph(4, 1000, seed=1), np.arange(1000) % 50, cutoff=0)
