"""The column names that say what a column holds. They are compared as keys; see `name_key`."""

import re
from collections.abc import Iterator, Sequence

# fmt: off
SOURCE_NAMES = ("source", "from", "src", "sourceid", "sourcenode", "sourcename", "fromnode", "fromnodeid", "fromid",
                "startid", "origin", "sender", "tail", "ego")
TARGET_NAMES = ("target", "to", "dst", "tgt", "trg", "targetid", "targetnode", "targetname", "tonode", "tonodeid",
                "toid", "endid", "destination", "dest", "receiver", "recipient", "head", "alter")
WEIGHT_NAMES = ("weight", "weights", "edgeweight", "linkweight", "w", "wt", "value", "strength", "count", "freq",
                "frequency", "flow", "score", "combinedscore", "similarity", "n")
TIME_NAMES = ("time", "timestamp", "datetime", "date", "t", "ts", "year", "day", "snapshot", "period")
RELATION_NAMES = ("relation", "relationship", "predicate", "rel", "interaction")
LAYER_NAMES = ("layer", "layerid", "type", "mode", *RELATION_NAMES)
_OTHER_NAMES = ("id", "node", "nodeid", "name", "label", "type", "layer", "time", "module", "cluster", "community",
                "class", "group", "category", "subject", "predicate", "relation", "object")
_PAIRS = (("i", "j"), ("u", "v"), ("start", "end"), ("parent", "child"), ("citing", "cited"), ("left", "right"),
          ("caller", "callee"), ("subject", "object"))
_AFFIXES = (("1", "2"), ("a", "b"), ("x", "y"), ("source", "target"), ("from", "to"), ("src", "dst"),
            ("origin", "destination"), ("origin", "dest"), ("sender", "receiver"), ("start", "end"), ("head", "tail"))
# fmt: on
ROLE_NAMES = {
    "source": SOURCE_NAMES,
    "target": TARGET_NAMES,
    "weight": WEIGHT_NAMES,
    "time": TIME_NAMES,
    "layer": LAYER_NAMES,
}
COMMON_NAMES = frozenset(SOURCE_NAMES + TARGET_NAMES + WEIGHT_NAMES + _OTHER_NAMES) - {"w", "n"}


def name_key(name: str) -> str:
    """A column name without case, blanks and punctuation, for comparison."""
    return "".join(filter(str.isalnum, name.casefold()))


def is_time_name(key: str) -> bool:
    """Whether a column of this name holds times. `times` is a count."""
    pattern = r"t|ts|when|epoch|.*(?:time|timestamp|date|year|month|week|day|hour|edat)|time(?!s$).*|date.*"
    return bool(re.fullmatch(pattern, key))


def is_id_name(key: str) -> bool:
    """Whether a column of this name may number the rows."""
    return bool(re.fullmatch(r"|x|no|nr|key|idx|index|level0|(?:edge|link|event|record|row)?(?:id|no|number)?", key))


def may_be_weight_name(key: str) -> bool:
    """Whether numbers under this name may say how strong a link is."""
    others = r"key|layer.*|.*(?:id|layer|type|label|class|group|sign|index|category|distance|dist|length|cost"
    others += r"|pvalue|pval|lat|lon|lng|latitude|longitude)"
    return not is_time_name(key) and not re.fullmatch(others, key)


def named_pairs(keys: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The columns named like `i` and `j`, or `gene1` and `gene2`. With a `gene3` they are a series, not a pair."""
    pairs = list(_PAIRS)
    for first, second in _AFFIXES:
        third = {"1": "3", "a": "c", "x": "z"}.get(first, "?")
        stems = [key.removesuffix(first) for key in keys[:50] if key[1:].endswith(first)]
        pairs += [(stem + first, stem + second) for stem in stems if stem + third not in keys]
        pairs += [
            (key, second + key.removeprefix(first))
            for key in keys[:50]
            if key.startswith(first) and first[1:] and key != "head"
        ]
    return ((keys.index(one), keys.index(other)) for one, other in pairs if one in keys and other in keys)
