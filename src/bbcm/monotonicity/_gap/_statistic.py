"""What a statistic is, and the one that looks at the whole range."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap._diagram import Diagram


class Finding(NamedTuple):
    """For each diagram of the data."""

    evidence: Floats  # what the draws are compared with
    statistic: Floats  # what the user is told
    place: Indices


class Statistic(Protocol):
    def evidence(self, diagram: Diagram) -> Floats:
        """A number for each diagram, which is large where the null hypothesis is in doubt."""

    def find(self, diagram: Diagram) -> Finding:
        """The same, with what a result reports."""


@dataclass(frozen=True)
class WholeRange:
    """T, the largest gap in units of the noise."""

    def evidence(self, diagram: Diagram) -> Floats:
        return np.where(diagram.gap > 0, diagram.gap / diagram.unit, 0)

    def find(self, diagram: Diagram) -> Finding:
        statistic = self.evidence(diagram)
        return Finding(statistic, statistic, diagram.place)
