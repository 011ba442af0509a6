"""What counts as no value."""

from mapeq import _core

MISSING_WORDS = frozenset(_core.MISSING_WORDS)
"""What programs write for a missing value, in lower case."""


def is_missing(value: object) -> bool:
    """Whether a value is None, NaN, NaT or pandas' NA. Text never is, since "NA" may be a name."""
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas' NA has no truth
        return True
    except ValueError:  # nor has an array
        return False


def is_blank(value: object) -> bool:
    """Whether a value is missing, or is text that stands for a missing value, as it does in a column of numbers."""
    return value.strip().lower() in MISSING_WORDS if isinstance(value, str) else is_missing(value)
