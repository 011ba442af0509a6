"""How an option is declared. Keywords, flags, the web form and the reference all follow from declarations."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

from mapeq._base.launch import np
from mapeq.errors import InputError


class Option(NamedTuple):
    """One option. `type` is bool, int, float, str, or object for a path or a Python value."""

    name: str
    type: type
    default: Any
    help: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    short: str = ""
    """The letter of the short flag, if there is one."""

    @property
    def flag(self) -> str:
        """The long command-line flag."""
        return "--" + self.name.replace("_", "-")

    def check(self, value: Any) -> Any:
        """The value in this option's type, or an `InputError`."""
        if self.type is object or (value is None and self.default is None):
            return value
        if self.type is bool:
            valid = type(value) is bool or (isinstance(value, int | np.bool_) and value in (0, 1))
            wanted = "True or False"
        elif self.type is str:
            valid = isinstance(value, str) and (not self.choices or value in self.choices)
            wanted = "one of " + ", ".join(self.choices) if self.choices else "a string"
        else:
            kind, wanted = (Integral, "a whole number") if self.type is int else (Real, "a finite number")
            valid = type(value) is int or (isinstance(value, kind) and not isinstance(value, bool))
            valid = valid and self.low <= value <= self.high and abs(value) < math.inf
            wanted += f" from {self.low:.15g}" if self.low > -math.inf else ""
            wanted += f" to {self.high:.15g}" if self.high < math.inf else ""
        if not valid:
            raise InputError(f"{self.name} ({self.flag}) is {value!r}. Use {wanted}.")
        return self.type(value)


def check_all(given: Mapping[str, Any], declared: Mapping[str, Option], also: Iterable[str] = ()) -> dict[str, Any]:
    """Check keywords against their declarations. `also` holds further names to suggest for a misspelt one."""
    for name in given:
        if name not in declared:
            from difflib import get_close_matches

            close = get_close_matches(name, [*declared, *also], n=1)
            hint = f"Did you mean {close[0]}?" if close else "The options are listed by `mapeq --help`."
            raise InputError(f"There is no option {name}. {hint}")
    return {name: declared[name].check(value) for name, value in given.items()}
