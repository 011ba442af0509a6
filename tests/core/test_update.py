"""Updates, stable ids and the assignment of new nodes."""

import io
import pickle
from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq.result import Changes
from support.cli import network_text
from support.core import planted
from support.steering import violations


def clique(*nodes):
    return list(combinations(nodes, 2))


def block(first, size=5):
    return clique(*range(first, first + size))


RING = [*block(0, 7), *block(10, 6), *block(20), (0, 10), (11, 20), (21, 1)]


def weights(links, directed):
    total = Counter()
    for source, target, weight in links:
        total[(source, target) if directed else frozenset((source, target))] += weight
    return total


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.booleans(), st.sampled_from([int, str]))
def test_a_chain_of_updates(seed, directed, two_level, weighted, label):
    random = np.random.default_rng(seed)

    def labelled(pairs, weighted):
        return [(label(7 * a), label(7 * b), *[random.integers(1, 4).item()] * weighted) for a, b in pairs.tolist()]

    options = {"directed": directed, "two_level": two_level}
    result = mapeq.run(labelled(planted(120, 5, 10, 0.1, seed), weighted), **options)
    ended = {1: set(), -1: set()}
    for step in range(4):
        links = result.network.links()
        removed = [links[row][:2] for row in random.choice(len(links), 25, replace=False)]
        added = labelled(planted(125 + 5 * step, 1, 10, 0.1, seed + step + 1)[:20], step % 2)
        gone = weights([(*pair, 1) for pair in removed], directed)
        expected = [link for link in links if not weights([link], directed).keys() & gone.keys()]
        expected += [(*link, 1)[:3] for link in added]

        after = pickle.loads(pickle.dumps(result)).update(added, removed)
        assert weights(after.network.links(), directed) == weights(expected, directed)
        assert set(after.modules()) == {node for link in expected for node in link[:2]}
        assert after.codelength == pytest.approx(mapeq.score(expected, after, directed=directed).codelength)
        assert result.network.links() == links and after.options["two_level"] == two_level
        for level, retired in ended.items():
            old, new = result.modules(level, stable=True), after.modules(level, stable=True)
            check_ids(old, new, after.modules(level), after.changes_at(level), retired)
        result = after


def check_ids(old, new, plain, changes, retired):
    before, after = set(old.values()), set(new.values())
    assert len({(new[node], plain[node]) for node in new}) == len(after) == max(plain.values())
    assert not after & retired
    retired |= before - after
    shared = Counter((old[node], new[node]) for node in old.keys() & new.keys())
    for (source, target), count in shared.items():
        rival = max((n for pair, n in shared.items() if (pair[0] == source) != (pair[1] == target)), default=0)
        assert source == target if count > rival else source != target or count == rival
    assert changes.moved == {node: (old[node], new[node]) for node in old.keys() & new.keys() if old[node] != new[node]}
    assert sorted(sum(changes.split.values(), changes.born)) == sorted(after - before)
    assert sorted(sum(changes.merged.values(), changes.lost)) == sorted(before - after)


@pytest.mark.parametrize("two_level", [False, True])
def test_updates_of_a_sparse_network_keep_up_with_a_fresh_run(two_level):
    links = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(110, 110)).edges)
    links = np.random.default_rng(1).permutation(links)[: int(0.65 * len(links))]
    result = mapeq.run(links[1500:], two_level=two_level)
    for first in range(0, 1500, 30):
        result = result.update(links[first : first + 30], links[len(links) - first - 30 : len(links) - first])
    assert result.codelength < 1.005 * mapeq.run(links[:-1500], two_level=two_level).codelength


def test_each_kind_of_change():
    first = mapeq.run(RING, two_level=True)
    assert first.changes is None and first.modules(stable=True) == first.modules()
    grown = first.update(added=[*block(30, 9), (30, 2)])
    assert grown.changes == Changes(born=(4,), merged={}, split={}, lost=(), moved={})
    assert (grown.modules()[30], grown.modules(stable=True)[30]) == (1, 4)

    bridges = [(a, b) for a in range(12, 16) for b in range(20, 25)]
    merged = grown.update(added=bridges)
    assert merged.changes == Changes((), {2: (3,)}, {}, (), dict.fromkeys(range(20, 25), (3, 2)))
    split = merged.update(removed=bridges)
    assert split.changes == Changes((), {}, {2: (5,)}, (), dict.fromkeys(range(20, 25), (2, 5)))
    shrunk = split.update(removed=[*block(30, 9), (2, 30)])
    assert shrunk.changes == Changes((), {}, {}, (4,), {}) and "1 lost" in shrunk.summary()


def test_a_warm_start_keeps_the_ids():
    first = mapeq.run(RING, two_level=True)
    with pytest.warns(mapeq.MapeqWarning, match="leaves out"):
        second = mapeq.run([*block(30, 9), (30, 2), *RING], two_level=True, initial_partition=first)
    assert second.modules(stable=True) == first.modules() | dict.fromkeys(range(30, 39), 4)
    layered = mapeq.run(io.StringIO(network_text("multilayer")))
    again = mapeq.run(io.StringIO(network_text("multilayer")), initial_partition=layered, markov_time=1.01)
    assert again.modules(stable=True) == layered.modules() and not again.changes.moved


@pytest.mark.parametrize(
    "added",
    [
        lambda: [[99, 20], [99, 21]],
        lambda: np.array([[99, 20], [99, 21]]),
        lambda: pd.DataFrame({"id": [1, 2], "source": [99, 99], "target": [20, 21]}),
        lambda: io.StringIO("99 20\n99 21\n"),
        lambda: nx.Graph([(99, 20), (99, 21)]),
        lambda: iter([(99, 20), (99, 21)]),
    ],
)
def test_any_table_of_links(added):
    after = mapeq.run(RING).update(added(), removed=[])
    assert {99, 20, 21, 22, 23, 24} in after.communities(-1)


def test_ids_in_a_file_take_the_type_of_the_network():
    named = mapeq.run(io.StringIO("a b\nb 7\n7 a\na 8\n")).update(io.StringIO("7 8\n8 9\n"))
    assert set(named.modules()) == {"a", "b", "7", "8", "9"}
    numbered = mapeq.run(RING).update(io.StringIO("20 new\n99 new\n"))
    assert set(numbered.modules()) - set(mapeq.run(RING).modules()) == {"new", 99}


def test_options_and_constraints_go_on():
    constraints = {"connected": True, "min_module_size": 3, "max_module_size": 6, "fixed": {0: "a", 1: "b"}}
    first = mapeq.run(RING, markov_time="auto", weight_threshold=0.5, together=[{11, 20}], **constraints)
    after = pickle.loads(pickle.dumps(first)).update([(50, 12, 1), (50, 13, 1), (51, 50, 1), (52, 3, 0.1)], [(2, 3)])
    assert violations(after, together=[{11, 20}], **constraints) == []
    assert after.options["markov_time"] == first.options["markov_time"] and 52 not in after.modules()


def test_a_graph_keeps_its_bare_nodes_and_its_sides():
    assert 11 in mapeq.run(nx.karate_club_graph()).update(removed=[(0, 11)]).modules()
    women = mapeq.run(nx.davis_southern_women_graph())
    left, right = women.update([("E1", "newcomer"), ("newcomer", "E15")]).modules_by_side()
    assert "newcomer" in left and "E15" in right
    with pytest.raises(mapeq.InputError, match="one side"):
        women.update([("E1", "E2")])


def test_sides_that_share_labels():
    result = mapeq.run(mapeq.networks.from_bipartite([(1, 1), (2, 1), (2, 2), (1, 2)]))
    after = result.update([(3, 2), (3, 3)], removed=[(1, 2)]).update([(("left", 4), ("right", 3))])
    assert [sorted(side) for side in after.modules_by_side()] == [[1, 2, 3, 4], [1, 2, 3]]
    assert (("left", 1), ("right", 2), 1) not in after.network.links()


def test_labels_of_another_type_get_a_warning():
    with pytest.warns(mapeq.MapeqWarning, match="'1', '2' are taken as new nodes"):
        mapeq.run(RING).update([("1", "2")])


def test_removed_links_need_no_weights():
    added, removed = pd.DataFrame({"a": [1], "b": [77], "w": [3]}), pd.DataFrame({"a": [1], "b": [0]})
    links = mapeq.run(RING).update(added, removed, source="a", target="b", weight="w").network.links()
    assert (1, 77, 3) in links and (0, 1, 1) not in links


def test_refusals():
    result = mapeq.run(RING, directed=True)
    for missing in ((10, 0), (0, 99)):
        with pytest.raises(mapeq.InputError, match=rf"\({missing[0]}, {missing[1]}\) is not in the network"):
            result.update(removed=[(0, 1), missing])
    with pytest.raises(mapeq.InputError, match="takes no directed"):
        result.update([(1, 2)], directed=False)
    with pytest.raises(mapeq.InputError, match="every link"):
        result.update(removed=RING)
    with pytest.raises(mapeq.InputError, match=r"states or layers.*initial_partition"):
        mapeq.run(io.StringIO(network_text("states"))).update([(1, 2)])
    with pytest.raises(mapeq.InputError, match=r"99.*metadata"):
        mapeq.run(RING, meta_data=[0] * 9 + [1] * 9).assign([(1, 99)])


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.booleans())
def test_a_new_node_gets_the_best_module_that_it_has_a_link_to(seed, directed):
    random = np.random.default_rng(seed)
    links = [(a, b, 1.0) for a, b in planted(60, 6, 10, 0.1, seed).tolist()]
    result = mapeq.run(links, two_level=True, directed=directed)
    module = result.modules()
    new = [(*random.permutation([node, 99]).tolist(), random.random() + 0.2) for node in random.choice(list(module), 4)]
    bits = {
        near: mapeq.score(links + new, module | {99: near}, directed=directed).codelength
        for near in {module[min(link[:2])] for link in new}
    }
    assert bits[result.assign(new)[99]] == pytest.approx(min(bits.values()))


def test_assign_follows_new_links_and_keeps_the_numbers():
    result = mapeq.run(RING, two_level=True).update([*block(30, 9), (30, 2)])
    links = [("a", 22), ("a", 23), ("b", "a"), *clique(*"cdefghijklmn"), ("c", 12), ("y", "z")]
    expected = {"a": 3, "b": 3, **dict.fromkeys("cdefghijklmn", 2), "y": None, "z": None}
    assert result.assign(links, stable=True) == expected
    assert result.assign(links)["a"] == result.modules()[22] == 4
