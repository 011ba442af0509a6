"""A result under the names that the infomap package gives its parts."""

import math
import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mapeq import _core
from mapeq import result as native
from mapeq._base.arrays import mirror, plogp
from mapeq._search.job import UNSETTLED
from mapeq._writers import FORMATS, write
from mapeq._writers.links import is_directed, merge_links
from mapeq._writers.request import INPUT_KINDS, Provenance, planned_trials
from mapeq.compat._nodes import Hierarchy, TreeNode, module_numbers
from mapeq.compat.errors import InfomapError, UnsupportedError, reported_as
from mapeq.errors import require
from mapeq.network import Network
from mapeq.record import Array

__all__ = ["Result", "TreeNode"]

Path = str | os.PathLike[str]

# fmt: off
SUMMARY = ("codelength", "num_top_modules", "num_non_trivial_top_modules", "num_leaf_modules", "num_levels",
           "relative_codelength_savings", "index_codelength", "module_codelength", "one_level_codelength",
           "entropy_rate", "num_nodes", "num_links", "elapsed_time")
_COLUMNS = ("node_id", "module_id", "flow", "path", "name", "community", "state_id", "state_name", "layer_id", "depth",
            "child_index", "modular_centrality")
# fmt: on


def merged_links(network: Network, values: Array, *, directed: bool) -> list[tuple[int, int, float]]:
    """Links by id, sorted, with repeats added up. Undirected, a pair that runs both ways is listed once."""
    ids, position = np.unique(network.leaf_labels, return_inverse=True)
    sources, targets, values = merge_links(position[network.sources], position[network.targets], values, len(ids))
    if not directed:
        pairs = np.minimum(sources, targets) * len(ids) + np.maximum(sources, targets)
        _, first, pair_of_link = np.unique(pairs, return_index=True, return_inverse=True)
        kept = np.sort(first)
        sources, targets, values = sources[kept], targets[kept], np.bincount(pair_of_link, values)[pair_of_link[kept]]
    return list(zip(ids[sources].tolist(), ids[targets].tolist(), values.tolist(), strict=True))


def attributes(
    path: Sequence[int],
    flow: float,
    module_name: str | None,
    path_name: str | None,
    levels: bool,
    flow_name: str | None,
) -> dict[str, Any]:
    """A node's place in the tree and its flow as graph attributes. One that has no name is left out."""
    found: dict[str | None, Any] = {module_name: path[0], path_name: ":".join(map(str, path))}
    if levels:
        found.update((f"infomap_level_{level}", step) for level, step in enumerate(path, 1))
    found[flow_name] = flow
    return {name: value for name, value in found.items() if name}


def _level(level: int | None, *, depth: int | None = None, depth_level: int | None = None) -> int:
    given = {value for value in (level, depth, depth_level) if value is not None}
    if len(given) > 1:
        raise InfomapError("level, depth and depth_level are the same option. Give only one of them.")
    return given.pop() if given else 1


def _forward(name: str) -> property:
    return property(lambda self: getattr(self.native, name))


class Result:
    """What `Infomap.run` returns. `native` is the `mapeq.Result` behind it.

    A level may be given as `level`, `depth` or `depth_level`: 1 is the top and -1 the finest.
    """

    def __init__(
        self, result: native.Result, names: dict[int, str], state_names: dict[int, str], meta_data: dict[int, Any]
    ) -> None:
        self.native, self._names, self._state_names = result, names, state_names
        self._meta_data = meta_data
        self._hide_features = self._legacy_header = False
        self._provenance = Provenance("", 0.0, "")

    names, state_names = property(lambda self: self._names), property(lambda self: self._state_names)
    codelength, codelengths = _forward("codelength"), _forward("codelengths")
    index_codelength, module_codelength = _forward("index_codelength"), _forward("module_codelength")
    one_level_codelength = _forward("one_level_codelength")
    relative_codelength_savings = _forward("relative_codelength_savings")
    num_top_modules, num_physical_nodes = _forward("num_top_modules"), _forward("num_nodes")
    num_levels = max_depth = _forward("num_levels")
    elapsed_time = _forward("seconds")

    @property
    def num_nodes(self) -> int:
        """Number of states in a higher-order network, and otherwise of nodes."""
        return self.native.network.num_states

    @cached_property
    def num_links(self) -> int:
        """Number of links, with repeats merged."""
        return len(self._merged()[0])

    @property
    def flow_converged(self) -> bool:
        """Whether the visit rates reached their tolerance."""
        return UNSETTLED not in self.native.notes

    @property
    def flow_iterations(self) -> int | None:
        """0 where the flow has a closed form. None for the directed model, whose solver keeps no count."""
        return None if self.native.options["flow_model"] == "directed" else 0

    @property
    def flow_error(self) -> float:
        """0 where the flow has a closed form. NaN for the directed model; see `flow_converged`."""
        return 0.0 if self.flow_iterations == 0 else math.nan

    @property
    def have_memory(self) -> bool:
        """Whether the network has states."""
        return self.native.network.states is not None

    @property
    def num_leaf_modules(self) -> int:
        return int(self.native.tree.is_bottom.sum())

    @property
    def num_non_trivial_top_modules(self) -> int:
        """Number of top modules with more than one child; 0 for the one-module solution."""
        tree = self.native.tree
        children = np.bincount(np.append(tree.parent, tree.leaf_module))
        return int((children[tree.depth == 1] > 1).sum()) if self.num_top_modules > 1 else 0

    def effective_num_modules(self, level: int | None = None, **synonym: int) -> float:
        """Two to the entropy of the modules' flows."""
        tree = self.native.tree
        return float(2 ** -plogp(tree.flow[tree.cut(max(_level(level, **synonym), -1))]).sum())

    effective_num_top_modules = property(lambda self: self.effective_num_modules(1))
    effective_num_leaf_modules = property(lambda self: self.effective_num_modules(-1))

    def _merged(self) -> tuple[Array, Array, Array]:
        network = self.native.network
        ends = network.sources, network.targets
        if not is_directed(self.native):
            ends = np.minimum(*ends), np.maximum(*ends)
        return merge_links(*ends, network.link_weights, network.num_states)

    @cached_property
    def entropy_rate(self) -> float:
        """The entropy of a step along links to other nodes, averaged over the nodes by their flow."""
        sources, targets, weights = self._merged()
        apart = sources != targets
        sources, targets, weights = sources[apart], targets[apart], weights[apart]
        if not is_directed(self.native):
            sources, targets, weights = mirror(sources, targets, weights)
        return float(-self.native.tree.leaf_flow[sources] @ plogp(weights / np.bincount(sources, weights)[sources]))

    @cached_property
    def meta_entropy(self) -> float:
        """The entropy of the metadata labels in each finest module, weighted by its flow."""
        tree, labels = self.native.tree, self.native.metadata
        if labels is None:
            return 0.0
        alike = self.native.options["meta_data_unweighted"]
        rates = np.full(len(labels), 1 / len(labels)) if alike else tree.leaf_flow
        by_label = merge_links(tree.leaf_module, labels, rates, int(labels.max()) + 1)[2]
        return float(plogp(np.bincount(tree.leaf_module, rates)).sum() - plogp(by_label).sum())

    @property
    def meta_codelength(self) -> float:
        """The part of the codelength that encodes metadata."""
        rate = self.native.options["meta_data_rate"]
        return self.meta_entropy * (1.0 if rate is None else rate)

    def _by_leaf(self, of_module: Array, states: bool) -> dict[int, Any]:
        if self.have_memory and not states:
            raise InfomapError("A node of a higher-order network may lie in several modules. Pass states=True.")
        ids = self.native.network.leaf_labels
        order = np.argsort(ids)
        return dict(zip(ids[order].tolist(), of_module[self.native.tree.leaf_module[order]].tolist(), strict=True))

    def modules(self, level: int | None = None, states: bool = False, **synonym: int) -> dict[int, int]:
        """`{node or state id: module}`."""
        return self._by_leaf(module_numbers(self.native, _level(level, **synonym)), states)

    def multilevel_modules(self, states: bool = False) -> dict[int, tuple[int, ...]]:
        """`{node or state id: (module at level 1, module at level 2, ...)}`."""
        table = np.column_stack([module_numbers(self.native, level) for level in range(1, self.num_levels)])
        return {node: tuple(row) for node, row in self._by_leaf(table, states).items()}

    def _view(self, level: int, states: bool) -> Hierarchy:
        return Hierarchy(self.native, level, states, self._meta_data)

    def nodes(self, level: int | None = None, states: bool = False, **synonym: int) -> Iterator[TreeNode]:
        """The leaves: states, or else each physical node once for every finest module that it is in."""
        return self._view(_level(level, **synonym), states).leaves()

    def tree(self, level: int | None = None, states: bool = False, **synonym: int) -> Iterator[TreeNode]:
        """The root, the modules and the leaves, depth first."""
        return self._view(_level(level, **synonym), states).everything()

    def leaf_modules(self) -> Iterator[TreeNode]:
        """The modules that hold leaves."""
        return self._view(1, True).leaf_modules()

    def links(self, data: str = "weight") -> Iterator[tuple[int, int, float]]:
        """`(source, target, value)` for each link, where the value is its "weight" or its "flow"."""
        if data not in ("weight", "flow"):
            raise InfomapError(f"data is {data!r}. Use 'weight' or 'flow'.")
        network, directed = self.native.network, is_directed(self.native)
        values = network.link_weights if data == "weight" else self.native._link_flows(markov_time=False)
        if data == "flow" and not directed:
            values = np.where(network.sources == network.targets, values, 2 * values)
        return iter(merged_links(network, values, directed=directed))

    def to_dataframe(
        self,
        columns: Sequence[str] | None = None,
        states: bool = False,
        level: int | None = None,
        index: str | None = None,
        sort: bool | str | Sequence[str] = False,
        **synonym: int,
    ) -> Any:
        """A pandas table with a row for each of `nodes`, and attributes of the nodes as its columns."""
        pandas = require("pandas", "tables")
        columns = list(_COLUMNS[:5] if columns is None else columns)
        if unknown := [name for name in columns if name not in _COLUMNS and not hasattr(TreeNode, name)]:
            raise InfomapError(f"There is no column {unknown[0]!r}. Choose among {', '.join(_COLUMNS)}.")
        nodes = list(self.nodes(_level(level, **synonym), states))
        fields = {name: "module_id" if name == "community" else name for name in columns}
        table = pandas.DataFrame({name: [getattr(node, field) for node in nodes] for name, field in fields.items()})
        if sort is True:
            sort = [name for name in ("module_id", "community", "node_id") if name in columns] or columns
        if keys := [sort] if isinstance(sort, str) else list(sort or ()):
            if absent := [name for name in keys if name not in columns]:
                raise InfomapError(f"There is no column {absent[0]!r} to sort by. Choose among {', '.join(columns)}.")
            table = table.sort_values(keys, ignore_index=True)
        return table.set_index(index) if index else table

    def summary(self) -> dict[str, Any]:
        """The main figures, by name."""
        return {name: getattr(self, name) for name in SUMMARY}

    def to_series(self) -> Any:
        """`summary` as a pandas series."""
        return require("pandas", "tables").Series(self.summary())

    def provenance(self) -> dict[str, Any]:
        """What made this result: mapeq's version, the flags, the options as applied, and the input files."""
        options, known = self.native.options, self._provenance
        return {
            "version": f"mapeq {_core.__version__}",
            "args": known.arguments,
            "seed": options["seed"],
            "trialOffset": options["trial_offset"],
            "trials": len(self.codelengths),
            "numTrials": planned_trials(options),
            "config": dict(options),
            "configFingerprint": known.config_fingerprint,
            **{kind: dict(known.inputs[kind]) if kind in known.inputs else None for kind in INPUT_KINDS},
        }

    def _attributes(self, module: str | None, path: str | None, hierarchy: bool, flow: str | None) -> dict[int, Any]:
        """The attributes of each leaf in an exported graph, by id."""
        return {
            node.state_id: {"name": node.name, **attributes(node.path, node.flow, module, path, hierarchy, flow)}
            for node in self.nodes(states=True)
        }

    def to_networkx(
        self,
        *,
        module_attribute: str | None = "infomap_module",
        path_attribute: str | None = "infomap_path",
        include_hierarchy: bool = True,
        flow_attribute: str | None = "flow",
    ) -> Any:
        """A new graph of the nodes or states, by id, with their names, modules, paths and flows."""
        networkx = require("networkx", "graphs")
        graph = networkx.DiGraph() if is_directed(self.native) else networkx.Graph()
        graph.add_nodes_from(
            self._attributes(module_attribute, path_attribute, include_hierarchy, flow_attribute).items()
        )
        graph.add_weighted_edges_from(self.links())
        return graph

    def to_igraph(
        self,
        *,
        module_attribute: str | None = "infomap_module",
        path_attribute: str | None = "infomap_path",
        include_hierarchy: bool = True,
        flow_attribute: str | None = "flow",
    ) -> Any:
        """As `to_networkx`, with the vertices in the order of the tree."""
        nodes = self._attributes(module_attribute, path_attribute, include_hierarchy, flow_attribute)
        index, links = {node: position for position, node in enumerate(nodes)}, list(self.links())
        ends = [(index[source], index[target]) for source, target, _ in links]
        graph = require("igraph", "graphs").Graph(len(nodes), ends, directed=is_directed(self.native))
        graph.es["weight"] = [weight for *_, weight in links]
        for vertex, found in zip(graph.vs, nodes.values(), strict=True):
            vertex.update_attributes(found)
        return graph

    def _write(self, filename: Path, format: str | None, states: bool, level: int = 1) -> None:
        hide = self._hide_features and format in ("tree", "clu", "csv", "json")
        with reported_as(InfomapError):
            write(
                self.native,
                filename,
                format=format,
                states=states,
                level=level,
                hide_bipartite_nodes=hide,
                legacy_header=self._legacy_header and format in ("tree", "ftree", "clu"),
            )

    def write(self, filename: Path, states: bool = False, *args: Any, **options: Any) -> None:
        """Write the format that the extension names. `options` are those of `write_clu` or `write_pajek`."""
        extension = os.path.splitext(filename)[1].lower()
        formats = {format.suffix: name for name, format in FORMATS.items() if format.suffix.startswith(".")}
        if extension == ".clu":
            self.write_clu(filename, states, *args, **options)
        elif extension == ".net":
            self.write_pajek(filename, **options)
        elif extension in formats:
            self._write(filename, formats[extension], states, **options)
        else:
            raise UnsupportedError(f"{filename}: the name does not tell the format. End it in {', '.join(formats)}.")

    def write_clu(self, filename: Path, states: bool = False, level: int | None = None, **synonym: int) -> None:
        """Write each node's module."""
        self._write(filename, "clu", states, max(_level(level, **synonym), -1))

    def write_tree(self, filename: Path, states: bool = False) -> None:
        """Write the hierarchy."""
        self._write(filename, "tree", states)

    def write_flow_tree(self, filename: Path, states: bool = False) -> None:
        """Write the hierarchy and the flow between modules, as an ftree file."""
        self._write(filename, "ftree", states)

    def write_csv(self, filename: Path, states: bool = False) -> None:
        """Write the hierarchy as CSV."""
        self._write(filename, "csv", states)

    def write_json(self, filename: Path, states: bool = False) -> None:
        """Write the hierarchy as JSON."""
        self._write(filename, "json", states)

    def write_newick(self, filename: Path, states: bool = False) -> None:
        """Write the hierarchy in the Newick format."""
        self._write(filename, "newick", states)

    def write_pajek(self, filename: Path, flow: bool = False) -> None:
        """Write the network with its weights or its flows."""
        self._write(filename, "flow" if flow else "network", True)

    def write_state_network(self, filename: Path) -> None:
        """Write the network as states and the links between them."""
        self._write(filename, "states", True)

    def _repr_html_(self) -> str:
        return self.native._repr_html_()

    def __repr__(self) -> str:
        figures = (f"{name}={getattr(self, name)}" for name in ("codelength", "num_top_modules", "num_levels"))
        return f"Result({', '.join(figures)})"
