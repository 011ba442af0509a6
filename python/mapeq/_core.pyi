from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import Literal, TypeVar

from mapeq._base.core import (
    Deal,
    Edited,
    Encoded,
    Ends,
    Layout,
    Links,
    MapArrays,
    Outcome,
    Problem,
    Scan,
    Shard,
    Signs,
    Standing,
    Start,
    Tokens,
)
from mapeq.record import Array

__version__: str
FORMAT_VERSION: int
SOURCE_NAMES: tuple[str, ...]
TARGET_NAMES: tuple[str, ...]
WEIGHT_NAMES: tuple[str, ...]
MISSING_WORDS: tuple[str, ...]
MAX_NODES: int
MAX_LINKS: int
MAX_DEPTH: int

_Texts = TypeVar("_Texts", str, Array)

def search(problem: Problem, start: Start | None, progress: Callable[[float], object] | None) -> Outcome:
    """Run trials and return the best tree, scored. An exception from `progress` stops the search.

    Constraints that cannot be met raise an InputError with the attribute `leaves`, to be named in place of `{nodes}`.
    """

def scan(problem: Problem, table: bool, progress: Callable[[float], object] | None) -> Scan:
    """Scan the Markov times with one seed. The problem's own time and its constraints play no part."""

def score(problem: Problem, tree: Start, num_threads: int) -> Outcome:
    """Score a tree. Empty modules are dropped."""

def link_flows(problem: Problem, markov_time: bool) -> Array:
    """The flow along each row, one way, with or without the Markov time."""

def inherit_ids(
    overlaps: Sequence[Array], parent: Array, earlier: Array, unused: Array, num_threads: int
) -> tuple[Array, Array]:
    """`Lineage.ids`, flat, and `next_ids` for a tree, from those of an earlier one.

    `overlaps` has earlier and present bottom modules, and the number of leaves in each pair, as uint32.
    """

def edit_links(
    old: tuple[int, Array, Array, Array | None],
    added: tuple[int, Array, Array, Array | None],
    *,
    removed: tuple[Array, Array],
    either_way: bool,
    declared: Array | None,
    num_threads: int,
) -> Edited:
    """Drop every row between the removed pairs, then append rows. Rows are (leaves, sources, targets, weights).

    New leaves follow the old ones. A leaf without links goes unless the mask `declared` has it or is None.
    """

def read_links(
    source: str | PathLike[str] | bytes, layout: Layout, max_bytes: int, num_threads: int, bare: bool = False
) -> Links | None:
    """Stream a clean link list in parallel, from the path of a plain or gzip file or from its text as bytes.

    Clean means: after `skip_lines` lines, every line is empty or has `width` fields, split, trimmed and unquoted as
    `tokenize` does, and weights are finite and not negative. Only a list of two small integer ids and perhaps a third
    number may have `#` and `%` comments between its rows. Anything else, a line that starts with `*`, text that is
    not UTF-8, no link at all, or gzip that expands past `max_bytes` gives None. Labels are not judged: an empty field
    or `NA` is a label. Short arrays of numbered links are `bare` if that is wanted; see `mapeq.record`.
    """

def encode_strings(columns: Sequence[Array], num_threads: int) -> Encoded | None:
    """Number the strings of some contiguous object arrays together, in order of first appearance row by row.

    An object that is no `str`, or text that is not UTF-8, gives None.
    """

def encode_chunks(
    columns: Sequence[Iterable[tuple[Array, Array] | tuple[Array, list[Array]] | None]], num_threads: int
) -> Encoded | None:
    """The same for columns that yield chunks of Arrow strings, each column on a thread of the core.

    A chunk is (int32 or int64 offsets, uint8 data), with one offset more than rows; or (uint8 views, list of uint8
    buffers), with 16 bytes a row. Nulls must be dealt with before. A chunk of None gives None.
    """

def encode_integers(columns: Sequence[Array], by_rows: bool, num_threads: int) -> Encoded:
    """Number the values of contiguous int64 columns together: in rising order, or as they first appear row by row."""

def least_weight(weights: Array) -> float | None:
    """The least of some contiguous float64, unless one is negative or not finite. Infinite if there are none."""

def tokenize(text: bytes, delimiter: str | None, comments: str) -> Tokens:
    """Split UTF-8 text into rows of fields, and give each distinct field text one code.

    Lines end in LF, CRLF or CR. Empty lines are skipped, and so are lines whose first non-blank character is in
    `comments`. Fields are split by runs of spaces and tabs (`delimiter` None) or by one ASCII character, and trimmed.
    A field that starts with `"` runs to the first `"` that is followed by a separator or the line's end. With a
    delimiter, `""` inside is one quote and the field may span lines; without one, the text is kept as it is. A quote
    that never closes raises InputError("line N: ..."), and so does a NUL.
    """

def name_key(name: str) -> str:
    """A column name without case, blanks and punctuation, for comparison."""

def is_time_name(key: str) -> bool:
    """Whether a column of this name holds times. `times` is a count."""

def may_be_weight_name(key: str) -> bool:
    """Whether numbers under this name may say how strong a link is."""

def named_pairs(keys: Sequence[str]) -> list[tuple[int, int]]:
    """The columns named like `i` and `j`, or `gene1` and `gene2`. With a `gene3` they are a series, not a pair."""

def declared_by(comments: Sequence[str]) -> tuple[bool | None, str | None]:
    """The direction that the top comments of a SNAP or KONECT file declare, and KONECT's word for the network."""

def may_reorder(comment: str) -> bool:
    """Whether the last comment above the links may be a header other than the usual ones."""

def suspect(links: Links) -> Signs:
    """Look for signs that one or more links, in contiguous arrays, were meant otherwise."""

def spell(value: _Texts, how: Literal["escaped", "field", "inert"]) -> _Texts:
    """A string, or each item of a contiguous object array, as it stands in a file.

    "escaped" is safe between double quotes on one line; "field" is that, in quotes unless it can stand bare among
    blanks; "inert" has an apostrophe before text that a spreadsheet would run as a formula.
    """

def fill(between: Sequence[str], columns: Sequence[Array], rows: int) -> str:
    """Rows of cells with texts around them. Columns are contiguous int64, float64 (printed as `%g`) or objects."""

def partition_rows(
    format: Literal["tree", "clu", "csv"],
    modules: tuple[Array, Array],
    rows: tuple[Array, Array, Array],
    names: Array,
    ids: Sequence[Array],
) -> str:
    """Some rows of a file, with names and ids spelt for the format. Those are contiguous int64 or objects.

    `modules` is each module's parent and its number among its siblings. `rows` is each row's bottom module (for clu,
    the number to print), its number in that module, and its flow. All but the flows are uint32.
    """

def numbered_rows(format: Literal["tree", "clu"], tree: Start, flows: Array, ids: Array) -> str:
    """All rows of a file for leaves with int64 ids and no names; a clu file has the top modules. Takes bare arrays."""

def leaders(
    tree: Start, flows: Array, physical: Array | None, shown: int, named: int
) -> list[tuple[float, int, list[int]]]:
    """The first `shown` top modules, then any others as one: flow, number of nodes, and the `named` most visited."""

def top_sizes(tree: Start) -> list[int]:
    """The number of leaves in each top module."""

def file_order(leaf_module: Array, leaf_flow: Array) -> Array:
    """The leaves module by module, and by falling flow in each."""

def atlas(
    tree: Start,
    leaves: tuple[Array, Array, Array | None],
    links: tuple[Array, Array, Array],
    directed: bool,
    max_links: int,
    num_threads: int,
) -> MapArrays:
    """The data of a map, from each leaf's node, flow and layer, and each link's ends and one-way flow.

    An end is a leaf, or the number of leaves plus a module. Flows are float64 and all else uint32. Beyond `max_links`,
    each item keeps its strongest links, and the others only add to those between modules.
    """

def scatter(links: tuple[Array, Array, Array | None], numbers: Array, deal: Deal) -> tuple[Ends, list[int]]:
    """Both ends of some links by shard, and where each shard's part starts. `numbers` gives the unit of each id."""

def contract(shard: Shard, block_of: Array, deal: Deal) -> tuple[Ends, list[int]]:
    """As `scatter`, for the ends between the blocks that hold a shard's units."""

def assemble(parcels: Sequence[Ends], index: int, deal: Deal) -> Ends:
    """One shard's rows from all that was sent to it, in whatever order."""

def strengths(shard: Shard) -> Array:
    """For each row, the values that leave it, those of self-links too."""

def crossings(shard: Shard, label_of: Array | None) -> tuple[Array, Array]:
    """For each row, the values that leave for another label and that arrive from one. No labels: each is alone."""

def arriving(shard: Shard, sent: Array) -> Array:
    """What arrives at each row when every unit sends so much per unit of weight."""

def end_flows(shard: Shard, sent: Array) -> Array:
    """The flow of each end when every unit sends so much per unit of weight."""

def count_shades(shard: Shard, volumes: Array) -> Array:
    """The links by faintness: in quarters of an octave, the smaller float32 volume of their ends over their flow."""

def strong_links(shard: Shard, volumes: Array, odds: Array, is_fair: bool) -> tuple[Array, Array, Array]:
    """The sources, targets and one-way flows of a sample of the links, with these odds for each faintness.

    If `is_fair`, flows are divided by their odds.
    """

def choose_moves(
    shard: Shard, batch: int, rates: Array, module_of: Array, modules: Array, standing: Standing
) -> tuple[Array, Array]:
    """The wishes of a shard's units in one batch, given their float32 visit rates.

    `modules` is flat float32, with each module's visit rate, enter flow, exit flow and size.
    """

def commit_moves(
    wishes: tuple[Array, Array], module_of: Array, modules: Array, standing: Standing
) -> tuple[float, Array]:
    """Make in place the moves that still seem to gain. Returns the gain and the new totals."""

def search_coarse(
    units: Array,
    links: tuple[Array, Array, Array],
    start: Start | None,
    how: tuple[bool, bool, str, int],
    num_threads: int,
) -> Start:
    """One trial on units with given flows, as flat float32: the visit rate, enter flow and exit flow of each.

    `how` is (directed, two_level, effort, seed).
    """

def score_flows(tree: Start, flows: tuple[Array, Array, Array], num_threads: int) -> Outcome:
    """Score a tree from the leaves' visit rates and the modules' enter and exit flows."""
