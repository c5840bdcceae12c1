"""Tables whose header does not simply name each cell of a row, as R, NumPy and pandas write."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice

from bbcm.cli._marks import Marks
from bbcm.cli._numbers import quoted
from bbcm.cli._rows import SEPARATORS, SPACE, SPACES, Layout, Row, is_number, is_value, sample_rows


def with_row_names(layout: Layout, sample: list[str], body: list[Row]) -> Layout:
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


def other_reading(layout: Layout, sample: list[str], column: int) -> str:
    """A note, if the values could as well be those of the next column or the one before."""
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


def commented_header(sample: list[str], line: int, marks: Marks) -> Layout | None:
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


def with_index_names(layout: Layout, sample: list[str], column: int) -> Layout:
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
