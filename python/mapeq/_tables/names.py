"""The column names that say what a column holds. They are compared as keys; see `name_key`.

The rules that the browser page needs too are in the core.
"""

import re

from mapeq._core import SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES
from mapeq._core import is_time_name as is_time_name
from mapeq._core import may_be_weight_name as may_be_weight_name
from mapeq._core import name_key as name_key
from mapeq._core import named_pairs as named_pairs

# fmt: off
TIME_NAMES = ("time", "timestamp", "datetime", "date", "t", "ts", "year", "day", "snapshot", "period")
RELATION_NAMES = ("relation", "relationship", "predicate", "rel", "interaction")
LAYER_NAMES = ("layer", "layerid", "type", "mode", *RELATION_NAMES)
_OTHER_NAMES = ("id", "node", "nodeid", "name", "label", "type", "layer", "time", "module", "cluster", "community",
                "class", "group", "category", "subject", "predicate", "relation", "object")
# fmt: on
ROLE_NAMES = {
    "source": SOURCE_NAMES,
    "target": TARGET_NAMES,
    "weight": WEIGHT_NAMES,
    "time": TIME_NAMES,
    "layer": LAYER_NAMES,
}
COMMON_NAMES = frozenset(SOURCE_NAMES + TARGET_NAMES + WEIGHT_NAMES + _OTHER_NAMES) - {"w", "n"}


def is_id_name(key: str) -> bool:
    """Whether a column of this name may number the rows."""
    return bool(re.fullmatch(r"|x|no|nr|key|idx|index|level0|(?:edge|link|event|record|row)?(?:id|no|number)?", key))
