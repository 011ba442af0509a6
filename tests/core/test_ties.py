"""What the codelength leaves open, and what must not matter."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq import networks


def groups(result):
    return sorted(map(sorted, result.communities()))


@pytest.mark.parametrize("two_level", [False, True])
def test_isolated_nodes_and_components_stay_apart(two_level):
    graph = nx.disjoint_union(nx.complete_graph(3), nx.empty_graph(2))
    assert groups(mapeq.run(graph, two_level=two_level)) == [[0, 1, 2], [3], [4]]
    assert len(mapeq.find_communities(nx.empty_graph(3), two_level=two_level)) == 3
    without_modules = nx.disjoint_union(nx.gnm_random_graph(200, 4000, seed=1), nx.empty_graph(2))
    assert sorted(map(len, mapeq.find_communities(without_modules, two_level=two_level))) == [1, 1, 200]


def test_a_start_falls_into_its_components():
    cliques = [pair for first in (0, 20) for pair in combinations(range(first, first + 20), 2)]
    result = mapeq.run(cliques, initial_partition=[set(range(40))], time_limit=0)
    assert groups(result) == [list(range(20)), list(range(20, 40))]


def test_states_without_flow_go_with_their_neighbours():
    assert groups(mapeq.run(networks.from_paths([list("ACD"), list("BCE")]))) == [["C", "D"], ["C", "E"]]


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.booleans(), st.sampled_from([400, 4000]))
def test_the_order_of_the_rows_changes_nothing(seed, directed, weighted, two_level, size):
    random = np.random.default_rng(seed)
    sources = random.integers(size, size=4 * size)
    rows = np.column_stack([sources, (sources + random.integers(-9, 10, size=len(sources))) % size])
    rows = np.column_stack([rows, random.choice([0.1, 0.3, 0.7], len(rows))]) if weighted else rows
    others = random.permutation(rows)
    if not directed:
        others[::2, :2] = others[::2, 1::-1].copy()
    first, second = (mapeq.run(table, directed=directed, two_level=two_level) for table in (rows, others))
    assert first.multilevel_modules() == second.multilevel_modules()


@pytest.mark.parametrize("seed", range(8))
def test_a_small_hierarchy_is_never_longer_than_flat_modules(seed):
    steps = np.random.default_rng(seed).integers(-3, 4, size=(600, 5))
    network = networks.from_paths((np.cumsum(steps, axis=1) + np.arange(600)[:, None]) % 40)
    assert mapeq.run(network, seed=seed).codelength <= mapeq.run(network, seed=seed, two_level=True).codelength + 1e-6
