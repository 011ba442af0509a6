import pickle
from pathlib import Path

import infomap
import networkx as nx
import numpy as np
import pytest

import mapeq
from support.core import karate, planted

INPUTS = Path(__file__).parent.parent / "data" / "inputs"


def test_karate_reaches_its_best_known_codelength():
    result = mapeq.run(karate(), two_level=True, num_trials=10)
    assert result.codelength == pytest.approx(4.311793, abs=5e-7)
    assert {4, 5, 6, 10, 16} in result.communities()
    assert len(result.codelengths) == 10 and min(result.codelengths) == result.codelength


def test_jazz_reaches_its_best_known_codelength(data_dir):
    result = mapeq.run(data_dir / "networks" / "jazz.txt.gz", two_level=True, num_trials=10)
    assert result.codelength == pytest.approx(6.861230, abs=5e-7)


@pytest.mark.parametrize("start", ["start_off_by_two.clu", "start_one_module.clu"])
@pytest.mark.parametrize("two_level", [True, False])
def test_a_poor_start_ends_in_the_two_cliques(start, two_level):
    result = mapeq.run(INPUTS / "base.txt", initial_partition=INPUTS / start, two_level=two_level)
    assert result.communities() == [{1, 2, 3, 4}, {5, 6, 7, 8}]


@pytest.mark.parametrize("two_level", [True, False])
def test_a_good_start_is_kept(two_level):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40))
    good = mapeq.run(grid, two_level=two_level, effort="thorough")
    cold = mapeq.run(grid, two_level=two_level, effort="fast", seed=5)
    warm = mapeq.run(grid, two_level=two_level, effort="fast", seed=5, initial_partition=good)
    assert warm.codelength <= good.codelength < cold.codelength


@pytest.mark.parametrize(
    "options",
    [{}, {"two_level": True}, {"directed": True}, {"regularized": True}, {"effort": "thorough"}, {"num_trials": 3}],
    ids=str,
)
def test_threads_do_not_change_the_result(options):
    links = planted(20_000)
    first, *others = (mapeq.run(links, num_threads=threads, **options) for threads in (1, 2, 5))
    for other in others:
        assert other.codelengths == first.codelengths
        assert np.array_equal(other.tree.leaf_module, first.tree.leaf_module)


def test_planted_communities_are_recovered():
    modules = mapeq.run(planted(4000, degree=24, mixing=0.2)).modules()
    assert len({(node // 40, module) for node, module in modules.items()}) == len(set(modules.values())) == 100


@pytest.mark.parametrize("two_level", [True, False])
def test_more_effort_gives_shorter_codes(two_level):
    graph = nx.random_geometric_graph(3000, 0.03, seed=1)
    fast, default, thorough = (
        mapeq.run(graph, effort=effort, two_level=two_level).codelength for effort in ("fast", "default", "thorough")
    )
    assert thorough < default < fast


def test_a_random_graph_is_one_module_unless_modules_are_asked_for():
    graph = nx.gnm_random_graph(300, 1400, seed=1)  # with 1,300 links, some partitions do beat one module
    result = mapeq.run(graph)
    assert result.num_top_modules == 1 and result.codelength == result.one_level_codelength
    modular = mapeq.run(graph, prefer_modular_solution=True)
    assert modular.num_top_modules > 1 and modular.codelength > result.codelength


@pytest.mark.parametrize("two_level", [True, False])
def test_many_small_components_do_not_cut_the_search_of_a_large_one_short(two_level):
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(70, 70))
    links = [*lattice.edges, *((5000 + 2 * pair, 5001 + 2 * pair) for pair in range(30_000))]
    theirs = infomap.Infomap(silent=True, two_level=two_level)
    theirs.add_links(links)
    assert mapeq.run(links, two_level=two_level).codelength < theirs.run().codelength


def test_states_that_join_a_few_at_a_time_are_followed_to_the_end(data_dir):
    network = mapeq.networks.from_paths(data_dir / "higher-order" / "air2015-q1-paths.net.gz", order=3)
    assert mapeq.run(network).codelength < 3.2  # a search that stops where few join ends above 3.4


def test_a_trial_can_be_repeated_alone():
    links = planted(1000, mixing=0.5)
    together = mapeq.run(links, num_trials=4).codelengths
    assert len(set(together)) == 4
    assert tuple(mapeq.run(links, trial_offset=trial).codelength for trial in range(4)) == together


def test_converge_stops_when_a_wave_gains_nothing():
    assert len(mapeq.run(karate(), converge=True).codelengths) == 16
    assert len(mapeq.run(karate(), converge=True, num_trials=5).codelengths) == 5


def test_agreement_tells_clear_structure_from_arbitrary_cuts():
    assert mapeq.run(karate()).agreement is None
    assert mapeq.run(nx.ring_of_cliques(6, 6), num_trials=4).agreement == pytest.approx(1)
    assert mapeq.run(nx.grid_2d_graph(30, 30, periodic=True), num_trials=4, two_level=True).agreement < 0.7


def test_a_time_limit_returns_a_valid_best_so_far():
    links = planted(20_000)
    result = mapeq.run(links, num_trials=10**6, time_limit=0.3)
    assert 1 <= len(result.codelengths) < 10**6
    assert result.codelength == pytest.approx(mapeq.score(links, result).codelength, abs=1e-12)
    assert "time limit" in result.summary()


SIZE = 200_000


@pytest.mark.parametrize(
    ("sources", "targets", "top_modules"),
    [
        (np.arange(SIZE), np.arange(SIZE) + 1, range(2, 20)),
        (np.zeros(SIZE, dtype=int), np.arange(SIZE) + 1, [1]),
        (2 * np.arange(SIZE), 2 * np.arange(SIZE) + 1, [SIZE]),
    ],
    ids=["chain", "star", "pairs"],
)
def test_extreme_shapes(sources, targets, top_modules):
    assert mapeq.run(np.column_stack([sources, targets])).num_top_modules in top_modules


@pytest.mark.parametrize("scale", [1e-300, 1e-30, 1e30, 1e307])
@pytest.mark.parametrize("options", [{}, {"directed": True}, {"regularized": True}], ids=str)
def test_the_unit_of_weight_does_not_matter(scale, options):
    scaled = mapeq.run([(u, v, scale) for u, v in karate()], **options)
    assert scaled.codelength == pytest.approx(mapeq.score(karate(), scaled, **options).codelength, abs=1e-10)


def test_a_walk_without_teleportation_converges_on_a_periodic_network():
    result = mapeq.run([(0, 1), (0, 2), (1, 0), (2, 0)], directed=True, teleportation_probability=0, to_nodes=True)
    assert result.flows() == pytest.approx({0: 0.5, 1: 0.25, 2: 0.25})


def test_results_own_their_data_and_pickle():
    links = planted(200)
    result = mapeq.run(links)
    before = result.network.links()
    links[:] = 0
    assert result.network.links() == before
    with pytest.raises(ValueError, match="read-only"):
        result.tree.leaf_module[0] = 0
    with pytest.raises(AttributeError):
        result.codelength = 0
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.multilevel_modules(), copy.options) == (result.multilevel_modules(), result.options)
    assert mapeq.run(copy.network).codelength == result.codelength


def test_a_result_pickled_in_format_1_opens():
    result = pickle.loads((INPUTS.parent / "format-1.pickle").read_bytes())
    assert result.modules_by_layer() == {1: {1: 1, 2: 1, 3: 1}, 2: {3: 2, 4: 2, 5: 2}}
    rescored = mapeq.score(result.network, result, flow_model=result.options["flow_model"])
    assert rescored.codelength == pytest.approx(result.codelength)


def test_a_flow_that_does_not_converge_says_so():
    steps = np.column_stack([np.arange(1500), np.arange(1, 1501)])
    weights = np.random.default_rng(1).uniform(1, 2, (3000, 1))
    chain = np.hstack([np.vstack([steps, steps[:, ::-1]]), weights])
    options = {"directed": True, "to_nodes": True, "no_infomap": True}
    assert not mapeq.run(chain, **options).notes
    with pytest.warns(mapeq.MapeqWarning, match="had not converged"):
        assert "had not converged" in mapeq.run(chain, teleportation_probability=0, **options).summary()
