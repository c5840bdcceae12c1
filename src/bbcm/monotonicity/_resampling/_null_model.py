"""What a null model is, and how its draws give p-values."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap import TIE, Diagram, Scan, Statistic
from bbcm.monotonicity._resampling._loop import Resampling
from bbcm.monotonicity._warnings import PendingWarning

# A rival can only raise a p-value, and one above this is no discovery anyway.
_WORTH_A_RIVAL = 0.1
_DRAWS_FOR_THE_SCALES = 200  # which gives each to about 2%


class NullModel:
    """The noise under the least favourable null hypothesis, a flat density or a constant mean.

    A model draws it, and turns the draws into diagrams for any statistic to measure. One that has
    a law for the gap overrides `pvalues` instead.
    """

    size: int  # about how many numbers one draw holds
    resamples: ClassVar[bool] = True
    warnings: tuple[PendingWarning, ...] = ()

    def draw(self, rng: np.random.Generator, count: int) -> Any:
        """The random numbers of so many draws. Threads take turns here, so do little else."""
        raise NotImplementedError

    def diagram(self, noise: Any) -> Diagram:
        """The diagrams of what `draw` gave, which it may use up. It must not change the model."""
        raise NotImplementedError

    def observed(self, diagram: Diagram) -> Diagram:
        """The data's diagram, scaled as the draws are."""
        return diagram

    def scaled(self, scan: Scan, resampling: Resampling) -> Scan:
        """The scan, with the scales that this noise gives its windows."""
        return scan

    def drawn_gaps(self, scan: Scan, resampling: Resampling) -> Floats:
        """The gap of each window in some further draws, to find its scale from."""
        gaps = resampling.extra(
            self, _DRAWS_FOR_THE_SCALES, lambda noise: scan.gaps(self.diagram(noise))
        )
        return np.asarray(gaps)

    def rival(self) -> NullModel | None:
        """Another model that the data leave open. The larger of the two p-values counts."""
        return None

    def pvalues(self, statistic: Statistic, evidence: Floats, resampling: Resampling) -> Floats:
        pvalues = self._resampled(statistic, evidence, resampling)
        if pvalues.min() <= _WORTH_A_RIVAL and (rival := self.rival()):
            resampling.expect(simulations=1, samples=0)
            return np.maximum(pvalues, rival.pvalues(statistic, evidence, resampling))
        return pvalues

    def _resampled(self, statistic: Statistic, evidence: Floats, resampling: Resampling) -> Floats:
        """(1 + k) / (1 + resamples) for each entry of `evidence`, where k draws reach it."""
        order = evidence.argsort()
        # In small or rounded samples the law has atoms; rounding must not decide those ties.
        thresholds = evidence[order] * (1 - TIE * np.sign(evidence[order])) - TIE
        ranking = statistic.ranking(thresholds)
        reaching = np.zeros(evidence.size + 1, np.int64)  # exactly so many of the thresholds

        def keep(ranks: Indices) -> None:
            np.add.at(reaching, ranks, 1)

        resampling.run(self, resampling.draws, lambda noise: ranking(self.diagram(noise)), keep)
        pvalues = np.empty(evidence.size)
        pvalues[order] = (1 + resampling.draws - reaching[:-1].cumsum()) / (1 + resampling.draws)
        return pvalues
