"""Paths of modules: how they are spelt and numbered, and how deep they may be."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from mapeq import _core
from mapeq._base.missing import is_missing
from mapeq.errors import InputError
from mapeq.record import Array

Path = tuple[Any, ...]
"""The modules from the top down. An empty path stands for no module."""

_STEP = "(?:0|[1-9][0-9]{0,18})"
_SPELT = re.compile(rf"{_STEP}(?::{_STEP})*+|[(\[]{_STEP}(?:, ?{_STEP})*+,?[)\]]")


def number_paths(paths: Sequence[Any]) -> tuple[list[Any], Array]:
    """The distinct paths in order of appearance, and the position of each path among them."""
    position = {path: number for number, path in enumerate(dict.fromkeys(paths))}
    return list(position), np.fromiter(map(position.__getitem__, paths), dtype=np.int64, count=len(paths))


def renumbered(paths: Sequence[Path], module: Array) -> tuple[list[Path], Array]:
    """The distinct ones of these paths, and the positions in `module` as positions among them."""
    distinct, position = number_paths(paths)
    return distinct, position[module]


def spelt_paths(texts: Sequence[str]) -> list[Path] | None:
    """The paths behind texts such as `2:1` or `(2, 1)`. None if the texts are names, or plain numbers throughout."""
    if all(map(str.isdecimal, texts)) or not all(map(_SPELT.fullmatch, texts)):
        return None
    return [tuple(map(int, re.findall("[0-9]+", text))) for text in texts]


def check_depth(origin: str, depth: int) -> None:
    """Refuse a tree with more levels of modules than the core takes."""
    if depth > _core.MAX_DEPTH:
        raise InputError(
            f"{origin} has {depth:,} levels of modules, beyond the limit of {_core.MAX_DEPTH}. Cut it at a higher "
            "level. To score it or start from it, two_level (-2) keeps the top modules."
        )


def without_padding(paths: list[Path]) -> list[Path]:
    """Undo `Result.multilevel_modules`, which numbers modules through each level and repeats shallow ones below."""
    if not 2 <= max(map(len, paths), default=0) <= _core.MAX_DEPTH or not _are_numbered_by_level(paths):
        return paths
    below = Counter(path[:depth] for path in paths for depth in range(1, len(path) + 1))
    return [next(path[:depth] for depth in range(1, len(path) + 1) if below[path[:depth]] == 1) for path in paths]


def _are_numbered_by_level(paths: list[Path]) -> bool:
    if len(set(map(len, paths))) > 1 or {path[-1] for path in paths} != {*range(1, len(paths) + 1)}:
        return False
    if not all(isinstance(step, int | np.integer) for path in paths for step in path):
        return False
    ordered = sorted(paths, key=lambda path: path[-1])
    rises = {tuple(b - a for a, b in zip(*pair, strict=True)) for pair in pairwise(ordered)}
    return set(ordered[0]) == {1} and all(set(rise) <= {0, 1} and list(rise) == sorted(rise) for rise in rises)


def is_hashable(value: object) -> bool:
    """Whether a value can be a label or a module."""
    try:
        hash(value)
    except TypeError:
        return False
    return True


def paths_of(values: list[Any], name: str) -> tuple[list[Path], Array]:
    """Distinct modules as paths. A tuple, a list or a text such as "2:1" is a path; None and NaN mean no module."""
    values = [tuple(value) if isinstance(value, list | np.ndarray) else value for value in values]
    try:
        distinct, module = number_paths(values)
    except TypeError:
        bad = next(value for value in values if not is_hashable(value))
        raise InputError(f"{name} has the module {bad!r:.60}. Use a number, a name or a tuple of them.") from None
    texts = [value for value in distinct if isinstance(value, str)]
    spelt = dict(zip(texts, spelt_paths(texts) or (), strict=False))
    paths = [spelt.get(value) or _unfilled(value if isinstance(value, tuple) else (value,), name) for value in distinct]
    paths, module = renumbered(paths, module)
    return paths if spelt else without_padding(paths), module


def _unfilled(path: Path, name: str) -> Path:
    """A path without the missing values that fill it out to the length of longer ones."""
    end = len(path)
    while end and is_missing(path[end - 1]):
        end -= 1
    if end > 1 and any(map(is_missing, path[:end])):
        raise InputError(f"{name} has the module {path!r:.60}, with a gap. Give the module at each level above.")
    return path[:end]
