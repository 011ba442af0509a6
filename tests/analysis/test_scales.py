"""The scan of Markov times, and `markov_time="auto"`."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import mapeq
from mapeq.analysis import compare, scales
from mapeq.cli import main
from support.cli import network_text


def hierarchy(seed=0):
    """16 groups of 12 nodes, in 4 groups of 48."""
    random = np.random.default_rng(seed)
    pairs = np.array(list(combinations(range(192), 2)))
    same = [pairs[:, 0] // size == pairs[:, 1] // size for size in (12, 48)]
    return pairs[random.random(len(pairs)) < np.select(same, [0.85, 0.07], 0.003)]


@pytest.fixture(scope="module")
def found():
    return scales(hierarchy())


def test_the_stable_scales_are_the_planted_levels(found):
    levels = {frozenset(frozenset(range(first, first + size)) for first in range(0, 192, size)) for size in (12, 48)}
    assert {frozenset(map(frozenset, result.communities())) for result in found.stable[:2]} == levels
    assert found.clear and found.summary().startswith("The best scale")


def test_every_row_is_what_a_score_gives(found):
    graph = nx.Graph(hierarchy().tolist())
    table = found.to_dataframe()
    assert table["time"].is_monotonic_increasing and table["rank"].max() == len(found.stable)
    for row in table.itertuples():
        result = found.result(row.Index)
        assert (result.num_top_modules, result.options["markov_time"]) == (row.modules, row.time)
        assert row.codelength == pytest.approx(mapeq.score(graph, result, markov_time=row.time).codelength)
        assert row.flow_inside == pytest.approx(
            nx.community.partition_quality(graph, result.communities())[0], abs=1e-6
        )


def test_auto_is_the_best_scale(found):
    result = mapeq.run(hierarchy(), markov_time="auto")
    time = result.options["markov_time"]
    assert result.modules() == found.best.modules() and type(time) is float and result.num_levels == 2
    assert mapeq.score(hierarchy(), result, markov_time=time).codelength == pytest.approx(result.codelength)
    assert f"other stable scales: {found.stable[1].num_top_modules} modules at" in result.summary()
    assert mapeq.find_communities(hierarchy(), markov_time="auto") == result.communities()


def test_a_scale_that_is_longer_than_one_module_is_kept():
    graph = nx.planted_partition_graph(3, 60, 0.3, 0.08, seed=1)
    result = mapeq.run(graph, markov_time="auto")
    assert result.relative_codelength_savings < 0 and "although one module is shorter" in result.summary()
    later = result.update([(0, "new")]), mapeq.run(graph, markov_time="auto", connected=True)
    assert [each.num_top_modules for each in (result, *later)] == [3, 3, 3]


def test_a_random_graph_has_no_clear_scale():
    graph = nx.gnm_random_graph(500, 2500, seed=1)
    assert not scales(graph).clear
    assert "no clear scale" in mapeq.run(graph, markov_time="auto").summary()


@pytest.mark.parametrize("kind", ["plain", "states", "bipartite", "multilayer"])
@pytest.mark.parametrize("directed", [False, True])
def test_each_kind_of_network(kind, directed):
    network = mapeq.read(io.StringIO(network_text(kind)))
    for result in scales(network, directed=directed).stable:
        again = mapeq.score(network, result, directed=directed, markov_time=result.options["markov_time"])
        assert again.codelength == pytest.approx(result.codelength)


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(3), nx.path_graph(2), nx.complete_graph(5)])
def test_networks_without_structure(graph):
    found = scales(graph)
    assert not found.clear and len(found.best.modules()) == len(graph) and "no clear scale" in found.summary()


def test_trials_threads_executors_and_progress():
    shares = []
    local = scales(hierarchy(), num_trials=3, num_threads=1, progress=shares.append)
    with ThreadPoolExecutor(2) as pool:
        shared = scales(hierarchy(), num_trials=3, executor=pool)
    assert np.array_equal(local.partitions, shared.partitions) and local.stable_rows == shared.stable_rows
    assert shares == sorted(shares) and shares[-1] == 1


def test_a_start_is_never_made_worse_and_keeps_its_ids(found):
    result = mapeq.run(hierarchy(1), markov_time="auto", initial_partition=found.best)
    assert (
        result.codelength <= mapeq.score(hierarchy(1), found.best, markov_time=result.options["markov_time"]).codelength
    )
    assert compare(result, found.best).ami < 1 or result.modules(stable=True) == found.best.modules()


def test_pickle_and_plot(found):
    back = pickle.loads(pickle.dumps(found))
    assert back.summary() == found.summary() and back.result(0).modules() == found.result(0).modules()
    pyplot = pytest.importorskip("matplotlib.pyplot")
    ax = back.plot()
    assert np.array_equal(ax.lines[0].get_ydata(), found.merit) and len(ax.texts) == len(found.stable)
    pyplot.close(ax.figure)


def test_refusals():
    with pytest.raises(mapeq.InputError, match=r"options\['markov_time'\]"):
        mapeq.score([(1, 2)], [0, 0], markov_time="auto")
    with pytest.raises(mapeq.InputError, match="or 'auto'"):
        mapeq.run([(1, 2)], markov_time="best")
    for name, value in {"markov_time": 2, "initial_partition": [0, 0], "max_module_size": 5}.items():
        with pytest.raises(mapeq.InputError, match=f"scales takes no {name}"):
            scales([(1, 2)], **{name: value})


def test_the_commands(found, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("x.txt", hierarchy(), fmt="%d")
    assert main(["scales", "x.txt", "--plot", "none"]) == main(["x.txt", "--markov-time", "auto"]) == 0
    assert found.summary() in capsys.readouterr().out
    assert len(Path("x_scales.csv").read_text().splitlines()) == len(found.times) + 1
    assert Path("x_scales_modules.csv").read_text().startswith("node,rank_1,rank_2")
    for tree in ("x.tree", "x_best.tree"):
        assert mapeq.score("x.txt", tree).modules() == found.best.modules()
