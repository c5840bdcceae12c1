"""`--sep` and `--decimal`: what the user says of a table, so that it need not be guessed."""

from __future__ import annotations

import argparse
import re
from typing import NamedTuple

from bbcm.cli._numbers import quoted
from bbcm.cli._rows import SEPARATORS, SPACE, SPACES

MARK_NAMES = {".": "point", ",": "comma"}
_NAMED_SEPARATORS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    r"\t": "\t",
    "space": SPACE,
    "spaces": SPACES,
}


class Marks(NamedTuple):
    """Each is None if it is to be found from the table."""

    separator: str | None = None
    decimal: str | None = None

    @property
    def separators(self) -> tuple[str, ...]:
        return (self.separator,) if self.separator else SEPARATORS


def separator(text: str) -> str:
    mark = SPACES if re.fullmatch("  +", text) else _NAMED_SEPARATORS.get(text.lower(), text)
    if mark in _NAMED_SEPARATORS.values():
        return mark
    if len(mark) != 1 or mark.isalnum() or not mark.isprintable():
        raise argparse.ArgumentTypeError(
            "expected comma, semicolon, tab, space, spaces (for aligned columns) or one "
            f"punctuation mark, got {quoted(text)}"
        )
    if mark in '"+-./':
        raise argparse.ArgumentTypeError(
            f"{quoted(mark)} cannot separate cells, as it can be part of a number or quote one"
        )
    return mark


def decimal_mark(text: str) -> str:
    for mark, name in MARK_NAMES.items():
        if text.lower() in (mark, name):
            return mark
    raise argparse.ArgumentTypeError(f"expected point or comma, or '.' or ',', got {quoted(text)}")
