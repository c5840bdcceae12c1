"""The dates of cftime, whose calendars ("noleap", "360_day") NumPy lacks."""

from __future__ import annotations

import re
from typing import Any

_FIELDS = ("year", "month", "day", "hour", "minute", "second")
_EARLIEST = (0, 1, 1, 0, 0, 0)
_ISO = re.compile(r"(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d))?)?)?)?)?")


def is_calendar_date(item: Any) -> bool:
    return type(item).__module__.partition(".")[0] == "cftime"


def fields_of(date: Any) -> tuple[int, ...] | None:
    """A date's fields, from the year down, as far as a date or its ISO text gives them. None for
    anything else."""
    if isinstance(date, str):
        match = _ISO.fullmatch(date)
        return match and tuple(int(field) for field in match.groups() if field)
    return tuple(getattr(date, field) for field in _FIELDS if hasattr(date, field)) or None


def first_instant(fields: tuple[int, ...]) -> tuple[int, ...]:
    return fields + _EARLIEST[len(fields) :]
