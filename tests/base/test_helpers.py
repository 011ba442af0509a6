from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from mapeq._base.arrays import codeword_savings, mirror
from mapeq._base.missing import is_blank, is_missing


def test_missing_values():
    assert all(map(is_missing, [None, np.nan, np.float32("nan"), Decimal("nan"), pd.NA, pd.NaT, np.datetime64("NaT")]))
    assert not any(map(is_missing, [0, "", "NA", False, (None,), np.zeros(2), date(2020, 1, 1)]))
    assert [is_blank(value) for value in (" NA", "", pd.NA, "Namibia", 0)] == [True, True, True, False, False]


def test_mirror_counts_a_self_link_once():
    sources, targets = np.array([0, 1, 2]), np.array([1, 1, 0])
    both = mirror(sources, targets, np.array([5, 6, 7]))
    assert np.array(both).T.tolist() == [[0, 1, 5], [1, 1, 6], [2, 0, 7], [1, 0, 5], [0, 2, 7]]
    some, _, weights = mirror(sources, targets, None, where=np.array([False, True, True]))
    assert (some.tolist(), weights) == ([0, 1, 2, 0], None)


def test_codeword_savings_are_the_bits_that_the_others_gain():
    flow = np.array([0.1, 0.2, 0.3])
    gained = -flow[1:] @ np.log2(flow[1:] / 0.6) + flow[1:] @ np.log2(flow[1:] / 0.5)
    assert codeword_savings(np.array([0.1, 0.6, 0]), np.array([0.6, 0.6, 0])) == pytest.approx([gained, 0, 0])
