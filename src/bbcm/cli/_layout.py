"""A table's layout, from its first lines: the header and the separator."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import accumulate, islice

from bbcm.cli._dialects import commented_header, other_reading, with_index_names, with_row_names
from bbcm.cli._input import LineError
from bbcm.cli._marks import Marks
from bbcm.cli._numbers import quoted
from bbcm.cli._rows import NO_SEPARATOR, SPACE, SPACES, Layout, is_number, is_value, sample_rows

_LAST_HEADER_LINE = 100
_LONGEST_TITLE = 100_000  # characters: trying every line of a very wide table would be slow
_ROWS_TO_COMPARE = 10
_NAMES_SHOWN = 12


@dataclass(frozen=True)
class _Split:
    """A line and the next few rows, as one separator divides them."""

    layout: Layout
    header_cells: int
    share_that_fits: float  # of those rows, with one cell for each name


def find_column(sample: list[str], name: str, marks: Marks) -> tuple[Layout, int]:
    """The layout of the table that starts with the lines `sample`, and the column's index."""
    offsets = accumulate(map(len, sample[: _LAST_HEADER_LINE - 1]), initial=0)
    layouts = [
        layout
        for line, offset in enumerate(offsets, 1)
        if offset <= _LONGEST_TITLE and (layout := _layout_at(sample, line, name, marks))
    ]
    if not layouts:
        raise ValueError("the input has no header; --column needs a table, in a file or piped in")
    candidates = [layout for layout in layouts if _positions(name, layout.names)]
    candidates = [layout for layout in candidates if not _is_a_row_of_data(layout, sample, name)]
    if not candidates:
        raise ValueError(_no_such_column(layouts, name))
    header = _header_among(candidates, sample, name)
    index, *others = _positions(name, header.names)
    if others:
        message = f"{len(others) + 1} columns are named {quoted(name)}; rename all but one"
        raise LineError(header.line, message)
    if marks.separator == SPACE and not all(header.names[1:]):
        message = "with --sep space, a spare space is a column with no name; give --sep spaces"
        raise LineError(header.line, message)
    if not marks.separator and _could_be_aligned(header, sample):
        raise LineError(
            header.line,
            "the table is ambiguous: its spaces could align the columns or mark empty cells; "
            "give --sep spaces if they align, or --sep space if each ends a cell",
        )
    header = replace(header, note=header.note or other_reading(header, sample, index))
    return with_index_names(header, sample, index), index


def _positions(name: str, cells: list[str]) -> list[int]:
    """The cells that equal `name`; or if there are none, those that do but for case and spacing."""
    exact = [i for i, cell in enumerate(cells) if cell.strip() == name.strip()]
    wanted = _folded(name)
    return exact or [i for i, cell in enumerate(cells) if _folded(cell) == wanted]


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _layout_at(sample: list[str], line: int, name: str, marks: Marks) -> Layout | None:
    """The layout that the table would have, if its header were on this line."""
    splits = [split for sep in marks.separators if (split := _split(sample, sep, line, marks))]
    whole = [split for split in splits if split.header_cells == 1]
    parted = [split for split in splits if split.header_cells > 1]
    # A name that is the whole line, such as "p value", stays in one piece.
    if any(_positions(name, split.layout.names) for split in whole):
        parted = [split for split in parted if _positions(name, split.layout.names)]
    if parted:
        best = max(parted, key=lambda split: split.share_that_fits > 0.5)
    elif whole:
        best = next((split for split in whole if len(split.layout.names) == 2), whole[-1])
    else:
        return None
    # A name may start with # too.
    is_plain = best.share_that_fits > 0.5 and _positions(name, best.layout.names)
    return best.layout if is_plain else commented_header(sample, line, marks) or best.layout


def _split(sample: list[str], separator: str, line: int, marks: Marks) -> _Split | None:
    first = list(islice(sample_rows(sample, separator, line), 1 + _ROWS_TO_COMPARE))
    if not first or first[0][0] != line:
        return None
    (_, header), *body = first
    layout = with_row_names(Layout(line, separator, header, decimal=marks.decimal), sample, body)
    names, widths = layout.names, [len(layout.named(cells)) for _, cells in body]
    share = widths.count(len(names)) / len(widths) if widths else 0
    # Spaces are common inside cells and titles, so they need more evidence than other separators.
    if not marks.separator and separator == SPACE and (share < 1 or not all(names[1:])):
        return None
    if not marks.separator and separator == SPACES and 1 in widths:
        return None
    return _Split(layout, len(header), share)


def _could_be_aligned(layout: Layout, sample: list[str]) -> bool:
    """Whether the header's first space could be padding, and not the name of a column of labels."""
    if layout.separator != SPACE or not sample[layout.line - 1].startswith(" "):
        return False
    body = [cells for _, cells in layout.body(sample)]
    return any(cells[0] for cells in body) and all(cells.count("") == 1 for cells in body)


def _is_a_row_of_data(layout: Layout, sample: list[str], name: str) -> bool:
    """As in a table of names and values: a full row of its width is above, and no value below."""
    earlier = [
        cells for line, cells in sample_rows(sample, layout.separator, 1) if line < layout.line
    ]
    if not earlier or len(layout.names) == 1:
        return False
    if len(earlier[-1]) != len(layout.names) or not all(cell.strip() for cell in earlier[-1][1:]):
        return False
    index, body = _positions(name, layout.names)[0], [cells for _, cells in layout.body(sample)]
    if not body:
        return all(earlier[0]) or any(map(is_number, layout.names))
    has_a_value = any(is_value(cells[index]) for cells in body if index < len(cells))
    return not has_a_value and any(map(is_number, layout.names))


def _header_among(candidates: list[Layout], sample: list[str], name: str) -> Layout:
    """A title can hold the name too. The header is the first with a value under the name."""
    # A spreadsheet pads a title with empty cells.
    candidates = [c for c in candidates if len(c.names) == 1 or any(c.names[1:])] or candidates
    ends = [*(candidate.line for candidate in candidates[1:]), len(sample)]
    for candidate, end in zip(candidates, ends, strict=True):
        index = _positions(name, candidate.names)[0]
        for line, cells in candidate.body(sample):
            if line > end:
                break
            if len(cells) == len(candidate.names) and is_value(cells[index]):
                return candidate
    return max(candidates, key=_likeness_to_a_header)


def _likeness_to_a_header(layout: Layout) -> tuple[bool, int]:
    words = sum(not is_value(cell) for cell in layout.names)
    return layout.separator not in (SPACE, SPACES, NO_SEPARATOR), words


def _no_such_column(layouts: list[Layout], name: str) -> str:
    likeliest = max(layouts, key=_likeness_to_a_header)
    names = list(filter(None, likeliest.names))
    shown = ", ".join(map(quoted, names[:_NAMES_SHOWN]))
    if len(names) > _NAMES_SHOWN:
        shown += f" and {len(names) - _NAMES_SHOWN} more"
    if not (name + shown).isascii():
        shown += "; if its letters are misread, give the file's encoding with --encoding"
    word = re.compile(rf"(?<!\w){re.escape(name.strip())}(?!\w)", re.IGNORECASE)
    if any(word.search(cell) for layout in layouts for cell in layout.names):
        shown += "; if the table is split in the wrong places, give its separator with --sep"
    return (
        f"no column is named {quoted(name)} in the first {_LAST_HEADER_LINE} lines; "
        f"line {likeliest.line} has {shown}"
    )
