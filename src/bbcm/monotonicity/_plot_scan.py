"""Draws the result of a scan. Call it through ``result.plot()``; it needs matplotlib."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from bbcm._arguments import Floats
from bbcm._extras import require
from bbcm.monotonicity._plot_axis import XAxis, axes_or_new, is_free, verbatim
from bbcm.monotonicity._record import Record, corners, monotone_fit
from bbcm.monotonicity._violations import Violation, disjoint_windows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS, _FEW_CELLS = 150, 60
_BULK = 0.95  # of a sample; a long tail beyond it is left out
_STEEP = 15  # the tallest bar over the median one, from which the scale is logarithmic
_FEW_POINTS, _MANY_POINTS = 50, 2000
_SHADE, _EDGE = "#d6272826", "#d6272880"  # a transparent red


def draw_scan(
    record: Record, direction: str, violations: list[Violation], title: str, ax: Axes | None
) -> Axes:
    ax = axes_or_new(ax)
    draw = _draw_curve if record["kind"] == "sums" else _draw_density
    change = "rise" if direction == "decreasing" else "fall"
    for number, span in enumerate(draw(record, direction, violations, ax)):
        label = None if number else f"significant {change} (p ≤ 0.05)"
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
    axis, errors = XAxis(record), record.get("errors", np.full(1, np.nan))
    if (shares := axis.shares()) is None:
        places = axis.at(np.arange(float(means.size)), ax)
    elif axis.values.dtype.kind != "M" and _is_crushed(shares) and is_free(ax):
        places = axis.spread_out(ax)
    else:
        places = axis.to_scale(ax)
    size = 8 if means.size <= _FEW_POINTS else 3 if means.size <= _MANY_POINTS else 1
    label = f"mean at each {axis.name}" if record["x"][-1] != means.size else "data"
    ax.plot(places, means, ".", color="C0", markersize=size, label=label)
    ax.plot(places, fit, color="C1", linewidth=1.5, drawstyle="steps-mid", label="monotone fit")
    if np.isfinite(errors).any():
        bars = places, means - errors, means + errors
        ax.vlines(*bars, color="C0", linewidth=1, label="± 1 standard error")
    ax.set_ylabel(verbatim(record.get("y_name", "")) or ax.get_ylabel() or "y")
    _reach(ax, means.max() + np.ptp(means) / 5)
    windows = record["windows"]
    chosen = disjoint_windows(windows, 0.05)
    left, right = windows["left"][chosen], windows["right"][chosen]
    if chosen and "means" in windows:
        blocks = np.column_stack([left, windows["inner"][chosen], right]).reshape(-1, 2)
        ends = (blocks - np.array([0, 1]))[:, [0, 1, 1]].ravel()
        levels = np.outer(windows["means"][chosen], [1, 1, np.nan]).ravel()  # nan parts the lines
        ax.plot(places[ends], levels, color="C3", marker="_", markersize=12, label="means compared")
    return list(zip(places[left], places[right - 1], strict=True))


def _is_crushed(shares: Floats) -> bool:
    """Would some of a few doses be too close to tell apart, or most of many values?"""
    gaps = np.diff(shares)
    if shares.size <= 12:
        return bool(0 < gaps.min() < 1 / 25)
    return bool(gaps.min() > 0 and np.ptp(np.quantile(shares, [0.25, 0.75])) < 1 / 20)


def _reach(ax: Axes, height: float) -> None:
    """Room for the legend. Fixed limits would hide the data of a panel that shares the axis."""
    ax.update_datalim([(0, height)], updatex=False)
    ax.autoscale_view()


def _draw_density(
    record: Record, direction: str, violations: list[Violation], ax: Axes
) -> list[tuple[Any, Any]]:
    """Return the violations' ends. The record is reflected, and `sign` undoes that."""
    x, y = record["x"], record["y"] / record["y_unit"]
    sign = 1 if direction == "decreasing" else -1
    spans = [(window.low, window.high) for window in violations]
    name = verbatim(record.get("x_name") or "value")
    ax.set(xlabel=name, ylabel="density")
    if y[0] > 0:
        ax.set_xlabel(f"{name}; not shown: {100 * y[0]:.3g}% equal to {sign * x[0] + 0:.6g}")
    if x[0] == x[-1]:
        return spans
    edges = _bar_edges(record, sign * np.ravel(spans))
    heights = np.diff(y[x.searchsorted(edges, "right") - 1]) / np.diff(edges)
    ax.stairs(heights[::sign], sign * edges[::sign], fill=True, color="C0", alpha=0.5, label="data")
    vertices = corners(record)
    levels, ends = np.diff(y[vertices]) / np.diff(x[vertices]), x[vertices]
    style = {"baseline": None, "fill": False, "color": "C1", "linewidth": 1.5}
    steps = require("matplotlib.patches", "plot").StepPatch
    # The fit has a spike and a long tail. As a mere artist, it leaves the limits to the bars.
    ax.add_artist(steps(levels[::sign], sign * ends[::sign], label="monotone fit", **style))
    if edges[-1] < x[-1]:
        ax.set_xlabel(f"{ax.get_xlabel()}; the tail goes on to {sign * x[-1]:.4g}")
    occupied = heights[heights > 0]
    if is_steep := occupied.max() > _STEEP * np.median(occupied):
        ax.set_yscale("log")
    _reach(ax, occupied.max() * (2 if is_steep else 1.25))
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
