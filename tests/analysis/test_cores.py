import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mapeq.analysis import _cores as cores

seeds = st.integers(0, 2**32)


def heaviest_by_brute_force(weights, allowed):
    subsets = (np.array(mask) for mask in itertools.product([False, True], repeat=len(weights)))
    return max(weights[mask].sum() for mask in subsets if not mask.any() or allowed(mask))


@given(seeds, st.integers(0, 6))
def test_a_small_core_is_the_heaviest_that_holds(seed, ignored):
    rng = np.random.default_rng(seed)
    labels = np.where(rng.random((7, 12)) < rng.random(), rng.integers(0, 3, (7, 12)), 0)
    weights = rng.integers(1, 20, 7).astype(float)

    def holds(mask):
        return (labels[mask] != labels[mask][0]).any(axis=0).sum() <= ignored

    core = cores.core_together(labels, weights, ignored)
    assert holds(core)
    assert weights[core].sum() == heaviest_by_brute_force(weights, holds)


def test_the_heuristic_comes_close_to_the_optimum():
    shares, choices = [], (1 << np.array(list(itertools.combinations(range(16), 5)))).sum(axis=1)
    for seed in range(30):
        rng = np.random.default_rng(seed)
        strays, weights = rng.random((60, 16)) < rng.uniform(0.1, 0.25), rng.random(60)
        core = cores.core_among(strays, weights, 5)
        assert strays[core].any(axis=0).sum() <= 5
        admitted = choices[:, None] | strays @ (1 << np.arange(16)) == choices[:, None]
        shares.append(weights[core].sum() / (admitted * weights).sum(axis=1).max())
    assert np.mean(shares) > 0.99


def test_a_group_that_strays_together_beats_cheap_single_nodes():
    rng = np.random.default_rng(0)
    strays = np.zeros((260, 1000), dtype=bool)
    strays[np.arange(60), np.arange(60)] = True
    strays[60:, 900:950] = rng.random((200, 50)) < 0.5
    assert np.flatnonzero(cores.core_among(strays, np.ones(260), 50)).tolist() == list(range(60, 260))


def test_a_light_core_is_found_in_a_large_module():
    labels = np.random.default_rng(0).integers(0, 2, (300, 200))
    labels[:40] = 2
    assert np.flatnonzero(cores.core_together(labels, np.ones(300), 10)).tolist() == list(range(40))


def test_a_heavy_core_is_found_in_a_large_module():
    rng = np.random.default_rng(0)
    labels = np.tile(rng.integers(0, 9, 200), (100, 1))
    labels[:70, :10] = rng.integers(0, 9, (70, 10))
    labels[70:] += 9 * (rng.random((30, 200)) < 0.2)
    assert np.flatnonzero(cores.core_together(labels, np.ones(100), 10)).tolist() == list(range(70))


@pytest.mark.parametrize("core_size", [5, 30])
def test_scores_follow_their_definition(monkeypatch, core_size):
    rng = np.random.default_rng(0)
    labels, weights, core = rng.integers(0, 4, (40, 30)), rng.random(40), np.arange(40) < core_size
    expected = [(weights[core] @ (labels[core] == row)).mean() / weights[core].sum() for row in labels]
    monkeypatch.setattr(cores, "_CHUNK", 160)
    assert cores.share_of_core(labels, weights, core) == pytest.approx(expected)


@given(seeds, st.sampled_from([0.5, 0.75, 0.95, 1.0]))
def test_distinctness_follows_its_definition(seed, confidence):
    rng = np.random.default_rng(seed)
    homes, weights = rng.integers(-1, rng.integers(2, 40), (6, 20)), rng.permutation(6).astype(float)
    together = (homes[:, None] == homes) & (homes >= 0) & ~np.eye(6, dtype=bool)[:, :, None]
    expected = [-1] * 6
    for module in np.argsort(weights):
        while np.mean(~together[module].any(axis=0)) < confidence:
            partner = together[module].sum(axis=1).argmax()
            together[module, partner] = together[partner, module] = False
            if weights[partner] > weights[module]:
                expected[module] = partner
                break
    assert cores.indistinct(homes, np.zeros(6, dtype=int), weights, confidence).tolist() == expected
