"""Cumulative diagrams, of the data or of draws of noise, with their gaps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap._hull import largest_gaps

HUGE = 2.0**900


class Diagram(NamedTuple):
    """Any number of diagrams, indexed [sample, point]. They may all share one x or one y."""

    x: Floats
    y: Floats
    gap: Floats  # the largest distance from y up to its least concave majorant
    place: Indices  # the point at which that is reached
    unit: Floats  # the noise's standard deviation over the whole range, so T = gap / unit
    step: float = 0  # 1 if y jumps by that at each x, so that the gap reaches down to a left limit


def diagram_of(
    x: Floats, y: Floats, unit: Floats, lengths: Indices | None = None, has_steps: bool = False
) -> Diagram:
    """Where `lengths` is given, a diagram has only that many points."""
    return Diagram(x, y, *largest_gaps(x, y, lengths, has_steps), unit, float(has_steps))


def moderate(x: Floats, largest: Floats | None = None) -> Floats:
    """x, scaled if need be so that a difference in it times a count does not overflow.

    Each sample is in order. `largest` is its last value, if unused places follow that.
    """
    size = np.maximum(-x[..., :1], x[..., -1:] if largest is None else largest)
    return x if size.max() < HUGE else x * np.where(size < HUGE, 1, 2.0**-100)
