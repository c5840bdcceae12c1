"""A table's layout, from its first lines: the header, the separator, and any row names."""

from __future__ import annotations

import contextlib
import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from bbcm.cli._input import LineError
from bbcm.cli._names import positions
from bbcm.cli._numbers import NUMBER, quoted

_LAST_HEADER_LINE = 100
_ROWS_TO_COMPARE = 10
_NAMES_SHOWN = 12
# The least likely to be part of a cell comes first: "T, adjusted;n" is split at the semicolon.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_NO_SEPARATOR = "\x1f"  # csv needs some character, even for a single column

Row = tuple[int, list[str]]  # the number of its first line, and its cells


@dataclass(frozen=True)
class Layout:
    line: int
    separator: str
    names: list[str]  # with "" for a column of row names that the header leaves out


@dataclass(frozen=True)
class _Split:
    """A line and the next few rows, as one separator divides them."""

    layout: Layout
    header_cells: int
    body: list[Row]


def rows(lines: Iterable[str], separator: str, first_line: int) -> Iterator[Row]:
    """The rows from `first_line` on. A blank line has no cells."""
    padding = " \t" if separator == " " else " "
    reader = csv.reader(
        (line.strip(padding) + "\n" for line in islice(lines, first_line - 1, None)),
        delimiter=separator,
        skipinitialspace=True,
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


def find_column(sample: list[str], name: str) -> tuple[Layout, int]:
    """The layout of the table that starts with the lines `sample`, and the column's index."""
    layouts = [
        layout
        for line in range(1, min(len(sample), _LAST_HEADER_LINE) + 1)
        if (layout := _layout_at(sample, line, name))
    ]
    if not layouts:
        raise ValueError("the input has no header; --column needs a table on standard input")
    candidates = [layout for layout in layouts if positions(name, layout.names)]
    if not candidates:
        raise ValueError(_no_such_column(layouts, name))
    header = _header_among(candidates, sample, name)
    index, *others = positions(name, header.names)
    if others:
        message = f"{len(others) + 1} columns are named {quoted(name)}; rename all but one"
        raise LineError(header.line, message)
    return header, index


def _layout_at(sample: list[str], line: int, name: str) -> Layout | None:
    """The layout that the table would have, if its header were on this line."""
    splits = []
    for separator in (*_SEPARATORS, _NO_SEPARATOR):
        first = list(islice(sample_rows(sample, separator, line), 1 + _ROWS_TO_COMPARE))
        if first and first[0][0] == line:
            names, body = first[0][1], first[1:]
            unnamed = [""] if _has_row_names(sample, separator, names, body) else []
            splits.append(_Split(Layout(line, separator, unnamed + names), len(names), body))
    whole = [split for split in splits if split.header_cells == 1]
    # A name that is the whole line, such as "p value", is not to be split.
    if not any(positions(name, split.layout.names) for split in whole):
        parted = [split for split in splits if split.header_cells > 1]
        if by_marks := [split for split in parted if split.layout.separator != " "]:
            return max(by_marks, key=_fits_most_rows).layout
        if parted and all(len(cells) > 1 for _, cells in parted[0].body):
            return parted[0].layout
    with_row_names = [split for split in whole if len(split.layout.names) == 2]
    unsplit = [split for split in whole if split.layout.separator == _NO_SEPARATOR]
    return next((split.layout for split in (*with_row_names, *unsplit, *splits)), None)


def _fits_most_rows(split: _Split) -> bool:
    fitting = sum(len(cells) == len(split.layout.names) for _, cells in split.body)
    return 2 * fitting > len(split.body)


def _has_row_names(sample: list[str], separator: str, names: list[str], body: list[Row]) -> bool:
    """R's write.table starts each row with a name, for which the header has no cell.

    A separator at the end of each row also adds a cell, as does a decimal comma among commas or
    a second word among spaces. Those must not shift the columns.
    """
    if any(len(cells) != len(names) + 1 for _, cells in body):
        return False
    if len({cells[0] for _, cells in body}) < len(body) or not any(cells[-1] for _, cells in body):
        return False
    if separator in ", " and not all(sample[line - 1].startswith('"') for line, _ in body):
        return False
    return separator != "," or not any(
        re.search(r",[-+]?\d+,\d+([eE][-+]?\d+)?(,|$)", sample[line - 1]) for line, _ in body
    )


def _header_among(candidates: list[Layout], sample: list[str], name: str) -> Layout:
    """A title can hold the name too. The header is the first with a number under the name."""
    # A spreadsheet pads a title with empty cells.
    candidates = [c for c in candidates if len(c.names) == 1 or any(c.names[1:])] or candidates
    ends = [*(candidate.line for candidate in candidates[1:]), len(sample)]
    for candidate, end in zip(candidates, ends, strict=True):
        index = positions(name, candidate.names)[0]
        for line, cells in islice(
            sample_rows(sample, candidate.separator, candidate.line), 1, None
        ):
            if line > end:
                break
            if len(cells) == len(candidate.names) and _is_numeric(cells[index]):
                return candidate
    return max(candidates, key=_likeness_to_a_header)


def _is_numeric(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.strip().replace(",", ".")))


def _likeness_to_a_header(layout: Layout) -> tuple[bool, int]:
    words = sum(bool(cell) and not _is_numeric(cell) for cell in layout.names)
    return layout.separator not in (" ", _NO_SEPARATOR), words


def _no_such_column(layouts: list[Layout], name: str) -> str:
    likeliest = max(layouts, key=_likeness_to_a_header)
    names = list(filter(None, likeliest.names))
    shown = ", ".join(map(quoted, names[:_NAMES_SHOWN]))
    if len(names) > _NAMES_SHOWN:
        shown += f" and {len(names) - _NAMES_SHOWN} more"
    if "\ufffd" in shown:
        shown += "; not all of that is UTF-8, so save the file as UTF-8"
    return (
        f"no column is named {quoted(name)} in the first {_LAST_HEADER_LINE} lines; "
        f"line {likeliest.line} has {shown}"
    )
