"""The biased walk, against published values and dense rows."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq import InputError, MapeqWarning
from mapeq.networks import _biased as biased
from mapeq.networks import biased_walk, from_paths
from support.networks import adjacency, assert_links, entropy, groups_of, link_lists, weights_of

BOWTIE = [(1, 2), (1, 3), (2, 3), (3, 4), (3, 5), (4, 5)]
KARATE = list(nx.karate_club_graph().edges())


@pytest.fixture
def losses(monkeypatch):
    """Receives the loss of each node with one state."""
    found, split = [], biased.split

    def spy(contexts, *rest):
        everything = np.arange(len(contexts.nodes)), contexts.nodes, np.arange(len(contexts.degrees))
        found.extend(contexts.losses(*everything))
        return split(contexts, *rest)

    monkeypatch.setattr(biased, "split", spy)
    return found


@pytest.mark.parametrize(
    ("p", "middle", "others", "near", "bits"),
    [(1, 0.278071905, 0, 0.8, 2.011405238), (2, 0.25, 0.081704166, 0.75, 2.092143028)],
)
def test_reference_bowtie(losses, p, middle, others, near, bits):
    network = biased_walk(BOWTIE, p=p, q=4, max_loss=0.1)
    assert losses == pytest.approx([others, others, middle, others, others], abs=1e-9)
    expected = {}
    for side in ((1, 2), (4, 5)):
        expected |= {((side, 3), ((), node)): near if node in side else 1 - near for node in (1, 2, 4, 5)}
        expected |= {(((), node), end): 1 for node in side for end in ((side, 3), ((), sum(side) - node))}
    assert_links(network, expected)
    result = mapeq.run(network)
    assert result.codelength == pytest.approx(bits, abs=1e-9)
    assert groups_of(result) == {frozenset({1, 2, 3}), frozenset({3, 4, 5})}


def test_reference_karate(losses):
    with pytest.warns(MapeqWarning, match="No node was split.*Lower max_loss"):
        assert biased_walk(KARATE, p=1, q=2, max_loss=0.1).num_states == 34
    found = [losses[0], losses[2], losses[33], np.mean(losses)]
    assert found == pytest.approx([0.055977561, 0.056227252, 0.044584757, 0.035353240], abs=1e-9)
    assert "Split 14 nodes" in biased_walk(KARATE, p=1, q=2, max_loss=0.05).notes[-1]


@pytest.mark.filterwarnings("ignore:No node was split")
@settings(max_examples=80, deadline=None)
@given(
    link_lists(7),
    st.booleans(),
    st.sampled_from([0.3, 1, 5]),
    st.sampled_from([0.2, 1, 4]),
    st.sampled_from([0, 0.03, 0.2]),
)
def test_matches_dense_rows_and_keeps_the_loss(links, directed, p, q, max_loss):
    network = biased_walk(links, p=p, q=q, max_loss=max_loss, directed=directed)
    weights = adjacency(links, 7, directed) * (1 - np.eye(7))
    bias = np.where(weights + weights.T > 0, 1, 1 / q)
    np.fill_diagonal(bias, 1 / p)
    states = {(previous, u): previous or np.flatnonzero(weights[:, u]).tolist() for previous, u in network.leaf_labels}
    arrival = {(t, state[1]): state for state, members in states.items() for t in members}
    assert sorted((t, u) for (_, u), members in states.items() for t in members) == sorted(
        zip(*weights.nonzero(), strict=True)
    )
    expected = {}
    for u in np.flatnonzero(weights.sum(axis=1)):
        shares, rows = weights[:, u] / max(weights[:, u].sum(), 1e-9), bias * weights[u]
        own = {state: members for state, members in states.items() if state[1] == u}

        def loss(members, shares=shares, rows=rows):
            mixed = entropy(shares[members] @ rows[members])
            return sum(shares[t] * (mixed - entropy(rows[t])) for t in members)

        assert sum(loss(list(members)) for members in own.values()) <= max_loss + 1e-9
        assert len(own) == 1 or loss(np.flatnonzero(shares)) > max_loss
        sums = {
            state: shares[list(members)] @ rows[list(members)] if members else weights[u]
            for state, members in own.items()
        }
        factor = weights[u].sum() / sum(map(sum, sums.values()))
        expected |= {(state, arrival[u, v]): factor * row[v] for state, row in sums.items() for v in row.nonzero()[0]}
    assert_links(network, expected)


def test_a_hub_splits_by_the_cliques_that_it_joins():
    cliques = [tuple(range(start, start + 5)) for start in (1, 6, 11, 16)]
    links = [(u, v) for clique in cliques for u in clique for v in (0, *clique) if v < u]
    network = biased_walk(links, q=10, max_loss=0.01)
    assert {previous for previous, node in network.leaf_labels if node == 0} == set(cliques)


def test_the_seed_decides_the_result():
    one, same, other = (weights_of(biased_walk(KARATE, q=4, max_loss=0.05, seed=seed)) for seed in (1, 1, 2))
    assert one == same != other


def test_a_star_costs_its_links_not_their_square():
    with pytest.warns(MapeqWarning, match="No node was split"):
        assert biased_walk([(0, leaf) for leaf in range(1, 60_001)], p=2).num_links == 120_000


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (BOWTIE, {"p": 0}, "p is 0"),
        (BOWTIE, {"q": float("nan")}, "q is nan"),
        (BOWTIE, {"max_loss": -1}, "max_loss is -1"),
        ([(1, 1)], {}, "no link between two nodes"),
        (from_paths(["abc"]), {}, "ordinary network"),
    ],
)
def test_bad_input(network, options, message):
    with pytest.raises(InputError, match=message):
        biased_walk(network, **options)
