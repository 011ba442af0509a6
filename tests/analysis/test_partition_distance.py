import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import mapeq
from mapeq.analysis import partition_distance
from support.analysis import EIGHT, M2, M3, hierarchies, jaccard, node_sets, spelt

FIVE = ["1 1 1 2 2 2", "1 1 2 2 2 2", "1 1 2 2 3 3", "1:1 1:1 1:2 2 2 2", "1 1 1 1 1 1"]


def test_the_values_of_the_authors_program():
    expected = [0.284722222, 0.402777778, 0.074074074, 0.5, 0.333333333]
    expected += [0.222222222, 0.388888889, 0.277777778, 0.666666667, 0.537037037]
    found = [partition_distance(a.split(), b.split()) for a, b in itertools.combinations(FIVE, 2)]
    assert found == pytest.approx(expected, abs=1e-9)


@given(hierarchies(12), hierarchies(12))
def test_equals_the_definition(a, b):
    def towards(first, second):
        return sum(len(x) * max(jaccard(x, y) for y in second) for x in first) / sum(map(len, first))

    first, second = node_sets(a).values(), node_sets(b).values()
    assert partition_distance(a, b) == pytest.approx(1 - (towards(first, second) + towards(second, first)) / 2)
    assert partition_distance(a, dict(reversed(a.items()))) == 0


def test_every_form_of_a_partition_is_the_same(tmp_path):
    result = mapeq.score(EIGHT, M2)
    result.write(tmp_path / "x.tree")
    result.write(tmp_path / "x.clu")
    named = {node: "ab"[module - 1] for node, module in M2.items()}
    forms = [result, tmp_path / "x.tree", str(tmp_path / "x.clu"), result.communities(), named, pd.Series(named)]
    assert {round(partition_distance(form, M3), 12) for form in forms} == {round(1 / 12, 12)}
    assert partition_distance(np.array([0, 0, 1]), np.array([[5, 1], [5, 1], [6, 1]])) == 0


def test_more_modules_than_a_byte_holds():
    assert partition_distance(range(600), np.arange(600) // 2) == pytest.approx(0.5)


def test_one_level_alone():
    assert partition_distance(M2, M3, level=1) == 0
    finest = partition_distance(M2, spelt("1 1 2 2 3 3 3 3"))
    assert partition_distance(M2, M3, level=2) == partition_distance(M2, M3, level=-1) == finest > 0


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({0: 1, 1: 1}, "lacks the node 2"),
        ([1, 1, 2, 2], "extra node 3"),
        ({"a": 1, "b": 1, "c": 2}, "same labels"),
        ([{0, 1}, {1, 2}], "node 1 more than once"),
        ([[0, 1], [1, 2]], "in sets 1 and 2"),
        ([1, None, 2], "node 1 the module None"),
        ([1, float("nan"), 2], "node 1 the module None or NaN"),
        (pd.Series([1, pd.NA, 2]), "node 1 the module"),
        ([], "empty"),
        (7, "of type int"),
        (pd.DataFrame({"a": [1, 1, 2]}), "one column and no index"),
    ],
)
def test_bad_partitions(other, message):
    with pytest.raises(mapeq.InputError, match=message):
        partition_distance([1, 1, 2], other)


def test_the_agreement_of_trials_is_one_minus_their_distance():
    grid = nx.grid_2d_graph(12, 12, periodic=True)
    trials = [mapeq.run(grid, two_level=True, seed=seed) for seed in (5, 6, 7)]
    distance = np.mean([partition_distance(a, b) for a, b in itertools.pairwise(trials)])
    assert distance > 0
    assert mapeq.run(grid, two_level=True, seed=5, num_trials=3).agreement == pytest.approx(1 - distance)
