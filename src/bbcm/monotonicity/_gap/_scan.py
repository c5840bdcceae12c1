"""The gap on windows of every length (docs/methods.md, "The scans over windows")."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm._law import isf, log_quantile, logsf
from bbcm.monotonicity._gap._compiled import stretches_of, thresholds_reached, window_gaps
from bbcm.monotonicity._gap._diagram import TIE, Diagram, ObservedStatistic, Ranking, Stretches

_WHOLE_RANGE_SHARE = 0.25  # of the level; equal shares would lose most of the power against a line
_STARTS_IN_A_LENGTH = 6
# A Gaussian walk of k steps falls short of its limit by this over sqrt(k).
_SHORTFALL = 1.165  # 2 |zeta(1/2)| / sqrt(2 pi)


def lengths(first: float, last: float) -> Floats:
    """Lengths, from the first towards the last, by factors of sqrt(2)."""
    steps = 2 * math.log2(last / first)
    return np.asarray(first * 2 ** np.copysign(np.arange(int(abs(steps) + 1e-9) + 1) / 2, steps))


class Windows(NamedTuple):
    """The ranges of a diagram that a scan looks at.

    Window k runs from the point first[k] to last[k]. The first is the whole range.
    """

    first: Indices
    last: Indices
    counts: Indices  # of the windows of each length, from the longest

    @classmethod
    def of(cls, ranks: Floats, shortest: float) -> Windows:
        """The windows of every length, down to `shortest`.

        `ranks` counts the observations up to each point.
        """
        n = ranks[-1]
        sizes = np.append(n, np.rint(lengths(n, min(n, shortest))[1:]))
        starts = [
            np.rint(np.linspace(0, n - m, 1 + math.ceil(_STARTS_IN_A_LENGTH * (n - m) / m)))
            for m in sizes
        ]
        kind = np.repeat(np.arange(sizes.size), [len(some) for some in starts])
        low = np.concatenate(starts)
        high = np.minimum(low + sizes[kind], n)
        # The ranks of bins are computed, and may miss a whole number by their last bits.
        first = ranks.searchsorted(low + TIE * n, "right") - 1
        last = ranks.searchsorted(high - TIE * n)
        # Ties make windows equal, or leave them with no point inside.
        distinct = np.sort(np.unique(first * ranks.size + last, return_index=True)[1])
        kept = distinct[(last[distinct] - first[distinct] > 1) | (distinct == 0)]
        counts = np.bincount(kind[kept])
        return cls(first[kept], last[kept], counts[counts > 0])

    def shares_of(self, clock: Floats) -> Floats:
        """Each window's share of a total, which `clock` has accumulated at each point."""
        return np.asarray((clock[self.last] - clock[self.first]) / (clock[-1] - clock[0]))

    def shortfalls(self) -> Floats:
        return np.asarray(_SHORTFALL / np.sqrt(self.last - self.first))


class Scan:
    """The least, over the windows, of a window's p-value divided by its share of the level.

    That quotient is Bonferroni's p-value, and the evidence is minus its logarithm. A window's
    p-value is sf(gap / (unit sqrt(variance)) + shift). Unless `variances` gives it, that variance
    is the window's share; but without `shares` the diagram counts observations, and it is the
    window's own count.
    """

    def __init__(
        self,
        windows: Windows,
        shares: Floats | None,
        shifts: Floats,
        variances: Floats | None = None,
    ) -> None:
        self.windows, self._shares, self._shifts = windows, shares, shifts
        self._roots = np.ones(shifts.size) if shares is None else np.sqrt(shares)
        self._variances = None
        if shares is not None:
            # A window whose weight is lost in the rounding of the total can show nothing.
            variances = shares if variances is None else variances
            self._variances = np.where(shares == 0, np.inf, variances)[None]
        counts = windows.counts
        levels = (1 - _WHOLE_RANGE_SHARE) / (max(counts.size - 1, 1) * counts)
        levels[0] = _WHOLE_RANGE_SHARE if counts.size > 1 else 1
        self._log_levels = np.log(levels)
        # The whole range's quotient is at most 1 / levels[0], which smaller gaps cannot beat.
        self._least = np.repeat(isf(np.minimum(levels / levels[0], 1)), counts) - shifts

    def gaps(self, diagram: Diagram) -> Floats:
        """The gap of every window, in the diagram's unit."""
        gaps = self._gaps(diagram, np.zeros((1, self._shifts.size)))
        return np.where(np.isfinite(gaps), gaps, 0)

    def scaled_to(self, typical: Floats) -> Scan:
        """Rescale each window so that its typical gap has the value 1, which is the mean of M to
        three digits."""
        # Where the monotone fit is exact, both the gap and the noise are only rounding.
        scales = np.where(typical > 1e-8 * typical[0], typical / (1 - self._shifts), np.inf)
        return Scan(self.windows, self._shares, self._shifts, scales**2)

    def ranking(self, thresholds: Floats) -> Ranking:
        """A function that counts the thresholds that each draw reaches.

        Each threshold becomes a value for each length, so that no draw needs its evidence.
        """
        log_pvalues = np.minimum(self._log_levels[:, None] - thresholds, 0)
        values = log_quantile(log_pvalues, is_right=True)

        def reached(diagram: Diagram) -> Indices:
            unit = np.ones(1) if self._shares is None else diagram.unit
            return thresholds_reached(
                diagram.x,
                diagram.y,
                unit,
                self._variances,
                self.windows,
                self._shifts,
                values,
                diagram.step,
            )

        return reached

    def find(self, diagram: Diagram, observed: Diagram) -> ObservedStatistic:
        first, last, counts = self.windows
        scales = self._roots[None] if self._variances is None else np.sqrt(self._variances)
        gaps = self._gaps(observed, np.nan_to_num(self._least * scales, nan=0, posinf=np.inf))
        is_candidate = gaps > 0
        if self._shares is not None:
            is_candidate = gaps * observed.unit[:, None] > observed.rounding(last - first)
        values = np.where(is_candidate, gaps / scales, 0) + self._shifts
        is_candidate[:, 0] = True
        samples, chosen = is_candidate.nonzero()
        evidence = np.repeat(self._log_levels, counts)[chosen] - logsf(values[samples, chosen])
        order = np.lexsort((-evidence, samples))
        strongest = order[samples.searchsorted(np.arange(len(gaps)))]
        listed = order if len(gaps) == 1 else strongest
        samples, chosen = samples[listed], chosen[listed]
        left, place, right = stretches_of(
            diagram.x, diagram.y, samples, first[chosen], last[chosen]
        )
        statistic = np.array(
            [self._statistic(diagram, sample, chosen[sample]) for sample in range(len(gaps))]
        )
        found = Stretches(left, place, right) if len(gaps) == 1 else None
        return ObservedStatistic(evidence[listed], statistic, place[: len(gaps)], found)

    def _statistic(self, diagram: Diagram, sample: int, window: int) -> float:
        """T, as if the window were all of the data."""
        gap = self._gaps(diagram.of_sample(sample), np.zeros((1, 1)), slice(window, window + 1))
        return float(gap.item() / self._roots[window])

    def _gaps(self, diagram: Diagram, least: Floats, chosen: slice = slice(None)) -> Floats:
        first, last = self.windows.first[chosen], self.windows.last[chosen]
        unit = None if self._shares is None else diagram.unit
        return window_gaps(diagram.x, diagram.y, first, last, unit, least, diagram.step)
