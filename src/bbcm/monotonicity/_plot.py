"""Draws a test's result. Call it through ``result.plot()``; it needs matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bbcm._extras import require
from bbcm.monotonicity._diagram import Diagram

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(diagram: Diagram, direction: str, location: Any, title: str, ax: Axes | None) -> Axes:
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    kind, vertices, index = diagram["kind"], diagram["vertices"], diagram["gap_index"]
    x, y = diagram["x"], diagram["y"] / diagram["y_unit"]
    # A step function's gap ends at a left limit.
    foot = y[max(index - 1, 0)] if kind == "steps" else y[index]
    gap = np.array([foot, np.interp(x[index], x[vertices], y[vertices])])

    hull = "least concave majorant"
    if direction == "increasing":  # undo the reflection
        hull = "greatest convex minorant"
        x, y, gap = (x, -y, -gap) if kind == "sums" else (-x, 1 - y, 1 - gap)

    if kind == "sums":
        curve = "cumulative sums"
        ax.set_xlabel("observations, in order of x")
        ax.set_ylabel(r"cumulative sum of $(y - \bar y)\,/\,(\sigma \sqrt{n})$")
    else:
        curve = "empirical cdf" if kind == "steps" else "empirical cdf on the grid"
        ax.set_xlabel("value")
        ax.set_ylabel("proportion of observations")
    style = "steps-post" if kind == "steps" else "default"
    ax.plot(x, y, color="C0", linewidth=1.2, drawstyle=style, label=curve)
    ax.plot(x[vertices], y[vertices], color="C1", linewidth=1.2, label=hull)
    if isinstance(location, np.datetime64):
        where = str(np.datetime_as_string(location, unit="auto"))
    elif isinstance(location, float):
        where = f"{location:.6g}" if abs(location) < 1e5 else f"{location:.13g}"
    else:
        where = str(location)
    if kind == "sums":  # the axis counts observations
        where = f"x = {where}"
    ax.plot(
        [x[index]] * 2, gap, color="C3", linewidth=2, marker="_", label=f"largest gap, at {where}"
    )
    ax.set_title(f"Null: {direction}.  {title}")
    ax.legend(fontsize="small")
    return ax
