"""A column as every reader returns it, and the numbers and times that its entries become."""

from __future__ import annotations

import datetime
import itertools
import numbers
import re
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import real

Mask: TypeAlias = NDArray[np.bool_]
_OFFSET = re.compile(r"(.*[T ]\d\d[\d:.]*?) ?(?:Z|([+-])(\d\d):?(\d\d)?)")
_FIELDS = ("year", "month", "day", "hour", "minute", "second")
_ISO = re.compile(r"(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d))?)?)?)?)?")


class Axis(NamedTuple):
    """The name and the labels that a container gives to one of its dimensions."""

    name: Any = None
    labels: Any = None  # a pandas Index, or a list of the names of a table's columns


class Column(NamedTuple):
    """A user's array, with its missing entries, categories, time zone, unit and labels.

    `values` may be the caller's own array, so nothing may write to it. Integers keep all their
    digits, and times with a zone are in UTC. The value of a missing entry is arbitrary.
    """

    values: NDArray[Any]
    missing: Mask | None = None  # None if no entry is missing
    levels: NDArray[Any] | None = None  # ordered categories, of which `values` are the codes
    zone: str = ""  # of times, such as "Asia/Tokyo" or "UTC+09:00"
    name: str = ""  # such as that of a pandas Series
    unit: Any = None  # of astropy or pint
    axes: tuple[Axis, ...] = ()  # one for each dimension, if the container has labels
    # The axes of the containers that it was put together from: by their names if they are
    # covariates, and by their numbers if they are the items of a list.
    parts: tuple[tuple[str | int, tuple[Axis, ...]], ...] = ()
    categories: NDArray[Any] | None = None  # if it is categorical, but `values` are not codes
    precision: type[np.floating[Any]] = np.float64  # the type that numbers were rounded to

    @property
    def is_present(self) -> Mask:
        return np.ones(self.values.shape, bool) if self.missing is None else ~self.missing

    @property
    def caption(self) -> str:
        if not has_unit(self):
            return self.name
        return f"{self.name} ({self.unit})" if self.name else str(self.unit)

    def also_missing(self, mask: Mask | None) -> Column:
        if mask is None or not np.count_nonzero(mask):
            return self
        return self._replace(missing=mask if self.missing is None else self.missing | mask)

    def named_as(self, container: Any) -> Column:
        name = getattr(container, "name", None)
        return self._replace(name=name) if isinstance(name, str) else self

    def decoded(self) -> Column:
        """The column, with the categories in place of their codes."""
        if self.levels is None:
            return self
        categories = self._replace(values=self.levels, missing=None, levels=None)
        return categories.take(self.values).also_missing(self.missing)

    def take(self, codes: NDArray[Any]) -> Column:
        """The entries at the positions `codes`. A negative code gives a missing entry."""
        if not self.values.size:
            return Column(np.zeros(codes.shape), np.ones(codes.shape, bool))
        missing = None if self.missing is None else self.missing[codes]
        taken = self._replace(values=self.values[codes], missing=None)
        return taken.also_missing(missing).also_missing(codes < 0)


def has_unit(column: Column) -> bool:
    return column.unit is not None and str(column.unit) not in ("", "dimensionless")


def typed(column: Column, name: str) -> Column:
    """Convert Python objects to times, integers or floats, if they are all of one such kind.

    The conversion may round distinct objects to one value, so it must not be used on labels.
    """
    items = column.values
    if items.dtype.kind != "O":
        return column
    is_present = column.is_present
    present = items[is_present]
    known = _converted(present, name)
    values = np.zeros(items.shape, known.dtype)
    values[is_present] = known
    zones = (str(time.tzinfo) for time in present if has_zone(time))
    return column._replace(values=values, zone=next(zones, "") if known.dtype.kind == "M" else "")


def as_levels(column: Column, name: str) -> Column:
    """Convert cftime's dates or pandas' intervals to ordered categories, and leave others alone."""
    is_present = column.is_present
    items = column.values[is_present]
    if all(map(is_calendar_date, items)):
        if len(calendars := {date.calendar for date in items}) > 1:
            raise ValueError(f"{name} must hold dates of one calendar, got {sorted(calendars)}")
    elif not all(hasattr(item, "closed_left") for item in items):
        return column
    levels = sorted(set(items))
    for before, after in itertools.pairwise(levels):
        if hasattr(after, "right") and (before.left == after.left or before.right >= after.right):
            raise ValueError(f"{name} has no order, as one of {before} and {after} holds the other")
    ranks = {level: rank for rank, level in enumerate(levels)}
    codes = np.zeros(is_present.shape, np.intp)
    codes[is_present] = [ranks[item] for item in items]
    return column._replace(values=codes, levels=np.array(levels, object))


def _converted(items: NDArray[Any], name: str) -> NDArray[Any]:
    if any(map(is_time, items)):
        return np.array([as_time(item) for item in items]) if all(map(is_time, items)) else items
    if all(isinstance(item, (int, np.integer)) for item in items):
        low, high = min(map(int, items), default=0), max(map(int, items), default=0)
        for dtype in (np.int64, np.uint64):
            if np.iinfo(dtype).min <= low and high <= np.iinfo(dtype).max:
                return items.astype(dtype)
    if all(isinstance(item, (numbers.Real, Decimal, np.bool_)) for item in items):
        return np.array([real(1 * item, name) for item in items])
    return items


def is_time(item: Any) -> bool:
    kinds = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
    return isinstance(item, kinds) or hasattr(item, "to_timestamp")


def has_zone(item: Any) -> bool:
    if isinstance(item, str):
        return bool(_OFFSET.fullmatch(item))
    return getattr(item, "tzinfo", None) is not None


def as_time(value: Any) -> Any:
    """Convert a date, its ISO text or a duration to NumPy's type, in UTC if it has a zone."""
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


def is_calendar_date(item: Any) -> bool:
    return type(item).__module__.partition(".")[0] == "cftime"


def fields_of(date: Any) -> tuple[int, ...] | None:
    """The year, month, day and so on of a date or of its ISO text; None for anything else."""
    if isinstance(date, str):
        match = _ISO.fullmatch(date)
        if not match:
            return None
        fields = match.groups("0" if match[4] else "")  # a time of day is an instant
        return tuple(int(field) for field in fields if field)
    return tuple(getattr(date, field) for field in _FIELDS if hasattr(date, field)) or None
