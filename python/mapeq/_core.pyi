from collections.abc import Callable, Sequence
from os import PathLike

from mapeq._base.core import Edited, Encoded, Layout, Links, Outcome, Problem, Scan, Start, Tokens
from mapeq.record import Array

__version__: str
MAX_NODES: int
MAX_LINKS: int
MAX_DEPTH: int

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

def edit_links(
    old: tuple[int, Array, Array, Array | None],
    added: tuple[int, Array, Array, Array | None],
    *,
    removed: tuple[Array, Array],
    either_way: bool,
    renumber: Array | None,
    declared: Array | None,
    num_threads: int,
) -> Edited:
    """Drop every row between the removed pairs, then append rows. Rows are (leaves, sources, targets, weights).

    `renumber` gives the new number of each old leaf; all other arguments count in the new numbers. A leaf without
    links goes unless the mask `declared` has it or is None.
    """

def read_links(source: str | PathLike[str] | bytes, layout: Layout, max_bytes: int, num_threads: int) -> Links | None:
    """Stream a clean link list in parallel, from the path of a plain or gzip file or from its text as bytes.

    Clean means: after `skip_lines` lines, every line is empty or has `width` fields, split, trimmed and unquoted as
    `tokenize` does, and weights are finite and not negative. Only a list of two small integer ids and perhaps a third
    number may have `#` and `%` comments between its rows. Anything else, a line that starts with `*`, text that is
    not UTF-8, no link at all, or gzip that expands past `max_bytes` gives None. Labels are not judged: an empty field
    or `NA` is a label.
    """

def encode_labels(
    columns: Sequence[Sequence[Array | tuple[Array, Array] | tuple[Array, list[Array]]]], num_threads: int
) -> Encoded | None:
    """Number the strings of some columns together, in order of first appearance row by row.

    A column is a list of chunks. A chunk is a contiguous object array of `str`; or Arrow's (int32 or int64 offsets,
    uint8 data), with one offset more than rows; or Arrow's (uint8 views, list of uint8 buffers), with 16 bytes a row.
    Nulls must be dealt with before. An object that is no `str`, or text that is not UTF-8, gives None.
    """

def encode_integers(columns: Sequence[Array], by_rows: bool, num_threads: int) -> Encoded:
    """Number the values of contiguous int64 columns together: in rising order, or as they first appear row by row."""

def tokenize(text: bytes, delimiter: str | None, comments: str) -> Tokens:
    """Split UTF-8 text into rows of fields, and give each distinct field text one code.

    Lines end in LF, CRLF or CR. Empty lines are skipped, and so are lines whose first non-blank character is in
    `comments`. Fields are split by runs of spaces and tabs (`delimiter` None) or by one ASCII character, and trimmed.
    A field that starts with `"` runs to the first `"` that is followed by a separator or the line's end. With a
    delimiter, `""` inside is one quote and the field may span lines; without one, the text is kept as it is. A quote
    that never closes raises InputError("line N: ..."), and so does a NUL.
    """
