"""Cumulative diagrams, of the data or of draws of noise, and what a statistic on them is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import NOISE
from bbcm.monotonicity._gap._compiled import largest_gaps

HUGE = 2.0**900
TIE = 1e-12  # computed numbers with a smaller relative difference are equal
_ULPS_IN_A_HEIGHT = 256  # from the sums over tied x; each point of a window may add one more
_LARGEST_BEND = 1e-3  # the rounding of x is allowed a gap of at most this share of an observation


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


# It counts the thresholds that the evidence of each diagram reaches. A nan reaches them all.
Ranking: TypeAlias = Callable[[Diagram], Indices]


class Stretches(NamedTuple):
    """Places where a diagram lies under its chord: the points at both ends, and at the gap."""

    left: Indices
    place: Indices
    right: Indices


class ObservedStatistic(NamedTuple):
    """A statistic's value on each diagram of the data.

    A scan of a single diagram adds the windows that may be violations, and then `evidence` has an
    entry for each of those, from the strongest down.
    """

    evidence: Floats  # what the draws are compared with
    statistic: Floats  # what the user is told
    place: Indices
    stretches: Stretches | None = None


class Statistic(Protocol):
    """A measure of a diagram. Its evidence is a number that grows with a violation."""

    def ranking(self, thresholds: Floats) -> Ranking:
        """Return the ranking of diagrams among these values of evidence, which are in order."""

    def find(self, diagram: Diagram, observed: Diagram) -> ObservedStatistic:
        """What a result reports. `observed` is the same data, scaled as the draws are."""


@dataclass(frozen=True)
class WholeRange:
    """T, the largest gap in units of the noise."""

    def evidence(self, diagram: Diagram) -> Floats:
        return diagram.gap / (diagram.unit + 5e-324)  # so that no gap and no noise give 0

    def ranking(self, thresholds: Floats) -> Ranking:
        return lambda diagram: thresholds.searchsorted(self.evidence(diagram), "right")

    def find(self, diagram: Diagram, observed: Diagram) -> ObservedStatistic:
        statistic = self.evidence(diagram)
        evidence = statistic if observed is diagram else self.evidence(observed)
        return ObservedStatistic(evidence, statistic, diagram.place)
