"""The dates of cftime, whose calendars ("noleap", "360_day") NumPy lacks."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from bbcm.monotonicity._inputs._column import Column

_FIELDS = ("year", "month", "day", "hour", "minute", "second")
_EARLIEST = (0, 1, 1, 0, 0, 0)
_ISO = re.compile(r"(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d))?)?)?)?)?")


def is_calendar_date(item: Any) -> bool:
    return type(item).__module__.partition(".")[0] == "cftime"


def as_levels(column: Column, name: str) -> Column:
    """A column of such dates as ordered categories. Any other column as it is."""
    is_present = np.ones(column.values.shape, bool) if column.missing is None else ~column.missing
    dates = column.values[is_present]
    if not all(map(is_calendar_date, dates)):
        return column
    if len(calendars := {date.calendar for date in dates}) > 1:
        raise ValueError(f"{name} must hold dates of one calendar, got {sorted(calendars)}")
    codes = np.zeros(is_present.shape, np.intp)
    levels, codes[is_present] = np.unique(dates, return_inverse=True)
    return column._replace(values=codes, levels=levels)


def fields_of(date: Any) -> tuple[int, ...] | None:
    """From the year down, as far as a date or its ISO text gives them. None for anything else."""
    if isinstance(date, str):
        match = _ISO.fullmatch(date)
        return match and tuple(int(field) for field in match.groups() if field)
    return tuple(getattr(date, field) for field in _FIELDS if hasattr(date, field)) or None


def first_instant(fields: tuple[int, ...]) -> tuple[int, ...]:
    return fields + _EARLIEST[len(fields) :]
