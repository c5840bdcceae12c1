"""`--column NAME`: the values in one column of a table."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from bbcm.cli._input import LineError, batches_of_lines
from bbcm.cli._layout import find_column
from bbcm.cli._numbers import MISSING, NUMBER, not_a_number, quoted
from bbcm.cli._rows import MARK_NAMES, Layout, Marks, Row, is_number, rows, sample_rows
from bbcm.cli._stream import Batch

_SAMPLE_LINES = 200
_SAMPLE_CELLS = 20_000
_ROWS_PER_BATCH = 10_000
_FRACTION = re.compile(r"[-+]?\d*([.,])\d+([eE][-+]?\d+)?")
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def column_batches(
    name: str, path: str = "-", *, marks: Marks, encoding: str | None
) -> Iterator[Batch]:
    """Yield the column's values in batches. The rows before a bad one come before its error."""
    if not name.strip():
        raise ValueError("--column needs the name of a column, and got an empty one")
    # In an ASCII locale, the UTF-8 of an argument arrives undecoded.
    name = name.encode(errors="surrogateescape").decode(errors="replace")
    texts: list[str] = []
    lines: list[int] = []
    try:
        for line, text in _values(name, batches_of_lines(path, encoding), marks):
            texts.append(text)
            lines.append(line)
            if len(texts) == _ROWS_PER_BATCH:
                yield Batch(texts, lines)
                texts, lines = [], []
    except ValueError:
        yield Batch(texts, lines)
        raise
    yield Batch(texts, lines)


def _values(name: str, batches: Iterable[list[str]], marks: Marks) -> Iterator[tuple[int, str]]:
    lines = chain.from_iterable(batches)
    sample = list(islice(lines, _SAMPLE_LINES))
    layout, index = find_column(sample, name, marks)
    if layout.note:
        print(f"bbcm: note: {layout.note}", file=sys.stderr)
    numbers = _Numbers(layout, index, sample)
    found = rows(chain(sample, lines), layout.separator, layout.line)
    body = islice(found, layout.header_rows, None)
    for line, cells in _full_rows(body, layout, _Padding(layout, index, sample), marks):
        yield line, numbers.read(cells[index].strip(), line)


def _full_rows(
    body: Iterable[Row], layout: Layout, padding: _Padding, marks: Marks
) -> Iterator[Row]:
    """Yield the rows, and refuse one of the wrong width, whose value may be in another column."""
    width, blanks = len(layout.names), 0
    for line, cells in body:
        if not cells or (len(cells) != width and not "".join(cells).strip()):
            blanks += 1
            continue
        if len(cells) != width and not padding.explains(cells):
            raise LineError(line, _wrong_width(cells, layout, marks))
        # A single column's empty cell is saved as a blank line. Those at the end are not rows.
        if blanks and width == 1:
            yield from ((blank, [""]) for blank in range(line - blanks, line))
        blanks = 0
        yield line, cells


class _Padding:
    """Decides whether the extra empty cells that end a row are harmless.

    They are not if a separator inside an earlier cell has pushed the others to the right.
    """

    def __init__(self, layout: Layout, index: int, sample: list[str]) -> None:
        self._layout, self._index = layout, index
        _, *body = (cells for _, cells in sample_rows(sample, layout.separator, layout.line))
        self._widths = set(map(len, body))
        seen = any("." in "".join(cells[index : index + 1]) for cells in body)
        self._has_points = layout.decimal == "." if layout.decimal else seen

    def explains(self, cells: list[str]) -> bool:
        width, index = len(self._layout.names), self._index
        if len(self._layout.named(cells)) != width:
            return False
        later = [cell.strip() for cell in cells[index + 1 : index + 1 + len(cells) - width]]
        if not any(map(is_number, later)):
            return True
        if self._layout.separator == "," and not self._has_points:  # perhaps a decimal comma
            return False
        return index == 0 or self._widths == {len(cells)}


def _wrong_width(cells: list[str], layout: Layout, marks: Marks) -> str:
    if len(cells) < len(layout.names):
        advice = "complete the row, or remove it if it is a note"
    else:
        advice = (
            f"give every column a name, and put quotes around any cell with {layout.separator[0]!r}"
        )
        if layout.separator == "," and not marks.decimal and re.search(r"\d,\d", ",".join(cells)):
            advice += "; if none of its commas is decimal, try --decimal point"
    if not marks.separator:
        advice += "; if it is split in the wrong places, give --sep"
    count = "1 cell" if len(cells) == 1 else f"{len(cells)} cells"
    return (
        f"{quoted(layout.separator[0].join(cells))} has {count}, but the table whose header is on "
        f"line {layout.line} has {len(layout.names)} columns; {advice}"
    )


class _Numbers:
    """Rewrites a column's cells with a decimal point. The column must keep to one decimal mark.

    A number such as 1,234 does not show its mark. Without --decimal, it takes that of the column's
    other numbers; failing those, that of the other columns; and then the custom for the separator.
    """

    def __init__(self, layout: Layout, index: int, sample: list[str]) -> None:
        first_rows = layout.body(sample)
        body = [cells for _, cells in first_rows if len(cells) == len(layout.names)]
        self._first_line = first_rows[0][0] if first_rows else None
        self._name = layout.names[index].strip()
        self._is_given = bool(layout.decimal)
        self._mark = layout.decimal or next(_evident_marks(cells[index] for cells in body), None)
        customary = {".", ","} if layout.separator == ";" else {"."}
        in_table = set(_evident_marks(islice(chain.from_iterable(body), _SAMPLE_CELLS)))
        self._likely_marks = in_table if len(in_table) == 1 else customary

    def read(self, cell: str, line: int) -> str:
        text = cell.replace(",", ".")
        if not NUMBER.fullmatch(text):
            if MISSING.fullmatch(cell):
                return ""
            if cell == self._name:
                raise LineError(line, "it repeats the header; give one table, with one header")
            is_first = line == self._first_line
            raise LineError(line, not_a_number(cell, is_cell=True, is_first=is_first))
        if "." in text and (mark := "." if text == cell else ",") != self._mark:
            self._adopt(mark, cell, line)
        return text

    def _adopt(self, mark: str, cell: str, line: int) -> None:
        name = MARK_NAMES[mark]
        if self._mark and self._is_given:
            raise LineError(
                line,
                f"{quoted(cell)} has a {name}, but --decimal is {MARK_NAMES[self._mark]}; use that "
                "mark in every row, and no thousands separators",
            )
        if _COULD_BE_THOUSANDS.fullmatch(cell) and (self._mark or mark not in self._likely_marks):
            # No --decimal reads a column that has both marks.
            advice = "use one mark in the column" if self._mark else f"give --decimal {name}"
            raise LineError(
                line,
                f"{quoted(cell)} is ambiguous: its {name} could be a decimal {name} or a thousands "
                f"separator; if it is decimal, {advice}, and otherwise remove it",
            )
        if self._mark:
            raise LineError(
                line,
                f"{quoted(cell)} has a decimal {name}, but other numbers in the column have a "
                f"{MARK_NAMES[self._mark]}; use the same in every row",
            )
        self._mark = mark


def _evident_marks(cells: Iterable[str]) -> Iterator[str]:
    for cell in map(str.strip, cells):
        if (match := _FRACTION.fullmatch(cell)) and not _COULD_BE_THOUSANDS.fullmatch(cell):
            yield match[1]
