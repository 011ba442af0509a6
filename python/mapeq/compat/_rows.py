"""Rows of ids with a weight, collected one at a time or an array at a time."""

import math
from array import array
from typing import Any

import numpy as np

from mapeq._readers.objects import kind_of
from mapeq._tables.ids import MAX_ID
from mapeq.compat.errors import InfomapError
from mapeq.errors import warn
from mapeq.record import Array


def to_id(value: Any) -> int:
    """An id as Infomap takes it: a whole number that fits 32 bits."""
    if type(value) is int and 0 <= value <= MAX_ID:
        return value
    if isinstance(value, int | float | np.integer | np.floating) and 0 <= value <= MAX_ID and value == int(value):
        return int(value)
    raise TypeError(f"{value!r} is not an id. Use whole numbers from 0 to {MAX_ID}, or mapeq.run for any labels.")


class Rows:
    """A growing table of `width` ids and a weight per row, at four bytes an id."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._ids, self._weights = array("I"), array("d")
        self.removals = 0

    def __len__(self) -> int:
        return len(self._weights)

    def add(self, ids: tuple[Any, ...], weight: Any) -> None:
        """Add one row, or nothing if it is faulty."""
        checked, weight = [to_id(value) for value in ids], float(weight)
        if not 0 <= weight < math.inf:
            raise InfomapError(
                f"The link {tuple(checked)} has weight {weight}. Weights must be finite and not negative."
            )
        self._ids.extend(checked)
        self._weights.append(weight)

    def add_all(self, rows: Any) -> None:
        """Add rows of ids with an optional weight each."""
        if kind_of(rows) == "table":
            raise TypeError(
                "A data frame is not a list of links. Give its ids and weights as an array, or use mapeq.run."
            )
        if isinstance(rows, dict):
            warn(
                "Only the keys of a dict are links. To keep its values as weights, give (source, target, weight) rows."
            )
        if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype.kind in "iuf":
            self._check_width(rows.shape[1])
            weights = rows[:, self.width] if rows.shape[1] > self.width else np.ones(len(rows))
            self.add_arrays(rows[:, : self.width], weights)
            return
        for row in rows:
            self._check_width(len(row) if hasattr(row, "__len__") else 1)
            self.add(row[: self.width], row[self.width] if len(row) > self.width else 1.0)

    def add_arrays(self, ids: Array, weights: Array) -> None:
        """Add a matrix of ids and a vector of weights."""
        with np.errstate(invalid="ignore"):
            packed = ids.astype(np.uint32, order="C")
        sound = (packed == ids).all(axis=1) & (weights >= 0) & (weights < np.inf)
        if not sound.all():
            row = np.argmin(sound)
            self.add(tuple(ids[row].tolist()), weights[row])  # raises, and says what is wrong
        self._ids.frombytes(packed.tobytes())
        self._weights.frombytes(weights.astype(np.float64).tobytes())

    def arrays(self) -> tuple[Array, Array]:
        """Copies of the ids, a row per link, and of the weights."""
        return np.array(self._ids, dtype=np.uint32).reshape(-1, self.width), np.array(self._weights, dtype=np.float64)

    def keep(self, mask: Array) -> None:
        """Drop the rows outside a mask."""
        ids, weights = self.arrays()
        self._ids, self._weights = array("I"), array("d")
        self.add_arrays(ids[mask], weights[mask])
        self.removals += not mask.all()

    def _check_width(self, width: int) -> None:
        if width not in (self.width, self.width + 1):
            raise InfomapError(f"A link has {width} values. Give {self.width} ids and an optional weight.")
