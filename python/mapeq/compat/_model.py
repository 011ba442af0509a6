"""The `Infomap` class: a network under construction, its options, and the result of its last run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

from mapeq._search.model import drop_rows
from mapeq.compat._assembly import assemble, search
from mapeq.compat._errors import InfomapError, NotRunError, reported_as
from mapeq.compat._loaders import Loader
from mapeq.compat._nodes import TreeNode
from mapeq.compat._result import SUMMARY, Result, merged_links
from mapeq.compat._settings import Options, run_options, settings, write_files
from mapeq.network import Network

# The attributes and methods that an `Infomap` takes unchanged from its last result.
# fmt: off
_OF_RESULT = frozenset((
    *SUMMARY, "codelengths", "max_depth", "have_memory", "meta_codelength", "meta_entropy", "effective_num_top_modules",
    "effective_num_leaf_modules", "to_dataframe", "write", "write_clu", "write_tree", "write_flow_tree", "write_csv",
    "write_json", "write_newick",
))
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

    def __init__(
        self, args: str | None = None, *, options: Options | Mapping[str, Any] | None = None, **keywords: Any
    ) -> None:
        super().__init__()
        self._settings = settings(args, options, keywords)
        self._last: Result | None = None
        self._searched: tuple[Any, ...] = ()
        self.initial_partition: Mapping[Any, int] | None = {}
        """`{node id: module}` for every run to start from."""

    @classmethod
    def from_options(cls, options: Options, args: str | None = None) -> Self:
        """An `Infomap` with these options."""
        return cls(args, options=options)

    def run(
        self,
        args: str | None = None,
        initial_partition: Mapping[Any, int] | None = None,
        *,
        options: Options | Mapping[str, Any] | None = None,
        **keywords: Any,
    ) -> Result:
        """Search for modules. The flags, keywords and partition given here hold for this run only."""
        given = self._settings | settings(args, options, keywords)
        partition = self.initial_partition if initial_partition is None else initial_partition
        with reported_as(InfomapError):
            found = search(self._parts, run_options(given), partition)
            result = self._last = Result(found, self.names, self.state_names, dict(self._parts.meta_data))
            result._hide_features = bool(given.get("hide_bipartite_nodes") and self.bipartite_start_id)
            self._searched = (self._parts, self._parts.size())
            write_files(found, given, self._file_name)
        if not given.get("silent", True):
            print(found.summary())
        return result

    @property
    def _result(self) -> Result:
        if self._last is None:
            raise NotRunError("There is no result yet. Call run() first.")
        return self._last

    def __getattr__(self, name: str) -> Any:
        if name in _OF_RESULT:
            return getattr(self._result, name)
        raise AttributeError(f"mapeq.compat's Infomap has no attribute {name!r}. See docs/compat.md for what it has.")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *_OF_RESULT})

    # The network: as it was searched, until it is changed.

    @property
    def _is_searched(self) -> bool:
        return self._searched == (self._parts, self._parts.size())

    def _network(self) -> Network | None:
        if self._is_searched:
            return self._result.native.network
        return drop_rows(assemble(self._parts), 0.0, False) if any(self._parts.size()) else None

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
            found = search(self._parts, run_options(self._settings) | {"no_infomap": True}, None)
        return Result(found, {}, {}, {})

    def write_pajek(self, filename: str, flow: bool = False) -> None:
        """Write the network with its weights or its flows. This needs no run."""
        self._written().write_pajek(filename, flow)

    def write_state_network(self, filename: str) -> None:
        """Write the network as states and the links between them. This needs no run."""
        self._written().write_state_network(filename)

    # The result.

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

    def __repr__(self) -> str:
        return f"<mapeq.compat.Infomap: {self._last or 'not run'}>"
