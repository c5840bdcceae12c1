"""What a noise model is, and the one loop that resamples."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._doubts import Doubt
from bbcm.monotonicity._gap import Diagram, Scan, Statistic

MAX_RESAMPLES = 10**9
# Draws are made in blocks of under a megabyte, and Ctrl-C is answered between them.
_NUMBERS_IN_A_BLOCK = 120_000
# A rival can only raise a p-value, and one above this is no discovery anyway.
_WORTH_A_RIVAL = 0.1
_DRAWS_FOR_THE_SCALES = 200  # which gives each to about 2%


class Resampling(NamedTuple):
    draws: int
    rng: np.random.Generator


class NoiseModel:
    """The noise under the least favourable null hypothesis, a flat density or a constant mean.

    A model draws diagrams of it, and knows nothing of the statistic that will measure them. One
    that has a law for the gap overrides `pvalues` instead.
    """

    size: int  # about how many numbers one draw holds
    doubts: tuple[Doubt, ...] = ()

    def draw(self, rng: np.random.Generator, count: int) -> Diagram:
        raise NotImplementedError

    def observed(self, diagram: Diagram) -> Diagram:
        """The data's diagram, scaled as the draws are."""
        return diagram

    def scaled(self, scan: Scan, resampling: Resampling | None) -> Scan:
        """The scan, with the scales that this noise gives its windows."""
        return scan

    def drawn_gaps(self, scan: Scan, resampling: Resampling | None) -> Floats:
        """Those of each window in some further draws, to find such scales from."""
        assert resampling is not None
        counts = blocks(_DRAWS_FOR_THE_SCALES, self.size)
        return np.concatenate([scan.gaps(self.draw(resampling.rng, count)) for count in counts])

    def rival(self) -> NoiseModel | None:
        """Another model that the data leave open. The larger of the two p-values counts."""
        return None

    def pvalues(
        self, statistic: Statistic, evidence: Floats, resampling: Resampling | None
    ) -> Floats:
        assert resampling is not None
        pvalues = self._resampled(statistic, evidence, resampling)
        if pvalues.min() <= _WORTH_A_RIVAL and (rival := self.rival()):
            return np.maximum(pvalues, rival.pvalues(statistic, evidence, resampling))
        return pvalues

    def _resampled(self, statistic: Statistic, evidence: Floats, resampling: Resampling) -> Floats:
        """(1 + k) / (1 + resamples) for each entry of `evidence`, where k draws reach it."""
        order = evidence.argsort()
        # In small or rounded samples the law has atoms; rounding must not decide those ties.
        thresholds = evidence[order] * (1 - 1e-12 * np.sign(evidence[order])) - 1e-12
        reaching = np.zeros(evidence.size + 1, np.int64)  # exactly so many of the thresholds
        for count in blocks(resampling.draws, self.size):
            drawn = statistic.evidence(self.draw(resampling.rng, count))
            # A nan, from a degenerate draw, reaches all. That can only raise a p-value.
            np.add.at(reaching, thresholds.searchsorted(drawn, "right"), 1)
        pvalues = np.empty(evidence.size)
        pvalues[order] = (1 + resampling.draws - reaching[:-1].cumsum()) / (1 + resampling.draws)
        return pvalues


def blocks(draws: int, size: int) -> Iterator[int]:
    """How many draws to make at a time, if each holds `size` numbers."""
    block = max(1, _NUMBERS_IN_A_BLOCK // size)
    return (min(block, draws - done) for done in range(0, draws, block))
