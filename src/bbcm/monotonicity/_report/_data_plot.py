"""Draws the data with their monotone fit, and with a scan's violations or a band."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm._extras import require
from bbcm.monotonicity._report._axis import (
    MANY_POINTS,
    XAxis,
    add_legend,
    axes_or_new,
    is_free,
    reach,
    set_title,
    verbatim,
)
from bbcm.monotonicity._report._bins import MOST_UNBINNED, bin_edges, sandwich_errors, visible
from bbcm.monotonicity._report._stored import (
    Contrast,
    StoredDiagram,
    Violation,
    corners,
    fit_at_each_x,
    listed_windows,
    range_text,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS, _FEW_CELLS = 150, 60  # of a histogram; so few cells get a bar each
_MOST_PATCHES = 100  # each takes a millisecond
_BULK = 0.95  # of a sample; a long tail beyond it is left out
_STEEP = 15  # the tallest bar over the median one, from which the scale is logarithmic
_SHADE, _EDGE = "#d6272826", "#d6272880"  # a transparent red
_FEW_POINTS, _FEW_VALUES = 50, 12  # so few points get large markers, and so few values make stripes


def draw_data(
    stored: StoredDiagram, direction: str, violations: list[Violation], is_series: bool, ax: Axes
) -> None:
    if stored["kind"] != "sums":
        spans = _draw_density(stored, direction, violations, ax)
    else:
        places = _draw_curve(stored, is_series, ax)
        spans = _draw_contrasts(stored, places, ax) if violations else []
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


def _draw_curve(
    stored: StoredDiagram, is_series: bool, ax: Axes, may_spread: bool = True
) -> NDArray[Any]:
    """Draw the data and the fit, and return the place of each x on the axis."""
    means = (np.diff(stored["y"]) / np.diff(stored["x"]) + stored["mean"]) / stored["scale"]
    fit, axis = fit_at_each_x(stored), XAxis(stored)
    if (shares := axis.shares()) is None:
        places = axis.at(np.arange(float(means.size)), ax)
    elif may_spread and axis.values.dtype.kind != "M" and _is_crushed(shares) and is_free(ax):
        places = axis.spread_out(ax)
    else:
        places = axis.to_scale(ax)
    is_many, errors = means.size > MOST_UNBINNED, stored.get("errors")
    is_striped = is_many and not is_series and _has_few_values(means)
    is_binned = is_striped or (is_many and errors is not None)
    size = 8 if means.size <= _FEW_POINTS else 3 if means.size <= MANY_POINTS else 1
    label = f"mean at each {axis.name}" if stored["x"][-1] != means.size else "data"
    some = visible(places)
    if is_series:
        line = visible(places, means)
        ax.plot(places[line], means[line], color="C0", linewidth=0.7, label="data")
    elif not is_striped:
        label += ", a sample" * (means[some].size < means.size)
        ax.plot(
            places[some],
            means[some],
            ".",
            color="0.75" if is_binned else "C0",
            markersize=size,
            label=label,
        )
    ax.plot(
        places[some],
        fit[some],
        color="C1",
        linewidth=1.5,
        drawstyle="steps-mid",
        label="monotone fit",
    )
    if is_binned:
        _draw_bins(stored["x"], places, means, errors, is_striped, ax)
    elif errors is not None and np.isfinite(errors).any():
        bars = places, means - errors, means + errors
        ax.vlines(*bars, color="C0", linewidth=1, label="± 1 standard error")
    name = verbatim(stored.get("y_name", "")) or ax.get_ylabel() or "y"
    ax.set_ylabel(name + ", adjusted" * ("coefficients" in stored and "adjusted" not in name))
    shown = fit if is_striped else means
    reach(ax, shown.max() + np.ptp(shown) / 5)
    return places


def _draw_contrasts(stored: StoredDiagram, places: NDArray[Any], ax: Axes) -> list[tuple[Any, Any]]:
    """Draw the two means of each violation, if it has them; return the ends of all on the axis."""

    def draw(points: Any, means: Any, **style: Any) -> None:
        ends = (np.reshape(points, (-1, 2)) - np.array([0, 1]))[:, [0, 1, 1]].ravel()
        levels = np.outer(means, [1, 1, np.nan]).ravel()  # nan parts the lines
        ax.plot(places[ends], levels, marker="_", markersize=12, **style)

    windows = stored["windows"]
    chosen = listed_windows(windows, 0.05)
    left, right = windows["left"][chosen], windows["right"][chosen]
    if chosen and "contrast" in stored:
        draw(*stored["contrast"][:2], color="k", linewidth=3.5, mew=3.5, label="strongest contrast")
    if chosen and "means" in windows:
        points = np.column_stack([left, windows["inner"][chosen], right])
        draw(points, windows["means"][chosen], color="C3", label="means compared")
    return list(zip(places[left], places[right - 1], strict=True))


def contrast_title(stored: StoredDiagram, contrast: Contrast) -> str:
    a, b, c, d = stored["contrast"][0]
    axis = XAxis(stored)
    blocks = f"{range_text(c, d - 1, axis.text)} against {range_text(a, b - 1, axis.text)}"
    return f"{axis.name} {blocks}: change {contrast.change:+.3g}, t = {contrast.t:.3g}"


def draw_band(
    stored: StoredDiagram, direction: str, low: Floats, high: Floats, level: float, ax: Axes | None
) -> Axes:
    ax = axes_or_new(ax)
    places = _draw_curve(stored, False, ax, may_spread=False)
    some = visible(places, low - high)
    places, low, high = places[some], low[some], high[some]
    # The view takes in the band's bulk. Beyond it, and where they are infinite, limits run off.
    for limits, share in ((low, 0.05), (high, 0.95)):
        if np.isfinite(limits).any():
            reach(ax, np.quantile(limits[np.isfinite(limits)], share))
    bottom, top = ax.get_ylim()
    if stored.get("is_share") and direction == "increasing" and _is_a_score(stored, places):
        ax.plot(places[[0, -1]], places[[0, -1]], "k--", linewidth=1, label="perfect calibration")
        bottom, top = ax.get_ylim()
    crosses = low > high
    low, high = np.clip([low, high], 2 * bottom - top, 2 * top - bottom)

    # Between two x, the curve is bounded only by the wider limit of the two.
    ends = np.arange(places.size).repeat(2)[1:-1]
    outer = np.minimum(low[1:], low[:-1]).repeat(2), np.maximum(high[1:], high[:-1]).repeat(2)
    colour, label = ("0.5", "no band") if crosses.any() else ("C1", f"{100 * level:.6g}% band")
    ax.fill_between(
        places[ends], *outer, color=colour, alpha=0.2, linewidth=0, label=label, zorder=2.1
    )
    if places.size <= _FEW_VALUES:
        ax.vlines(places, low, high, color=colour, alpha=0.6, linewidth=3)
    if crosses.any():
        where = np.flatnonzero(crosses)[:: crosses.sum() // _FEW_VALUES + 1]
        ax.vlines(places[where], low[where], high[where], "C3", linewidth=3, label="limits cross")
    ax.set_ylim(bottom, top)
    set_title(ax, f"Not {direction}: the limits cross" if crosses.any() else f"Assumed {direction}")
    add_legend(ax, direction, places.size)
    return ax


def _is_a_score(stored: StoredDiagram, places: NDArray[Any]) -> bool:
    """Is x a number from 0 to 1?"""
    is_number = stored["categories"] is None and places.dtype.kind == "f"
    return is_number and bool(places[0] >= 0 and places[-1] <= 1)


def _draw_bins(
    times: Floats,
    places: NDArray[Any],
    means: Floats,
    errors: Floats | None,
    is_striped: bool,
    ax: Axes,
) -> None:
    edges, w = bin_edges(times), np.diff(times)
    levels = np.add.reduceat(w * means, edges[:-1]) / np.add.reduceat(w, edges[:-1])
    errors = sandwich_errors(means, w, edges) if errors is None else errors
    if is_striped:  # a bin of equal values is not thereby precise
        errors = np.hypot(errors, np.ptp(means) / np.diff(edges))
    bars = np.clip([levels - 1.96 * errors, levels + 1.96 * errors], means.min(), means.max())
    centres = places[(edges[:-1] + edges[1:] - 1) // 2]
    ax.plot(centres, levels, "o", color="C0", markersize=4, label="binned mean, 95% interval")
    ax.vlines(centres, *bars, color="C0", linewidth=1)


def _has_few_values(means: Floats) -> bool:
    """Would most points lie on a few level lines?"""
    some = means[:: means.size // MANY_POINTS + 1]
    if not (spread := np.ptp(some)):
        return False
    counts = np.sort(
        np.unique(np.rint((some - some.min()) / spread * 10007), return_counts=True)[1]
    )
    return bool(counts[-_FEW_VALUES:].sum() > 0.8 * some.size)


def _is_crushed(shares: Floats) -> bool:
    """Would some of a few doses be too close to tell apart, or most of many values?"""
    gaps = np.diff(shares)
    if shares.size <= _FEW_VALUES:
        return bool(0 < gaps.min() < 1 / 25)
    some = shares[:: shares.size // MANY_POINTS + 1]
    return bool(gaps.min() > 0 and np.ptp(np.quantile(some, [0.25, 0.75])) < 1 / 20)
