"""Draws the result of a scan. Call it through ``result.plot()``; it needs matplotlib."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from bbcm.monotonicity._plot import axes_or_new, x_axis
from bbcm.monotonicity._record import Record, corners, monotone_fit, user_x
from bbcm.monotonicity._violations import Violation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 150


def draw_scan(
    record: Record, direction: str, violations: list[Violation], title: str, ax: Axes | None
) -> Axes:
    ax = axes_or_new(ax)
    if record["kind"] == "sums":
        spans = _draw_curve(record, direction, violations, ax)
    else:
        _draw_density(record, direction, ax)
        spans = [(window.low, window.high) for window in violations]
    for number, span in enumerate(spans):
        label = None if number else "violations, at 5% together"
        ax.axvspan(*span, color="C3", alpha=0.2, linewidth=0, label=label)
    ax.set_title(f"Null: {direction}.  Scan: {title}")
    ax.legend(fontsize="small", loc="upper right" if direction == "decreasing" else "upper left")
    return ax


def _draw_curve(
    record: Record, direction: str, violations: list[Violation], ax: Axes
) -> list[tuple[Any, Any]]:
    """Return the violations' ends on the axis."""
    places = x_axis(record, ax)
    means = (np.diff(record["y"]) / np.diff(record["x"]) + record["mean"]) / record["scale"]
    fit = np.repeat(monotone_fit(record, direction)[1], np.diff(corners(record)))
    size = 3 if means.size > 50 else 8
    ax.plot(places, means, ".", color="C0", markersize=size, label="mean of y at each x")
    ax.plot(places, fit, color="C1", linewidth=1.5, drawstyle="steps-mid", label="monotone fit")
    ax.set_ylabel("y")
    x = user_x(record, np.arange(1, means.size + 1))
    return [(places[(x == v.low).argmax()], places[(x == v.high).argmax()]) for v in violations]


def _draw_density(record: Record, direction: str, ax: Axes) -> None:
    x, y, n = record["x"], record["y"], record["y_unit"]
    bars = min(_MOST_BARS, math.ceil(2 * math.sqrt(n)))
    edges = np.linspace(x[0], x[-1], bars + 1)
    if record["kind"] == "cells":  # a bar holds whole cells
        edges = (
            x
            if x.size <= _MOST_BARS + 1
            else np.unique(x[x.searchsorted(edges).clip(max=x.size - 1)])
        )
    heights = np.diff(y[x.searchsorted(edges, "right") - 1]) / n / np.diff(edges)
    vertices = corners(record)
    levels = np.diff(y[vertices]) / n / np.diff(x[vertices])
    order = 1 if direction == "decreasing" else -1  # undo the reflection
    ax.stairs(
        heights[::order], order * edges[::order], fill=True, color="C0", alpha=0.5, label="data"
    )
    ax.stairs(
        levels[::order],
        order * x[vertices][::order],
        baseline=None,
        color="C1",
        linewidth=1.5,
        label="monotone fit",
    )
    # The fit has a spike at the dense end, which would flatten all else.
    ax.set(xlabel="value", ylabel="density", ylim=(0, 1.2 * heights.max(initial=0) or None))
