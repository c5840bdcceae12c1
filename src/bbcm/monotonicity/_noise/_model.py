"""What a noise model is, and the one loop that resamples."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bbcm._arguments import Floats, generator, integer
from bbcm.monotonicity._doubts import Doubt
from bbcm.monotonicity._gap import Diagram, Statistic

_MAX_RESAMPLES = 10**9
# Draws are made in blocks that stay in the cache, and Ctrl-C is answered between them.
_NUMBERS_IN_A_BLOCK = 1 << 16


class Resampling(NamedTuple):
    count: int
    rng: np.random.Generator


def resampling_of(n_resamples: Any, rng: Any, is_needed: bool) -> Resampling | None:
    """Making a generator takes as long as a small test, so a law gets none."""
    count = integer(n_resamples, "n_resamples", 1, _MAX_RESAMPLES)
    return Resampling(count, generator(rng)) if is_needed else None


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

    def pvalues(
        self, statistic: Statistic, evidence: Floats, resampling: Resampling | None
    ) -> Floats:
        """(1 + k) / (1 + resamples) for each entry of `evidence`, where k draws reach it."""
        assert resampling is not None
        order = evidence.argsort()
        # In small or rounded samples the law has atoms; rounding must not decide those ties.
        thresholds = evidence[order] * (1 - 1e-12) - 1e-12
        reaching = np.zeros(evidence.size + 1, np.int64)  # exactly so many of the thresholds
        block = max(1, _NUMBERS_IN_A_BLOCK // self.size)
        for done in range(0, resampling.count, block):
            diagram = self.draw(resampling.rng, min(block, resampling.count - done))
            # A nan, from a degenerate draw, reaches all. That can only raise a p-value.
            np.add.at(reaching, thresholds.searchsorted(statistic.evidence(diagram), "right"), 1)
        pvalues = np.empty(evidence.size)
        pvalues[order] = (1 + resampling.count - reaching[:-1].cumsum()) / (1 + resampling.count)
        return pvalues


def random_signs(rng: np.random.Generator, count: int, length: int) -> Floats:
    """Rademacher variables, in a matrix of `count` rows."""
    words = rng.integers(2**64, size=(count, -(-length // 64)), dtype=np.uint64)
    bits = np.unpackbits(words.astype("<u8").view(np.uint8), 1, length, bitorder="little")
    return np.asarray((1 - 2 * bits.view(np.int8)).astype(np.float64))
