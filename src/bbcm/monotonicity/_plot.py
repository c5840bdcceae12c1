"""Draws a test's result. Call it through ``result.plot()``; it needs matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm._extras import require
from bbcm.monotonicity._record import Record, corners, user_x

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = {
    "steps": "empirical cdf",
    "grid": "empirical cdf on the grid",
    "cells": "empirical cdf of the cells",
    "sums": "cumulative sums",
}
_STRIP = 0.27  # of the height, for the gap
_MOST_TICKS = 12


def draw(record: Record, direction: str, location: Any, title: str, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    kind, vertices, index = record["kind"], corners(record), record["gap_index"]
    x, y = record["x"], record["y"] / record["y_unit"]
    hull = np.interp(x, x[vertices], y[vertices])
    # A step function's gap ends at a left limit.
    feet = np.append(y[0], y[:-1]) if kind == "steps" else y
    gaps = (hull - feet) * (1 if kind == "sums" else np.sqrt(record["y_unit"]))
    segment = np.array([feet[index], hull[index]])

    hull_name = "least concave majorant"
    if direction == "increasing":  # undo the reflection
        hull_name = "greatest convex minorant"
        y, hull, segment = (0 - v if kind == "sums" else 1 - v for v in (y, hull, segment))
        x = x if kind == "sums" else -x
    where = _text(location)
    if kind != "sums":
        ax.set(xlabel="value", ylabel="proportion of observations")
    else:
        ax.set_ylabel(r"cumulative sum of $(y - \bar y)\,/\,(\sigma \sqrt{n})$")
        ax.set_xlabel("observations, in order of x")
        where = f"x = {where}"
        if "positions" in record:  # the origin belongs to no x
            x, y, hull, gaps, index = x_axis(record, ax), y[1:], hull[1:], gaps[1:], index - 1

    style = "steps-post" if kind == "steps" else "default"
    ax.plot(x, y, color="C0", linewidth=1.2, drawstyle=style, label=_CURVES[kind])
    ax.plot(x, hull, color="C1", linewidth=1.2, label=hull_name)
    label = f"largest gap, at {where}"
    ax.plot(x[[index, index]], segment, color="C3", linewidth=2, marker="_", label=label)
    ax.set_title(f"Null: {direction}.  {title}")
    _add_strip(ax, x, gaps, index)
    ax.legend(fontsize="small", bbox_to_anchor=(0, _STRIP, 1, 1 - _STRIP), loc="best")
    return ax


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")
    assert ax is not None
    return ax


def x_axis(record: Record, ax: Axes) -> NDArray[Any]:
    """The user's x, or evenly spaced places with labels where x has no distances."""
    x = user_x(record, np.arange(1, record["x"].size))
    ax.set_xlabel("x")
    if x.dtype.kind == "m":
        unit: Any = next((u for u in ("D", "h", "m", "s") if _has_several(x, u)), None)
        ax.set_xlabel(f"x, in units of 1 {unit or np.datetime_data(x.dtype)[0]}")
        return x.astype(np.int64) if unit is None else np.asarray(x / np.timedelta64(1, unit))
    if x.dtype.kind == "M":
        dates = require("matplotlib.dates", "plot")
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator())
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return x
    if x.dtype.kind in "iuf" and np.isfinite(x).all():
        return x
    places = np.arange(x.size)
    ticks = places[:: -(-x.size // _MOST_TICKS)]
    labels = [_text(item) for item in x[ticks].tolist()]
    is_crowded = len("".join(labels)) > 50
    ax.set_xticks(ticks, labels, rotation=30 * is_crowded, ha="right" if is_crowded else "center")
    return places


def _has_several(durations: NDArray[Any], unit: Any) -> bool:
    is_calendar = np.datetime_data(durations.dtype)[0] in ("Y", "M", "generic")
    return not is_calendar and bool(durations[-1] - durations[0] >= np.timedelta64(3, unit))


def _add_strip(ax: Axes, x: NDArray[Any], gaps: Floats, index: int) -> None:
    """In a large sample the two curves look like one, so their distance gets a scale of its own."""
    low, high = ax.get_ylim()
    ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= high])
    ax.set_ylim(low - (high - low) * _STRIP / (1 - _STRIP), high)
    strip = ax.inset_axes((0, 0, 1, _STRIP), sharex=ax)
    strip.fill_between(x, gaps, color="C3", alpha=0.3, linewidth=0.5)
    strip.plot(x[[index, index]], [0, gaps[index]], color="C3", linewidth=2)
    strip.set(ylim=(0, 1.15 * gaps[index] or 1), ylabel="gap, as T")
    strip.tick_params(axis="x", which="both", bottom=False, labelbottom=False)
    strip.xaxis.get_offset_text().set_visible(False)
    strip.yaxis.tick_right()
    strip.yaxis.set_label_position("right")


def _text(location: Any) -> str:
    if isinstance(location, np.datetime64):
        return str(np.datetime_as_string(location, unit="auto"))
    if isinstance(location, float):
        return f"{location:.6g}" if abs(location) < 1e5 else f"{location:.13g}"
    return str(location).removesuffix(" 00:00:00")
