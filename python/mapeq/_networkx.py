"""The NetworkX backend "mapeq". It never answers for Leiden or Louvain, which optimise something else."""

from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any

import numpy as np

from mapeq._options.running import DEFAULTS
from mapeq._search.api import run, score
from mapeq.errors import require
from mapeq.result import Result

_TELEPORTATION = DEFAULTS["teleportation_probability"]


def _flow(weight: str | None, teleportation: float, graph: Any) -> dict[str, Any]:
    """The options for reading a graph by NetworkX's rules: an edge without the attribute weighs 1."""
    weighted = weight is not None and any(weight in data for *_, data in graph.edges(data=True))
    options: dict[str, Any] = {"weight": weight if weighted else None}
    return options | ({"teleportation_probability": teleportation} if graph.is_directed() else {})


def _seed(seed: Any) -> int:
    """NetworkX hands over a generator; a direct call may give a number or None."""
    if seed is None or isinstance(seed, Integral):
        return DEFAULTS["seed"] if seed is None else int(seed)
    return int((seed.random_sample() if isinstance(seed, np.random.RandomState) else seed.random()) * 2**31)


def _search(graph: Any, weight: str | None, seed: Any, teleportation: float, **options: Any) -> Result:
    return run(graph, seed=_seed(seed), **_flow(weight, teleportation, graph) | options)


class Backend:
    """The functions, with NetworkX's keywords. Further keywords are those of `mapeq.run`."""

    @staticmethod
    def convert_from_nx(graph: Any, **keywords: Any) -> Any:
        """The graph itself, which mapeq reads as it is."""
        return graph

    @staticmethod
    def convert_to_nx(obj: Any, **keywords: Any) -> Any:
        """The object itself."""
        return obj

    @staticmethod
    def infomap_communities(
        G: Any,
        *,
        weight: str | None = "weight",
        seed: Any = None,
        num_trials: int = 1,
        teleportation_probability: float = _TELEPORTATION,
        **options: Any,
    ) -> list[set[Any]]:
        """The flat modules with the shortest codelength, as sets of nodes."""
        if not G.number_of_edges():
            return [{node} for node in G]
        options = {"two_level": True, "num_trials": num_trials, **options}
        return _search(G, weight, seed, teleportation_probability, **options).communities()

    @staticmethod
    def infomap_partitions(
        G: Any,
        *,
        weight: str | None = "weight",
        seed: Any = None,
        num_trials: int = 1,
        teleportation_probability: float = _TELEPORTATION,
        **options: Any,
    ) -> Iterator[list[set[Any]]]:
        """The modules at each level of the hierarchy, from the top to the finest."""
        if not G.number_of_edges():
            return iter([[{node} for node in G]])
        result = _search(G, weight, seed, teleportation_probability, num_trials=num_trials, **options)
        return (result.communities(level) for level in range(1, result.num_levels))

    @staticmethod
    def map_equation(
        G: Any,
        communities: Iterable[Iterable[Any]],
        *,
        weight: str | None = "weight",
        teleportation_probability: float = _TELEPORTATION,
        **options: Any,
    ) -> float:
        """The two-level codelength of a partition, in bits."""
        community, groups = require("networkx", "graphs").community, [set(group) for group in communities]
        if not community.is_partition(G, groups):
            raise community.quality.NotAPartition(G, groups)
        if not G.number_of_edges():
            return 0.0
        modules = {node: module for module, group in enumerate(groups) for node in group}
        return score(G, modules, **_flow(weight, teleportation_probability, G) | options).codelength
