"""Memory networks from paths, and the lumping of their states."""

import io
from collections import Counter, defaultdict
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mapeq
from mapeq import InputError
from mapeq._base import memory as size
from mapeq.networks import from_paths
from mapeq.networks._lumping import merge_tree
from support.networks import WEIGHTS, assert_links, entropy, weights_of

PATHS = {"ABCAB": 2, "BACBA": 1, "DECDE": 2, "EDCED": 1, "ACD": 1, "CA": 5}


def count_windows(paths, weights, order):
    links = Counter()
    for path, weight in zip(paths, weights, strict=True):
        for start in range(len(path) - order):
            window = tuple(path[start : start + order + 1])
            links[(window[:-1], window[1:]) if order > 1 else window] += weight
    return links


@pytest.mark.parametrize(
    ("order", "states", "links", "total", "bits"),
    [(1, 5, 12, 31, 1.152664307), (2, 12, 13, 19, 0.105263158), (3, 12, 8, 12, 0)],
)
def test_reference_counts(order, states, links, total, bits):
    network = from_paths(list(PATHS), list(PATHS.values()), order)
    rows = defaultdict(list)
    for source, _, weight in network.links():
        rows[source].append(weight)
    assert (network.num_states, network.num_links, network.weights.sum()) == (states, links, total)
    assert sum(sum(row) * entropy(row) for row in rows.values()) / total == pytest.approx(bits, abs=1e-9)


def test_reference_codelength():
    modules = ("AB BC CA", "BA AC CB", "DE EC CD", "ED DC CE")
    partition = {tuple(state): module for module, states in enumerate(modules) for state in states.split()}
    assert mapeq.score(from_paths(PATHS), partition).codelength == pytest.approx(1.745329445, abs=1e-9)
    assert mapeq.run(from_paths(PATHS), num_trials=4).codelength <= 1.745329446


@pytest.mark.parametrize(
    ("one", "other", "cost"),
    [((0, 1, 1, 0), (0, 0, 2, 0), 0.06553224), ((2, 0, 0, 0), (0, 0, 0, 1), 0.14499408),
     ((2, 0, 0, 0), (0, 1, 1, 0), 0.21052632)],
)  # fmt: skip
def test_reference_merge_costs(one, other, cost):
    assert merge_tree(np.array([one, other]).T / 19)[0][0] == pytest.approx(cost, abs=1e-8)


def test_reference_first_merge():
    network = from_paths(PATHS, num_states=11)
    assert [label for label in network.leaf_labels if len(label) > 1] == [(("A", "C"), ("E", "C"))]
    assert "12 states were lumped to 11, which loses 0.06553 bits per step." in network.notes


@settings(max_examples=80, deadline=None)
@given(st.data(), st.sampled_from([range(4), "abc", (-7, 10**15, 2**63, 3), (1, "1", (2, 3))]), st.integers(1, 4))
def test_matches_a_dictionary_loop(data, nodes, order):
    paths = data.draw(st.lists(st.lists(st.sampled_from(list(nodes)), max_size=8), max_size=12))
    weights = data.draw(st.none() | st.lists(WEIGHTS | st.just(0), min_size=len(paths), max_size=len(paths)))
    expected = +count_windows(paths, weights or [1] * len(paths), order)
    assume(expected)
    assert_links(from_paths(iter(paths), weights, order), expected)


@pytest.mark.parametrize("order", [5, 30])
def test_orders_whose_windows_overflow_a_key(order):
    paths = np.random.default_rng(1).integers(10**6, size=(300, 40))
    paths = np.vstack([paths, paths[:100]])
    expected = count_windows(paths.tolist(), range(1, 401), order)
    assert weights_of(from_paths(paths, np.arange(1, 401), order)) == expected
    assert weights_of(from_paths(list(paths), range(1, 401), order)) == expected


def plain_lumping(links, wanted):
    """The groups of the states that have a continuation."""
    nexts = defaultdict(Counter)
    for (source, target), weight in links.items():
        nexts[source][target[-1]] += weight

    def cost(states):
        row = sum((nexts[state] for state in states), Counter())
        return row.total() * entropy(row.values())

    trees = []
    for node in {state[-1] for state in nexts}:
        forest = [(0, (state,), ()) for state in nexts if state[-1] == node]
        while len(forest) > 1:
            pairs = combinations(forest, 2)
            merged = min((cost(a[1] + b[1]) - cost(a[1]) - cost(b[1]), a[1] + b[1], (a, b)) for a, b in pairs)
            forest = [tree for tree in forest if tree not in merged[2]] + [merged]
        trees += forest
    while len(trees) < wanted:
        trees.remove(dearest := max(tree for tree in trees if tree[2]))
        trees += dearest[2]
    return {frozenset(tree[1]) for tree in trees}


@settings(max_examples=25, deadline=None)
@given(st.integers(0, 10**6), st.integers(5, 24))
def test_lumping_matches_plain_merging(seed, wanted):
    random = np.random.default_rng(seed)
    paths, weights = np.indices((5, 5, 5)).reshape(3, -1).T, random.random(125) ** 4
    links = count_windows(paths.tolist(), weights, 2)
    network = from_paths(paths, weights, num_states=wanted)
    assert set(map(frozenset, network.leaf_labels)) == plain_lumping(links, wanted)
    group = {state: label for label in network.leaf_labels for state in label}
    expected = Counter()
    for (source, target), weight in links.items():
        expected[group[source], group[target]] += weight
    assert_links(network, expected)


def test_a_state_without_continuation_joins_the_largest():
    network = from_paths(["axp", "bxp", "cxq", "zdx"], num_states=5)
    assert (("a", "x"), ("b", "x"), ("d", "x")) in network.leaf_labels.tolist()


def test_short_paths_are_reported():
    assert "Left out 2 of 6 paths as too short: order 3 needs 4 nodes." in from_paths(PATHS, order=3).notes


@pytest.mark.parametrize(
    ("text", "options", "weight"),
    [
        ("a b c\n# a comment\nb c\n", {}, 1),
        ("\ufeffa;b;c;;\r\nb;c;;;\r\n", {}, 1),
        ("a,b,c,2.5\nb,c,1\n", {}, 2.5),
        ("step1,step2,step3\na,b,c\n", {"header": True}, 1),
        ("*Paths\na b c 4\n", {}, 4),
        ("*paths\na b c\n", {"weighted": False}, 1),
    ],
)
def test_files(text, options, weight):
    assert from_paths(io.StringIO(text), **options).links() == [(("a", "b"), ("b", "c"), weight)]


def test_a_percent_sign_starts_a_name():
    assert from_paths(io.StringIO("%C3%85land,a,b\nc,d,e\n")).num_links == 2


def test_numbered_nodes_keep_their_last_step_and_their_names():
    assert from_paths(io.StringIO("1 2 3\n")).links() == [((1, 2), (2, 3), 1)]
    network = from_paths(io.StringIO('*Vertices\n1 "a b"\n2 c d\n*Paths\n1 2 1 7\n'))
    assert (network.names.tolist(), network.links()) == (["a b", "c d"], [((1, 2), (2, 1), 7)])


@pytest.mark.parametrize(
    ("paths", "options", "message"),
    [
        ([], {}, "there are none"),
        ([[1, 2, 3]], {"order": 3}, "order below 3"),
        ([[1, 2, 3]], {"order": 0}, "order is 0"),
        ([[1, 2, 3], [1, None, 2]], {}, "path 2 has None"),
        ([[1, 2, float("nan")]], {}, "path 1 has nan"),
        ([[1, [2], 3]], {}, r"path 1 has \[2\]"),
        ([1, 2, 3], {}, "path 1 is 1"),
        (["a,b,c"], {}, "as a list of nodes"),
        ([{1, 2, 3}], {}, "no order"),
        ([[1, 2, 3]], {"weights": [1, 2]}, "1 path and 2 weights"),
        ([[1, 2, 3]], {"weights": [-1]}, "path 1 has weight -1"),
        ([[1, 2, 3]], {"weights": {7: 1}}, "in the order of the paths"),
        ([[1, 2, 3]], {"weights": [0]}, "weight 0"),
        ([[1, 2, 3]], {"num_states": 1}, "at least 2"),
        ([[1, 2, 3]], {"oder": 1}, "no option oder"),
        (io.StringIO("*Paths\n1 2 3 4\n1 2 x\n"), {}, "line 3.*'x'"),
        (io.StringIO("a,b,c\na,,c\n"), {}, "line 2.*empty cell"),
        (io.StringIO("user,page,time\n1,a,5\n1,b,6\n"), {}, "may be a header"),
        (io.StringIO("*Vertices\n1 a\n*Links\n1 2\n"), {}, "line 3.*Links"),
    ],
)
def test_bad_input(paths, options, message):
    with pytest.raises(InputError, match=message):
        from_paths(paths, **options)


def test_too_high_an_order_is_refused(monkeypatch):
    monkeypatch.setattr(size, "memory_limit", lambda: 10**9)
    with pytest.raises(InputError, match=r"order 50000 would make about 50,000 links.*lower order"):
        from_paths([range(100_000)], order=50_000)
