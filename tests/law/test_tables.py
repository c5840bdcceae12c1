"""The committed tables are what the tool writes."""

import make_tables
import numpy as np
import pytest
from table_fit import fit_rows
from table_specs import TABLES


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_rows_are_rebuilt_bit_for_bit(table):
    text = (make_tables.DIRECTORY / f"{table.name}.h").read_text()
    stored = [line for line in text.splitlines(keepends=True) if line.startswith("    {{")]
    intervals = table.intervals()
    assert len(stored) == len(intervals) * len(table.functions)
    chosen = [0, int(np.random.default_rng(0).integers(len(intervals))), len(intervals) - 1]
    for part, function in enumerate(table.functions):
        rows = fit_rows(table, function, [intervals[i] for i in chosen])
        expected = [stored[part * len(intervals) + i] for i in chosen]
        assert list(map(make_tables.row_line, rows)) == expected


def test_layout_and_constants():
    for name, text in make_tables.small_sources().items():
        assert (make_tables.DIRECTORY / name).read_text() == text
