"""An argument parser that takes Infomap's spellings and fails in few words."""

import argparse
import re
import sys
from collections.abc import Iterable
from typing import Any, NoReturn

from mapeq._options.settings import NO_RESOLUTION
from mapeq.cli import _console as console

USAGE_ERROR = 2
_NEGATIVE = re.compile(r"-\.?\d")


def examples_text(example: str) -> str:
    """The start of a help: command lines to copy."""
    lines = [line.strip() for line in example.strip().splitlines()]
    return f"Example{'s' * (len(lines) > 1)}:\n" + "".join(f"  {line}\n" for line in lines) + "\n" if lines else ""


def _unfitted(prog: str) -> argparse.HelpFormatter:
    """argparse makes a formatter for each flag, and one that fits the terminal loads `shutil` and its compressors."""
    return argparse.HelpFormatter(prog, width=100)


class Parser(argparse.ArgumentParser):
    """Takes negative values although `-2` and `-0` are flags, and suggests the flag nearest to a misspelt one."""

    def __init__(self, *, example: str = "", **settings: Any) -> None:
        super().__init__(**{"allow_abbrev": False, "formatter_class": _unfitted, **settings})
        self.example = example

    def format_help(self) -> str:
        """The help, after the examples."""
        if self.formatter_class is _unfitted:
            self.formatter_class = argparse.HelpFormatter
        return examples_text(self.example) + super().format_help()

    def parse(self, words: Iterable[str]) -> argparse.Namespace:
        """Parse flags and positional arguments in any order."""
        words = list(words)
        args, extra = self.parse_known_args(words)
        if extra and self._subparsers is None:  # argparse alone gives up on `NETWORK -d OUT_DIR`
            args, extra = self.parse_known_intermixed_args(words)
        if extra:
            self.error(self._unknown(extra[0]))
        return args

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """As argparse, with each negative number first joined to the flag that it belongs to."""
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            action = self._option_string_actions.get(words[-1]) if words else None
            if action and action.nargs is None and _NEGATIVE.match(word):
                words[-1] += "=" + word
            else:
                words.append(word)
        return super().parse_known_args(words, namespace)

    def flags(self) -> list[str]:
        """Every flag that the parser knows."""
        return list(self._option_string_actions)

    def error(self, message: str) -> NoReturn:
        """End with the message, and a pointer to the help in place of the long usage."""
        console.tell(f"error: {message.rstrip('.')}{'' if message.endswith('?') else '.'} See {self.prog} --help.")
        raise SystemExit(USAGE_ERROR)

    def _unknown(self, word: str) -> str:
        from difflib import get_close_matches

        if not word.startswith("-"):
            return f"The argument {word!r} is one too many"
        flag = word.partition("=")[0]
        if flag == "--resolution" and "--markov-time" in self.flags():
            return NO_RESOLUTION
        close = get_close_matches(flag, self.flags(), n=1)
        return f"There is no flag {flag}." + (f" Did you mean {close[0]}?" if close else "")
