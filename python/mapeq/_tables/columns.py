"""Which columns of a table are the source, target, weight, time and layer of its links.

The choice needs only the header and the first rows, so it can be made before a large table is read.
"""

import re
from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from mapeq._base.missing import is_blank
from mapeq._options.reading import is_none, setting
from mapeq._tables.cells import Table
from mapeq._tables.fields import is_number
from mapeq._tables.names import (
    RELATION_NAMES,
    ROLE_NAMES,
    is_id_name,
    is_time_name,
    may_be_weight_name,
    name_key,
    named_pairs,
)
from mapeq._tables.rows import SAMPLE_ROWS, Rows, show
from mapeq._tables.times import is_date, number_format
from mapeq.errors import InputError, warn

ENDS = ("source", "target")
CHOOSE = "source=, target= and weight= (--source, --target, --weight)"

Columns = dict[str, int]
"""The position of each role's column. Links between layers have a "target_layer" beside their "layer"."""


def expected_names(choices: Mapping[str, Any]) -> list[Any]:
    """The names by which to recognise the header of a table with these roles."""
    usual = [name for role in choices.keys() & {"time", "layer"} for name in ROLE_NAMES[role]]
    pair = ["i", "j", "u", "v", "left", "right"] if usual else []
    return [*(part for choice in choices.values() for part in _both(choice) or [choice]), *usual, *pair]


def choose_columns(
    table: Rows,
    choices: Mapping[str, Any],
    *,
    is_builder: bool = False,
    is_link_list: bool = False,
    doubt: Callable[[str], None] = warn,
) -> Columns:
    """The column of each role: the one that is chosen, else the one that the header names, else the next that fits.

    Parameters
    ----------
    table
        The table, or only its first rows. What is assumed or left out is added to its notes.
    choices
        The caller's choice for each role, or None, with the roles in the order that a table without a header has.
        Only the weight is optional, and False or "none" means that there is none.
    is_builder
        Whether the caller has said what the table is by giving it to a builder, so that it cannot be a matrix.
    is_link_list
        Whether the table is known to start with its source, target and weight if it has no header.
    doubt
        Receives each guess that could give another network.
    """
    chooser = _Chooser(table, choices, is_builder, doubt)
    if table.names:
        chooser.by_name()
    else:
        chooser.by_position(is_link_list)
    chooser.report()
    return chooser.found


def _both(choice: Any) -> list[Any] | None:
    """The two columns of a choice such as `(1, 3)` or `"1,3"`."""
    parts = choice.split(",") if isinstance(choice, str) else choice
    return list(parts) if isinstance(parts, list | tuple) and len(parts) == 2 else None


class _Chooser:
    def __init__(self, table: Rows, choices: Mapping[str, Any], is_builder: bool, doubt: Callable[[str], None]) -> None:
        self.table, self.sample, self.is_builder, self.doubt = (
            table,
            table.select(slice(SAMPLE_ROWS)),
            is_builder,
            doubt,
        )
        self.keys = [name_key(name) for name in table.names or ()]
        self.roles = [role for role in choices if role != "weight"]
        self.unweighted = is_none(choices.get("weight", False))
        self.is_weight_settled = choices.get("weight") is not None
        self.found: Columns = {}
        self.free = list(range(table.width))
        self._cells: dict[int, list[str]] = {}
        for role, choice in choices.items():
            if role == "layer" and (pair := _both(choice)) and choice not in (table.keys or ()):
                self._take_chosen("layer", pair[0], role)
                self._take_chosen("target_layer", pair[1], role)
            elif choice is not None and not (role == "weight" and (self.unweighted or choice is True)):
                self._take_chosen(role, choice, role)
        self.chosen = set(self.found)

    def _take_chosen(self, role: str, choice: Any, option: str) -> None:
        if (column := self.table.find(choice, option=option)) not in self.free:
            other = next(name for name, taken in self.found.items() if taken == column)
            raise InputError(f"{self.table.origin}: {other} and {role} are the same column. Choose one for each.")
        self.take(role, column)

    def take(self, role: str, column: int | None) -> None:
        if role not in self.found and column is not None and column in self.free:
            self.found[role] = column
            self.free.remove(column)

    def missing(self) -> list[str]:
        return [role for role in self.roles if role not in self.found]

    def named(self, names: tuple[str, ...]) -> int | None:
        return next((column for name in names for column in self.free if self.keys[column] == name), None)

    def cells(self, column: int) -> list[str]:
        if column not in self._cells:
            self._cells[column] = self.sample.text(column).tolist()
        return self._cells[column]

    def overlap(self, one: int, other: int) -> float:
        """The share of their distinct values that two columns have in common; high for the two ends of links."""
        left, right = set(self.cells(one)), set(self.cells(other))
        return len(left & right) / len(left | right)

    def agreement(self, one: int, other: int) -> Any:
        return np.array(self.cells(one), dtype=object) == np.array(self.cells(other), dtype=object)

    def is_numeric(self, column: int) -> bool:
        return self.sample.is_numeric(column)

    def has_dates(self, column: int) -> bool:
        return is_date(self.sample.select(slice(1)).text(column)[0])

    def has_clock_numbers(self, column: int) -> bool:
        cells = self.cells(column)
        return all(map(str.isdecimal, cells)) and number_format(np.array(cells, dtype=float)) is not None

    def option(self, role: str, column: int) -> str:
        return setting(role, self.table.choice(column))

    def by_name(self) -> None:
        self._name_layers()
        self._name_ends()
        for role in (role for role in ("time", "layer") if role in self.missing()):
            self.take(role, self.named(ROLE_NAMES[role]))
        weight = self.named(ROLE_NAMES["weight"])
        if weight is None:  # such as `Weight (kg)`
            weight = next((column for column in self.free if self.keys[column].startswith("weight")), None)
        if weight is not None and (len(self.free) > len(self.missing()) or self.keys[weight] == "weight"):
            if "weight" not in self.found and not self.unweighted and self.keys.count(self.keys[weight]) > 1:
                raise InputError(
                    f"{self.table.origin} has several columns named like {self.table.describe(weight)}. Choose one by "
                    f"its position with {setting('weight')}."
                )
            self.take("weight", weight)
        if "time" in self.missing():
            timed = [column for column in self.free if is_time_name(self.keys[column]) or self.has_dates(column)]
            self.take("time", timed[0] if timed else None)
        if "layer" in self.missing():
            self._take_last("layer")
        self._guess_ends()
        if "time" in self.missing():
            self._take_last("time")
        if len(self.free) == 1 and not self.unweighted and self._may_be_weight(self.free[0]):
            self.take("weight", self.free[0])

    def _name_layers(self) -> None:
        """Two columns such as `layer_from` and `layer_to` make each row a link between layers."""
        if "time" in self.roles or "layer" in self.found or (self.is_builder and "layer" not in self.roles):
            return
        layers = [column for column in self.free if "layer" in self.keys[column].replace("player", "")]
        if len(layers) == 2 and len(self.free) >= 4 - len(self.chosen & set(ENDS)):
            pair = next((pair for pair in named_pairs(self.keys) if set(pair) == set(layers)), None)
            if pair or self.overlap(*layers) > 0:
                for role, column in zip(("layer", "target_layer"), pair or layers, strict=True):
                    self.take(role, column)

    def _name_ends(self) -> None:
        source, target = (self.named(ROLE_NAMES[role]) for role in ENDS)
        if not self.chosen & set(ENDS):
            pairs = [] if source is None or target is None else [(source, target)]
            pairs += [pair for pair in named_pairs(self.keys) if set(pair) <= set(self.free)]
            nodes = (pair for pair in pairs if self.keys[pair[0]] == "source" or not self._is_period(*pair))
            source, target = next(nodes, (None, None))  # alone, a name such as `origin` proves nothing
        if source is not None and target is not None and (self.keys[source], self.keys[target]) == ("tail", "head"):
            if self.named((*RELATION_NAMES, "r", "type", "label")) is not None or source == target + 2:
                source, target = target, source  # a knowledge graph's triple; an arc points at its head
            elif target < source:
                self.doubt(
                    f"{self.table.origin}: links are read from 'tail' to 'head', as arcs go. For the other way set "
                    f"{self.option('source', target)} and {self.option('target', source)}."
                )
        elif source is not None and target is not None and self._are_counts(source, target):
            self.doubt(
                f"{self.table.origin}: {self.table.describe(source)} and the next are read as nodes, but may be counts "
                f"for the names in the first. Set {setting('input_format', 'matrix')} if they are, or else "
                f"{self.option('source', source)} and {self.option('target', target)}."
            )
        self.take("source", source)
        self.take("target", target)

    def _are_counts(self, source: int, target: int) -> bool:
        """Whether a table such as `species, site1, site2` has a name for each row, and then two small numbers."""
        if (
            self.is_builder
            or self.chosen
            or (source, target, self.table.width) != (1, 2, 3)
            or is_id_name(self.keys[0])
        ):
            return False
        is_numbered = self.keys[1].endswith(("1", "a")) and not self.keys[1].startswith(("node", "vert", "id"))
        has_names = not self.is_numeric(0) and len(set(self.cells(0))) == len(self.sample) > 2
        return is_numbered and has_names and self.is_numeric(1) and self.is_numeric(2)

    def _is_period(self, start: int, end: int) -> bool:
        """Whether two columns such as `start` and `end` hold times, while others can hold the nodes."""
        if len(self.free) < 4:
            return False
        is_timed = "time" in self.roles and self.keys[start] == "start" and self.named(ROLE_NAMES["time"]) is None
        return is_timed or is_time_name(self.keys[start]) or self.has_dates(start)

    def _take_last(self, role: str) -> None:
        """Give a role that no name points at the one column that is left for it."""
        left = [column for column in self.free if not self._numbers_rows(column)] or self.free
        if role == "layer" and len(left) == 2 and self.missing() == [role]:
            left = [column for column in left if not self._may_be_weight(column)]
        if len(left) != 1 or len(self.missing()) > 1:
            raise InputError(
                f"{self.table.origin} has no column for the {role}: none of {self._listed()} is named so. Set "
                f"{setting(role)}."
            )
        self.take(role, column := left[0])
        has_fractions = self.is_numeric(column) and not all(
            cell.removesuffix(".0").isdecimal() for cell in self.cells(column)
        )
        if role == "layer" and has_fractions:
            self.doubt(
                f"{self.table.origin}: the layers are read from {self.table.describe(column)}, which looks like "
                f"measurements. Settle it with {self.option(role, column)}."
            )

    def _numbers_rows(self, column: int) -> bool:
        return is_id_name(self.keys[column]) and len(set(self.cells(column))) == len(self.sample)

    def _guess_ends(self) -> None:
        missing, table = [role for role in ENDS if role not in self.found], self.table
        if not missing:
            return
        spare = len(self.missing()) - len(missing)
        likely = [column for column in self.free[:50] if not self._is_no_end(column)]
        likely = likely if len(likely) >= len(missing) else list(self.free)
        if len(likely) < len(missing):
            raise InputError(
                f"{table.origin} has no column for the {missing[-1]}s: {self._listed()} are too few. Set "
                f"{setting('delimiter')} if the columns were not split, or choose them with {CHOOSE}."
            )
        if len(likely) > len(missing) + 1 + spare and not self.is_builder:
            raise InputError(
                f"{table.origin}: the header does not say which of the columns {self._listed()} hold the links. Choose "
                f"them with {CHOOSE}, or set {setting('input_format', 'matrix')} for a matrix."
            )
        is_clear = len(likely) == len(missing)
        if len(missing) == 2 and not is_clear:
            likely, is_clear = self._likeliest_ends(likely[:6])
        for role, column in zip(missing, likely, strict=False):
            self.take(role, column)
        if not is_clear and len(missing) == 2:
            self.doubt(
                f"{table.origin}: the header does not say which columns hold the links, so they are read from "
                f"{table.describe(likely[0])} to {table.describe(likely[1])}. Settle it with "
                f"{self.option('source', likely[0])} and {self.option('target', likely[1])}."
            )

    def _is_no_end(self, column: int) -> bool:
        key = self.keys[column]
        if re.fullmatch(r"t|ts|time|timestamp|date|datetime|year|layer|layerid|type", key) or key in RELATION_NAMES:
            return True
        return self._numbers_rows(column) or self.has_dates(column)

    def _likeliest_ends(self, likely: list[int]) -> tuple[list[int], bool]:
        """Of three columns or more, the two that hold the nodes, and whether that is beyond doubt."""
        words = [column for column in likely if not self.is_numeric(column)]
        if len(words) == 2:  # numbers beside two columns of names are measurements, unless they are ids
            numbers_first = likely[0] not in words or likely[1] not in words
            if not numbers_first or self.overlap(*words) > 0:
                return words, True
            return likely[:2], False
        first, second, third = likely[:3]
        if len(words) > 2:
            best = max(combinations(words, 2), key=lambda pair: self.overlap(*pair))
            if self.overlap(first, second) == 0 and self.overlap(*best) >= 0.2:
                return list(best), True
            return likely[:2], self.overlap(first, second) > 0
        is_row_id = len(set(self.cells(first))) == len(self.sample) > 2 and self.keys[first].endswith("id")
        is_shifted = self.overlap(second, third) > max(0.3, 2.5 * self.overlap(first, second))
        if is_row_id and is_shifted:
            return [second, third], False
        return likely[:2], not is_shifted and (len(likely) == 3 or self.overlap(first, second) > 0)

    def _may_be_weight(self, column: int) -> bool:
        key = self.keys[column]
        is_named_so = may_be_weight_name(key) and not (is_id_name(key) and (key or not column))
        cells = [cell for cell in self.cells(column)[:50] if not is_blank(cell)] if is_named_so else []
        return sum(map(is_number, cells)) > len(cells) / 2

    def _listed(self) -> str:
        return ", ".join(map(show, (self.table.names or ())[:12]))

    def by_position(self, is_link_list: bool) -> None:
        table = self.table
        if not self.chosen - {"weight"} and table.width >= 3:
            if "time" in self.roles:
                self._place_time()
            elif not is_link_list and (not self.is_builder or "layer" in self.roles) and self._place_layers():
                pass
            elif not is_link_list and not self.chosen and table.width > 3 and "layer" not in self.roles:
                self._check_wide()
        for role in self.missing():
            if not self.free and role == "target" and not self.is_builder and isinstance(table, Table):
                self.found[role] = table.width  # the error will quote the line
            elif not self.free:
                raise InputError(
                    f"{table.origin} has no column for the {role}. Each row needs {', '.join(self.roles)}; its "
                    f"{table.width} are too few."
                )
            self.take(role, self.free[0] if self.free else None)
        after = [column for column in self.free if column > max(self.found[role] for role in ENDS)]
        if self.is_builder:  # what follows a contact may be the classes of both people
            after = [
                column
                for column in after[:1]
                if self.is_numeric(column) and (len(after) == 1 or "time" not in self.roles)
            ]
        elif after and after[0] != self.free[0]:
            after = []
        self.take("weight", after[0] if after else None)

    def _place_layers(self) -> bool:
        """Recognise `layer node layer node weight`, and muxViz's `node layer node layer weight`."""
        table, is_wanted = self.table, "layer" in self.roles
        if is_wanted and table.width != 5 and len(self.sample) >= 5:
            if self.overlap(1, 2) == 0 and self.overlap(0, 1) > 0.3 and len(set(self.cells(0))) > 2:
                raise InputError(
                    f"{table.origin}: the layer may be in the first or the third column. Give its position with "
                    f"{setting('layer')}."
                )
            if (
                table.width == 4
                and self.agreement(0, 2).mean() > 0.8
                and self.overlap(1, 3) > 0.5 < len(self.sample) / 16
            ):
                self.doubt(
                    f"{table.origin} is read as layer, source, target and weight. If it is layer, node, layer and "
                    f"node, set {setting('layer', '1,3')}; otherwise {setting('layer', 1)}."
                )
        if table.width != 5 or self.sample.complete(3) is not None or not self.is_numeric(4):
            return False
        fits = (self.agreement(0, 2) | self.agreement(1, 3)).mean() >= 0.8
        if not is_wanted and not (fits and len(table) != 5):
            return False
        first, second = (len({*self.cells(column), *self.cells(column + 2)}) for column in (0, 1))
        column = int(second < first and self.agreement(1, 3).mean() > self.agreement(0, 2).mean())
        self.take("layer", column)
        self.take("target_layer", column + 2)
        if column or not fits or not is_wanted:
            order = "node, layer, node, layer" if column else "layer, node, layer, node"
            self.doubt(
                f"{table.origin} has five columns and no header, and is read as {order} and weight. Settle it with "
                f"{setting('layer', f'{self.table.choice(column)},{self.table.choice(column + 2)}')}, or choose other "
                f"columns with {CHOOSE}."
            )
        return True

    def _place_time(self) -> None:
        """Tell `source target time` from `time node node`: the two columns of nodes hold much the same values."""
        table = self.table
        columns = [column for column in range(min(table.width, 4)) if column in self.free]
        for test in (self.has_dates, self.has_clock_numbers):
            if len(timed := [column for column in columns if test(column)]) == 1 and timed[0] in (0, 2):
                return self.take("time", timed[0])
        leading, trailing = self.overlap(0, 1), self.overlap(1, 2)
        if not isinstance(table, Table):  # the order of a tuple is documented, so another is only pointed out
            if leading < trailing / 10 and trailing > 0.3 and len(set(self.cells(2))) > 3 and len(self.sample) > 6:
                self.doubt(
                    f"{table.origin}: the times are read from the third column, but seem to be in the first. Settle it "
                    f"with {self.option('time', 0)} or {self.option('time', 2)}."
                )
            return None
        if leading < trailing / 10 and (trailing > 0.02 or not self.is_numeric(2)):
            return self.take("time", 0)
        if leading < trailing and self._rises(0) and not self._rises(2):
            options = "first or the third"
        elif table.width > 3 and self.is_numeric(2) and self.is_numeric(3) and not self.is_weight_settled:
            options = "third or the fourth"
        else:
            return None
        raise InputError(
            f"{table.origin}: the time may be in the {options} column. Give its position with {setting('time')}."
        )

    def _rises(self, column: int) -> bool:
        return bool((np.diff(self.sample.labels(column)[1][0].astype(np.int64)) >= 0).all())

    def _check_wide(self) -> None:
        """More than three columns may be something else than links and remarks on them."""
        table, reach = self.table, self.table.complete(3)
        wide = (table if reach is None else table.select(reach)).select(slice(SAMPLE_ROWS))
        in_order, shifted = self.overlap(0, 1), self.overlap(1, 2)
        rows = self.cells(0)
        is_index = len(rows) > 3 and any(rows == list(map(str, range(n, n + len(rows)))) for n in (0, 1))
        is_ragged = any(table.complete(column) is not None for column in (3, table.width - 1))
        sample = show(" ".join(wide.row(0)))
        if self.is_builder:
            pass
        elif is_ragged and shifted > 0.2 and all(map(str.isdecimal, wide.text(3))):
            raise wide.error(
                0,
                f"{sample} has more fields than a link. For an adjacency list set "
                f"{setting('input_format', 'adjlist')}; otherwise choose the columns with {CHOOSE}.",
            )
        elif (shifted > max(0.3, 1.5 * in_order) or (is_index and shifted > 0.3)) and reach is None:
            raise wide.error(
                0,
                f"in {sample} the links seem to be in columns {table.choice(1)} and {table.choice(2)}, after a time, a "
                f"number or a layer. Choose the columns with {CHOOSE}, or set {self.option('layer', 0)}.",
            )
        elif table.width > 5 and all(self.is_numeric(column) for column in range(1, min(table.width, 12))):
            raise wide.error(
                0,
                f"{sample} has {len(wide.row(0))} fields. For a matrix set {setting('input_format', 'matrix')}; "
                f"otherwise choose the columns with {CHOOSE}.",
            )
        if wide.is_numeric(3):
            self.doubt(
                f"{table.origin} has {table.width} columns and no header; the first three are read as source, target "
                f"and weight. Settle it with {CHOOSE}."
            )

    def report(self) -> None:
        """Say what was assumed and what is left out."""
        table, found = self.table, self.found
        if self.unweighted and "weight" in found:
            self.free = sorted([*self.free, found.pop("weight")])
        if self.keys and not set(ENDS) <= self.chosen and tuple(self.keys[found[role]] for role in ENDS) != ENDS:
            table.notes.append(f"Links go from {table.describe(found['source'])} to {table.describe(found['target'])}.")
        for role in ("time", "layer"):
            if role in found.keys() - self.chosen and not (self.keys and self.keys[found[role]] == role):
                columns = [table.describe(found[name]) for name in (role, f"target_{role}") if name in found]
                table.notes.append(f"Took the {role}s from {' and '.join(columns)}.")
        if not self.free:
            return
        names = [table.describe(column).removeprefix("column ") for column in self.free[:6]]
        plural, more = "s" * (len(names) > 1), f" and {len(self.free) - 6} more" if len(self.free) > 6 else ""
        table.notes.append(f"Did not use column{plural} {', '.join(names)}{more} for the links.")
        if not self.keys:
            return
        if "layer" not in found and not self.is_builder and (layer := self.named(("layer", "layerid"))) is not None:
            table.notes.append(f"The layers are merged; {self.option('layer', layer)} keeps them apart.")
        times = [
            column for column in self.free if self.keys[column] in ("date", "year", "month", "day", "hour", "time")
        ]
        if times and "time" in found.keys() - self.chosen and self.keys[found["time"]] not in ("timestamp", "datetime"):
            self.doubt(
                f"{table.origin}: the times are read from {table.describe(found['time'])} alone, without "
                f"{table.describe(times[0])}. Join them in one column, or settle it with {setting('time')}."
            )
        if "weight" not in found and not self.unweighted:
            unused = next((column for column in self.free[:20] if self._may_be_weight(column)), None)
            if unused is not None:
                self.doubt(
                    f"{table.origin}: every link weighs 1, although {table.describe(unused)} has numbers. Set "
                    f"{self.option('weight', unused)} to use them, or {setting('weight', 'none')}."
                )
