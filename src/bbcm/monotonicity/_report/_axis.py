"""Puts the user's x, and the user's words, on matplotlib's axes, and fits them in."""

from __future__ import annotations

import contextlib
import datetime
import math
import re
import zoneinfo
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm._extras import require
from bbcm.monotonicity._report._stored import StoredDiagram, text_of, user_x

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MANY_POINTS, _MOST_TICKS = 2000, 12


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")
    assert ax is not None
    return ax


def _width(ax: Axes) -> float:
    """The width of the axes, in points."""
    return float(ax.bbox.width * 72 / ax.figure.dpi)


def set_title(ax: Axes, *parts: str) -> None:
    """Set a title that fits the axes: on one line if it can, else on a line for each part."""
    font = ax.set_title("").get_fontproperties()
    measure = require("matplotlib.textpath", "plot").TextToPath().get_text_width_height_descent
    for lines in ([".  ".join(parts)], parts):
        room = _width(ax) / max(measure(line, font, False)[0] for line in lines)
        if room >= 0.8:
            break
    ax.set_title(
        "\n".join(lines), fontsize=font.get_size_in_points() * min(room, 0.85 ** (len(lines) - 1))
    )


def legend_size(ax: Axes) -> str:
    return "small" if _width(ax) > 200 else "xx-small"


def add_legend(ax: Axes, direction: str, points: int) -> None:
    """Add a legend, in a fixed corner among many points, where the search for a place is slow."""
    corner: Any = "upper right" if direction == "decreasing" else "upper left"
    ax.legend(fontsize=legend_size(ax), loc="best" if points <= MANY_POINTS else corner)


def reach(ax: Axes, height: float) -> None:
    """Have the view take in that y. Fixed limits would hide the data of a panel that shares it."""
    ax.update_datalim([(0, height)], updatex=False)
    ax.autoscale_view()


def is_free(ax: Axes) -> bool:
    """Is its x axis ours to lay out?"""
    return len(_panels(ax)) == 1 and not ax.has_data() and ax.get_xscale() == "linear"


def _panels(ax: Axes) -> list[Any]:
    return list(ax.get_shared_x_axes().get_siblings(ax))


def _is_of_pandas(panel: Any) -> bool:
    """Has pandas drawn times there, in coordinates of its own?"""
    formatter = type(panel.xaxis.get_major_formatter()).__name__
    return bool(getattr(panel, "freq", None)) or formatter == "TimeSeries_TimedeltaFormatter"


def _counts_rows(panel: Any) -> bool:
    if not panel.lines or not any(" days " in tick.get_text() for tick in panel.get_xticklabels()):
        return False
    x = panel.lines[0].get_xydata()[:, 0]
    return np.array_equal(x, np.arange(x.size))


def verbatim(text: str) -> str:
    """The text with its dollar signs escaped, between which matplotlib would read a formula."""
    is_parsed = require("matplotlib", "plot").rcParams["text.parse_math"]
    return text.replace("$", r"\$") if is_parsed else text


class XAxis:
    """A curve's x, with an entry for each group of ties."""

    def __init__(self, stored: StoredDiagram) -> None:
        self.values = x = user_x(stored, np.arange(1, stored["x"].size))
        self._zone = _zone(stored.get("zone", "")) if x.dtype.kind == "M" else None
        self._is_zone_unknown = bool(stored.get("zone")) and x.dtype.kind == "M" and not self._zone
        self._zone = datetime.timezone.utc if self._is_zone_unknown else self._zone
        self._is_named, unnamed = bool(stored.get("x_name")), "time" if x.dtype.kind == "M" else "x"
        self.name = self._label = verbatim(stored.get("x_name") or unnamed)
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
        of_pandas = next((panel for panel in _panels(ax) if _is_of_pandas(panel)), None)
        is_time = self.values.dtype.kind in "Mm"
        if self._is_named or not ax.get_xlabel():
            ax.set_xlabel(self.name if is_time and of_pandas else self._label)
        if is_time and of_pandas:
            return self._as_pandas_has_them(of_pandas)
        if self.values.dtype.kind == "m" and any(map(_counts_rows, _panels(ax))):
            raise ValueError(
                "ax has uneven durations as pandas draws them, by row number and not to scale; "
                "plot on new axes, or draw both against a number, such as total_seconds()"
            )
        if self.values.dtype.kind != "M":
            return self._shown
        if self._zone or not ax.has_data():
            dates = require("matplotlib.dates", "plot")
            ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(self._zone))
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, self._zone))
        return self.values

    def _as_pandas_has_them(self, panel: Any) -> NDArray[Any]:
        """The coordinates of pandas: for durations counts of a unit, and for dates local
        periods."""
        if self.values.dtype.kind == "m":
            unit: Any = getattr(panel.xaxis.get_major_formatter(), "unit", "ns")
            return np.asarray(self.values / np.timedelta64(1, unit))
        if self._is_zone_unknown:
            raise ValueError(
                "x has a time zone without a name, so its place on the axes of pandas is unknown; "
                'convert it to one such as "Europe/Paris", or plot on new axes'
            )
        times = require("pandas", "plot").DatetimeIndex(self._local(self.values))
        places = np.asarray(panel.convert_xunits(times))
        if (np.diff(places) > 0).all():
            return places
        periods = times.to_period(panel.freq)  # which are longer than the steps of x
        starts, ends = periods.start_time, (periods + 1).start_time
        return np.asarray(places + np.asarray((times - starts) / (ends - starts)).clip(0, 1))

    def spread_out(self, ax: Axes) -> NDArray[Any]:
        """Space x evenly, by a scale of the axis, so that whatever else is drawn there keeps its
        x."""
        x, ranks = self._shown.astype(float), np.arange(float(self._shown.size))
        ax.set_xscale("function", functions=(partial(_along, x, ranks), partial(_along, ranks, x)))
        self._label_ticks(x, ranks, ax)
        ax.set_xlabel(f"{self._label}, evenly spaced")
        return x

    def at(self, places: Floats, ax: Axes) -> Floats:
        """Label these places with x, where the axis counts something else."""
        self._label_ticks(places, places, ax)
        ax.set_xlabel(self._label + ", spaced by the amount of data" * (self.shares() is not None))
        return places

    def _label_ticks(self, coordinates: Floats, places: Floats, ax: Axes) -> None:
        """Put ticks at some of the coordinates. `places` are in proportion to those on the page."""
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
        """The times, as the clocks of their zone show them."""
        if not self._zone:
            return times
        instants = (
            t.replace(tzinfo=datetime.timezone.utc) for t in times.astype("M8[us]").tolist()
        )
        offsets = [instant.astimezone(self._zone).utcoffset() for instant in instants]
        return np.asarray(times + np.array(offsets, "m8[s]"))


def _along(knots: Floats, images: Floats, points: Any) -> Any:
    """The images of the points: linear between the knots, and beyond them too."""
    piece = np.clip(knots.searchsorted(points), 1, knots.size - 1)
    slopes = (images[piece] - images[piece - 1]) / (knots[piece] - knots[piece - 1])
    return images[piece - 1] + slopes * (points - knots[piece - 1])


def _zone(name: str) -> datetime.tzinfo | None:
    """A time zone from its name, its offset, or dateutil's text for either; or else None."""
    if match := re.fullmatch(r"tzoffset\(.*, (-?\d+)\)|tzutc\(\)", name):
        return datetime.timezone(datetime.timedelta(seconds=int(match[1] or 0)))
    name = re.sub(r"^tzfile\('(?:.*zoneinfo/)?(.*)'\)$", r"\1", name)
    with contextlib.suppress(ValueError, OSError, zoneinfo.ZoneInfoNotFoundError):
        return zoneinfo.ZoneInfo(name)
    with contextlib.suppress(ValueError):
        return datetime.datetime.strptime(name.removeprefix("UTC"), "%z").tzinfo
    return None


def _has_several(durations: NDArray[Any], unit: Any) -> bool:
    is_calendar = np.datetime_data(durations.dtype)[0] in ("Y", "M", "generic")
    return not is_calendar and bool(durations[-1] - durations[0] >= np.timedelta64(3, unit))


def _rounded(ticks: NDArray[Any]) -> NDArray[Any]:
    """The ticks, rounded to no more digits than tell each from its neighbours."""
    if ticks.dtype.kind == "M" and ticks.size > 1:
        days = ticks.astype("M8[D]")
        return days if (days[1:] > days[:-1]).all() else ticks
    if ticks.dtype.kind != "f" or ticks.size < 2 or not np.isfinite(gaps := np.diff(ticks)).all():
        return ticks
    nearest = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
    decimals = [max(0, 1 - math.floor(math.log10(gap))) for gap in nearest]
    return np.array(list(map(round, ticks.tolist(), decimals)))


def _text(item: Any) -> str:
    return verbatim(text_of(item))
