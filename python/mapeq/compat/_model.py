"""The `Infomap` class: a network under construction, its options, and the result of its last run."""

import html
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, Self

from mapeq._search.dropping import drop_rows
from mapeq.compat import _log as log
from mapeq.compat._assembly import assemble, search, unsearched
from mapeq.compat._loaders import Loader
from mapeq.compat._nodes import TreeNode
from mapeq.compat._reports import describe_run, write_files
from mapeq.compat._settings import Options, merged, run_options, settings
from mapeq.compat.errors import InfomapError, NetworkParseError, NotRunError, reported_as
from mapeq.compat.result import SUMMARY, Result, merged_links
from mapeq.network import Network

# The attributes and methods that an `Infomap` takes unchanged from its last result.
# fmt: off
_OF_RESULT = frozenset((
    *SUMMARY, "codelengths", "max_depth", "have_memory", "meta_codelength", "meta_entropy", "effective_num_top_modules",
    "effective_num_leaf_modules", "to_dataframe", "write_clu", "write_tree", "write_flow_tree", "write_csv",
    "write_json", "write_newick",
))
# The figures in `Infomap.summary`, with the attribute of the result that each is.
_FIGURES = {
    "levels": "num_levels", "leaf_nodes": "num_nodes", "top_modules": "num_top_modules",
    "non_trivial_top_modules": "num_non_trivial_top_modules", "leaf_modules": "num_leaf_modules",
    "effective_top_modules": "effective_num_top_modules", "effective_leaf_modules": "effective_num_leaf_modules",
    **{name: name for name in ("codelength", "index_codelength", "module_codelength", "one_level_codelength",
                               "relative_codelength_savings", "entropy_rate", "elapsed_time")},
}
# fmt: on


class Infomap(Loader):
    """Add a network, call `run`, and read the modules.

    Parameters
    ----------
    args
        Flags as on the command line, such as "--two-level --num-trials 10".
    options, **keywords
        The same options by their long names in snake_case.

    Examples
    --------
    >>> im = Infomap("--two-level")
    >>> im.add_links([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
    >>> im.run().num_top_modules
    2
    """

    initial_partition: Mapping[Any, int] | None = None
    """`{node id: module}` for every run to start from."""

    def __init__(
        self, args: str | None = None, *, options: Options | Mapping[str, Any] | None = None, **keywords: Any
    ) -> None:
        super().__init__()
        self._args, self._keywords = args, merged(options, keywords)
        self._settings = settings(args, self._keywords)
        self._last: Result | None = None
        self._searched: tuple[Any, ...] = ()
        self.initial_partition = {}

    @classmethod
    def from_options(cls, options: Options, args: str | None = None) -> Self:
        """An `Infomap` with these options."""
        return cls(args, options=options)

    @classmethod
    def from_scipy_sparse_matrix(
        cls,
        A: Any,
        *,
        directed: bool = False,
        weighted: bool = True,
        node_ids: Sequence[Any] | None = None,
        args: str | None = None,
        **infomap_options: Any,
    ) -> Self:
        """An `Infomap` after `add_scipy_sparse_matrix`."""
        model = cls(args, **infomap_options)
        model.add_scipy_sparse_matrix(A, directed, weighted, node_ids)
        return model

    @classmethod
    def from_edge_index(
        cls,
        edge_index: Any,
        *,
        edge_weight: Any = None,
        num_nodes: int | None = None,
        directed: bool = True,
        node_ids: Sequence[Any] | None = None,
        args: str | None = None,
        **infomap_options: Any,
    ) -> Self:
        """An `Infomap` after `add_edge_index`."""
        model = cls(args, **infomap_options)
        model.add_edge_index(edge_index, edge_weight, num_nodes, directed, node_ids)
        return model

    @property
    def options(self) -> Options:
        """The options and keywords that the constructor got, without its flags."""
        return Options(**self._keywords)

    def run_with_options(
        self, options: Options, *, args: str | None = None, initial_partition: Mapping[Any, int] | None = None
    ) -> Result:
        """`run` with these options."""
        return self.run(args, initial_partition, options=options)

    def run(
        self,
        args: str | None = None,
        initial_partition: Mapping[Any, int] | None = None,
        *,
        options: Options | Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> Result:
        """Search for modules. The flags, keywords and partition given here hold for this run only."""
        keywords = merged(options, keywords)
        given = self._settings | settings(args, keywords)
        partition = self.initial_partition if initial_partition is None else initial_partition
        _check_start(partition, given)
        command = Options(**self._keywords | keywords).to_args(" ".join(filter(None, (self._args, args))))
        parts, started = self._parts, time.time()
        with reported_as(InfomapError):
            found = search(parts, run_options(given), partition)
            result = self._last = Result(found, self.names, self.state_names, dict(parts.meta_data))
            result._hide_features = bool(given.get("hide_bipartite_nodes") and self.bipartite_start_id)
            result._legacy_header = bool(given.get("legacy_header"))
            result._provenance = describe_run(command, started, given, parts.file)
            self._searched = parts.revision()
            write_files(found, given, self._file_name, result._provenance)
        log.report(found, silent=given.get("silent", True))
        return result

    @property
    def _result(self) -> Result:
        if self._last is None:
            raise NotRunError("There is no result yet. Call run() first.")
        return self._last

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...  # those of `_OF_RESULT`

    # The network: as it was searched, until it is changed.

    @property
    def _is_searched(self) -> bool:
        return self._searched == self._parts.revision()

    def _network(self) -> Network | None:
        if self._is_searched:
            return self._result.native.network
        if self._parts.is_layered:  # only coupling gives the states their links and ids
            return self._written().native.network
        return None if self._parts.is_empty else drop_rows(assemble(self._parts), 0.0, False)

    @property
    def num_nodes(self) -> int:
        """Number of states in a higher-order network, and otherwise of nodes."""
        network = self._network()
        return network.num_states if network else 0

    @property
    def num_physical_nodes(self) -> int:
        network = self._network()
        return network.num_nodes if network else 0

    @property
    def num_links(self) -> int:
        """Number of links, with repeats merged."""
        return self._result.num_links if self._is_searched else sum(1 for _ in self.get_links())

    def get_links(self, data: str = "weight") -> Iterator[tuple[int, int, float]]:
        """`(source, target, value)` for each link, where the value is its "weight" or, after a run, its "flow"."""
        if self._is_searched or data != "weight":
            return self._result.links(data)
        network = self._network()
        return iter(merged_links(network, network.link_weights, directed=True) if network else ())

    links = property(get_links)
    flow_links = property(lambda self: self.get_links("flow"))

    def _written(self) -> Result:
        if self._is_searched:
            return self._result
        with reported_as(InfomapError):
            found = unsearched(self._parts, run_options(self._settings))
        return Result(found, {}, {}, {})

    def write_pajek(self, filename: str, flow: bool = False) -> None:
        """Write the network with its weights or its flows. This needs no run."""
        self._written().write_pajek(filename, flow)

    def write_state_network(self, filename: str) -> None:
        """Write the network as states and the links between them. This needs no run."""
        self._written().write_state_network(filename)

    def write(self, filename: str | os.PathLike[str], *args: Any, **options: Any) -> None:
        """Write the format that the extension names. A .net file needs no run."""
        if os.fspath(filename).lower().endswith(".net"):
            self._written().write(filename, *args, **options)
        else:
            self._result.write(filename, *args, **options)

    # The result.

    def summary(self) -> dict[str, Any]:
        """The size of the network and, after a run, the main figures."""
        nodes, physical, layered = self.num_nodes, self.num_physical_nodes, self._parts.is_layered
        higher_order = layered or bool(self._parts.states)
        found = {"nodes": nodes, "links": self.num_links, "physical_nodes": physical, "state_nodes": nodes - physical}
        network = {**found, "higher_order": higher_order, "status": "run" if self._last else "not run"}
        if self._last is None:
            return network
        kind = {"state_input": higher_order, "multilayer_input": layered, "multilayer_network": layered}
        return network | kind | {key: getattr(self._last, name) for key, name in _FIGURES.items()}

    def get_modules(self, depth_level: int = 1, states: bool = False) -> dict[int, int]:
        """`{node or state id: module}` at a level: 1 is the top and -1 the finest."""
        return self._result.modules(depth_level, states)

    def get_multilevel_modules(self, states: bool = False) -> dict[int, tuple[int, ...]]:
        """`{node or state id: (module at level 1, module at level 2, ...)}`."""
        return self._result.multilevel_modules(states)

    def get_nodes(self, depth_level: int = 1, states: bool = False) -> Iterator[TreeNode]:
        """The leaves: states, or else each physical node once for every finest module that it is in."""
        return self._result.nodes(depth_level, states)

    def get_tree(self, depth_level: int = 1, states: bool = False) -> Iterator[TreeNode]:
        """The root, the modules and the leaves, depth first."""
        return self._result.tree(depth_level, states)

    def get_effective_num_modules(self, depth_level: int = 1) -> float:
        """Two to the entropy of the modules' flows."""
        return self._result.effective_num_modules(depth_level)

    def get_dataframe(self, columns: Sequence[str] | None = None, states: bool = True, depth_level: int = 1) -> Any:
        """A pandas table with a row for each leaf, by default with the columns of a tree file."""
        return self._result.to_dataframe(columns or ("path", "flow", "name", "node_id"), states, depth_level)

    modules = property(lambda self: self.get_modules().items())
    multilevel_modules = property(lambda self: self.get_multilevel_modules().items())
    nodes = property(lambda self: self.get_nodes(states=True))
    physical_nodes = property(get_nodes)
    tree = property(lambda self: self.get_tree(states=True))
    physical_tree = property(get_tree)
    leaf_modules = property(lambda self: self._result.leaf_modules())

    # The spellings of older scripts.

    def iterLeafNodes(self, depth_level: int = 1) -> Iterator[TreeNode]:
        """`get_nodes` with states."""
        return self.get_nodes(depth_level, states=True)

    def iterTree(self, depth_level: int = 1) -> Iterator[TreeNode]:
        """`get_tree` with states."""
        return self.get_tree(depth_level, states=True)

    def numTopModules(self) -> int:
        """`num_top_modules`."""
        return self._result.num_top_modules

    getModules, getMultilevelModules = get_modules, get_multilevel_modules
    iterLeafNodesPhysical, iterTreePhysical = get_nodes, get_tree

    def _repr_html_(self) -> str:
        return self._last._repr_html_() if self._last else f"<code>{html.escape(repr(self))}</code>"

    def __repr__(self) -> str:
        shown = "nodes links physical_nodes state_nodes status multilayer_network levels top_modules codelength"
        summary = self.summary()
        return f"Infomap({', '.join(f'{key}={summary[key]!r}' for key in shown.split() if key in summary)})"


def _of_result(name: str) -> Any:
    member = getattr(Result, name)
    if callable(member):
        return wraps(member)(lambda self, *args, **keywords: member(self._result, *args, **keywords))
    return property(lambda self: getattr(self._result, name), doc=member.__doc__)


for _name in _OF_RESULT.difference(dir(Infomap)):
    setattr(Infomap, _name, _of_result(_name))


def _check_start(partition: Any, given: Mapping[str, Any]) -> None:
    """Refuse a partition or labels with the kinds of error that scripts expect."""
    if isinstance(partition, Mapping) and (label := next((key for key in partition if isinstance(key, str)), None)):
        raise TypeError(f"initial_partition has the key {label!r}. Use the ids of nodes or states.")
    for name in ("cluster_data", "meta_data"):
        if isinstance(path := given.get(name), str) and not os.path.exists(path):
            raise NetworkParseError(f"{name}: there is no file {path}. Check the name and the directory.")
