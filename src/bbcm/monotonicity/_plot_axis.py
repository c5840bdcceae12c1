"""Puts the user's x, and the user's words, on matplotlib's axes."""

from __future__ import annotations

import contextlib
import datetime
import math
import zoneinfo
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm._extras import require
from bbcm.monotonicity._record import Record, user_x

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 12


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")
    assert ax is not None
    return ax


def is_free(ax: Axes) -> bool:
    """Is its x axis ours to lay out?"""
    return len(_panels(ax)) == 1 and not ax.has_data() and ax.get_xscale() == "linear"


def _panels(ax: Axes) -> list[Any]:
    return list(ax.get_shared_x_axes().get_siblings(ax))


def verbatim(text: str) -> str:
    """matplotlib would read what lies between two dollar signs as a formula."""
    is_parsed = require("matplotlib", "plot").rcParams["text.parse_math"]
    return text.replace("$", r"\$") if is_parsed else text


class XAxis:
    """A curve's x, with an entry for each group of ties."""

    def __init__(self, record: Record) -> None:
        self.values = x = user_x(record, np.arange(1, record["x"].size))
        self._zone = _zone(record.get("zone", "")) if x.dtype.kind == "M" else None
        self._is_named, unnamed = bool(record.get("x_name")), "time" if x.dtype.kind == "M" else "x"
        self.name = self._label = verbatim(record.get("x_name") or unnamed)
        self._shown = x
        if self._zone:
            self._label += f" ({self._zone})"
        if x.dtype.kind == "m":
            unit: Any = next((u for u in ("D", "h", "m", "s") if _has_several(x, u)), None)
            self._label += f", in units of 1 {unit or np.datetime_data(x.dtype)[0]}"
            self._shown = x.astype(np.int64) if unit is None else x / np.timedelta64(1, unit)

    def shares(self) -> Floats | None:
        """How far along its range each value lies; or None, if x has no distances."""
        x = self._shown
        if x.dtype.kind not in "iufM" or not np.isfinite(x).all():
            return None
        halves = x.astype(np.int64 if x.dtype.kind == "M" else float) / 2  # so no overflow
        width = halves[-1] - halves[0]
        return np.asarray((halves - halves[0]) / width) if width else None

    def to_scale(self, ax: Axes) -> NDArray[Any]:
        """Return the values as `ax` takes them."""
        if self._is_named or not ax.get_xlabel():
            ax.set_xlabel(self._label)
        if self.values.dtype.kind != "M":
            return self._shown
        for panel in _panels(ax):
            if getattr(panel, "freq", None):  # pandas has drawn there, in periods of local time
                times = require("pandas", "plot").DatetimeIndex(self._local(self.values))
                return np.asarray(panel.convert_xunits(times))
        if self._zone or not ax.has_data():
            dates = require("matplotlib.dates", "plot")
            ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(self._zone))
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, self._zone))
        return self.values

    def spread_out(self, ax: Axes) -> NDArray[Any]:
        """Evenly, by a scale of the axis, so that whatever else is drawn there keeps its x."""
        x, ranks = self._shown.astype(float), np.arange(float(self._shown.size))
        ax.set_xscale("function", functions=(partial(_along, x, ranks), partial(_along, ranks, x)))
        self._label_ticks(x, ranks, ax)
        ax.set_xlabel(f"{self._label}, evenly spaced")
        return x

    def at(self, places: Floats, ax: Axes) -> Floats:
        """Where the axis counts something else than x, and only its ticks show x."""
        self._label_ticks(places, places, ax)
        ax.set_xlabel(self._label + ", spaced by the amount of data" * (self.shares() is not None))
        return places

    def _label_ticks(self, coordinates: Floats, places: Floats, ax: Axes) -> None:
        """`places` are in proportion to those on the page."""
        count = _MOST_TICKS if places.size <= _MOST_TICKS else _MOST_TICKS / 2
        ticks, least = [0], (places[-1] - places[0]) / count
        while (following := places.searchsorted(places[ticks[-1]] + least, "right")) < places.size:
            ticks.append(int(following))
        shown = self._local(self._shown[ticks])
        if len(ticks) < places.size:
            shown = _rounded(shown)
        labels = [_text(item) for item in (shown if shown.dtype.kind == "M" else shown.tolist())]
        is_crowded = max(map(len, labels)) * len(labels) > 50
        style: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_crowded else {}
        ax.set_xticks(coordinates[ticks], labels, **style)

    def text(self, index: int) -> str:
        item = self._local(self.values[index : index + 1])
        return _text(item[0] if item.dtype.kind in "Mm" else item.item())

    def _local(self, times: NDArray[Any]) -> NDArray[Any]:
        """As the clocks of their zone show them."""
        if not self._zone:
            return times
        instants = (
            t.replace(tzinfo=datetime.timezone.utc) for t in times.astype("M8[us]").tolist()
        )
        offsets = [instant.astimezone(self._zone).utcoffset() for instant in instants]
        return np.asarray(times + np.array(offsets, "m8[s]"))


def _along(knots: Floats, images: Floats, points: Any) -> Any:
    """Linear between the knots, and beyond them too."""
    piece = np.clip(knots.searchsorted(points), 1, knots.size - 1)
    slopes = (images[piece] - images[piece - 1]) / (knots[piece] - knots[piece - 1])
    return images[piece - 1] + slopes * (points - knots[piece - 1])


def _zone(name: str) -> datetime.tzinfo | None:
    """One that is known by no name or offset is shown as UTC."""
    if not name:
        return None
    with contextlib.suppress(ValueError, OSError, zoneinfo.ZoneInfoNotFoundError):
        return zoneinfo.ZoneInfo(name)
    with contextlib.suppress(ValueError):
        return datetime.datetime.strptime(name.removeprefix("UTC"), "%z").tzinfo
    return datetime.timezone.utc


def _has_several(durations: NDArray[Any], unit: Any) -> bool:
    is_calendar = np.datetime_data(durations.dtype)[0] in ("Y", "M", "generic")
    return not is_calendar and bool(durations[-1] - durations[0] >= np.timedelta64(3, unit))


def _rounded(ticks: NDArray[Any]) -> NDArray[Any]:
    """To no more digits than tell each from its neighbours."""
    if ticks.dtype.kind == "M" and ticks.size > 1:
        days = ticks.astype("M8[D]")
        return days if (days[1:] > days[:-1]).all() else ticks
    if ticks.dtype.kind != "f" or ticks.size < 2 or not np.isfinite(gaps := np.diff(ticks)).all():
        return ticks
    nearest = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
    decimals = [max(0, 1 - math.floor(math.log10(gap))) for gap in nearest]
    return np.array(list(map(round, ticks.tolist(), decimals)))


def _text(item: Any) -> str:
    if isinstance(item, np.datetime64):
        return str(np.datetime_as_string(item, unit="auto"))
    if isinstance(item, float):
        return number_text(item)
    return verbatim(str(item).removesuffix(" 00:00:00"))


def number_text(number: float) -> str:
    return f"{number:.6g}" if abs(number) < 1e5 else f"{number:.13g}"
