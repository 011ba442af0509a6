"""Which columns of a table are the source, target, weight and layer of its links."""

import re
from typing import Any, NamedTuple

import numpy as np

from mapeq._options.reading import setting
from mapeq._tables.cells import Table, show
from mapeq._tables.layout import SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES, name_key
from mapeq.errors import InputError, warn

ROLES = ("source", "target", "weight", "layer")
CHOOSE = "source=, target= and weight= (--source, --target, --weight)"

_NOT_A_WEIGHT = re.compile(
    r"t|ts|key|.*(?:id|time|timestamp|date|year|month|week|day|hour|layer|type|label|class|group|sign|index|category"
    r"|distance|dist|length|cost|pvalue|pval)|time(?!s$).*|layer.*"
)
_NOT_AN_END = re.compile(r"|id|edgeid|linkid|index|row|t|ts|time|timestamp|date|datetime|year|layer|layerid|type")
_PAIRS = (("i", "j"), ("u", "v"), ("start", "end"), ("parent", "child"), ("citing", "cited"))
_PAIR_ENDINGS = (("1", "2"), ("a", "b"), ("x", "y"), *zip(SOURCE_NAMES[:2], TARGET_NAMES[:2], strict=True))


class Columns(NamedTuple):
    """Positions of a link table's columns."""

    source: int
    target: int
    weight: int | None
    layer: int | None


def choose_columns(table: Table, options: dict[str, Any], is_konect: bool) -> Columns:
    """The columns that the options choose, then those that the header names, then the first ones left."""
    chosen = {role: table.find(options[role], option=role) for role in ROLES if options.get(role, False) is not False}
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"{table.origin}: two of {', '.join(chosen)} are the same column. Choose one for each.")
    free = [column for column in range(table.width) if column not in chosen.values()]
    if table.names:
        _choose_by_name(table, table.names, chosen, free)
    else:
        if not chosen and not is_konect:
            _check_wide(table, given=options.get("input_format") is not None)
        for role in ROLES[:2]:
            if role not in chosen:
                chosen[role] = free.pop(0) if free else table.width
        if "weight" not in chosen and free and free[0] > max(chosen["source"] or 0, chosen["target"] or 0):
            chosen["weight"] = free.pop(0)
    if options.get("weight") is False and (ignored := chosen.pop("weight", None)) is not None:
        free = sorted([ignored, *free])
    if free:
        names = [table.describe(column).removeprefix("column ") for column in free[:6]]
        plural, more = "s" * (len(free) > 1), f" and {len(free) - 6} more" if len(free) > 6 else ""
        table.notes.append(f"Did not use column{plural} {', '.join(names)}{more} for the links.")
    return Columns(chosen["source"] or 0, chosen["target"] or 0, chosen.get("weight"), chosen.get("layer"))


def _choose_by_name(table: Table, names: tuple[str, ...], chosen: dict[str, int | None], free: list[int]) -> None:
    keys = [name_key(name) for name in names]

    def take(role: str, column: int | None) -> None:
        if role not in chosen and column in free:
            twins = [other for other in free if keys[other] == keys[column] != ""]
            if len(twins) > 1 and role == "weight":
                raise InputError(
                    f"{table.origin} has several columns named {show(names[column])}. Choose one by its position "
                    f"with {setting(role)}."
                )
            chosen[role] = column
            free.remove(column)

    by_option = "source" in chosen and "target" in chosen
    ends = table.find(names=SOURCE_NAMES), table.find(names=TARGET_NAMES)
    if None in ends and not {"source", "target"} & set(chosen):
        ends = _named_pair(keys) or ends
    if None not in ends or {"source", "target"} & set(chosen):  # alone, a name such as `origin` proves nothing
        take("source", ends[0])
        take("target", ends[1])
    weight = table.find(names=WEIGHT_NAMES)
    if weight is None:  # such as `Weight (kg)`
        weight = next((column for column in free if keys[column].startswith("weight")), None)
    if len(free) > sum(role not in chosen for role in ROLES[:2]) or (weight is not None and keys[weight] == "weight"):
        take("weight", weight)
    missing = [role for role in ROLES[:2] if role not in chosen]
    if missing:
        likely = [column for column in free if not _NOT_AN_END.fullmatch(keys[column])]
        likely = likely if len(likely) >= len(missing) else list(free)
        if len(likely) < len(missing):
            raise InputError(
                f"{table.origin} has no column for the {missing[-1]}s among {', '.join(map(show, names))}. Set "
                f"{setting('delimiter')} if the columns were not split, or choose them with {CHOOSE}."
            )
        if len(likely) > len(missing) + 1:
            raise InputError(
                f"{table.origin}: the header does not say which of the columns {', '.join(map(show, names[:12]))} hold "
                f"the links. Choose them with {CHOOSE}."
            )
        for role, column in zip(missing, likely, strict=False):
            take(role, column)
    if not by_option and (keys[chosen["source"] or 0], keys[chosen["target"] or 0]) != ("source", "target"):
        source, target = (table.describe(chosen[role] or 0) for role in ROLES[:2])
        table.notes.append(f"Links go from {source} to {target}.")
    if len(free) == 1 and not _NOT_A_WEIGHT.fullmatch(keys[free[0]]) and table.select(slice(20)).is_numeric(free[0]):
        take("weight", free[0] if free[0] or keys[0] else None)  # a first column without a name is an index


def _named_pair(keys: list[str]) -> tuple[int, int] | None:
    """Two columns named like `i` and `j`, or `gene1` and `gene2`."""
    pairs = list(_PAIRS)
    for first, second in _PAIR_ENDINGS:
        pairs += [(key, key.removesuffix(first) + second) for key in keys[:50] if key[1:].endswith(first)]
        pairs += [(key, second + key.removeprefix(first)) for key in keys[:50] if key.startswith(first) and first[1:]]
    return next(((keys.index(one), keys.index(other)) for one, other in pairs if one in keys and other in keys), None)


def _check_wide(table: Table, given: bool) -> None:
    """Without a header, more than three columns may be something else than links and remarks on them."""
    if table.width <= 3 or given:
        return
    wide = table.select(table.counts > table.places[3])
    first, second, third = (set(table.fields.distinct(table.codes(column)).tolist()) for column in range(3))
    in_order, shifted = (len(one & other) / len(one | other) for one, other in ((first, second), (second, third)))
    numbers = table.fields.integers[table.codes(0)]
    is_index = len(table) > 3 and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    sample = show(" ".join(wide.row(0)))
    if table.counts.min() < table.counts.max() and wide.fields.is_integer[wide.codes(3)].all() and shifted > 0.2:
        raise wide.error(
            0,
            f"{sample} has more fields than a link. For an adjacency list set {setting('input_format', 'adjlist')}; "
            f"otherwise choose the columns with {CHOOSE}.",
        )
    if (shifted > max(0.3, 1.5 * in_order) or (is_index and shifted > 0.3)) and len(wide) == len(table):
        raise wide.error(
            0,
            f"in {sample} the links seem to be in columns 2 and 3. Choose the columns with {CHOOSE}, or set "
            f"{setting('layer', 1)} if column 1 holds layers.",
        )
    if table.width > 5 and all(table.is_numeric(column) for column in range(1, min(table.width, 12))):
        raise wide.error(
            0,
            f"{sample} has {wide.counts[0]} fields. For a matrix set {setting('input_format', 'matrix')}; otherwise "
            f"choose the columns with {CHOOSE}.",
        )
    if wide.is_numeric(3):
        warn(
            f"{table.origin} has {table.width} columns and no header; the first three are read as source, target and "
            f"weight. Choose others with {CHOOSE}."
        )
