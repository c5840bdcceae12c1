"""Draws a curve's data with its monotone fit, and with its violations or its band."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm.monotonicity._plots._axis import (
    MANY_POINTS,
    XAxis,
    add_legend,
    axes_or_new,
    is_free,
    reach,
    set_title,
    verbatim,
)
from bbcm.monotonicity._plots._bins import MOST_UNBINNED, bin_edges, sandwich_errors, visible
from bbcm.monotonicity._stored import (
    Contrast,
    StoredDiagram,
    fit_at_each_x,
    listed_windows,
    range_text,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_POINTS, _FEW_VALUES = 50, 12


def draw_curve(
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


def draw_contrasts(stored: StoredDiagram, places: NDArray[Any], ax: Axes) -> list[tuple[Any, Any]]:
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
    places = draw_curve(stored, False, ax, may_spread=False)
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
    if shares.size <= 12:
        return bool(0 < gaps.min() < 1 / 25)
    some = shares[:: shares.size // MANY_POINTS + 1]
    return bool(gaps.min() > 0 and np.ptp(np.quantile(some, [0.25, 0.75])) < 1 / 20)
