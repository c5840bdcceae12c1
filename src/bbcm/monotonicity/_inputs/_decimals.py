"""Floats that stand for the same decimal are equal, though arithmetic left them an ulp apart."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from bbcm._arguments import Floats

# The relative error that a few operations leave, as in 0.1 + 0.2 or numpy.linspace.
NOISE = 2.0**-50
# No allowance passes this share of the distance to the next point, so real data stay apart.
_CLOSE = 2.0**-20


def reach(points: Any, size: Any, spacing: Any, precision: type[np.floating[Any]]) -> Any:
    """The largest value that stands for each point, or for less.

    The points come from arithmetic on numbers up to `size`, and the next one is `spacing` away.
    The values were rounded to `precision`.
    """
    noise = np.fmin(NOISE * size, _CLOSE * np.where(np.isinf(spacing), 1, spacing))
    largest = np.where(np.isfinite(points + noise), points + noise, points)
    if precision is np.float64:
        return largest
    rounded = np.asarray(points).astype(precision).astype(np.float64)
    return np.where(rounded - points < spacing / 2, np.maximum(rounded, largest), largest)


def evenly_spaced(low: float, high: float, count: int) -> Floats:
    """Like numpy.linspace, but correctly rounded where the ends are short decimals."""
    first, last = Fraction(repr(low)), Fraction(repr(high))
    unit = math.lcm(first.denominator, last.denominator)
    if max(abs(first), abs(last), Fraction(1)) * unit * count >= 2**52:
        return np.linspace(low, high, count)
    steps = count - 1
    whole = int(first * unit) * steps + int((last - first) * unit) * np.arange(count, dtype=float)
    return np.asarray(whole / (unit * steps))


def tidy(value: float, precision: type[np.floating[Any]]) -> float:
    """The decimal that a float stands for."""
    short = float(f"{value:.3g}")
    if float(np.float32(short)) == value:  # it was a float32 once
        return short
    return float(f"{value:.15g}" if precision is np.float64 else str(precision(value)))


def was_float32(values: Floats) -> bool:
    return bool((values.astype(np.float32) == values).all())
