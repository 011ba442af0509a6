"""The records that go to and come from the Rust core. It reads them by field name and makes them by position."""

from typing import NamedTuple

from mapeq.record import Array

NONE = 2**32 - 1
"""Stands for no group in an array of uint32."""

Start = tuple[Array, Array]
"""A tree as the parent of each module and the module of each leaf, both uint32. Module 0 is the root and its own
parent, and a parent comes before its children."""


class Problem(NamedTuple):
    """A network with all that decides its flow, its objective and the search. Options keep their public names."""

    num_nodes: int
    sources: Array
    targets: Array
    weights: Array | None
    node_weights: Array | None
    physical: Array | None
    features: Array | None
    metadata: Array | None
    flow_model: str
    teleportation_probability: float
    recorded_teleportation: bool
    to_nodes: bool
    use_node_weights_as_flow: bool
    markov_time: float
    variable_markov_time: bool
    variable_markov_damping: float
    variable_markov_min_scale: float
    regularized: bool
    prior: str
    regularization_strength: float
    no_self_links: bool
    skip_adjust_bipartite_flow: bool
    bipartite_teleportation: bool
    multilayer_relax_to_self: bool
    meta_data_rate: float | None
    meta_data_unweighted: bool
    node_type_memory: float | None
    entropy_corrected: bool
    entropy_correction_strength: float
    preferred_number_of_modules: int
    two_level: bool
    num_trials: int
    seed: int
    trial_offset: int
    effort: str
    converge: bool
    no_infomap: bool
    prefer_modular_solution: bool
    preferred_number_of_levels: int
    preferred_number_of_levels_strength: float
    num_threads: int
    time_limit: float | None
    connected: bool = False
    min_module_size: int | None = None
    max_module_size: int | None = None
    together: Array | None = None
    """For each leaf, the number of a set that shares a finest module, or `NONE`."""
    fixed: Array | None = None
    """The same, but different sets stay apart at every level."""
    changed: Array | None = None
    """The leaves near which a start is searched."""
    frozen: bool = False
    """Whether only those leaves move, each into the best existing module that its links reach."""
    num_samples: int = 0
    """How many first trials report their top modules."""


class TreeArrays(NamedTuple):
    """The fields of `mapeq.tree.Tree`."""

    parent: Array
    depth: Array
    flow: Array
    enter: Array
    exit: Array
    codelength: Array
    leaf_module: Array
    leaf_flow: Array


class Outcome(NamedTuple):
    """The best tree of some trials, scored. A penalty is the part of a codelength that a preference adds."""

    tree: TreeArrays
    codelength: float
    penalty: float
    one_level_codelength: float
    one_level_penalty: float
    codelengths: tuple[float, ...]
    samples: tuple[Array, ...]
    flow_unsettled: bool
    timed_out: bool


class Scan(NamedTuple):
    """Flat partitions at rising Markov times. The arrays have one entry for each time."""

    times: Array
    modules: Array
    codelengths: Array
    """NaN for the rows that are not stable, unless the whole table was asked for."""
    steadiness: Array
    inside: Array
    merit: Array
    stable: tuple[int, ...]
    """Rows, the best first."""
    outcomes: tuple[Outcome, ...]
    """One for each stable row."""
    clear: bool
    partitions: tuple[Array, ...]
    """Each leaf's module, from 0, in every row, if the whole table was asked for."""


class Edited(NamedTuple):
    """The rows of a network after a change."""

    sources: Array
    targets: Array
    weights: Array | None
    missing: Array
    """The removed pairs that matched no row."""
    kept: Array | None
    """A mask of the leaves that are left, if not all are. The rows count only those."""


class Layout(NamedTuple):
    """How the lines of a link list are laid out. Columns count from 0."""

    skip_lines: int = 0
    delimiter: str | None = None
    """None for runs of blanks."""
    width: int = 2
    source: int = 0
    target: int = 1
    weight: int | None = None


class Links(NamedTuple):
    """Rows whose ends are uint32 positions among the labels."""

    labels: Array
    """Rising int64 if every id is printed exactly as one; otherwise strings in order of first appearance."""
    sources: Array
    targets: Array
    weights: Array | None


class Signs(NamedTuple):
    """What speaks against reading some rows as links. Most of it is judged on a sample."""

    starts_with_its_size: bool
    """The first row is `nodes links`, or `rows columns entries`."""
    starts_with_strangers: bool
    """The first of unweighted, named rows has two labels that occur nowhere else, unlike most."""
    nodes_as_weights: bool
    """The targets have much more in common with the weights than with the sources."""
    times_as_weights: bool
    """The weights are dates or years, or rise from row to row while pairs come again."""


class Encoded(NamedTuple):
    """Distinct labels, and each column as uint32 positions among them."""

    labels: Array
    codes: tuple[Array, ...]


class Tokens(NamedTuple):
    """Text as rows of fields. Each distinct field has a code, in order of first appearance."""

    codes: Array
    """All fields in order, as uint32."""
    starts: Array
    """Where each row starts in `codes`, then the end."""
    lines: Array
    """Each row's line number, from 1."""
    numbers: Array
    """For each code; NaN if the text is no finite number."""
    integers: Array
    is_integer: Array
    """Whether the text is exactly how that int64 is printed."""
    text: bytes
    """The distinct texts, each followed by a NUL."""


class MapArrays(NamedTuple):
    """The data of a map. Items are the modules, then each node in each of its modules, by module and falling flow."""

    parent: Array
    node: Array
    leafFlow: Array
    item: Array
    """The item of each leaf."""
    linkStart: Array
    linkTarget: Array
    linkFlow: Array
    linkLayer: Array
    """One more than the layer of both ends, or 0. Empty without layers."""
    omitted: Array
    """How many of each item's links are left out. Empty if none is."""


class Deal(NamedTuple):
    """How units are dealt to shards: in runs of equal length, to each in turn. One round of runs is a batch."""

    shards: int
    batches: int
    run: int
    directed: bool


class Ends(NamedTuple):
    """Ends of links. An end is twice the unit at the far end, plus one if a directed link arrives from there."""

    owners: Array
    """On their way, the row that each end goes to. In a shard, where each unit's row starts, and then the end."""
    ends: Array
    values: Array | None
    """Weights or flows: float64 for leaves, float32 for blocks, None if all are 1."""


class Shard(NamedTuple):
    """The rows of one shard. Its values are to be multiplied by `scale`."""

    rows: Ends
    number: int
    deal: Deal
    scale: float


class Standing(NamedTuple):
    """What stays the same during a batch of moves."""

    fences: Array | None
    """With a number for each module, units move only between modules with the same."""
    totals: Array
    """The total rate of the codebook above the modules: one for all, or one for each fence."""
    upper: tuple[Array, Array] | None
    """If the fences are modules of a tree, units cross them: each one's parent, and in float32 the bits that a unit
    of flow costs that enters it, and one that leaves it."""
    singles: bool
    """Whether only units that are alone move, which keeps modules small."""
    full: float
    """No unit joins a module that has this many."""
