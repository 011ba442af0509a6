"""The variants that Infomap lacks, against published values and dense algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mapeq
from support.core import dense_codelength, karate, stationary

WEB = "*Bipartite 5\n1 5 2\n1 6 1\n2 5 1\n2 6 2\n2 7 1\n3 7 2\n3 8 1\n4 7 1\n4 8 3\n"
HALVES = {1: 1, 2: 1, 5: 1, 6: 1, 3: 2, 4: 2, 7: 2, 8: 2}
NESTED = {1: (1,), 2: (1,), 5: (1,), 6: (1,), 3: (2, 1), 7: (2, 1), 4: (2, 2), 8: (2, 2)}


@pytest.fixture
def web(tmp_path):
    (tmp_path / "web.net").write_text(WEB)
    return mapeq.read(tmp_path / "web.net")


@pytest.mark.parametrize(
    ("alpha", "one", "halves", "nested"),
    [
        (0, 1.985228136, 1.295836389, 1.436848422),
        (1, 1.985228136, 1.295836389, 1.436848422),
        (0.1, 2.454223730, 1.831831353, 1.979225331),
        (0.25, 2.796506260, 2.223011389, 2.377217619),
        (0.5, 2.985228136, 2.438693532, 2.597213600),
    ],
)
def test_node_type_memory_reference_values(web, alpha, one, halves, nested):
    result = mapeq.score(web, HALVES, node_type_memory=alpha)
    assert (result.one_level_codelength, result.codelength) == pytest.approx((one, halves), abs=1e-9)
    assert mapeq.score(web, NESTED, node_type_memory=alpha).codelength == pytest.approx(nested, abs=1e-9)
    assert mapeq.run(web, node_type_memory=alpha).codelength <= halves + 1e-9


@pytest.mark.parametrize(
    ("alpha", "flat", "nested"), [(0, 1.09680, 1.05842), (0.25, 2.03583, 2.02949), (0.5, 2.24097, 2.24097)]
)
def test_node_type_memory_matches_the_best_known_on_ants_and_plants(data_dir, alpha, flat, nested):
    path = data_dir / "higher-order" / "fonseca-ganade-bipartite.net"
    assert mapeq.run(path, node_type_memory=alpha, two_level=True, num_trials=10).codelength < flat + 5e-6
    assert mapeq.run(path, node_type_memory=alpha, num_trials=10).codelength < nested + 5e-6


def test_node_type_memory_needs_an_undirected_bipartite_network(web):
    with pytest.raises(mapeq.InputError, match="bipartite"):
        mapeq.run(karate(), node_type_memory=0.1)
    with pytest.raises(mapeq.InputError, match="undirected"):
        mapeq.run(web, node_type_memory=0.1, directed=True)


def mean_weights(matrix):
    counts = (matrix > 0).sum(axis=1)
    means = matrix.sum(axis=1) / np.maximum(counts, 1)
    return np.where(counts > 0, means, means[counts > 0].min())


@given(
    st.integers(0, 2**32),
    st.sampled_from(["uniform", "bipartite", "metadata"]),
    st.booleans(),
    st.booleans(),
    st.floats(0.1, 3),
)
def test_priors_match_a_dense_computation(seed, prior, directed, no_self_links, strength):
    random = np.random.default_rng(seed)
    size, left = 14, int(random.integers(3, 11))
    side, labels = np.arange(size) >= left, random.integers(3, size=size)
    allowed = side[:, None] != side if prior == "bipartite" else ~np.eye(size, dtype=bool)
    weights = random.uniform(0.5, 3, (size, size)) * (random.random((size, size)) < 0.15) * allowed
    weights[0, -1] = 1
    sources, targets = np.nonzero(weights)
    network = mapeq.Network(
        np.arange(size), sources, targets, weights[sources, targets], features=side if prior == "bipartite" else None
    )
    paths = [tuple(path) for path in random.integers(1, 3, (size, 2)).tolist()]

    def threshold(nodes):
        return np.log(nodes) / np.maximum(nodes - no_self_links, 1)

    connectivity = {
        "uniform": np.full((size, size), threshold(size)),
        "bipartite": allowed * np.log(size) / min(left, size - left),
        "metadata": threshold(size) + (labels[:, None] == labels) * threshold(np.bincount(labels)[labels]),
    }[prior]
    data = weights if directed else weights + weights.T
    added = strength * connectivity * np.outer(mean_weights(data), mean_weights(data.T)) / data[data > 0].mean()
    if no_self_links:
        np.fill_diagonal(added, 0)
    transitions = (data + added) / (data + added).sum(axis=1, keepdims=True)
    visits = stationary(transitions)

    options = {"regularized": True, "prior": prior, "regularization_strength": strength, "directed": directed}
    meta_data = dict(enumerate(labels.tolist())) if prior == "metadata" else None
    result = mapeq.score(network, dict(enumerate(paths)), no_self_links=no_self_links, meta_data=meta_data, **options)
    assert list(result.flows().values()) == pytest.approx(visits, abs=1e-10)
    assert result.codelength == pytest.approx(dense_codelength(visits, visits[:, None] * transitions, paths), abs=1e-9)


@pytest.mark.parametrize("wanted", [1, 2, 5, 9])
@pytest.mark.parametrize("two_level", [True, False])
def test_preferred_number_of_modules_is_met_and_left_out_of_the_savings(wanted, two_level):
    result = mapeq.run(karate(), preferred_number_of_modules=wanted, two_level=two_level)
    assert result.num_top_modules == wanted
    plain = mapeq.score(karate(), result)
    assert result.relative_codelength_savings == pytest.approx(plain.relative_codelength_savings)


def test_preferred_number_of_levels_steers_both_ways():
    path = [(node, node + 1) for node in range(2000)]
    free = mapeq.run(path)
    assert free.num_levels > 4
    for wanted in (2, 3, 4):
        steered = mapeq.run(path, preferred_number_of_levels=wanted, preferred_number_of_levels_strength=50)
        assert steered.num_levels == wanted
    assert mapeq.run(path, preferred_number_of_levels=2, preferred_number_of_levels_strength=1e-6).num_levels > 2
    assert mapeq.run(karate()).num_levels == 2
    assert mapeq.run(karate(), preferred_number_of_levels=3, preferred_number_of_levels_strength=20).num_levels == 3
