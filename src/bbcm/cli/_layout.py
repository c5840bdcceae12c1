"""A table's layout, from its first lines: the header, the separator, and any row names."""

from __future__ import annotations

import contextlib
import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, islice

from bbcm.cli._input import LineError
from bbcm.cli._names import positions
from bbcm.cli._numbers import MISSING, NUMBER, quoted

_LAST_HEADER_LINE = 100
_LONGEST_TITLE = 100_000  # characters: trying every line of a very wide table would be slow
_ROWS_TO_COMPARE = 10
_NAMES_SHOWN = 12
_SPACE, _SPACES = " ", "  "  # each space ends a cell; or a run of them does, in aligned columns
_NO_SEPARATOR = "\x1f"  # csv needs some character, even for a single column
# The least likely to be part of a cell comes first: "T, adjusted;n" is split at the semicolon.
_SEPARATORS = ("\t", ";", "|", ",", _SPACE, _SPACES, _NO_SEPARATOR)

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
    share_that_fits: float  # of those rows, with one cell for each name


def rows(lines: Iterable[str], separator: str, first_line: int) -> Iterator[Row]:
    """The rows from `first_line` on. A blank line has no cells."""
    padding = {_SPACE: "", _SPACES: " \t"}.get(separator, " ")
    reader = csv.reader(
        (line.strip(padding) + "\n" for line in islice(lines, first_line - 1, None)),
        delimiter=separator[0],
        skipinitialspace=separator != _SPACE,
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
    offsets = accumulate(map(len, sample[: _LAST_HEADER_LINE - 1]), initial=0)
    layouts = [
        layout
        for line, offset in enumerate(offsets, 1)
        if offset <= _LONGEST_TITLE and (layout := _layout_at(sample, line, name))
    ]
    if not layouts:
        raise ValueError("the input has no header; --column needs a table, in a file or piped in")
    candidates = [layout for layout in layouts if positions(name, layout.names)]
    if not candidates:
        raise ValueError(_no_such_column(layouts, name))
    header = _header_among(candidates, sample, name)
    index, *others = positions(name, header.names)
    if others:
        message = f"{len(others) + 1} columns are named {quoted(name)}; rename all but one"
        raise LineError(header.line, message)
    if _could_be_aligned(header, sample):
        raise LineError(
            header.line,
            "the table is ambiguous: its spaces could align the columns or mark empty cells; "
            "save it with commas or tabs",
        )
    return header, index


def _layout_at(sample: list[str], line: int, name: str) -> Layout | None:
    """The layout that the table would have, if its header were on this line."""
    splits = [split for sep in _SEPARATORS if (split := _split(sample, sep, line))]
    whole = [split for split in splits if split.header_cells == 1]
    parted = [split for split in splits if split.header_cells > 1]
    # A name that is the whole line, such as "p value", stays in one piece.
    if any(positions(name, split.layout.names) for split in whole):
        parted = [split for split in parted if positions(name, split.layout.names)]
    if parted:
        return max(parted, key=lambda split: split.share_that_fits > 0.5).layout
    with_row_names = [split for split in whole if len(split.layout.names) == 2]
    return next((split.layout for split in (*with_row_names, *reversed(whole))), None)


def _split(sample: list[str], separator: str, line: int) -> _Split | None:
    first = list(islice(sample_rows(sample, separator, line), 1 + _ROWS_TO_COMPARE))
    if not first or first[0][0] != line:
        return None
    (_, header), *body = first
    names = ["", *header] if _has_row_names(sample, separator, header, body) else header
    widths = [len(cells) for _, cells in body]
    share = widths.count(len(names)) / len(widths) if widths else 0
    # Spaces are common inside cells and titles, so they need more evidence than other separators.
    if separator == _SPACE and (share < 1 or not all(names[1:])):
        return None
    if separator == _SPACES and 1 in widths:
        return None
    return _Split(Layout(line, separator, names), len(header), share)


def _has_row_names(sample: list[str], separator: str, names: list[str], body: list[Row]) -> bool:
    """R's write.table starts each row with a name, for which the header has no cell.

    A separator at the end of each row also adds a cell, as does a decimal comma among commas or
    a second word among spaces. Those must not shift the columns.
    """
    if any(len(cells) != len(names) + 1 for _, cells in body):
        return False
    if len({cells[0] for _, cells in body}) < len(body) or not any(cells[-1] for _, cells in body):
        return False
    if separator in (",", _SPACE, _SPACES) and not all(
        sample[line - 1].startswith('"') for line, _ in body
    ):
        return False
    return separator != "," or not any(
        re.search(r",[-+]?\d+,\d+([eE][-+]?\d+)?(,|$)", sample[line - 1]) for line, _ in body
    )


def _could_be_aligned(layout: Layout, sample: list[str]) -> bool:
    """Whether the header's first space could be padding, and not the name of a column of labels."""
    if layout.separator != _SPACE or not sample[layout.line - 1].startswith(" "):
        return False
    _, *body = (cells for _, cells in sample_rows(sample, _SPACE, layout.line))
    return any(cells[0] for cells in body) and all(cells.count("") == 1 for cells in body)


def _header_among(candidates: list[Layout], sample: list[str], name: str) -> Layout:
    """A title can hold the name too. The header is the first with a value under the name."""
    # A spreadsheet pads a title with empty cells.
    candidates = [c for c in candidates if len(c.names) == 1 or any(c.names[1:])] or candidates
    ends = [*(candidate.line for candidate in candidates[1:]), len(sample)]
    for candidate, end in zip(candidates, ends, strict=True):
        index = positions(name, candidate.names)[0]
        _, *body = sample_rows(sample, candidate.separator, candidate.line)
        for line, cells in body:
            if line > end:
                break
            if len(cells) == len(candidate.names) and _is_value(cells[index]):
                return candidate
    return max(candidates, key=_likeness_to_a_header)


def _is_value(cell: str) -> bool:
    text = cell.strip()
    return bool(NUMBER.fullmatch(text.replace(",", ".")) or MISSING.fullmatch(text))


def _likeness_to_a_header(layout: Layout) -> tuple[bool, int]:
    words = sum(not _is_value(cell) for cell in layout.names)
    return layout.separator not in (_SPACE, _SPACES, _NO_SEPARATOR), words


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
