"""The hierarchy of a result as the node objects that scripts iterate over."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mapeq import _core
from mapeq._base.arrays import codeword_savings
from mapeq._search.model import core_model
from mapeq._search.trials import tree_of
from mapeq._writers.rows import ordered_rows
from mapeq.record import Array
from mapeq.result import Result


class FlowData(NamedTuple):
    """The flow of a node or module, and the flow into and out of it."""

    flow: float
    enter_flow: float
    exit_flow: float

    @property
    def enterFlow(self) -> float:
        return self.enter_flow

    @property
    def exitFlow(self) -> float:
        return self.exit_flow


def module_numbers(result: Result, level: int) -> Array:
    """For each module, the number at `level` of its first leaf. Level 0 is the root; any negative one the finest."""
    tree = result.tree
    starts = np.zeros(len(tree.parent), dtype=np.int64)
    starts[tree.cut(max(level, -1)) if level else 0] = 1
    bottoms = np.flatnonzero(tree.is_bottom)
    return np.cumsum(starts)[bottoms[np.searchsorted(bottoms, np.arange(len(starts)))]]


class Hierarchy:
    """One view of a result's tree. Its items are the modules, and then the rows of a tree file."""

    def __init__(self, result: Result, level: int, states: bool, meta_data: dict[int, Any]) -> None:
        self.result, self.meta_data = result, meta_data
        tree, self.rows = result.tree, ordered_rows(result, states=states)
        self.num_modules = len(tree.parent)
        parent = np.concatenate([tree.parent.astype(np.int64), self.rows.module])
        self.parent = parent.tolist()
        self.rank = np.concatenate([tree.rank, self.rows.rank]).tolist()
        self.flow = np.concatenate([tree.flow, self.rows.flow]).tolist()
        self.degree = np.bincount(parent[1:], minlength=len(parent)).tolist()
        self.numbers = module_numbers(result, level).tolist()

    def _column(self, of_leaf: Array, of_module: Any) -> list[Any]:
        return [of_module] * self.num_modules + of_leaf[self.rows.leaf].tolist()

    @cached_property
    def node_ids(self) -> list[int]:
        network = self.result.network
        return self._column(network.labels[network.leaf_nodes], 0)

    @cached_property
    def state_ids(self) -> list[int]:
        return self._column(self.result.network.leaf_labels, 0)

    @cached_property
    def layer_ids(self) -> list[int]:
        states = self.result.network.states
        if states is None or states.layers is None or states.layer_labels is None:
            return [0] * len(self.parent)
        return self._column(states.layer_labels[states.layers], 0)

    @cached_property
    def names(self) -> list[Any]:
        network = self.result.network
        return self._named(None if network.names is None else network.names[network.leaf_nodes], self.node_ids)

    @cached_property
    def state_names(self) -> list[Any]:
        states = self.result.network.states
        return self._named(states.names if states else None, self.names)

    def _named(self, names: Array | None, fallback: list[Any]) -> list[Any]:
        if names is None:
            return fallback
        return [
            other if name is None else name for name, other in zip(self._column(names, None), fallback, strict=True)
        ]

    @cached_property
    def crossing(self) -> tuple[list[float], list[float]]:
        """Enter and exit flow of each item. A row has those that it would have as a module of its own."""
        result, rows = self.result, self.rows
        alone = np.zeros(len(rows.leaf) + 1, dtype=np.uint32), (rows.of_leaf + 1).astype(np.uint32)
        model = core_model(result.network, result.options, result.metadata)
        tree = tree_of(_core.score(model, alone, model.num_threads))
        own = tree.leaf_module[rows.leaf]
        return np.append(result.tree.enter, tree.enter[own]).tolist(), np.append(
            result.tree.exit, tree.exit[own]
        ).tolist()

    @cached_property
    def centralities(self) -> list[float]:
        flow = np.array(self.flow)
        return codeword_savings(flow, flow[self.parent]).tolist()

    def leaves(self) -> Iterator["TreeNode"]:
        """The nodes or states, in the order of a tree file."""
        return (TreeNode(self, item) for item in range(self.num_modules, len(self.parent)))

    def everything(self) -> Iterator["TreeNode"]:
        """The root, the modules and the leaves, depth first."""
        leaf = self.num_modules
        for module, is_bottom in enumerate(self.result.tree.is_bottom.tolist()):
            yield TreeNode(self, module)
            if is_bottom:
                yield from (TreeNode(self, item) for item in range(leaf, leaf + self.degree[module]))
                leaf += self.degree[module]

    def leaf_modules(self) -> Iterator["TreeNode"]:
        """The modules that hold leaves."""
        return (TreeNode(self, module) for module in np.flatnonzero(self.result.tree.is_bottom).tolist())


def _listed(column: str) -> property:
    return property(lambda node: getattr(node._view, column)[node._item])


def _called(name: str) -> Callable[["TreeNode"], Any]:
    return lambda node: getattr(node, name)


class TreeNode:
    """The root, a module or a leaf. The ids of the root and of modules are 0, and a missing name is the id."""

    __slots__ = ("_item", "_view")

    def __init__(self, view: Hierarchy, item: int) -> None:
        self._view, self._item = view, item

    node_id = physicalId = _listed("node_ids")
    state_id = stateId = _listed("state_ids")
    layer_id = layerId = _listed("layer_ids")
    name, state_name = _listed("names"), _listed("state_names")
    flow, child_degree = _listed("flow"), _listed("degree")
    modular_centrality = _listed("centralities")

    @property
    def is_leaf(self) -> bool:
        return self._item >= self._view.num_modules

    @property
    def is_root(self) -> bool:
        return self._item == 0

    @property
    def is_leaf_module(self) -> bool:
        return not self.is_leaf and bool(self._view.result.tree.is_bottom[self._item])

    @property
    def _module(self) -> int:
        return self._view.parent[self._item] if self.is_leaf else self._item

    @property
    def module_id(self) -> int:
        """The module's number at the level that was asked for, from 1."""
        return self._view.numbers[self._module]

    @property
    def path(self) -> tuple[int, ...]:
        """The position among siblings, from 1, at each step from the root."""
        path = self._view.result.tree.paths[self._module]
        return (*path, self._view.rank[self._item]) if self.is_leaf else path

    @property
    def depth(self) -> int:
        return len(self.path)

    @property
    def child_index(self) -> int:
        return max(self._view.rank[self._item] - 1, 0)

    @property
    def parent(self) -> "TreeNode | None":
        return None if self.is_root else TreeNode(self._view, self._view.parent[self._item])

    @property
    def codelength(self) -> float:
        """The cost of a module's own codebook."""
        return 0.0 if self.is_leaf else float(self._view.result.tree.codelength[self._item])

    @property
    def data(self) -> FlowData:
        enter, exit = self._view.crossing
        return FlowData(self.flow, enter[self._item], exit[self._item])

    @property
    def meta_data(self) -> Any:
        """The label given by `set_meta_data`, or 0."""
        return self._view.meta_data.get(self.state_id, 0) if self.is_leaf else 0

    def get_meta_data(self, meta_dimension: int = 0) -> Any:
        """`meta_data`. There is one dimension."""
        return 0 if meta_dimension else self.meta_data

    def moduleIndex(self) -> int:
        """`module_id`, counted from 0."""
        return self.module_id - 1

    moduleId, childIndex, childDegree = _called("module_id"), _called("child_index"), _called("child_degree")
    isLeaf, isRoot, isLeafModule = _called("is_leaf"), _called("is_root"), _called("is_leaf_module")
    modularCentrality = _called("modular_centrality")

    def _key(self) -> tuple[Any, ...]:
        return self.path, self.node_id, self.state_id, self.module_id, self.flow

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TreeNode) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"TreeNode(node_id={self.node_id}, module_id={self.module_id}, flow={self.flow}, path={self.path})"
