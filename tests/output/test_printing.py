"""Formatting in the core gives exactly what Python's `%` gives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mapeq._writers.printing import fill, fill_each
from mapeq.record import objects


def assert_as_python(template, *columns):
    rows = zip(*(column.tolist() for column in columns), strict=True)
    assert fill_each(template, *columns) == [template % row for row in rows]


def test_flows_of_every_size():
    random = np.random.default_rng(0)
    powers = 10.0 ** np.arange(-110, 8)
    edges = [powers * factor for factor in (1, 1 - 1e-16, 1 + 3e-16, 0.9999995, 0.9999994, 1.000005, 2.5, 1.001, -1)]
    short = [np.round(random.random(3000), digits) / 10**shift for digits in (1, 3, 4, 7) for shift in (0, 3, 6)]
    assert_as_python("%g", np.concatenate([*edges, *short, 2.0 ** -np.arange(60), 10 ** random.uniform(-12, 1, 40000)]))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint32, np.int64, np.uint64])
def test_whole_numbers(dtype):
    top = np.iinfo(dtype).max
    values = [n for power in range(19) for n in (10**power - 1, 10**power, 10**power + 1) if n <= top]
    assert_as_python("<%d|%s>", np.resize(np.array([*values, top], dtype), 500), np.arange(500) - 250)


@given(st.lists(st.text(st.characters(exclude_characters="\x1e")), min_size=1), st.floats(min_value=0))
def test_any_text_and_number(texts, number):
    assert_as_python('%s "%g"', np.resize(objects(texts), 300), np.full(300, number + 0.0))


def test_a_long_text_and_no_rows():
    assert_as_python("%s", objects(["x" * 1000, *"y" * 300]))
    assert list(fill("%d", np.arange(0))) == []
