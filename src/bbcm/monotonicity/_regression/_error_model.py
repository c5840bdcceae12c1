"""What a model of a curve's errors, to draw from, adds to `NullModel`."""

from __future__ import annotations

from bbcm._arguments import Floats
from bbcm.monotonicity._gap import Diagram, Scan, Statistic, WholeRange, Windows
from bbcm.monotonicity._regression._curves import Curves, Finding, Sums
from bbcm.monotonicity._resampling import NullModel, Resampling
from bbcm.monotonicity._stored import candidates_of


class ErrorModel(NullModel):
    """A model of a curve's errors, which gives its p-value.

    Draws are on the scale of `curves.sums`: that of y times `curves.scales`.
    """

    _observed: Diagram | None = None  # the data, if the model has a sigma of its own

    def __init__(self, curves: Curves) -> None:
        self.curves, self.design = curves, curves.design
        self.size = 2 * curves.design.n

    def test(self, resampling: Resampling) -> Finding:
        """Measure the data, and find a p-value for each curve and each window of a lone one."""
        diagram = self.curves.diagram()
        statistic: Statistic = WholeRange()
        if "scan" in self.curves.given:
            statistic = self.scaled(_scan(self.curves), resampling)
        observed = statistic.find(diagram, self.observed(diagram))
        pvalues, windows = self.pvalues(statistic, observed.evidence, resampling), None
        if observed.stretches is not None:
            x, y, scale = diagram.x[0], diagram.y[0], self.curves.scales.item()
            windows = candidates_of(observed.stretches, x, y, scale, pvalues)
        pvalues = pvalues[: len(self.curves.y)]
        return Finding(observed.statistic, observed.place, pvalues, self.warnings, windows)

    def observed(self, diagram: Diagram) -> Diagram:
        return diagram if self._observed is None else self._observed.without_rounding()

    def studentised(self, draws: Sums, known_sigma: Floats | None = None) -> Diagram:
        """The draws' diagram, with sigma estimated as for the data, or else `known_sigma`."""
        if (estimator := self.curves.estimator) is not None:
            return draws.diagram(estimator(draws))
        return draws.diagram(self.curves.sigma if known_sigma is None else known_sigma)


def _scan(curves: Curves) -> Scan:
    """The scan whose windows go down to 8 observations or n / 24, or a quarter of a small
    sample."""
    ranks = curves.observations()
    windows = Windows.of(ranks, max(min(8, ranks[-1] / 4), ranks[-1] / 24, 2))
    return Scan(windows, windows.shares_of(curves.design.times[0]), windows.shortfalls())
