"""Connected modules, sizes and pinned nodes."""

import io
import pickle
from collections import Counter
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq.cli import main
from mapeq.network import Network, States, label_array
from support.cli import network_text
from support.core import dense_codelength, karate, planted
from support.steering import violations

KINDS = ("weighted", "directed", "states")


def random_network(kind, size, random):
    """A connected network with groups of about 8. Its first links are a random tree."""
    later = np.arange(1, size)
    tree = np.c_[later, np.maximum(later - random.integers(1, 6, size - 1), 0)]
    ends = np.vstack([tree, planted(size, 4, 8, 0.2, random.integers(1000))]).T
    states = States(random.permutation(size) // 2) if kind == "states" else None
    labels = label_array(range(1000, 1000 + (size + 1) // 2) if states else range(size))
    return Network(labels, *ends, random.random(ends.shape[1]) + 0.1, directed=kind != "weighted", states=states)


def feasible_constraints(network, random):
    """Some constraints that one random partition into connected modules meets, so that they cannot contradict."""
    size = network.num_states
    forest = nx.Graph(zip(network.sources[: size - 1].tolist(), network.targets[: size - 1].tolist(), strict=True))
    forest.remove_edges_from([edge for edge in forest.edges if random.random() < 0.15])
    modules = [sorted(nodes) for nodes in nx.connected_components(forest)]
    pinned = [random.permutation(modules[index])[:3].tolist() for index in random.permutation(len(modules))[:6]]
    offered = {
        "connected": True,
        "min_module_size": min(map(len, modules)),
        "max_module_size": max(map(len, modules)),
        "together": pinned[::2],
        "fixed": {node: f"class {number}" for number, nodes in enumerate(pinned[1::2]) for node in nodes},
    }
    return {name: value for name, value in offered.items() if random.random() < 0.5}


@settings(max_examples=150)
@given(st.sampled_from(KINDS), st.integers(11, 300), st.booleans(), st.integers(0, 10**6))
def test_constraints_hold_together(kind, size, two_level, seed):
    random = np.random.default_rng(seed)
    network = random_network(kind, size, random)
    constraints = feasible_constraints(network, random)
    result = mapeq.run(network, two_level=two_level, **constraints)
    assert violations(result, **constraints) == []
    assert result.codelength == pytest.approx(mapeq.score(network, result).codelength)


@settings(max_examples=80)
@given(st.sampled_from(KINDS), st.integers(24, 300), st.integers(1, 12), st.integers(0, 6), st.booleans())
def test_narrow_sizes_hold(kind, size, least, slack, two_level):
    network = random_network(kind, size, np.random.default_rng(size))
    sizes = {"min_module_size": least, "max_module_size": 2 * least + slack}
    assert violations(mapeq.run(network, two_level=two_level, **sizes), **sizes) == []


def partitions(size):
    if size == 0:
        yield ()
    else:
        yield from ((*rest, module) for rest in partitions(size - 1) for module in range(max(rest, default=-1) + 2))


@settings(max_examples=25)
@given(st.integers(4, 7), st.integers(0, 10**6))
def test_tiny_networks_reach_the_optimum(size, seed):
    random = np.random.default_rng(seed)
    network = random_network("weighted", size, random)
    constraints = feasible_constraints(network, random) | {"max_module_size": size - 1}
    flows = np.zeros((size, size))
    np.add.at(flows, (network.sources, network.targets), network.weights)
    flows += flows.T - np.diag(flows.diagonal())
    flows /= flows.sum()
    scored = sorted(
        (dense_codelength(flows.sum(axis=1), flows, [(m,) for m in each]), each) for each in partitions(size)
    )
    best = next((bits for bits, each in scored if not violations(mapeq.score(network, each), **constraints)), None)
    if best is None:
        with pytest.raises(mapeq.InputError):
            mapeq.run(network, two_level=True, **constraints)
    else:
        assert mapeq.run(network, two_level=True, **constraints).codelength == pytest.approx(best)


def test_threads_change_nothing():
    links = planted(6000)
    constraints = {"connected": True, "min_module_size": 5, "max_module_size": 30, "together": [links[0].tolist()]}
    one, two = (mapeq.run(links, num_threads=count, **constraints) for count in (1, 3))
    assert one.multilevel_modules() == two.multilevel_modules() and violations(one, **constraints) == []


@pytest.mark.parametrize("options", [{"markov_time": "auto"}, {"initial_partition": [0] * 34}], ids=["auto", "start"])
def test_constraints_combine_with(options):
    constraints = {"max_module_size": 9, "together": [{5, 33}], "fixed": {0: "a", 1: "b"}}
    result = pickle.loads(pickle.dumps(mapeq.run(karate(), **constraints, **options)))
    assert violations(result, **constraints) == []
    assert "at most 9 nodes in a finest module, 2 nodes together in 1 set, 2 nodes fixed in 2" in result.summary()


@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": 0},
        {"effort": "fast"},
        {"effort": "thorough", "num_trials": 2},
        {"regularized": True},
        {"directed": True, "recorded_teleportation": True},
        {"markov_time": 50},
        {"preferred_number_of_modules": 2},
        {"preferred_number_of_levels": 4},
        {"meta_data": {node: node % 2 for node in range(200)}},
        {"entropy_corrected": True},
    ],
    ids=lambda options: next(iter(options)),
)
def test_constraints_hold_under_other_options(options):
    network = replace(random_network("weighted", 200, np.random.default_rng(1)), directed=None)
    constraints = {"connected": True, "min_module_size": 4, "max_module_size": 15, "together": [{8, 30}]}
    constraints["fixed"] = {100: "a", 101: "b"}
    assert violations(mapeq.run(network, **constraints, **options), **constraints) == []


def test_a_component_that_is_too_small_stays_apart():
    result = mapeq.run([*karate(), ("x", "y")], min_module_size=6)
    assert {"x", "y"} in result.communities(-1)
    assert any("1 component" in note and "'x', 'y'" in note for note in result.notes)


def test_a_node_stands_for_all_its_states():
    result = mapeq.run(io.StringIO(network_text("multilayer")), together=[{1, 18}])
    assert len({module for (_, node), module in result.modules(-1, states=True).items() if node in (1, 18)}) == 1


PATH = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e"), ("x", "y")]


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"min_module_size": 4, "max_module_size": 3}, "min_module_size=4 is above max_module_size=3"),
        ({"together": [{"a", "b"}, {"b", "c"}], "fixed": {"a": 1, "c": 2}}, "'a' and 'c'.*different modules"),
        ({"together": [{"a", "b"}, {"b", "e"}], "max_module_size": 2}, "3 nodes .*'a', 'b', 'e'"),
        ({"together": [{"a", "x"}], "connected": True}, "'a', 'x'.*no path"),
        ({"fixed": {"a": 1, "c": 1, "b": 2}, "connected": True}, "'[abc]'"),
        ({"min_module_size": 3, "max_module_size": 4}, "'[a-e]' in modules of at least 3"),
        ({"together": [{"a", "nobody"}]}, "not in the network: 'nobody'"),
        ({"fixed": {"a": 1, "nobody": 2}}, "not in the network: 'nobody'"),
        ({"fixed": io.StringIO("a 1\nb 1\na 2\n")}, "puts 'a' in two modules"),
        ({"together": ["a", "b"]}, "holds 'a', which is no set"),
        ({"together": {"a": 1}}, "together is a dict"),
    ],
)
def test_contradictions_name_the_nodes(constraints, message):
    with pytest.raises(mapeq.InputError, match=message):
        mapeq.run(PATH, **constraints)


def test_a_score_says_that_it_ignores_constraints():
    with pytest.warns(mapeq.MapeqWarning, match="together .* no effect without a search"):
        mapeq.score(PATH, [0] * 7, together=np.array([["a", "b"], ["c", "d"]]))


def test_files_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    links = [pair for first in (0, 5, 10) for pair in combinations(range(first, first + 5), 2)] + [(4, 5), (9, 10)]
    Path("x.txt").write_text("".join(f"n{a} n{b}\n" for a, b in links))
    Path("sets.txt").write_text("# one set on each line\nn0 n14\nn1 n2 n13\n")
    Path("fixed.csv").write_text("node,module\nn6,left\nn7,right\nn8,right\n")
    flags = "--together sets.txt --fixed fixed.csv --max-module-size 6 --clu --clu-level -1"
    assert main(["x.txt", *flags.split()]) == 0
    assert "5 nodes together in 2 sets, 3 nodes fixed in 2 modules" in capsys.readouterr().out
    module = mapeq.score("x.txt", "x.clu").modules()
    assert (
        module["n0"] == module["n14"] and module["n1"] == module["n13"] and module["n6"] != module["n7"] == module["n8"]
    )
    assert max(Counter(module.values()).values()) <= 6
