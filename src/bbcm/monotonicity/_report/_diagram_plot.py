"""Draws the cumulative diagram, its majorant and their gap."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bbcm._arguments import Floats
from bbcm._extras import require
from bbcm.monotonicity._report._axis import XAxis, is_free, legend_size, verbatim
from bbcm.monotonicity._report._bins import visible
from bbcm.monotonicity._report._stored import StoredDiagram, corners, text_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = {
    "steps": "empirical cdf",
    "grid": "empirical cdf on the grid",
    "cells": "empirical cdf of the cells",
    "sums": "cumulative sums",
}
_STRIP = 0.27  # of the height, for the gap
_UNSEEN = 0.002  # of the width: months of unequal length stay within it


def draw_diagram(stored: StoredDiagram, direction: str, ax: Axes) -> None:
    kind, vertices, index = stored["kind"], corners(stored), stored["gap_index"]
    x, y = stored["x"], stored["y"] / stored["y_unit"]
    hull = np.interp(x, x[vertices], y[vertices])
    # A step function's gap ends at a left limit.
    feet = np.append(y[0], y[:-1]) if kind == "steps" else y
    gaps = (hull - feet) * (1 if kind == "sums" else np.sqrt(stored["y_unit"]))
    segment = np.array([feet[index], hull[index]])

    hull_name = "least concave majorant"
    if direction == "increasing":  # undo the reflection
        hull_name = "greatest convex minorant"
        y, hull, segment = (0 - v if kind == "sums" else 1 - v for v in (y, hull, segment))
        x = x if kind == "sums" else -x
    if kind != "sums":
        where = text_of(x.item(index) + 0.0)
        ax.set_xlabel(verbatim(stored.get("x_name") or "value"))
        ax.set_ylabel("proportion of observations")
    else:
        name = verbatim(stored.get("y_name") or "y")
        ax.set_ylabel(f"cumulative sum of {name},\ncentred and scaled")
        axis = XAxis(stored)
        where = f"{axis.name} = {axis.text(max(index - 1, 0))}"
        is_even = _is_in_proportion(shares := axis.shares(), x[1:])
        if shares is None or (is_free(ax) and not is_even):
            axis.at(x[1:], ax)
        else:  # the origin belongs to no x
            x, y, hull, gaps = axis.to_scale(ax), y[1:], hull[1:], gaps[1:]
            index, vertices = max(index - 1, 0), np.append(0, vertices[vertices > 1] - 1)
            if not is_even:
                vertices, hull_name = np.arange(x.size), f"{hull_name} in the ranks of x"

    style = "steps-post" if kind == "steps" else "default"
    rising = x if kind == "sums" else stored["x"]
    some, vertices = visible(rising, gaps), vertices[visible(rising[vertices])]
    [curve] = ax.plot(x[some], y[some], "C0", linewidth=1.2, drawstyle=style, label=_CURVES[kind])
    ax.plot(x[vertices], hull[vertices], color="C1", linewidth=1.2, label=hull_name)
    label = f"largest gap, at {where}"
    ax.plot(x[[index, index]], segment, color="C3", linewidth=2, marker="_", label=label)
    shown = np.arange(x.size)[some]
    _add_strip(
        ax, np.asarray(curve.get_xdata(orig=False)), gaps[some], int(shown.searchsorted(index))
    )
    ax.legend(fontsize=legend_size(ax), bbox_to_anchor=(0, _STRIP, 1, 1 - _STRIP), loc="best")


def _is_in_proportion(shares: Floats | None, times: Floats) -> bool:
    """The diagram is a function of the rows' weight so far. Against any other x than one in
    proportion to that, its majorant would not look concave."""
    if shares is None or times[-1] == times[0]:
        return False
    return bool(np.abs(shares - (times - times[0]) / (times[-1] - times[0])).max() < _UNSEEN)


def _add_strip(ax: Axes, x: Floats, gaps: Floats, index: int) -> None:
    """Draw the gaps on a scale of their own, since in a large sample the two curves look like
    one."""
    ax.autoscale(axis="y")  # over all the panels that share it
    low, high = ax.get_ylim()
    ticks = require("matplotlib.ticker", "plot").AutoLocator().tick_values(low, high)
    ax.set_yticks(ticks[(low <= ticks) & (ticks <= high)])
    ax.set_ylim(low - (high - low) * _STRIP / (1 - _STRIP), high)
    # With sharex, pandas would take the strip for a lower panel, and remove the labels of `ax`.
    strip = ax.inset_axes((0, 0, 1, _STRIP), xticks=[])
    along = require("matplotlib.transforms", "plot").blended_transform_factory(
        ax.transData, strip.transData
    )
    strip.set(ylim=(0, 1.15 * gaps[index] or 1), xlim=(0, 1), ylabel="gap, as T")
    strip.fill_between(x, gaps, color="C3", alpha=0.3, linewidth=0.5, transform=along)
    strip.plot(x[[index, index]], [0, gaps[index]], color="C3", linewidth=2, transform=along)
    strip.yaxis.tick_right()
    strip.yaxis.set_label_position("right")
