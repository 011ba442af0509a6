"""`Rows`: what every table offers, whether it is text (`cells.Table`) or has typed columns (`frames.Frame`)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from numbers import Integral
from typing import Self

from mapeq._options.reading import setting
from mapeq._tables.names import name_key
from mapeq.errors import InputError
from mapeq.record import Array

SAMPLE_ROWS = 1000
"""How many of the first rows are looked at to tell what a column holds."""

Column = int | str
"""A column's position from 0, or its name."""
Place = Callable[[int], str]
"""Names the file and line, or the item, at a position; for messages."""


def show(text: object) -> str:
    """A cell as a message quotes it."""
    return repr(text[:57] + "..." if isinstance(text, str) and len(text) > 60 else text)


def brief(value: object) -> str:
    """Any object as a message quotes it."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


class Rows(ABC):
    """The data rows of a table. Columns are counted from 0, and converted only when they are asked for."""

    origin: str
    """The file's name, or a word for the object."""
    names: tuple[str, ...] | None
    """The header's name for each column, or None without a header."""
    places: tuple[int, ...]
    """Where each column is for the user, from 0. Empty columns and an index column are left out."""
    notes: list[str]
    """What was assumed, one sentence each. Converting a column may add to it."""
    is_stored: bool
    """Whether the table is a file, whose labels are whole numbers or else strings."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def select(self, rows: Array | slice) -> Self:
        """The table with only these rows."""

    @abstractmethod
    def with_index(self) -> Self:
        """The table with its index column, if it has one, back as column 0."""

    @abstractmethod
    def place(self, row: int) -> str:
        """The table and the line or row, for a message."""

    @abstractmethod
    def row(self, row: int) -> list[str]:
        """The cells of one row as text."""

    @abstractmethod
    def filled(self, column: Column) -> Array:
        """A mask of the rows whose cell is not empty."""

    @abstractmethod
    def text(self, column: Column) -> Array:
        """The cells as an object array of strings; "" for an empty or absent one."""

    @abstractmethod
    def values(self, column: Column, what: str = "value") -> Array:
        """The cells as integers, other numbers, dates or objects, whichever they are."""

    @abstractmethod
    def is_numeric(self, column: Column) -> bool:
        """Whether the column has a number, and nothing but numbers and missing values."""

    @abstractmethod
    def labels(self, *columns: Column, what: str = "value") -> tuple[Array, list[Array]]:
        """The distinct labels of these columns together, and each column as uint32 positions among them.

        If all are whole numbers (`7`, `7.0`) the labels are ints in ascending order. Otherwise they come in order of
        first appearance, row by row. An empty cell is an error that calls the missing value `what`.
        """

    @abstractmethod
    def matrix(
        self,
        columns: Iterable[Column] | None = None,
        *,
        what: str = "value",
        missing: float | None = None,
        negative: bool = True,
        remedy: str = "Correct or remove it.",
    ) -> Array:
        """Several columns, or all, as a new float64 array of rows by columns. The options are those of `numbers`."""

    def numbers(
        self,
        column: Column,
        *,
        what: str = "value",
        missing: float | None = None,
        negative: bool = True,
        remedy: str = "Correct or remove it.",
    ) -> Array:
        """A column as finite float64 numbers, written with a decimal point or comma.

        Empty cells, `NA` and the like become `missing`, or are an error if that is None. Any other text is an error,
        and so is a number below 0 unless `negative`. Messages call the value `what` and end in `remedy`.
        """
        values = self.matrix([column], what=what, missing=missing, negative=negative, remedy=remedy)
        values.resize(len(values), refcheck=False)  # a view would have to be copied by the record that takes it
        return values

    @abstractmethod
    def loose_numbers(self, column: Column) -> tuple[Array, Array]:
        """A column as floats, with NaN where it has no number, and a mask of the cells that hold something else."""

    def categories(self, column: int) -> Sequence[Hashable] | None:
        """The values that the column may have, if it declares an order for them."""
        return None

    def complete(self, column: int) -> Array | None:
        """A mask of the rows that reach this column, or None if all do."""
        return None

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.places)

    @property
    def keys(self) -> tuple[Hashable, ...] | None:
        """The names as the caller gave them, who may have used numbers or tuples."""
        return self.names

    def error(self, row: int, message: str) -> InputError:
        """An error that names the place of this row."""
        return InputError(f"{self.place(row)}: {message}")

    def describe(self, column: Column) -> str:
        """`column 'name'`, or `column 3` with its position for the user."""
        column = self._position(column)
        if self.names and column < self.width and self.names[column]:
            return f"column {show(self.names[column])}"
        return f"column {self._place(column) + 1}"

    def choice(self, column: int) -> str | int:
        """The value of an option that chooses this column."""
        name = self.names[column] if self.names and column < self.width else ""
        return name if name and self.names and self.names.count(name) == 1 else self._place(column) + 1

    def find(self, choice: object = None, names: Iterable[str] = (), *, option: str = "") -> int | None:
        """The position of the column that the user chose or, if `choice` is None, the first of `names`, or None.

        A choice is a name or a position counted from 1, also as a string of digits. Names match in any letter case
        and without punctuation. A choice that the table lacks is an error that names `option`.
        """
        header, keys = self.keys or (), [name_key(name) for name in self.names or ()]
        if choice is None:
            return next((keys.index(key) for key in map(name_key, names) if key in keys), None)
        if isinstance(choice, str | Integral | tuple) and not isinstance(choice, bool) and choice in header:
            return header.index(choice)
        if isinstance(choice, str) and name_key(choice) and name_key(choice) in keys:
            return keys.index(name_key(choice))
        number = int(choice) if isinstance(choice, str) and choice.isdecimal() else choice
        if isinstance(number, Integral) and not isinstance(number, bool) and int(number) - 1 in self.places:
            return self.places.index(int(number) - 1)
        listed = ", ".join(map(show, self.names[:12])) if self.names else f"{self.width} columns and no header"
        remedy = f"Give {setting(option)} a" if option else "Use a"
        raise InputError(
            f"{self.origin} has no column {brief(choice)}; it has {listed}. {remedy} name, or a position from 1."
        )

    def _position(self, column: Column) -> int:
        return self.find(column) or 0 if isinstance(column, str) else column

    def _place(self, column: int) -> int:
        return self.places[column] if column < self.width else max(self.places, default=-1) + 1 + column - self.width
