import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq.analysis import link_prediction
from support.analysis import EIGHT, M1, M2, M3, karate, memory_network, scored

SOURCES, TARGETS = [1, 2, 1, 1, 8], [2, 1, 4, 8, 1]


@pytest.mark.parametrize(
    ("partition", "rates"),
    [(M2, [1 / 6, 1 / 4, 1 / 3, 1 / 240, 1 / 80]), (M3, [1 / 4, 3 / 8, 3 / 40, 3 / 1280, 9 / 1280])],
)
def test_the_values_of_the_authors_program(partition, rates):
    result = mapeq.score(EIGHT, partition)
    assert result.similarity(SOURCES, TARGETS) == pytest.approx(rates)
    assert list(map(result.distance, SOURCES, TARGETS)) == pytest.approx(-np.log2(rates))


def test_karate_and_a_directed_network():
    assert karate().distance([0, 33, 0], [33, 0, 1]) == pytest.approx([6.297968196, 6.385431037, 3.078002512], abs=1e-9)
    links = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4), (6, 1), (2, 5)]
    result = mapeq.score(links, [{1, 2, 3}, {4, 5, 6}], directed=True)
    assert result.distance(1, 5) == pytest.approx(4.463685386, abs=1e-9)


@pytest.mark.parametrize(("partition", "codelength"), [(M1, 2.884183720), (M2, 2.474197173), (M3, 3.108694970)])
def test_the_steps_of_the_test_network_cost_its_codelength(partition, codelength):
    result, (u, v) = mapeq.score(EIGHT, partition), np.array(EIGHT).T
    assert np.mean([result.distance(u, v), result.distance(v, u)]) == pytest.approx(codelength, abs=1e-9)


@given(scored())
def test_flow_weighted_distances_sum_to_the_codelength(result):
    network, flows = result.network, result._link_flows()
    u, v = network.labels[network.sources], network.labels[network.targets]
    total = flows @ result.distance(u, v)
    if not result.options["directed"]:
        total += flows[u != v] @ result.distance(v, u)[u != v]
    assert total == pytest.approx(result.codelength, abs=1e-9)


@settings(max_examples=50)
@given(scored(), st.integers(1, 10))
def test_predictions_are_the_nearest_of_all_non_links(result, k):
    labels, links = result.network.labels, {link[:2] for link in result.network.links()}
    if not result.options["directed"]:
        links |= {(v, u) for u, v in links}
    assert (result.similarity(labels[:, None], labels).sum(axis=1) <= 1 + 1e-12).all()
    for node in labels.tolist():
        bits = {other: result.distance(node, other) for other in labels.tolist() if other != node}
        bits = {other: value for other, value in bits.items() if (node, other) not in links and value < np.inf}
        predicted = result.predict_links(node, k)
        assert [value for _, value in predicted] == pytest.approx(sorted(bits.values())[:k])
        assert len(dict(predicted)) == len(predicted) and dict(predicted).items() <= bits.items()


def test_no_way_between_components():
    result = mapeq.score([(1, 2), (3, 4)], [{1, 2}, {3, 4}])
    assert (result.distance(1, 3), result.similarity(1, 3), result.predict_links(1)) == (np.inf, 0, [])


@pytest.mark.parametrize("rename", [str, lambda n: (n, "x"), lambda n: n * 10**15, lambda n: -3 * n, lambda n: n / 2])
def test_any_labels_in_any_container(rename):
    links = [(rename(u), rename(v)) for u, v in EIGHT]
    result = mapeq.score(links, {rename(node): module for node, module in M2.items()})
    u, v = [rename(node) for node in SOURCES], [rename(node) for node in TARGETS]
    expected = mapeq.score(EIGHT, M2).distance(SOURCES, TARGETS)
    for container in (list, tuple, pd.Series, iter):
        assert result.distance(container(u), container(v)) == pytest.approx(expected)
    assert type(result.distance(u[0], v[0])) is float
    assert result.distance(u[0], v)[[0, 2, 3]] == pytest.approx(expected[[0, 2, 3]])
    assert len(result.distance([], [])) == 0


@pytest.mark.parametrize("scale", [2, 10**12])
@pytest.mark.parametrize("unknown", [-1, 3, 2**62])
def test_an_unknown_number_is_named(scale, unknown):
    result = mapeq.run([(u * scale, v * scale) for u, v in [(0, 1), *EIGHT]])
    with pytest.raises(mapeq.InputError, match=f"no node {unknown}\\."):
        result.distance(np.array([scale, unknown]), scale)


def test_bad_arguments():
    result = mapeq.score(EIGHT, M2)
    for call, message in [
        (lambda: result.distance("1", 2), "no node '1'. Use the network's own labels, such as 1, 2, 3"),
        (lambda: result.distance([1, 2], [1, 2, 3]), "equally many"),
        (lambda: result.distance([[1]], [2]), r"no node \[1\]"),
        (lambda: result.predict_links(1, 0), "k "),
        (lambda: link_prediction(result, pairs=[1, 2]), "entry 1"),
    ]:
        with pytest.raises(mapeq.InputError, match=message):
            call()


def test_a_node_in_two_modules_mixes_them(tmp_path):
    result = mapeq.score(memory_network(tmp_path), [{10, 12, 20, 30}, {11, 40, 50}])
    shares = result.memberships()[1]
    # The strengths are 71 + 70 + 60 = 201 in module 1 and 40 + 41 + 40 = 121 in module 2, with a link of 1 between.
    across = 1 / 202 * 1 / 2 * 1 / 122
    assert result.similarity(2, 1) == pytest.approx(71 / 202 + across * 40)
    assert result.similarity(1, 2) == pytest.approx(shares[1] * 70 / 202 + shares[2] * across * 70)
    assert [node for node, _ in result.predict_links(2)] == [4, 5]


def test_a_bipartite_network_predicts_across_its_sides(tmp_path):
    path = tmp_path / "x.net"
    path.write_text("*Bipartite 4\n1 4\n2 4\n2 5\n3 5\n3 6\n")
    result = mapeq.score(path, [set(range(1, 7))], skip_adjust_bipartite_flow=True)
    assert [node for node, _ in result.predict_links(1)] == [5, 6]
    with pytest.warns(mapeq.MapeqWarning, match="skip_adjust_bipartite_flow"):
        assert mapeq.score(path, [set(range(1, 7))]).predict_links(1) == []


def test_the_job_for_all_nodes_and_for_pairs(plt):
    result = karate()
    found = pickle.loads(pickle.dumps(link_prediction(result, k=3)))
    labels = result.network.labels.tolist()
    assert found.links() == [(node, *link) for node in labels for link in result.predict_links(node, 3)]
    assert [bar.get_width() for bar in found.plot().patches] == sorted(found.distances)[:20]
    for pairs in ([(0, 33), (33, 0)], np.array([(0, 33), (33, 0)])):
        table = link_prediction(result, pairs=pairs).to_dataframe()
        assert table.distance.tolist() == pytest.approx([6.297968196, 6.385431037])
    nothing = link_prediction([(1, 2)])
    assert (nothing.summary(), len(nothing.plot().patches), len(nothing.to_dataframe())) == ("0 pairs.", 0, 0)
