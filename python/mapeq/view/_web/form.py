"""The web form, made from the declarations of the options, and the check of what it sends back."""

import math
from contextlib import suppress
from typing import Any

from mapeq._base.declare import Option, check_all
from mapeq._options.reading import READ_OPTIONS
from mapeq._options.running import GROUPS
from mapeq.errors import InputError

_COMMON = ("directed", "two_level", "num_trials", "markov_time")
_COLUMNS = ("source", "target", "weight", "layer")
_LEFT_OUT = ("max_bytes",)  # a request must not lift the limit on how far an upload may expand


def _offered(option: Option) -> Option:
    """Only options known to name a column take text. Any other that could be a path takes an upload instead."""
    return option._replace(type=str) if option.name in _COLUMNS else option


_GROUPS = {
    title: [_offered(option) for option in options if option.name not in _LEFT_OUT]
    for title, options in {**GROUPS, "Reading": tuple(READ_OPTIONS.values())}.items()
}
FIELDS = {option.name: option for options in _GROUPS.values() for option in options}
UPLOADS = tuple(name for name, option in FIELDS.items() if option.type is object)


def describe_form() -> list[dict[str, Any]]:
    """The groups of fields that `static/form.js` builds. The first has no title and is always open."""
    groups = {"": [FIELDS[name] for name in _COMMON]}
    groups |= {title: [each for each in options if each.name not in _COMMON] for title, options in _GROUPS.items()}
    return [{"title": title, "fields": [_field(option) for option in options]} for title, options in groups.items()]


def _field(option: Option) -> dict[str, Any]:
    return {
        "name": option.name,
        "type": "file" if option.type is object else option.type.__name__,
        "default": option.default,
        "help": option.help,
        "choices": option.choices,
        "min": option.low if math.isfinite(option.low) else None,
        "max": option.high if math.isfinite(option.high) else None,
    }


def read_form(values: Any) -> dict[str, Any]:
    """Checked keywords from the form's values. Numbers come as text, which keeps a long seed exact.

    The values of `UPLOADS` are the ids of uploads, which the caller has to look up.
    """
    if not isinstance(values, dict):
        raise InputError("The options must be a JSON object.")
    given = dict(values)
    for name, value in values.items():
        if name in FIELDS and FIELDS[name].type in (int, float) and isinstance(value, str):
            with suppress(ValueError):  # the check below says what is wanted
                given[name] = FIELDS[name].type(value)
    return check_all(given, FIELDS)
