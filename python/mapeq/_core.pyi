from collections.abc import Callable
from os import PathLike
from typing import Any

from numpy.typing import NDArray

__version__: str
MAX_NODES: int
MAX_LINKS: int
MAX_DEPTH: int

def search(
    model: dict[str, Any],
    settings: dict[str, Any],
    start: tuple[NDArray[Any], NDArray[Any]] | None,
    progress: Callable[[float], object] | None,
) -> dict[str, Any]:
    """Run trials and return the best tree, scored. An exception from `progress` stops the search."""

def score(model: dict[str, Any], tree: tuple[NDArray[Any], NDArray[Any]], num_threads: int | None) -> dict[str, Any]:
    """Score a tree given as (parent of each module, module of each leaf), both uint32.

    Module 0 is the root and its own parent, and a parent comes before its children. Empty modules are dropped.
    """

def link_flows(model: dict[str, Any], markov_time: bool) -> NDArray[Any]:
    """The flow along each row, one way, with or without the Markov time."""

def read_integer_links(
    path: str | PathLike[str], skip_lines: int, delimiter: str | None, max_bytes: int, num_threads: int | None
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any] | None] | None:
    """Stream a clean plain or gzip link list in parallel, as (sorted labels, sources, targets, weights).

    Clean means: after `skip_lines` lines, every line is empty, a comment (`#` or `%`), or two ids and an optional
    weight, split by blanks (`delimiter` None) or by the delimiter. Ids are integers from 0 to 2**32 - 1 without sign
    or leading zero; weights are finite and not negative, and either all rows have one or none. Anything else, no link
    at all, or gzip that expands past `max_bytes` gives None, and the caller reads the file the general way.
    """

def tokenize(text: bytes, delimiter: str | None, comments: str) -> dict[str, Any]:
    """Split UTF-8 text into rows of fields, and give each distinct field text one code.

    Lines end in LF, CRLF or CR. Empty lines are skipped, and so are lines whose first non-blank character is in
    `comments`. Fields are split by runs of spaces and tabs (`delimiter` None) or by one ASCII character, and trimmed.
    A field that starts with `"` runs to the first `"` that is followed by a separator or the line's end. With a
    delimiter, `""` inside is one quote and the field may span lines; without one, the text is kept as it is. A quote
    that never closes raises InputError("line N: ...").

    Returns `codes` (uint32, all fields in order), `starts` (int64, where each row starts in `codes`, then the end),
    `lines` (int64, each row's line number from 1) and, per code in order of first appearance: `numbers` (float64, NaN
    if the text is no finite number), `integers` (int64), `is_integer` (bool: the text is exactly how that int64 is
    printed), and `text` (bytes: the distinct texts, each followed by a NUL). A NUL in the input raises InputError.
    """
