"""Comparing two partitions."""

import io
import pickle
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq.analysis import compare, partition_distance
from support.cli import network_text

metrics = pytest.importorskip("sklearn.metrics")

TRIANGLES = [
    *(pair for first in (1, 4, 7) for pair in combinations(range(first, first + 3), 2)),
    (2, 4),
    (6, 8),
    (7, 3),
]


@settings(max_examples=60)
@given(st.integers(1, 3000), st.integers(1, 40), st.integers(1, 40), st.floats(0, 1), st.integers(0, 99))
def test_the_measures_are_those_of_scikit_learn(size, first, second, noise, seed):
    random = np.random.default_rng(seed)
    a = (random.random(size) ** 2 * first).astype(int)
    b = np.where(random.random(size) < noise, random.integers(second, size=size), a)
    found = compare(a, b)
    assert found.ari == pytest.approx(metrics.adjusted_rand_score(a, b), abs=1e-9)
    assert found.nmi == pytest.approx(metrics.normalized_mutual_info_score(a, b), abs=1e-9)
    assert found.jaccard_distance == pytest.approx(partition_distance(a, b))
    if len(set(a)) < size:  # two partitions into single nodes give 0 / 0
        assert found.ami == pytest.approx(metrics.adjusted_mutual_info_score(a, b), abs=1e-8)


def test_modules_are_matched_under_their_own_names():
    graph = nx.karate_club_graph()
    result, clubs = mapeq.run(graph), dict(graph.nodes(data="club"))
    found = pickle.loads(pickle.dumps(compare(result, clubs)))
    assert found.matches[result.modules()[0]] == "Mr. Hi" and found.matches[result.modules()[33]] == "Officer"
    for row in found.to_dataframe().itertuples():
        assert row.shared == sum(clubs[node] == row.b for node in result.communities()[row.a - 1])
    assert found.flow_divergence is None and "with 'Officer' (17)" in found.summary()


def test_nodes_without_a_class_are_left_out_with_a_warning():
    with pytest.warns(mapeq.MapeqWarning, match="Left out 5 nodes"):
        found = compare(mapeq.run(TRIANGLES), {1: "x", 2: "x", 4: "y", 5: "y"})
    assert (found.num_nodes, found.ami) == (4, 1)


def test_the_published_flow_divergence():
    a, b = (dict(enumerate(modules, 1)) for modules in ("111222333", "113122323"))
    assert compare(a, b, TRIANGLES).flow_divergence == pytest.approx(1.91508642, abs=1e-8)
    assert compare(a, a, TRIANGLES).flow_divergence == 0


def dense_divergence(first, second):
    nodes = first.network.labels
    rates, others = (result.similarity(nodes[:, None], nodes[None, :]) for result in (first, second))
    np.fill_diagonal(rates, 0)
    total = 0.0
    for flow, row, other in zip(first.flows().values(), rates, others, strict=True):
        if flow > 0 and (used := row > 0).any():
            with np.errstate(divide="ignore"):
                total += flow * (row[used] / row.sum() * np.log2(row[used] / other[used])).sum()
    return total


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([14, 60]))
def test_flow_divergence_of_hierarchies_against_all_pairs(seed, directed, links):
    random = np.random.default_rng(seed)
    network = mapeq.run(
        np.c_[random.integers(16, size=(links, 2)), random.integers(1, 9, links)], directed=directed
    ).network

    def ragged():
        paths = random.integers(1, 4, size=(network.num_nodes, 3)).tolist()
        return {node: tuple(path[: path[0]]) for node, path in zip(network.labels.tolist(), paths, strict=True)}

    first, second = (mapeq.score(network, ragged(), directed=directed) for _ in range(2))
    assert compare(first, second, network).flow_divergence == pytest.approx(dense_divergence(first, second), abs=1e-9)


def test_flow_divergence_of_overlapping_modules():
    first = mapeq.run(io.StringIO(network_text("states")))
    second = mapeq.score(first.network, [state % 2 for state in range(27)])
    assert max(map(len, second.memberships().values())) > 1
    assert compare(first, second, first.network).flow_divergence == pytest.approx(dense_divergence(first, second))


def test_bad_arguments():
    with pytest.raises(mapeq.InputError, match="level"):
        compare([1], [1], level=0)
    with pytest.raises(mapeq.InputError, match="directed concerns the network"):
        compare([1], [1], directed=True)
