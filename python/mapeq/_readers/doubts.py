"""Warnings about links that can be read, but perhaps not as they were meant.

They look at the encoded links, mostly at a sample, so they hold for a streamed file as for any other table.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from mapeq import _core
from mapeq._base.core import Links, Signs
from mapeq._options.reading import setting
from mapeq.errors import warn
from mapeq.record import Array, contiguous

_SAMPLE = 1000


class Guesses(NamedTuple):
    """What was not settled by a header or an option, and how a message would settle it."""

    ends: tuple[Any, Any] | None = None
    """If the first two columns were taken for the nodes, the choices of the second and the third."""
    weight: Any = None
    """If the weight's column was guessed, its choice."""
    first_line: bool = False
    """Whether the first row of a file was taken for a link."""


def guesses_without_header(options: Mapping[str, Any], choices: tuple[Any, Any], is_file: bool) -> Guesses:
    """The guesses for a table that is read by position. `choices` are those of its second and third columns."""
    is_chosen = any(options.get(role) is not None for role in ("source", "target", "layer"))
    is_open = is_file and not is_chosen and options.get("header") is None and options.get("skip_rows") is None
    weight = choices[1] if options.get("weight") is None else None
    return Guesses(None if is_chosen or weight is None else choices, weight, is_open)


def review(links: Links, guesses: Guesses, origin: str, place: Callable[[int], str]) -> None:
    """Warn of each guess that the links speak against."""
    if not guesses.first_line and (links.weights is None or (guesses.ends is None and guesses.weight is None)):
        return
    weights = None if links.weights is None else contiguous(links.weights, "float64")
    ends = (contiguous(end, "uint32") for end in (links.sources, links.targets))
    signs = _core.suspect(Links(links.labels, next(ends), next(ends), weights))
    if guesses.first_line:
        _warn_of_first_line(links, signs, place)
    if links.weights is None:
        return
    if guesses.ends and (signs.nodes_as_weights or _has_dates_as_sources(links, links.weights)):
        source, target = guesses.ends
        warn(
            f"{origin}: the first column is read as nodes and the third as weights, but the links seem to be in the "
            f"second and third, after a time, a layer or a row number. Set {setting('source', source)} and "
            f"{setting('target', target)} if they are, or else {setting('weight', target)}."
        )
    elif guesses.weight is not None and signs.times_as_weights:
        warn(
            f"{origin}: the weights, such as {links.weights[0]:.15g}, look like times. Set {setting('weight', 'none')} "
            f"if they are, or use from_snapshots or from_events; {setting('weight', guesses.weight)} keeps them."
        )


def _first_link(links: Links) -> tuple[Any, Any]:
    return links.labels[links.sources[0]], links.labels[links.targets[0]]


def _has_dates_as_sources(links: Links, weights: Array) -> bool:
    """Whether the rows are a date and two whole numbers."""
    source, target = _first_link(links)
    if not (isinstance(source, str) and source[:1].isdigit() and str(target).isdecimal()):
        return False
    from mapeq._tables.times import is_date

    return is_date(source) and not (weights[:_SAMPLE] % 1).any()


def _warn_of_first_line(links: Links, signs: Signs, place: Callable[[int], str]) -> None:
    first = _first_link(links)
    if signs.starts_with_its_size:
        warn_of_size(place(0))
    elif isinstance(first[0], str) and signs.starts_with_strangers:
        warn(
            f"{place(0)}: {' '.join(first)!r} is read as a link, but may be a header. Set {setting('header', True)} if "
            f"it is, or {setting('header', False)}."
        )


def warn_of_size(place: str) -> None:
    """Point out that the line at this place may be no link."""
    warn(
        f"{place}: the row is read as a link, but may state the numbers of nodes and links. If it does, skip it with "
        f"{setting('skip_rows', int(place.rpartition(' ')[2]))}; {setting('skip_rows', 0)} keeps it."
    )


def review_names(links: Links, place: Callable[[int], str]) -> None:
    """Point out a row of totals, a lone word among ids that are numbers, and two names that look the same."""
    names, ends = links.labels, (links.sources, links.targets)
    _warn_of_totals(names, ends, place)
    review_labels(names, lambda code: _place_of(code, ends, place))


def review_labels(names: Array, place_of: Callable[[int], str]) -> None:
    """Those of the doubts that need no rows. `place_of` takes a position among the names."""
    from mapeq._tables.fields import whole_number
    from mapeq._tables.labels import joined_names

    words: list[int] = []
    for node, name in enumerate(names):
        if not name.isdecimal() or not name.isascii():
            words += [node] if whole_number(name) is None else []
            if len(words) > 1 + (len(names) > 10) + len(names) // 1000:
                break
    else:
        if words and len(names) > 4:
            warn(
                f"{place_of(words[0])}: {names[words[0]][:60]!r} is read as a node, though the other ids "
                "are numbers, so all labels are strings. Correct it if it is a mistake."
            )
    joined = joined_names(names) or ""
    if not joined.isascii() or (" " in joined and re.search(r" [ \0]|\0 ", joined)):
        _warn_of_twins(names, _plain(joined[1:-1]).split("\0"), place_of, "nodes")


def review_layers(names: list[str], codes: Sequence[Array], place: Callable[[int], str]) -> None:
    """Point out a row of totals, and two layers whose names differ only in case or a final stop."""
    _warn_of_totals(names, codes, place)
    keys = [_plain(name).casefold().rstrip(".") for name in names]
    _warn_of_twins(names, keys, lambda code: _place_of(code, codes, place), "layers")


def _plain(text: str) -> str:
    """The text with one form of each letter, quote and dash."""
    import unicodedata

    marks = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014", "''\"\"---")
    return unicodedata.normalize("NFKC", text).translate(marks)


def _warn_of_twins(names: list[str] | Array, keys: list[str], place_of: Callable[[int], str], noun: str) -> None:
    seen: dict[str, str] = {}
    for code, (name, key) in enumerate(zip(names, keys, strict=False)):
        if (twin := seen.setdefault(" ".join(key.split()), name)) != name:
            warn(
                f"{place_of(code)}: {name[:60]!r} and {twin[:60]!r} look alike but are read as two "
                f"{noun}. Spell them the same if they are one."
            )
            return


def _warn_of_totals(names: list[str] | Array, columns: Sequence[Array], place: Callable[[int], str]) -> None:
    code, last = columns[0][-1], len(columns[0]) - 1
    is_total = names[code].casefold().rstrip(":") in ("total", "totals", "grand total", "sum", "summe", "totalt")
    if is_total and last > 1 and not any((column[:-1] == code).any() for column in columns):
        warn(f"{place(last)}: {names[code]!r} is read as part of a link. If the row holds totals, remove it.")


def _place_of(code: int, columns: Sequence[Array], place: Callable[[int], str]) -> str:
    from mapeq._tables.labels import first_row

    return place(first_row(columns, code))
