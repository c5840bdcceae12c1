"""What a statistic is, and the one that looks at the whole range."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap._diagram import Diagram

TIE = 1e-12  # computed numbers with a smaller relative difference are equal
# For each of some diagrams, how many thresholds its evidence reaches. A nan reaches all.
Ranking: TypeAlias = Callable[[Diagram], Indices]


class Stretches(NamedTuple):
    """Places where a diagram lies under its chord: the points at both ends, and at the gap."""

    left: Indices
    place: Indices
    right: Indices


class ObservedStatistic(NamedTuple):
    """A statistic's value on the data.

    For each diagram of the data. A scan of a single one adds the windows that may be violations,
    and then `evidence` has an entry for each of those, from the strongest down.
    """

    evidence: Floats  # what the draws are compared with
    statistic: Floats  # what the user is told
    place: Indices
    stretches: Stretches | None = None


class Statistic(Protocol):
    """A measure of a diagram. Its evidence is a number that grows with a violation."""

    def ranking(self, thresholds: Floats) -> Ranking:
        """The thresholds are of evidence, in rising order."""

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
