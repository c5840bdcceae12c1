"""Dates and durations: NumPy's, and those of cftime, whose calendars ("noleap") NumPy lacks."""

from __future__ import annotations

import datetime
import math
import re
from typing import Any

import numpy as np

_OFFSET = re.compile(r"(.*[T ]\d\d[\d:.]*?) ?(?:Z|([+-])(\d\d):?(\d\d)?)")
_FIELDS = ("year", "month", "day", "hour", "minute", "second")
_ISO = re.compile(r"(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d))?)?)?)?)?")


def is_time(item: Any) -> bool:
    kinds = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
    return isinstance(item, kinds) or hasattr(item, "to_timestamp")


def has_zone(item: Any) -> bool:
    if isinstance(item, str):
        return bool(_OFFSET.fullmatch(item))
    return getattr(item, "tzinfo", None) is not None


def as_time(value: Any) -> Any:
    """A date, its ISO text or a duration as NumPy has it. A time with a zone goes to UTC."""
    if isinstance(value, str) and re.match(r"\s*\d{5}", value):
        raise ValueError("NumPy would take 20200131 for a year")
    if isinstance(value, str) and (match := _OFFSET.fullmatch(value)):
        local, sign, hours, minutes = match.groups("0")
        offset = np.timedelta64(60 * int(hours) + int(minutes), "m")
        return np.datetime64(local) + (offset if sign == "-" else -offset)
    if hasattr(value, "to_timestamp"):  # a pandas Period
        value = value.to_timestamp()
    if hasattr(value, "to_numpy"):  # a pandas Timestamp or Timedelta, with its nanoseconds
        value = value.to_numpy()
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        return np.timedelta64(value)
    if has_zone(value):
        value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    return np.datetime64(value)


def ticks(time: Any, dtype: np.dtype[Any], round_up: bool) -> float:
    """A time as a whole number of `dtype`'s unit, or infinity if that type cannot hold it.

    NumPy would compare in the finer unit, where a far date silently wraps around.
    """
    beyond = math.copysign(math.inf, time.astype(np.int64))
    try:
        floor = time.astype(dtype)
        is_exact = floor.astype(time.dtype) == time
    except OverflowError:
        return beyond
    if not is_exact and np.promote_types(time.dtype, dtype) == dtype:
        return beyond
    return int(floor.astype(np.int64)) + int(round_up and not is_exact)


def is_calendar_date(item: Any) -> bool:
    return type(item).__module__.partition(".")[0] == "cftime"


def fields_of(date: Any) -> tuple[int, ...] | None:
    """A date's fields, from the year down, as far as a date or its ISO text gives them. None for
    anything else."""
    if isinstance(date, str):
        match = _ISO.fullmatch(date)
        if not match:
            return None
        fields = match.groups("0" if match[4] else "")  # a time of day is an instant
        return tuple(int(field) for field in fields if field)
    return tuple(getattr(date, field) for field in _FIELDS if hasattr(date, field)) or None
