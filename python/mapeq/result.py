"""The result of a search, or of scoring a partition."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Unpack, overload

from mapeq._base.launch import np
from mapeq.network import Network
from mapeq.record import Array, Record, give
from mapeq.tree import Lineage, Tree

if TYPE_CHECKING:
    import igraph
    import networkx
    import pandas
    from matplotlib.axes import Axes

    from mapeq._typing import Label, Labels, LinkKeywords
    from mapeq.analysis._mapsim import Mapsim
    from mapeq.view.page import Page


class Changes(NamedTuple):
    """What became of the modules since the result that was updated or started from, by their stable ids."""

    born: tuple[int, ...]
    """New modules that consist mainly of new nodes."""
    merged: dict[int, tuple[int, ...]]
    """`{module: the modules that ended in it}`."""
    split: dict[int, tuple[int, ...]]
    """`{earlier module: the new modules that came out of it}`."""
    lost: tuple[int, ...]
    """Modules that ended mainly because their nodes left the network."""
    moved: dict[Any, tuple[int, int]]
    """`{label: (earlier module, present module)}`; by state in a higher-order network."""


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """A partition with its codelength, keyed by the caller's labels. Immutable.

    Modules are numbered from 1, siblings by falling flow. Level 1 is the top and -1 the finest.
    """

    network: Network
    """The network as it was searched: layers coupled, dropped rows gone."""
    options: Mapping[str, Any]
    """Every option as it was applied."""
    tree: Tree
    codelength: float
    """Bits per step."""
    one_level_codelength: float
    """The codelength with all nodes in one module."""
    relative_codelength_savings: float
    """1 - codelength / one_level_codelength, without the penalty of a preferred number of modules."""
    codelengths: tuple[float, ...]
    """One per trial."""
    agreement: float | None = None
    """How alike the trials' top modules were, from 0 to 1 (all the same); None after a single trial."""
    notes: tuple[str, ...] = ()
    """What was assumed, left out or had no effect, in reading the network and in the run."""
    seconds: float = 0.0
    metadata: Array | None = None
    """The number of each leaf's metadata label, if there were any."""
    metadata_labels: Array | None = None
    """The label that each such number stands for."""
    together: Array | None = None
    """The number from 1 of each leaf's set under that constraint, or 0."""
    fixed: Array | None = None
    """The number from 1 of each leaf's given module under that constraint, or 0."""
    lineage: Lineage | None = None
    """The stable ids, if this result continues another."""
    timed_out: bool = False
    """Whether the time limit cut the search short."""
    clear_scale: bool | None = None
    """Whether the scale that a scan chose stands out; None without a scan."""
    other_scales: tuple[tuple[float, int], ...] = ()
    """The Markov time and number of modules of the scan's other stable scales, best first."""
    module_links: tuple[Array, Array, Array] | None = None
    """After a run in shards, the strongest links between finest modules: their places in `tree`, and one-way flows."""

    @property
    def num_nodes(self) -> int:
        """Number of physical nodes."""
        return self.network.num_nodes

    @property
    def num_levels(self) -> int:
        """Depth of the deepest node: 2 for flat modules."""
        return len(self.tree.counts)

    @property
    def num_top_modules(self) -> int:
        """Number of modules at level 1."""
        return self.tree.counts[1]

    @property
    def index_codelength(self) -> float:
        """The cost of the root's codebook."""
        return float(self.tree.codelength[0])

    @property
    def module_codelength(self) -> float:
        """The rest of the codelength."""
        return self.codelength - self.index_codelength

    def modules(self, level: int = 1, *, states: bool = False, stable: bool = False) -> dict[Any, int]:
        """`{label: module}`. A node whose states lie in several modules gets the one with most of its flow.

        With `stable`, a module has the id of the one that it continues through updates and warm starts, and no id is
        ever given to another module of that level.
        """
        if states or not self.network.states:
            return dict(zip(self.network.leaf_labels.tolist(), self._numbers(level, stable).tolist(), strict=True))
        nodes, modules, flows = self._overlaps(level, stable)
        order = np.lexsort((-flows, nodes))
        main = order[np.unique(nodes[order], return_index=True)[1]]
        return dict(zip(self.network.labels[nodes[main]].tolist(), modules[main].tolist(), strict=True))

    def multilevel_modules(self, *, states: bool = False) -> dict[Any, tuple[int, ...]]:
        """`{label: (module at level 1, module at level 2, ...)}`, numbered as by `modules`.

        A node whose states lie in several finest modules follows the one with most of its flow.
        """
        table = np.zeros((len(self.tree.parent), self.num_levels - 1), dtype=np.int64)
        for level in range(1, self.num_levels):
            table[self.tree.leaf_module, level - 1] = self.tree.numbers(level)
        rows = [tuple(row) for row in table[self.tree.cut(-1)].tolist()]
        return {label: rows[module - 1] for label, module in self.modules(-1, states=states).items()}

    def memberships(self, level: int = 1) -> dict[Any, dict[int, float]]:
        """`{label: {module: share of the node's flow}}`. A node without flow is shared equally."""
        nodes, modules, flows = self._overlaps(level)
        flows = np.where(np.bincount(nodes, flows)[nodes] > 0, flows, 1.0)
        shares = flows / np.bincount(nodes, flows)[nodes]
        found: dict[Any, dict[int, float]] = {}
        for label, module, share in zip(
            *(a.tolist() for a in (self.network.labels[nodes], modules, shares)), strict=True
        ):
            found.setdefault(label, {})[module] = share
        return found

    def communities(self, level: int = 1, *, states: bool = False) -> list[set[Any]]:
        """The labels in each module; module 1 comes first. The sets of a higher-order network may overlap."""
        network = self.network
        labels = network.leaf_labels if states else network.labels[network.leaf_nodes]
        groups: list[set[Any]] = [set() for _ in self.tree.cut(level)]
        for label, module in zip(labels.tolist(), self.tree.numbers(level).tolist(), strict=True):
            groups[module - 1].add(label)
        return groups

    def flows(self, *, states: bool = False) -> dict[Any, float]:
        """`{label: visit rate}`."""
        if states:
            return dict(zip(self.network.leaf_labels.tolist(), self.tree.leaf_flow.tolist(), strict=True))
        flows = np.bincount(self.network.leaf_nodes, self.tree.leaf_flow, self.num_nodes)
        return dict(zip(self.network.labels.tolist(), flows.tolist(), strict=True))

    def modules_by_layer(self, level: int = 1) -> dict[Any, dict[Any, int]]:
        """`{layer or time: {label: module}}` for a multilayer or temporal network."""
        from mapeq.networks._results import modules_by_layer

        return modules_by_layer(self, level)

    def modules_by_side(self, level: int = 1) -> tuple[dict[Any, int], dict[Any, int]]:
        """`{label: module}` for the left and for the right side of a bipartite network."""
        from mapeq.networks._results import modules_by_side

        return modules_by_side(self, level)

    def module_table(self, level: int = 1, *, labels: Any = None) -> pandas.DataFrame:
        """A pandas table with a row for each module: its size, flow, exit flow, conductance, bits and main nodes.

        With `labels` (anything that `meta_data` takes) or the run's metadata, it also has the commonest label.
        """
        from mapeq._base.present import to_dataframe
        from mapeq._writers.module_table import module_columns

        return to_dataframe(module_columns(self, level, labels))

    def update(self, added: Any = None, removed: Any = None, **options: Unpack[LinkKeywords]) -> Result:
        """The result for the network without the links `removed` and with the links `added`, under the same options.

        The search starts from these modules, and looks only where the change reaches. This result stays as it is.

        Parameters
        ----------
        added
            Links in any form that `run` takes. They may bring new nodes, and add to the weight of existing links.
        removed
            Links to take out whole, whatever their weight. One that is not there is an error.
        **options
            How to read the two, as in `run`.

        Examples
        --------
        >>> import mapeq
        >>> before = mapeq.run([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> after = before.update(added=[(7, 5), (7, 6)])
        >>> after.modules()[7], after.modules(stable=True)[7], before.modules()[6]
        (1, 2, 2)
        """
        from mapeq._search.updating import update

        return update(self, added, removed, options)

    def assign(
        self, links: Any, level: int = 1, *, stable: bool = False, **options: Unpack[LinkKeywords]
    ) -> dict[Any, int | None]:
        """`{new node: module}` for the nodes that `links` bring, with all other nodes left where they are.

        The modules are this result's, numbered as by `modules`. A node that no path joins to one with room gets None.
        """
        from mapeq._search.updating import assign

        return assign(self, links, self._numbers(level, stable), options)

    @cached_property
    def changes(self) -> Changes | None:
        """What became of the finest modules in the update or warm start that gave this result; None without one."""
        return self.changes_at(-1)

    def changes_at(self, level: int) -> Changes | None:
        """`changes` for the modules at any level."""
        if self.lineage is None:
            return None
        from mapeq._search.lineage import changes

        return changes(self, self.lineage, level)

    def summary(self) -> str:
        """A short readable account of the run, with what was assumed and advice if few modules were found."""
        from mapeq._writers.summary import summarize

        return summarize(self)

    def write(
        self,
        path: str | PathLike[str],
        *,
        format: str | None = None,
        states: bool | None = None,
        level: int = 1,
        hide_bipartite_nodes: bool = False,
        legacy_header: bool = False,
    ) -> None:
        """Write one file, atomically, in the format that its extension or `format` names.

        `states` chooses between one row per state and one per physical node, and `level` is that of a clu file.
        `legacy_header` writes the older header of tree and clu files, which the R package infomapecology expects.
        """
        from mapeq._writers import write

        write(
            self,
            path,
            format=format,
            states=states,
            level=level,
            hide_bipartite_nodes=hide_bipartite_nodes,
            legacy_header=legacy_header,
        )

    def to_dataframe(self, *, states: bool = False) -> pandas.DataFrame:
        """A pandas table with a row for each node in each of its finest modules, or for each state."""
        from mapeq._writers.export import to_dataframe

        return to_dataframe(self, states=states)

    def to_networkx(self, graph: networkx.Graph | None = None, *, level: int = 1) -> networkx.Graph:
        """Set the node attributes `module`, `path` and `flow` on `graph`, or on a new graph, and return it."""
        from mapeq._writers.export import to_networkx

        return to_networkx(self, graph, level=level)

    def to_igraph(self, graph: igraph.Graph | None = None, *, level: int = 1) -> igraph.VertexClustering:
        """An igraph `VertexClustering` of `graph`, or of a new graph."""
        from mapeq._writers.export import to_igraph

        return to_igraph(self, graph, level=level)

    def centrality(self, *, include_exit: bool = False, states: bool = False) -> dict[Any, float]:
        """`{label: map equation centrality}`. `include_exit` counts the module's exit flow, as the review does."""
        from mapeq.analysis.centrality import centrality

        return centrality(self, include_exit=include_exit, states=states)

    @overload
    def similarity(self, u: Label, v: Label) -> float: ...
    @overload
    def similarity(self, u: Labels, v: Label | Labels) -> Array: ...
    @overload
    def similarity(self, u: Label, v: Labels) -> Array: ...
    @overload
    def similarity(self, u: Any, v: Any) -> Any: ...
    def similarity(self, u: Any, v: Any) -> Any:
        """Mapsim: the rate of describing a step from `u` to `v`. Takes two labels, or two arrays of them."""
        return self._mapsim.similarity(u, v)

    @overload
    def distance(self, u: Label, v: Label) -> float: ...
    @overload
    def distance(self, u: Labels, v: Label | Labels) -> Array: ...
    @overload
    def distance(self, u: Label, v: Labels) -> Array: ...
    @overload
    def distance(self, u: Any, v: Any) -> Any: ...
    def distance(self, u: Any, v: Any) -> Any:
        """The bits that describe a step from `u` to `v`. Takes two labels, or two arrays of them."""
        return self._mapsim.distance(u, v)

    def predict_links(self, node: Hashable, k: int = 10) -> list[tuple[Any, float]]:
        """The `k` nearest nodes that `node` has no link to, as `(label, distance)`."""
        return self._mapsim.predict_links(node, k)

    def explore(
        self,
        path: str | PathLike[str] | None = None,
        *,
        title: str | None = None,
        attributes: Any = None,
        module_names: Mapping[Any, str] | None = None,
    ) -> Page:
        """The interactive map as one self-contained page: shown inline in a notebook, and written to `path`.

        `attributes` are node properties to colour by: `{name: {label: value}}`, a data frame or a table file.
        `module_names` maps a module's number, or a path such as `"2:1"`, to its name.
        """
        from mapeq.view._navigator import explore

        return explore(self, path, title=title, attributes=attributes, module_names=module_names)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["auto", "modules", "nodes"] = "auto",
        level: int = 1,
        positions: Any = None,
        labels: Any = None,
        colors: Any = None,
        module_names: Mapping[Any, str] | None = None,
        legend: bool | None = None,
    ) -> Axes:
        """Draw the `"modules"`, or the `"nodes"` coloured by module, and return the matplotlib axes.

        `positions` is `{label: (x, y)}` or an array with a row for each node. `labels` are the nodes to name, or how
        many. `colors` is a list or `{module: colour}`, and `module_names` is `{module: name}`. See `mapeq.view.plot`.
        """
        from mapeq.view._plots import plot

        return plot(
            self,
            ax,
            kind=kind,
            level=level,
            positions=positions,
            labels=labels,
            colors=colors,
            module_names=module_names,
            legend=legend,
        )

    @cached_property
    def _mapsim(self) -> Mapsim:
        from mapeq.analysis._mapsim import Mapsim

        return Mapsim(self)

    def _numbers(self, level: int, stable: bool) -> Array:
        """Each leaf's module at a level. The stable ids of a first result are its numbers."""
        numbers = self.tree.module_numbers(level)
        if stable and self.lineage is not None:
            numbers = self.lineage.ids[self.lineage.row(level)]
        return numbers[self.tree.leaf_module]

    def _overlaps(self, level: int, stable: bool = False) -> tuple[Array, Array, Array]:
        """Each distinct (physical node, module), sorted, with its flow."""
        numbers = self._numbers(level, stable)
        width = int(numbers.max()) + 1
        pairs, pair_of_leaf = np.unique(self.network.leaf_nodes.astype(np.int64) * width + numbers, return_inverse=True)
        return pairs // width, pairs % width, np.bincount(pair_of_leaf, self.tree.leaf_flow)

    def _link_flows(self, *, markov_time: bool = True) -> Array:
        """The flow along each row of `network`. In the undirected model the same flow also runs the other way."""
        from mapeq import _core
        from mapeq._search.model import core_model

        return give(_core.link_flows(core_model(self.network, self.options, self.metadata), markov_time))

    def _links_for_modules(self) -> tuple[Array, Array, Array]:
        """Sources, targets and flows to add up by module. After a run in shards, one leaf stands for its module."""
        if self.module_links is None:
            return self.network.sources, self.network.targets, self._link_flows()
        leaf = np.zeros(len(self.tree.parent), dtype=np.uint32)
        leaf[self.tree.leaf_module] = np.arange(self.num_nodes, dtype=np.uint32)
        sources, targets, flows = self.module_links
        return leaf[sources], leaf[targets], flows.astype(np.float64)

    def _repr_html_(self) -> str:
        from mapeq._writers.summary import summarize_html

        return summarize_html(self)

    def __repr__(self) -> str:
        return (
            f"<mapeq.Result: {self.num_top_modules:,} top modules, {self.num_levels} levels, "
            f"{self.codelength:.6f} bits>"
        )
