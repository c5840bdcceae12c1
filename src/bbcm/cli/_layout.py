"""Finds a table's header and separator from its first lines, whichever program wrote it."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import accumulate, islice

from bbcm.cli._input import LineError
from bbcm.cli._numbers import quoted
from bbcm.cli._rows import (
    NO_SEPARATOR,
    SEPARATORS,
    SPACE,
    SPACES,
    Layout,
    Marks,
    Row,
    is_number,
    is_value,
    sample_rows,
)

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
    header = replace(header, note=header.note or _other_reading(header, sample, index))
    return _with_index_names(header, sample, index), index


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
    return best.layout if is_plain else _commented_header(sample, line, marks) or best.layout


def _split(sample: list[str], separator: str, line: int, marks: Marks) -> _Split | None:
    first = list(islice(sample_rows(sample, separator, line), 1 + _ROWS_TO_COMPARE))
    if not first or first[0][0] != line:
        return None
    (_, header), *body = first
    layout = _with_row_names(Layout(line, separator, header, decimal=marks.decimal), sample, body)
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
    """Whether the name was found in a row of data, as it can be in a table of names and values."""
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


def _with_row_names(layout: Layout, sample: list[str], body: list[Row]) -> Layout:
    """R's write.table starts each row with a name, for which the header has no cell."""
    if not _could_have_row_names(layout, sample, body) or not any(cells[-1] for _, cells in body):
        return layout
    guess = (
        f"each row has a cell more than the header, so its first, such as {quoted(body[0][1][0])}, "
        "is taken for a row name; if it is the last that has no name, give it one"
    )
    return replace(layout, names=["", *layout.names], note=guess * (not _are_quoted(sample, body)))


def _could_have_row_names(layout: Layout, sample: list[str], body: list[Row]) -> bool:
    """A decimal comma among commas also adds a cell, as does a second word among spaces. Those
    must not shift the columns."""
    if not body or any(len(cells) != len(layout.names) + 1 for _, cells in body):
        return False
    if len({cells[0] for _, cells in body}) < len(body):
        return False
    if layout.separator in (",", SPACE, SPACES) and not _are_quoted(sample, body):
        return False
    if layout.separator != "," or layout.decimal == ".":
        return True
    return not any(
        re.search(r",[-+]?\d+,\d+([eE][-+]?\d+)?(,|$)", sample[line - 1]) for line, _ in body
    )


def _are_quoted(sample: list[str], body: list[Row]) -> bool:
    return all(sample[line - 1].startswith('"') for line, _ in body)


def _other_reading(layout: Layout, sample: list[str], column: int) -> str:
    """Return a note if the name could just as well belong to a neighbouring column."""
    if layout.names[0] == "#" and layout.separator in (SPACE, SPACES):
        return "# is taken for the name of the first column; if it marks a comment, remove it"
    _, *body = sample_rows(sample, layout.separator, layout.line)
    if (
        _could_have_row_names(layout, sample, body)
        and not any(re.fullmatch(r"[-+]?\d*[.,]\d.*", cells[0]) for _, cells in body)
        and any(is_number(cells[column + 1]) for _, cells in body)
    ):
        return (
            "each row has a cell more than the header, so its last, which is empty, is left out; "
            "if its first is a row name, give that column a name"
        )
    return ""


def _commented_header(sample: list[str], line: int, marks: Marks) -> Layout | None:
    """numpy.savetxt writes its header after "# ", with whatever separator the user typed."""
    if not (mark := re.match(r"\s*#+\s*", sample[line - 1])):
        return None
    layouts, text = [], [sample[line - 1][mark.end() :]]
    for separator in marks.separators:
        for _, cells in islice(sample_rows(sample, separator, line + 1), 1):
            layouts += [
                Layout(line, separator, names, decimal=marks.decimal)
                for between in (*SEPARATORS, separator)
                for _, names in sample_rows(text, between, 1)
                if len(names) == len(cells) and all(cells) and any(map(is_value, cells))
            ]
    return max(layouts, key=lambda layout: len(layout.names), default=None)


def _with_index_names(layout: Layout, sample: list[str], column: int) -> Layout:
    """Under a header of several rows, pandas gives the names of its index a row of their own."""
    above = next(sample_rows(sample, layout.separator, max(layout.line - 1, 1)), None)
    body = layout.body(sample)
    if not above or not body or (above[0], body[0][0]) != (layout.line - 1, layout.line + 1):
        return layout
    (_, upper), (line, cells) = above, body[0]
    labels = [cell for cell in cells if cell]
    count = len(labels)
    if not len(upper) == len(cells) == len(layout.names) or count > column:
        return layout
    if any(cells[count:]) or not all(upper[count:]) or any(map(is_value, labels)):
        return layout
    if not any(upper[:count] + layout.names[:count]):
        return replace(layout, header_rows=2)
    note = f"line {line} has no values, and gets nan; if it holds the name of an index, remove it"
    return replace(layout, note=note)
