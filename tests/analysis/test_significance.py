import itertools
import pickle

import alluvial
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq._options.settings import resolve
from mapeq.analysis import significance_clustering
from mapeq.analysis._bootstrap import Bootstrap, Layers
from support.analysis import hierarchies, jaccard, memory_network, node_sets, noisy_network, on_a_ring, paths_of, spelt

FLAT = ["1 1 1 1 2 2 2 3 3"] * 12 + ["1 1 1 2 2 2 2 3 3"] * 4 + ["1 1 1 1 2 2 2 2 2"] * 3 + ["2 1 1 1 2 2 2 3 3"]
NESTED = ["1:1 1:1 1:1 1:2 1:2 2 2 2 2"] * 15 + ["1:1 1:1 1:2 1:2 1:2 2 2 2 2"] * 3
NESTED += ["1:1 1:1 1:1 1:2 1:2 1:2 2 2 2"] * 2
CLIQUES = [(u + start, v + start, 30) for start in (0, 4, 10, 14) for u, v in itertools.combinations(range(4), 2)]
BRIDGED = [*CLIQUES, (0, 8, 10), (4, 8, 10), (1, 10, 20), (11, 14, 20), (15, 5, 20)]


def of_samples(texts, **options):
    return significance_clustering(on_a_ring(spelt(texts[0])), samples=map(spelt, texts), **options)


@pytest.mark.parametrize(
    ("confidence", "core", "scores", "not_distinct"),
    [
        (1, {2, 3}, [0.95, 1, 1, 0.8], {"3": "2"}),
        (0.95, {1, 2, 3}, [0.966667, 0.983333, 0.983333, 0.783333], {"3": "2"}),
        (0.75, {1, 2, 3, 4}, [0.9125, 0.9375, 0.9375, 0.8375], {}),
    ],
)
def test_the_values_of_the_authors_program(confidence, core, scores, not_distinct):
    found = of_samples(FLAT, confidence=confidence)
    assert found.cores() == [core, {5, 6, 7}, {8, 9}]
    assert found.scores() == pytest.approx(dict(enumerate(scores + [1] * 5, 1)), abs=1e-6)
    assert found.not_distinct() == not_distinct


@pytest.mark.parametrize("name", ["x.stree", "x.tree"])
def test_the_multilevel_paths_of_the_authors_program(tmp_path, name):
    found = of_samples(NESTED)
    found.write(tmp_path / name)
    rows = [line.split() for line in (tmp_path / name).read_text().splitlines() if line[0] != "#"]
    paths = {int(row[3]): row[0].rstrip(";").rstrip("0123456789") for row in rows}
    assert paths == dict(enumerate(["1:1:", "1:1:", "1:1;", "1:2:", "1:2:", "2;", "2:", "2:", "2:"], 1))
    assert (found.insignificant(1), found.insignificant(2), found.insignificant(-1)) == ({6}, {3, 6}, {3, 6})


def test_the_alluvial_package_reads_the_marks(tmp_path):
    of_samples(NESTED).write(tmp_path / "x.stree")
    nodes = alluvial.read(tmp_path / "x.stree").nodes
    assert (len(nodes), {node.id for node in nodes if ";" in node.path}) == (9, {3, 6})


@settings(max_examples=40)
@given(hierarchies(6), st.lists(hierarchies(6), min_size=5, max_size=5))
def test_multilevel_cores_follow_their_definition(partition, samples):
    reference = on_a_ring(partition)
    samples = [on_a_ring(sample) for sample in [*samples, {node: (1, node % 2) for node in partition}]]
    found = significance_clustering(reference, samples=samples, confidence=0.7)
    table = found.to_dataframe()
    for path, module in node_sets(paths_of(reference)).items():
        matches = []
        for sample in samples:
            candidates = [nodes for _, nodes in sorted(node_sets(paths_of(sample)).items())]
            matches.append(max(candidates, key=lambda nodes, module=module: jaccard(module, nodes)))
        rows = table[table.module == ":".join(map(str, path))]
        core = set(rows.node[rows.in_core])
        assert sum(core <= match for match in matches) >= 4
        assert len(core) == max(len(module.intersection(*kept)) for kept in itertools.combinations(matches, 4))
        assert rows.score.tolist() == pytest.approx([np.mean([node in m for m in matches]) for node in rows.node])


def test_submodules_that_merge_are_not_distinct():
    found = of_samples(["1:1 1:1 1:1 1:2 1:2 2 2 2"] * 8 + ["1 1 1 1 1 2 2 2"] * 2)
    assert found.not_distinct() == {"1:2": "1:1"}
    assert found.to_dataframe(table="modules").distinct.tolist() == [True, True, False, True]


def test_a_module_without_a_core_is_not_distinct():
    texts = ["1 1 2:1 2:1 2:2 2:2", "1 2 2 2 3 3", "2 1 2 2 3 3"]
    first = of_samples(texts).to_dataframe(table="modules").query("level == 1 and size == 2").iloc[0]
    assert (first.core_size, first.distinct) == (0, False)


def test_weights_decide_between_cores():
    texts = ["1 1 1"] * 5 + ["1 1 2"] * 5
    assert of_samples(texts).cores() == [{1, 2}]
    assert of_samples(texts, core_weights={1: 1, 2: 1, 3: 5}).cores() == [{3}]
    star = mapeq.score([(1, 3, 1), (2, 3, 1), (3, 3, 9)], [{1, 2, 3}])
    assert significance_clustering(star, samples=map(spelt, texts), core_weights="flow").cores() == [{3}]


@pytest.mark.parametrize("options", [{"two_level": True}, {}, {"noise": 0.2}])
def test_a_bridge_is_in_no_core(options):
    found = significance_clustering(BRIDGED, num_samples=100, **options)
    assert found.method == ("flat" if options.get("two_level") else "multilevel")
    assert (found.insignificant(), found.not_distinct()) == ({8}, {})
    assert found.scores()[8] == pytest.approx(0.5, abs=0.2)


def test_the_seed_alone_decides():
    def table(**options):
        return significance_clustering(noisy_network(), num_samples=30, **options).to_dataframe()

    seen = []
    assert table(num_threads=1).equals(table(num_threads=4, progress=seen.append))
    assert not table(seed=1).equals(table(seed=2))
    assert seen == sorted(seen) and seen[-1] == 1


@pytest.mark.parametrize(("noise", "deviation"), [(None, 5), (0.1, 2.5)])
def test_samples_have_the_stated_mean_and_spread(noise, deviation):
    reference = mapeq.score([(node, node + 1, 25) for node in range(20_000)], np.zeros(20_001, dtype=int))
    weights = Bootstrap.of(reference, reference.options, noise, None).draw(np.random.default_rng(0)).weights
    assert (weights.mean(), weights.std()) == pytest.approx((25, deviation), abs=0.1)


@pytest.mark.parametrize("options", [{}, {"directed": True}, {"regularized": True}, {"variable_markov_time": True}])
def test_nodes_stay_when_a_sample_loses_every_link(options):
    assert set(significance_clustering([("a", "b")], num_samples=20, **options).scores()) == {"a", "b"}


def test_layers_are_resampled_before_they_are_coupled(tmp_path):
    rows = [f"{layer} {u} {v} {weight}" for layer in (1, 2) for u, v, weight in [*BRIDGED, (0, 9, 1)]]
    (tmp_path / "x.net").write_text("\n".join(["*Intra", *rows]))
    found = significance_clustering(tmp_path / "x.net", num_samples=60, two_level=True)
    assert found.insignificant() == {(1, 8), (2, 8), (1, 9), (2, 9)}
    assert list(found.to_dataframe())[:2] == ["layer", "node"]

    network = mapeq.read(tmp_path / "x.net")
    layers = Layers.of(network, resolve({}, network)[0], found.reference.network)
    assert layers.couple(network.link_weights, found.reference.network).links() == found.reference.network.links()


def test_states_and_metadata_reach_the_samples(tmp_path):
    found = significance_clustering(memory_network(tmp_path), num_samples=20, two_level=True)
    assert found.cores() == [{10, 12, 20, 30}, {11, 40, 50}]
    labels = {node: node % 2 for link in CLIQUES for node in link[:2]}
    labelled = significance_clustering(CLIQUES, num_samples=20, meta_data=labels, meta_data_rate=10, two_level=True)
    assert (len(labelled.cores()), labelled.not_distinct()) == (8, {})  # without the labels, halves would merge


def test_weights_that_are_no_counts_get_a_warning():
    with pytest.warns(mapeq.MapeqWarning, match=r"such as 0\.25\. Set noise"):
        significance_clustering([(1, 2, 3), (2, 3, 0.25)], num_samples=2)


def test_pickle_summary_and_plot(plt):
    found = pickle.loads(pickle.dumps(of_samples(FLAT)))
    assert "8 of 9 nodes in a core; 2 of 3 modules distinct.\nNot distinct: 3 from 2." in found.summary()
    ax = found.plot()
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1", "2", "3 ≈ 2"]
    assert [patch.get_data().values.tolist() for patch in ax.patches if patch.get_alpha() < 1] == [[0.783]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence": 95}, "confidence"),
        ({"num_samples": 0}, "num_samples"),
        ({"noise": 0}, "noise"),
        ({"core_weights": "degree"}, "equal, flow"),
        ({"core_weights": {1: 1}}, "None for the node 2"),
        ({"samples": []}, "one or more"),
        ({"samples": 100}, "set num_samples"),
        ({"samples": [{1: 1}]}, "Sample 1 lacks the node 2"),
        ({"markov_time": 2}, "finished Result"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mapeq.InputError, match=message):
        significance_clustering(on_a_ring(spelt(FLAT[0])), **options)
