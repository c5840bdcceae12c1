"""Cumulative diagrams, of the data or of draws of noise, with their gaps."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap._hull import largest_gaps
from bbcm.monotonicity._inputs import NOISE

HUGE = 2.0**900
_ULPS_IN_A_HEIGHT = 256  # from the sums over tied x; each point of a window may add one more
_LARGEST_BEND = 1e-3  # of an observation


class Diagram(NamedTuple):
    """Any number of diagrams, indexed [sample, point]. They may all share one x or one y."""

    x: Floats
    y: Floats
    gap: Floats  # the largest distance from y up to its least concave majorant
    place: Indices  # the point at which that is reached
    unit: Floats  # the noise's standard deviation over the whole range, so T = gap / unit
    step: float = 0  # 1 if y jumps by that at each x, so that the gap reaches down to a left limit
    squares: Floats | None = None  # the running sum of a curve's local squares

    def rounding(self, points: Any) -> Floats:
        """The gap that rounding alone can give a window of so many points, for each diagram.

        Without noise, a bootstrap would take that for both the gap and its scale.
        """
        x, y = self.x, self.y
        of_sums = np.spacing(np.abs(y).max(axis=1, keepdims=True)) * (_ULPS_IN_A_HEIGHT + points)
        # The rounding of x bends a straight line.
        shift = NOISE * np.maximum(-x[:, :1], x[:, -1:]) / (x[:, -1:] - x[:, :1])
        return np.asarray(of_sums + np.fmin(shift * np.abs(y[:, -1:]), _LARGEST_BEND))

    def without_rounding(self) -> Diagram:
        is_real = self.gap > self.rounding(self.x.shape[1])[:, 0]
        return self._replace(gap=self.gap * is_real, place=self.place * is_real)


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
