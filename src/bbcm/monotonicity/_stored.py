"""What a result keeps of the data, and the monotone estimate that it holds."""

from collections.abc import Callable
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap import moderate, vertices_of
from bbcm.monotonicity._violations import Candidates, Contrast, StoredContrast, items_of


class _InEveryFormat(TypedDict):
    kind: Literal["steps", "grid", "cells", "sums"]
    x: Floats
    y: Floats
    gap_index: int
    y_unit: float  # y / y_unit is a proportion, or for sums is on the statistic's scale


class StoredDiagram(_InEveryFormat, total=False):
    """The points that were tested, after reflection. A dict, so that pickles name no class.

    A result that an earlier release stored may lack any of the keys below.
    """

    far: float  # a density's: the end of the support where it is least
    positions: NDArray[Any] | None  # a curve's: the user's x at each point but the first
    categories: NDArray[Any] | None  # the labels, if positions are their codes
    scale: float  # the diagram sums scale times the user's y, less
    mean: float  # the mean of that
    range: list[float]  # the least and the greatest of the user's y
    is_share: bool  # a band's: y is 0 or 1, and the curve lies between them
    n: int  # a band's
    windows: Candidates  # only after a scan
    contrast: StoredContrast  # that decided a scan by contrasts
    clusters: int  # how many
    cluster_name: str
    draws: int  # behind their p-values, if those were resampled
    errors: Floats  # of the mean in each of the bins of `bin_edges`, or nan
    coefficients: dict[str, tuple[float, float]]  # of covariates, with their standard errors
    x_name: str  # of the user's x, or of a density's sample
    y_name: str
    x_unit: str
    zone: str  # of x, whose positions are in UTC


def corners(stored: StoredDiagram) -> Indices:
    """The vertices of the majorant."""
    return vertices_of(moderate(stored["x"]), stored["y"])


def user_x(stored: StoredDiagram, points: Indices) -> NDArray[Any]:
    """A curve's x at some points after the first."""
    positions, categories = stored["positions"], stored["categories"]
    x = points - 1 if positions is None else positions[points - 1]
    return x if categories is None else categories[x]


def deciding_contrast(stored: StoredDiagram | None, pvalue: Any) -> Contrast | None:
    if stored is None or "contrast" not in stored:
        return None
    points, _, change, t, freedom = stored["contrast"]
    a, b, c, d = items_of(user_x(stored, np.add(points, [1, 0, 1, 0])))
    return Contrast((a, b), (c, d), change, t, freedom, pvalue)


def fit_at_each_x(stored: StoredDiagram) -> Floats:
    """A curve's monotone fit."""
    vertices = corners(stored)
    return np.repeat(_levels_of_curve(stored, vertices), np.diff(vertices))


def _levels_of_curve(stored: StoredDiagram, vertices: Indices) -> Floats:
    """The fit between each two vertices of the majorant, in the units of y."""
    if "mean" not in stored:
        raise ValueError("this result was stored without its x and its mean: test again")
    if np.diff(stored["x"]).min() < 1e-13 * stored["x"][-1]:
        raise ValueError("the weights differ too much to fit: the least are lost in their sum")
    with np.errstate(all="ignore"):
        slopes = np.diff(stored["y"][vertices]) / np.diff(stored["x"][vertices])
        levels = (slopes + stored["mean"]) / stored["scale"]
    low, high = stored.get("range", (-np.inf, np.inf))  # which rounding must not leave
    return np.asarray(levels.clip(low, high))


def monotone_fit(stored: StoredDiagram, direction: str) -> tuple[NDArray[Any], Floats]:
    """The right end and the height of each step of the majorant's slope."""
    vertices = corners(stored)
    if stored["kind"] == "sums":
        levels = _levels_of_curve(stored, vertices)
        return user_x(stored, vertices[1:]), levels
    x = stored["x"][vertices]
    with np.errstate(over="ignore", under="ignore"):
        levels = np.diff(stored["y"][vertices]) / stored["y_unit"] / np.diff(x)
    if direction == "decreasing":
        return x[1:], levels
    # The first step starts at the support's lower end, so an empty stretch there is a step.
    if stored["kind"] != "grid" and x[-1] < stored.get("far", np.inf):
        return 0.0 - x[::-1], np.append(0.0, levels[::-1])
    return 0.0 - x[-2::-1], levels[::-1]


def text_of(item: Any) -> str:
    """A value of the user's x, for a label or a table."""
    if isinstance(item, np.datetime64):
        return str(np.datetime_as_string(item, unit="auto"))
    if isinstance(item, float):
        return f"{item:.6g}" if abs(item) < 1e5 else f"{item:.13g}"
    return str(item).removesuffix(" 00:00:00")


def range_text(low: Any, high: Any, text: Callable[[Any], str] = text_of) -> str:
    return text(low) if low == high else f"{text(low)} to {text(high)}"
