"""`Options` can be changed after it is made, which Infomap's cannot."""

import pytest

from mapeq import compat

LINKS = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]


def test_assigned_options_apply():
    options = compat.Options(num_trials=2)
    options.num_trials, options.markov_time = 3, 10
    assert options == compat.Options(num_trials=3, markov_time=10)
    result = compat.run(LINKS, options=options)
    assert (len(result.codelengths), result.num_top_modules) == (3, 1)


@pytest.mark.parametrize(("name", "value", "error"), [("two_levels", True, TypeError), ("seed", "x", ValueError)])
def test_a_bad_assignment_is_refused_on_use(name, value, error):
    options = compat.Options()
    setattr(options, name, value)
    with pytest.raises(error, match=name):
        compat.run(LINKS, options=options)
