"""What a static figure calls and colours each module, with its legend and its note."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from mapeq._base.present import count
from mapeq._tables.lookup import node_names
from mapeq.errors import InputError, require
from mapeq.record import Array
from mapeq.result import Result
from mapeq.view._shown import ModuleNames, by_module, ranks_within, shorten, spell
from mapeq.view.colors import COLORS, FAINT, INK, OTHER, module_color

MAX_ENTRIES = len(COLORS) - 1
"""A legend lists this many of the largest modules, and all that have a name or a colour of the user's."""


class Key:
    """The modules at one level, from 0 in the order of their numbers."""

    def __init__(self, result: Result, level: int, colors: Any, names: ModuleNames | None) -> None:
        tree = result.tree
        self._result, self._cut = result, tree.cut(level)
        self.flows: Array = tree.flow[self._cut]
        self.by_flow = np.argsort(-self.flows, kind="stable")
        self.numbers = [str(number + 1) for number in range(len(self._cut))]
        self.nodes, numbers, self.parts = result._overlaps(level)
        self.modules = numbers - 1
        self._names = {module: shorten(str(name), 60) for module, name in self._given(names, "module_names").items()}
        self._colors = {module: _hex(color) for module, color in self._given(_listed(colors), "colors").items()}
        self._rest = OTHER if colors is not None else None

    def _given(self, values: Any, argument: str) -> dict[int, Any]:
        """By module. A module goes by its number at this level, or by its path."""
        if values is None:
            return {}
        paths = [spell(self._result.tree.paths[module]) for module in self._cut.tolist()]
        module_of = {key: module for keys in (paths, self.numbers) for module, key in enumerate(keys)}
        known = self.numbers + (paths if hasattr(values, "items") else [])
        return {module_of[key]: value for key, value in by_module(values, known, argument).items()}

    def colors(self, *, by_top_module: bool) -> list[str]:
        """Submodules either share the colour of their top module, or differ so that their nodes can be told apart."""
        if by_top_module:
            usual = [module_color(self._result.tree.paths[module][0]) for module in self._cut.tolist()]
        else:
            usual = [COLORS[min(rank, len(COLORS) - 1)] for rank in np.argsort(self.by_flow).tolist()]
        return [self._colors.get(module, self._rest or color) for module, color in enumerate(usual)]

    def is_named(self, module: int) -> bool:
        """Whether the user gave the module a name."""
        return module in self._names

    def names(self, modules: Sequence[int]) -> list[list[str]]:
        """For each module its given name, or else the names of its three largest nodes."""
        order = np.argsort(-self.parts, kind="stable")
        largest = order[(ranks_within(self.modules[order]) < 3) & np.isin(self.modules[order], modules)]
        found: dict[int, list[str]] = {module: [] for module in modules}
        names = node_names(self._result.network, self.nodes[largest])
        for module, name in zip(self.modules[largest].tolist(), names, strict=True):
            found[module].append(shorten(name))
        return [[self._names[module]] if module in self._names else found[module] for module in modules]

    def handles(self, colors: Sequence[str], present: Array) -> list[Any]:
        """The legend's entries for the modules that are `present` in the figure."""
        from matplotlib.patches import Patch

        ranked = self.by_flow[np.isin(self.by_flow, present)].tolist()
        own = self._names.keys() | self._colors.keys()
        listed = sorted(m for rank, m in enumerate(ranked) if m in own or (rank < MAX_ENTRIES and colors[m] != OTHER))
        handles = []
        for module, names in zip(listed, self.names(listed), strict=True):
            while len(names) > 1 and len(", ".join(names)) > 24:
                names.pop()
            text = f"{self.numbers[module]}  {', '.join(names)}".replace("$", r"\$")
            handles.append(Patch(facecolor=colors[module], label=text))
        if rest := sorted(set(ranked) - set(listed)):
            is_grey = all(colors[module] == OTHER for module in rest)
            handles.append(Patch(facecolor=OTHER if is_grey else "none", label=count(len(rest), "other module")))
        return handles


def side_handles() -> list[Any]:
    """The legend's entries for the two sides of a bipartite network."""
    from matplotlib.lines import Line2D

    look: dict[str, Any] = {"linestyle": "none", "markerfacecolor": "none", "color": INK, "markeredgewidth": 0.7}
    return [
        Line2D([], [], marker=marker, label=text, **look)
        for marker, text in (("o", "First node type"), ("s", "Second node type"))
    ]


def add_legend(ax: Any, handles: list[Any]) -> None:
    """A legend to the right of the axes."""
    look = {"frameon": False, "fontsize": "x-small", "handlelength": 1, "handleheight": 1, "borderaxespad": 0}
    ax.legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5), **look)


def add_note(ax: Any, sentences: Sequence[str]) -> None:
    """Say under the axes what the figure leaves out."""
    from matplotlib import rcParams

    if sentences:
        letters = ax.get_window_extent().width * 72 / ax.figure.dpi / (0.37 * rcParams["font.size"])
        text = textwrap.fill(" ".join(sentences), max(int(letters), 30))
        ax.text(0, 0, text, transform=ax.transAxes, va="top", fontsize="x-small", color=FAINT, parse_math=False)


def _listed(colors: Any) -> Any:
    """A colour map, or its name, as a list. Anything else stays as it is."""
    if isinstance(colors, str):
        colors = require("matplotlib", "plot").colormaps.get(colors, colors)
    if callable(colors) and hasattr(colors, "N"):
        return list(colors(np.arange(colors.N) if colors.N <= 20 else np.linspace(0, 1, MAX_ENTRIES)))
    return colors


def _hex(color: Any) -> str:
    try:
        return str(require("matplotlib.colors", "plot").to_hex(color))
    except (ValueError, TypeError):
        raise InputError(f"colors has {color!r:.40}. Use matplotlib's colours, such as 'teal' or '#0072b2'.") from None
