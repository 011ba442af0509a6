"""Two-sided tables and incidence matrices."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

import mapeq
from mapeq import InputError
from mapeq.networks import from_bipartite
from support.networks import WEIGHTS, weights_of

ROWS = [(1, 1, 2), (1, 2, 1), (2, 1, 1), (2, 2, 2), (2, 3, 1), (3, 3, 2), (3, 4, 1), (4, 3, 1), (4, 4, 3)]


@pytest.mark.parametrize(("alpha", "bits"), [(0, 1.295836389), (0.1, 1.831831353), (0.5, 2.438693532)])
def test_sides_may_reuse_ids(alpha, bits):
    network = from_bipartite(ROWS)
    partition = {(side, node): (node + 1) // 2 for side, node in network.labels}
    result = mapeq.score(network, partition, node_type_memory=alpha)
    assert result.codelength == pytest.approx(bits, abs=1e-9)
    left, right = result.modules_by_side()
    assert left == right and left[1] == left[2] != left[3] == left[4]


def test_the_flow_and_the_prior_are_those_of_a_bipartite_file():
    text = "*Bipartite 5\n" + "".join(f"{left} {right + 4} {weight}\n" for left, right, weight in ROWS)
    for options in ({}, {"regularized": True, "prior": "bipartite"}):
        expected = mapeq.run(from_bipartite(io.StringIO(text)), **options)
        assert mapeq.run(from_bipartite(ROWS), **options).codelength == pytest.approx(expected.codelength)


@settings(max_examples=40, deadline=None)
@given(arrays(float, st.tuples(st.integers(1, 4), st.integers(1, 5)), elements=WEIGHTS | st.just(0.0)).filter(np.any))
def test_every_form_matches_the_dense_matrix(matrix):
    cells = [(int(i), int(j), matrix[i, j]) for i, j in zip(*matrix.nonzero(), strict=True)]
    for network in (from_bipartite(matrix, matrix=True), from_bipartite(sparse.csr_array(matrix))):
        assert weights_of(network) == {(("left", i), ("right", j)): weight for i, j, weight in cells}
        assert network.features.tolist() == [False] * len(matrix) + [True] * matrix.shape[1]
    frame = pd.DataFrame(matrix).rename(index="row{}".format, columns="column{}".format)
    rows = [(f"row{i}", f"column{j}", weight) for i, j, weight in cells]
    table = pd.DataFrame(rows, columns=["plant", "visitor", "count"])
    files = io.StringIO(frame.to_csv()), io.StringIO(table.to_csv(index=False))
    forms = [from_bipartite(frame), from_bipartite(rows), from_bipartite(table), from_bipartite(files[1])]
    for network in (*forms, from_bipartite(files[0], matrix=True, header=True)):
        assert weights_of(network) == {(left, right): weight for left, right, weight in rows}


def test_a_pivot_table_of_numbers_is_a_matrix():
    table = pd.crosstab(pd.Series([1, 1, 2]), pd.Series([5, 6, 5]))
    assert from_bipartite(table).links() == [(1, 5, 1), (1, 6, 1), (2, 5, 1)]


def test_a_matrix_file_is_recognised_by_its_empty_corner():
    network = from_bipartite(io.StringIO(",bee,fly\nrose,2,\nlily,0,1\n"))
    assert network.links() == [("rose", "bee", 2), ("lily", "fly", 1)]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.ones((5, 2)), {}, "list of links or an incidence matrix"),
        (io.StringIO("site,a,b,c\nx,1,0,1\n"), {}, "list of links or an incidence matrix"),
        (np.zeros((2, 5)), {}, "no links"),
        (sparse.csr_array([[1, -2]]), {}, r"entry \(0, 1\) has weight -2"),
        (io.StringIO(",a,b\nx,1,0\nx,0,1\n"), {}, "two rows.*'x'"),
        ({"rose": ["bee", "fly"], "lily": ["bee", "moth"]}, {}, "columns or neighbours"),
        ([(1,)], {}, "no column for the target"),
        ([("a", None)], {}, "row 1 has None"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(InputError, match=message):
        from_bipartite(data, **options)


def test_an_ordinary_result_has_no_sides():
    with pytest.raises(InputError, match="not bipartite"):
        mapeq.run([(1, 2)]).modules_by_side()
