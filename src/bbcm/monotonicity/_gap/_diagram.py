"""Cumulative diagrams, of the data or of draws of noise, with their gaps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap._hull import largest_gaps
from bbcm.monotonicity._inputs import NOISE

HUGE = 2.0**900
_ULPS_IN_A_HEIGHT = 256  # from the sums over tied x; each point of a window may add one more
_LARGEST_BEND = 1e-3  # of an observation


@dataclass(eq=False, slots=True)
class Diagram:
    """Any number of diagrams, indexed [sample, point]. They may all share one x or one y."""

    x: Floats
    y: Floats
    unit: Floats  # the noise's standard deviation over the whole range, so T = gap / unit
    largest: tuple[Floats, Indices] | None = None  # the gap and its place, once they are needed
    step: float = 0  # 1 if y jumps by that at each x, so that the gap reaches down to a left limit
    lengths: Indices | None = None  # if a diagram has only so many points

    @property
    def gap(self) -> Floats:
        """The largest distance from y up to its least concave majorant."""
        return self._largest()[0]

    @property
    def place(self) -> Indices:
        """The point at which that is reached."""
        return self._largest()[1]

    def _largest(self) -> tuple[Floats, Indices]:
        if self.largest is None:
            self.largest = largest_gaps(self.x, self.y, self.lengths, self.step > 0)
        return self.largest

    def of_sample(self, sample: int) -> Diagram:
        x, y, unit = (a[sample, None] if len(a) > 1 else a for a in (self.x, self.y, self.unit))
        return Diagram(x, y, unit, step=self.step)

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
        return replace(self, largest=(self.gap * is_real, self.place * is_real))


def moderate(x: Floats, largest: Floats | None = None) -> Floats:
    """x, scaled if need be so that a difference in it times a count does not overflow.

    Each sample is in order. `largest` is its last value, if unused places follow that.
    """
    size = np.maximum(-x[..., :1], x[..., -1:] if largest is None else largest)
    return x if size.max() < HUGE else x * np.where(size < HUGE, 1, 2.0**-100)
