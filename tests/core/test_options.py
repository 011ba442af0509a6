import warnings

import pytest

import mapeq
from support.core import karate


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"markov_time": -1}, "markov_time .* is -1. Use a finite number from 0"),
        ({"markov_time": float("nan")}, "is nan"),
        ({"num_trials": 0}, "num_trials .* is 0. Use a whole number from 1"),
        ({"num_trials": 1.5}, "whole number"),
        ({"effort": "high"}, "one of fast, default, thorough"),
        ({"two_level": "no"}, "True or False"),
        ({"markov_tme": 2}, "Did you mean markov_time"),
        ({"directed": True, "flow_model": "undirected"}, "contradicts"),
        ({"flow_model": "precomputed"}, "node weights"),
        ({"prior": "metadata"}, "meta_data"),
        ({"prior": "bipartite"}, "bipartite network"),
    ],
)
def test_a_bad_option_is_named_with_its_remedy(options, message):
    with pytest.raises(mapeq.InputError, match=message):
        mapeq.run(karate(), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"to_nodes": True},
        {"regularization_strength": 2},
        {"multilayer_relax_rate": 0.4},
        {"bipartite_teleportation": True},
        {"meta_data_rate": 2},
        {"core_loop_limit": 3},
    ],
    ids=str,
)
def test_an_option_without_effect_says_so_once(options):
    with pytest.warns(mapeq.MapeqWarning, match=f"{next(iter(options))} .* has no effect") as caught:
        result = mapeq.run(karate(), **options)
    assert [warning.filename for warning in caught] == [__file__]
    assert result.codelength == mapeq.run(karate()).codelength


def test_options_with_an_effect_are_quiet():
    with warnings.catch_warnings(action="error"):
        result = mapeq.run(karate(), directed=True, to_nodes=True, markov_time=2, entropy_corrected=True)
    assert result.notes == ()


def test_a_dropped_row_does_not_create_its_nodes(tmp_path):
    (tmp_path / "x.txt").write_text("1 2 1\n2 3 1\n3 4 0.2\n5 5 1\n6 7 0\n")
    assert set(mapeq.run(tmp_path / "x.txt", weight_threshold=0.5, no_self_links=True).modules()) == {1, 2, 3}
    with pytest.raises(mapeq.InputError, match="no link is left"):
        mapeq.run(tmp_path / "x.txt", weight_threshold=2)
