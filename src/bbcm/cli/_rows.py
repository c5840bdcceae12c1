"""Splits a table's lines into rows of cells, by the marks that were found or that the user gave."""

from __future__ import annotations

import argparse
import contextlib
import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from bbcm.cli._input import LineError
from bbcm.cli._numbers import MISSING, NUMBER, quoted

SPACE, SPACES = " ", "  "  # each space ends a cell; or a run of them does, in aligned columns
NO_SEPARATOR = "\x1f"  # csv needs some character, even for a single column
# The least likely to be part of a cell comes first: "T, adjusted;n" is split at the semicolon.
SEPARATORS = ("\t", ";", "|", ",", SPACE, SPACES, NO_SEPARATOR)

Row = tuple[int, list[str]]  # the number of its first line, and its cells
MARK_NAMES = {".": "point", ",": "comma"}
_NAMED_SEPARATORS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    r"\t": "\t",
    "space": SPACE,
    "spaces": SPACES,
}


@dataclass(frozen=True)
class Layout:
    line: int  # of the header
    separator: str
    names: list[str]  # with "" for a column of row names that the header leaves out
    header_rows: int = 1
    note: str = ""  # tells the user of anything that was guessed
    decimal: str | None = None  # the mark, if the user gave it

    def named(self, cells: list[str]) -> list[str]:
        """A row without any empty cells at its end that have no name."""
        width = len(self.names)
        is_padded = self.separator != SPACE and not "".join(cells[width:]).strip()
        return cells[:width] if is_padded else cells

    def body(self, sample: list[str]) -> list[Row]:
        found = islice(sample_rows(sample, self.separator, self.line), self.header_rows, None)
        return [(line, self.named(cells)) for line, cells in found]


def rows(lines: Iterable[str], separator: str, first_line: int) -> Iterator[Row]:
    """The rows from `first_line` on. A blank line has no cells."""
    padding = {SPACE: "", SPACES: " \t"}.get(separator, " ")
    reader = csv.reader(
        (line.strip(padding) + "\n" for line in islice(lines, first_line - 1, None)),
        delimiter=separator[0],
        skipinitialspace=separator != SPACE,
        strict=True,
    )
    line = first_line
    try:
        for cells in reader:
            yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        if "field limit" in str(error):
            limit = csv.field_size_limit()
            cause = f"a quote is never closed, or a cell is over {limit:,} characters long"
        else:
            cause = 'a quote is never closed, or text follows it; inside quotes, write " as ""'
        raise LineError(line, cause) from None


def sample_rows(sample: list[str], separator: str, first_line: int) -> Iterator[Row]:
    """The rows that are not blank, up to any bad quoting: a sample may end inside a cell."""
    with contextlib.suppress(LineError):
        yield from (row for row in rows(sample, separator, first_line) if "".join(row[1]).strip())


def is_number(text: str) -> bool:
    """Whether the text is a number, with either decimal mark."""
    return bool(NUMBER.fullmatch(text.replace(",", ".")))


def is_value(cell: str) -> bool:
    text = cell.strip()
    return is_number(text) or bool(MISSING.fullmatch(text))


class Marks(NamedTuple):
    """The values of `--sep` and `--decimal`. Each is None if it is to be found from the table."""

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
