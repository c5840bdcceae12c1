"""Draws the data with their monotone fit, and shades the violations that a scan found."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from bbcm._arguments import Floats
from bbcm._extras import require
from bbcm.monotonicity._plots._axis import add_legend, reach, verbatim
from bbcm.monotonicity._plots._bins import visible
from bbcm.monotonicity._plots._curve import draw_contrasts, draw_curve
from bbcm.monotonicity._stored import StoredDiagram, Violation, corners

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS, _FEW_CELLS = 150, 60
_MOST_PATCHES = 100  # each takes a millisecond
_BULK = 0.95  # of a sample; a long tail beyond it is left out
_STEEP = 15  # the tallest bar over the median one, from which the scale is logarithmic
_SHADE, _EDGE = "#d6272826", "#d6272880"  # a transparent red


def draw_data(
    stored: StoredDiagram, direction: str, violations: list[Violation], is_series: bool, ax: Axes
) -> None:
    if stored["kind"] != "sums":
        spans = _draw_density(stored, direction, violations, ax)
    else:
        places = draw_curve(stored, is_series, ax)
        spans = draw_contrasts(stored, places, ax) if violations else []
    change = "rise" if direction == "decreasing" else "fall"
    # The edge shows a narrow window, and parts two that touch.
    style: dict[str, Any] = {"facecolor": _SHADE, "edgecolor": _EDGE, "zorder": 0}
    for number, span in enumerate(spans[:_MOST_PATCHES]):
        ax.axvspan(*span, label=None if number else f"significant {change} (p ≤ 0.05)", **style)
    if rest := [(low, high - low) for low, high in spans[_MOST_PATCHES:]]:
        ax.broken_barh(rest, (0, 1), transform=ax.get_xaxis_transform(), **style)
    if ax.has_data():
        add_legend(ax, direction, stored["x"].size)


def _draw_density(
    stored: StoredDiagram, direction: str, violations: list[Violation], ax: Axes
) -> list[tuple[Any, Any]]:
    """Draw a histogram and the fit, and return the violations' ends."""
    x, y = stored["x"], stored["y"] / stored["y_unit"]
    sign = 1 if direction == "decreasing" else -1
    spans = [(window.low, window.high) for window in violations]
    name = verbatim(stored.get("x_name") or "value")
    ax.set(xlabel=name, ylabel="density")
    if y[0] > 0:
        ax.set_xlabel(f"{name}; not shown: {100 * y[0]:.3g}% equal to {sign * x[0] + 0:.6g}")
    if x[0] == x[-1]:
        return spans
    edges = _bar_edges(stored, sign * np.ravel(spans))
    heights = np.diff(y[x.searchsorted(edges, "right") - 1]) / np.diff(edges)
    ax.stairs(heights[::sign], sign * edges[::sign], fill=True, color="C0", alpha=0.5, label="data")
    vertices = corners(stored)
    vertices = vertices[visible(x[vertices])]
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
    reach(ax, occupied.max() * (2 if is_steep else 1.25))
    return spans


def _bar_edges(stored: StoredDiagram, shown: Floats) -> Floats:
    """The edges of a histogram that reaches at least to the points `shown`."""
    x, y = stored["x"], stored["y"]
    end = shown.max(initial=x[max(y.searchsorted(y[0] + _BULK * (y[-1] - y[0])), 1)])
    end = min(end + (end - x[0]) / 4, x[-1])
    if end - x[0] > (x[-1] - x[0]) / 4:
        end = x[-1]
    bars = min(_MOST_BARS, math.ceil(2 * math.sqrt(y[-1] - y[0])))
    edges: Floats = np.linspace(x[0], end, bars + 1)
    if stored["kind"] == "steps":
        return np.unique(edges)
    cells = x[: x.searchsorted(end) + 1]  # a bar holds whole ones
    return (
        cells
        if cells.size <= max(bars, _FEW_CELLS) + 1
        else np.unique(cells[cells.searchsorted(edges)])
    )
