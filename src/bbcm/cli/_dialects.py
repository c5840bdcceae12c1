"""Tables whose header does not simply name each cell of a row, as R, NumPy and pandas write."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice

from bbcm.cli._numbers import quoted
from bbcm.cli._rows import SEPARATORS, SPACE, SPACES, Layout, Row, is_value, sample_rows


def with_spare_cells(layout: Layout, sample: list[str], body: list[Row]) -> Layout:
    """Rows may start with a name, as from R's write.table, or end in a separator."""
    lines, firsts = [sample[line - 1] for line, _ in body], [cells[0] for _, cells in body]
    is_one_over = bool(body) and all(len(cells) == len(layout.names) + 1 for _, cells in body)
    are_quoted = all(line.startswith('"') for line in lines)
    if is_one_over and _has_row_names(layout.separator, lines, body, are_quoted):
        guess = (
            f"each row has a cell more than the header, so its first, such as {quoted(firsts[0])}, "
            "is taken for a row name; if it is the last that has no name, give it one"
        )
        return replace(layout, names=["", *layout.names], note="" if are_quoted else guess)
    if layout.separator in (SPACE, SPACES) or (layout.separator == "," and _may_be_split(lines)):
        return layout
    # R's own row numbers, before a last column that is empty, would look the same.
    is_numbered = is_one_over and len(body) > 2 and firsts == [str(k + 1) for k in range(len(body))]
    guess = (
        "each row has a cell more than the header, so its last, which is empty, is left out; "
        "if its first is a row number that has no name, give it one"
    )
    return replace(layout, is_padded=True, note=guess if is_numbered else "")


def _has_row_names(separator: str, lines: list[str], body: list[Row], are_quoted: bool) -> bool:
    """A separator at the end of each row also adds a cell, as does a decimal comma among commas or
    a second word among spaces. Those must not shift the columns."""
    if len({cells[0] for _, cells in body}) < len(body) or not any(cells[-1] for _, cells in body):
        return False
    if separator in (",", SPACE, SPACES) and not are_quoted:
        return False
    return separator != "," or not any(
        re.search(r",[-+]?\d+,\d+([eE][-+]?\d+)?(,|$)", line) for line in lines
    )


def _may_be_split(lines: list[str]) -> bool:
    """Could a decimal comma have cut a number in two, and pushed an empty cell off the end?"""
    text = "\n".join(lines)
    return bool(re.search(r"\d,\d", text)) and not re.search(r"\d\.\d", text)


def commented_header(sample: list[str], line: int) -> Layout | None:
    """numpy.savetxt writes its header after "# ", with whatever separator the user typed."""
    if not (mark := re.match(r"\s*#+\s*", sample[line - 1])):
        return None
    layouts, text = [], [sample[line - 1][mark.end() :]]
    for separator in SEPARATORS:
        for _, cells in islice(sample_rows(sample, separator, line + 1), 1):
            layouts += [
                Layout(line, separator, names)
                for between in SEPARATORS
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
    if not any(upper[:count]):
        return replace(layout, header_rows=2)
    note = f"line {line} has no values, and gets nan; if it holds the name of an index, remove it"
    return replace(layout, note=note)
