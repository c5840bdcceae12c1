"""Draws the result of a scan. Call it through ``result.plot()``; it needs matplotlib."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._plot import axes_or_new, x_axis
from bbcm.monotonicity._record import Record, corners, monotone_fit, user_x
from bbcm.monotonicity._violations import Violation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS, _FEW_CELLS = 150, 60
_BULK = 0.95  # of a sample; a long tail beyond it is left out
_STEEP = 15  # the tallest bar over the median one, from which the scale is logarithmic
_MANY_POINTS = 2000
_SHADE, _EDGE = "#d6272826", "#d6272880"  # a transparent red


def draw_scan(
    record: Record, direction: str, violations: list[Violation], title: str, ax: Axes | None
) -> Axes:
    ax = axes_or_new(ax)
    draw = _draw_curve if record["kind"] == "sums" else _draw_density
    for number, span in enumerate(draw(record, direction, violations, ax)):
        label = None if number else "violations, at 5% together"
        # The edge shows a narrow window, and parts two that touch.
        ax.axvspan(*span, facecolor=_SHADE, edgecolor=_EDGE, zorder=0, label=label)
    ax.set_title(f"Null: {direction}.  Scan: {title}")
    if ax.has_data():
        corner: Any = "upper right" if direction == "decreasing" else "upper left"
        ax.legend(fontsize="small", loc="best" if record["x"].size <= _MANY_POINTS else corner)
    return ax


def _draw_curve(
    record: Record, direction: str, violations: list[Violation], ax: Axes
) -> list[tuple[Any, Any]]:
    """Return the violations' ends on the axis."""
    fit = np.repeat(monotone_fit(record, direction)[1], np.diff(corners(record)))
    means = (np.diff(record["y"]) / np.diff(record["x"]) + record["mean"]) / record["scale"]
    places = x_axis(record, ax)
    size = 8 if means.size <= 50 else 3 if means.size <= _MANY_POINTS else 1
    ax.plot(places, means, ".", color="C0", markersize=size, label="mean of y at each x")
    ax.plot(places, fit, color="C1", linewidth=1.5, drawstyle="steps-mid", label="monotone fit")
    ax.set_ylabel("y")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + (high - low) / 5)  # room for the legend
    x = user_x(record, np.arange(1, means.size + 1))
    return [(places[(x == v.low).argmax()], places[(x == v.high).argmax()]) for v in violations]


def _draw_density(
    record: Record, direction: str, violations: list[Violation], ax: Axes
) -> list[tuple[Any, Any]]:
    """Return the violations' ends. The record is reflected, and `sign` undoes that."""
    x, y = record["x"], record["y"] / record["y_unit"]
    sign = 1 if direction == "decreasing" else -1
    spans = [(window.low, window.high) for window in violations]
    ax.set(xlabel="value", ylabel="density")
    if y[0] > 0:
        ax.set_xlabel(f"value; not shown: {100 * y[0]:.3g}% equal to {sign * x[0] + 0:.6g}")
    if x[0] == x[-1]:
        return spans
    edges = _bar_edges(record, sign * np.ravel(spans))
    heights = np.diff(y[x.searchsorted(edges, "right") - 1]) / np.diff(edges)
    ax.stairs(heights[::sign], sign * edges[::sign], fill=True, color="C0", alpha=0.5, label="data")
    vertices = corners(record)
    levels, ends = np.diff(y[vertices]) / np.diff(x[vertices]), x[vertices]
    style: dict[str, Any] = {"baseline": None, "color": "C1", "linewidth": 1.5}
    ax.stairs(levels[::sign], sign * ends[::sign], label="monotone fit", **style)
    if edges[-1] < x[-1]:
        margin = (edges[-1] - edges[0]) / 50
        ax.set_xlim(*sorted((sign * (edges[0] - margin), sign * edges[-1])))
        ax.set_xlabel(f"{ax.get_xlabel()}; the tail goes on to {sign * x[-1]:.4g}")
    # The bars set the limits, since the fit has a spike at the dense end.
    occupied = heights[heights > 0]
    if occupied.max() > _STEEP * np.median(occupied):
        ax.set(yscale="log", ylim=(occupied.min() / 2, occupied.max() * 2))
    else:
        ax.set_ylim(0, 1.3 * occupied.max())
    return spans


def _bar_edges(record: Record, shown: Floats) -> Floats:
    """They reach at least to the points `shown`."""
    x, y = record["x"], record["y"]
    end = shown.max(initial=x[max(y.searchsorted(y[0] + _BULK * (y[-1] - y[0])), 1)])
    end = min(end + (end - x[0]) / 4, x[-1])
    if end - x[0] > (x[-1] - x[0]) / 4:
        end = x[-1]
    bars = min(_MOST_BARS, math.ceil(2 * math.sqrt(y[-1] - y[0])))
    edges: Floats = np.linspace(x[0], end, bars + 1)
    if record["kind"] != "cells":
        return np.unique(edges)
    cells = x[: x.searchsorted(end) + 1]  # a bar holds whole ones
    return (
        cells
        if cells.size <= max(bars, _FEW_CELLS) + 1
        else np.unique(cells[cells.searchsorted(edges)])
    )
