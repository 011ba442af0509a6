import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mapeq
from mapeq.applications import SoftCodelength, soft_modules
from support.applications import DIRECTED_SIX, NINE_NODES, NINE_SHARES, groups, in_order

HARD = {node: (node <= 5, node > 5) for node in range(1, 10)}
FLOWS = [
    {},
    {"directed": True},
    {"directed": True, "to_nodes": True},
    {"flow_model": "rawdir"},
    {"flow_model": "undirdir"},
    {"markov_time": 0.6},
    {"directed": True, "markov_time": 2.5},
    {"variable_markov_time": True},
]
link_lists = st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.integers(1, 5)), min_size=3, max_size=25)


@pytest.mark.parametrize(
    ("rows", "bits"),
    [
        (HARD, 2.856844122),
        (HARD | {5: (0.5, 0.5)}, 2.846804689),
        (dict.fromkeys(HARD, (1, 0)), 3.155639062),
        (dict.fromkeys(HARD, (0.5, 0.5)), 4.033082813),
        (NINE_SHARES, 3.506743865),
    ],
)
def test_reference_codelengths(rows, bits):
    loss = SoftCodelength(NINE_NODES)
    assert loss(in_order(loss, rows)) == pytest.approx(bits, abs=1e-9)


def test_reference_gradient():
    loss = SoftCodelength(NINE_NODES)
    gradient = dict(zip(loss.labels.tolist(), loss.with_gradient(in_order(loss, NINE_SHARES))[1], strict=True))
    assert gradient[1] == pytest.approx([0.27994820, 0.71774348], abs=1e-8)
    assert gradient[5] == pytest.approx([0.63136176, 0.67715856], abs=1e-8)


def test_reference_directed():
    loss = SoftCodelength(DIRECTED_SIX, directed=True)
    assert loss(in_order(loss, {n: (n <= 3, n > 3) for n in range(1, 7)})) == pytest.approx(2.656477900, abs=1e-9)


@settings(max_examples=50, deadline=None)
@given(link_lists, st.sampled_from(FLOWS), st.integers(0, 2**32))
def test_hard_assignments_cost_what_the_scorer_says(links, options, seed):
    loss = SoftCodelength(links, **options)
    modules = np.random.default_rng(seed).integers(3, size=len(loss.labels))
    scored = mapeq.score(links, dict(zip(loss.labels.tolist(), modules.tolist(), strict=True)), **options)
    assert loss(np.eye(3)[modules]) == pytest.approx(scored.codelength, abs=1e-9)


@settings(max_examples=40, deadline=None)
@given(link_lists, st.sampled_from(FLOWS), st.integers(0, 2**32))
def test_gradient_matches_finite_differences(links, options, seed):
    loss, rng = SoftCodelength(links, **options), np.random.default_rng(seed)
    soft = rng.dirichlet([5, 5, 5], len(loss.labels))
    direction = rng.normal(size=soft.shape)
    direction -= direction.mean(axis=1, keepdims=True)
    slope = (loss(soft + 1e-6 * direction) - loss(soft - 1e-6 * direction)) / 2e-6
    assert np.sum(loss.with_gradient(soft)[1] * direction) == pytest.approx(slope, abs=1e-6)


def test_gradient_is_finite_with_an_empty_module():
    loss = SoftCodelength(NINE_NODES)
    assert np.isfinite(loss.with_gradient(np.eye(3)[[0] * 9])[1]).all()


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        (np.ones((8, 1)), "each of the 9 nodes"),
        (np.ones(9), "shape"),
        (np.ones((9, 2)), "sum to 2"),
        ([[1.5, -0.5]] * 9, "smallest is -0.5"),
        ([[np.nan, 1]] * 9, "node 1 "),
        ([["a", "b"]] * 9, "not an array of numbers"),
    ],
)
def test_bad_assignments(assignments, message):
    with pytest.raises(mapeq.InputError, match=message):
        SoftCodelength(NINE_NODES)(assignments)


@pytest.mark.parametrize("make", [SoftCodelength, soft_modules])
@pytest.mark.parametrize(
    "option", [{"regularized": True}, {"recorded_teleportation": True}, {"meta_data": dict.fromkeys(HARD, 1)}]
)
def test_options_outside_the_loss_are_refused(make, option):
    with pytest.raises(mapeq.InputError, match=next(iter(option))):
        make(NINE_NODES, directed=True, **option)


def test_state_networks_are_refused(tmp_path):
    path = tmp_path / "states.net"
    path.write_text("*States\n1 1\n2 1\n3 2\n*Links\n1 3\n3 2\n")
    with pytest.raises(mapeq.InputError, match="state nodes"):
        SoftCodelength(path)


@pytest.mark.parametrize("max_modules", [2, 4])
def test_descent_shares_the_bridge_node(max_modules):
    found = soft_modules(NINE_NODES, max_modules=max_modules, num_trials=1)
    assert found.num_modules == 2
    assert found.codelength <= 2.846872  # the published optimiser's best
    assert found.codelength == pytest.approx(SoftCodelength(NINE_NODES)(found.assignments), abs=1e-12)
    assert found.result.codelength == pytest.approx(2.856844122)
    memberships = found.memberships()
    assert list(memberships.pop(5).values()) == pytest.approx([0.5, 0.5], abs=0.02)
    assert groups({node: tuple(shares) for node, shares in memberships.items()}) == {
        frozenset({1, 2, 3, 4}),
        frozenset({6, 7, 8, 9}),
    }


def test_random_starts_reach_the_optimum_too():
    assert min(soft_modules(NINE_NODES, max_modules=2).codelengths[1:]) <= 2.846872


@settings(max_examples=10, deadline=None)
@given(link_lists, st.sampled_from(FLOWS))
def test_descent_is_consistent_and_never_behind_the_ordinary_search(links, options):
    found = soft_modules(links, num_trials=2, **options)
    assert found.codelength <= mapeq.run(links, two_level=True, **options).codelength + 1e-9
    assert found.assignments.sum(axis=1) == pytest.approx(1)
    main = np.array([found.result.modules()[label] for label in found.labels.tolist()]) - 1
    assert (found.assignments[np.arange(len(main)), main] == found.assignments.max(axis=1)).all()
    hard = np.eye(found.num_modules)[main]
    assert SoftCodelength(links, **options)(hard) == pytest.approx(found.result.codelength, abs=1e-9)


def test_same_result_on_threads_and_executor_and_after_pickling():
    fractions = []
    alone = soft_modules(NINE_NODES, seed=4, num_threads=1, progress=fractions.append)
    with ThreadPoolExecutor(2) as executor:
        spread = pickle.loads(pickle.dumps(soft_modules(NINE_NODES, seed=4, executor=executor)))
    assert spread.codelengths == alone.codelengths != soft_modules(NINE_NODES, seed=5).codelengths
    assert spread.memberships() == alone.memberships()
    assert fractions[-1] == 1
    assert not spread.assignments.flags.writeable


def test_a_descent_that_is_cut_short_says_so():
    with pytest.warns(mapeq.MapeqWarning, match="max_steps"):
        assert "max_steps" in soft_modules(NINE_NODES, max_steps=5).summary()


def test_too_many_entries_are_refused():
    ring = [(node, (node + 1) % 8000) for node in range(8000)]
    with pytest.raises(mapeq.InputError, match=r"max_modules.*6,250 or less"):
        soft_modules(ring, max_modules=8000)


def test_table_and_plot():
    figure = pytest.importorskip("matplotlib.figure")
    pytest.importorskip("pandas")
    found = soft_modules(NINE_NODES, num_trials=1)
    table = found.to_dataframe()
    assert table.groupby("node")["share"].sum().tolist() == pytest.approx([1] * 9)
    bars = found.plot(figure.Figure().subplots()).patches
    assert sorted(bar.get_height() for bar in bars) == pytest.approx(sorted(table["share"]))
