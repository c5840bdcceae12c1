"""Independent errors whose size and shape may change along x (docs/methods.md, "The scan")."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm.monotonicity._gap import Curves, Diagram, LocalVariances, Scan, local_sums
from bbcm.monotonicity._noise._curve_model import ANY_VARIANCES, Argument, Arguments, CurveModel
from bbcm.monotonicity._noise._local_draws import resample_within
from bbcm.monotonicity._noise._resampling import Resampling
from bbcm.monotonicity._noise._residuals import (
    fitted_precisions,
    local_residuals,
    precisions_of_rows,
    sizes_about_medians,
)
from bbcm.monotonicity._noise._stretches import places_to_cut, stretches

# The draws follow even a weak sign of a change of variance, as a missed one would raise the error
# rate. The statistic follows only a strong one, as a false one would cost power.
_WEAK_Z, _SHORTEST_DRAWN_FROM = 2.8, 8
_STRONG_Z, _SHORTEST_POOLED = 4, 20
_LEAST_EMPHASIS = 1e-7  # so that a running sum loses no row


class _Stretches(CurveModel):
    """The errors are alike within each of some stretches of x, which are found from the data."""

    method, allows_for = "bootstrap", ANY_VARIANCES
    _precisions: Floats | None  # of the rows, as the weights give them

    def __init__(self, curves: Curves, arguments: Arguments) -> None:
        super().__init__(curves, arguments)
        self.size = 4 * self.design.n + 300  # with its windows
        self._w = None if self.design.w is None else self.design.w[0]
        self._scatter: Floats | None = None  # of a summary table
        self._observed = Diagram(self.design.times, curves.sums.heights, np.ones(1))

    def _centred(self) -> Floats:
        y, scale = self.curves.y[0], self.curves.scales
        return np.asarray(y * scale - y[0] * scale)

    def _cut(self, sizes: Floats, squares: Floats) -> None:
        """Given each row's sums of absolute residuals and of their squares."""
        observations = self.curves.observations()
        places, n = places_to_cut(observations), observations[-1]
        rows = self.design.ranks[places].astype(np.intp)
        totals = (np.append(0, np.add.reduceat(a, rows[:-1]).cumsum()) for a in (sizes, squares))
        sums = np.array([observations[places], *totals])
        self._ends = rows[stretches(sums, max(_SHORTEST_DRAWN_FROM, n / 96), _WEAK_Z)]
        self._cuts = places[stretches(sums, max(_SHORTEST_POOLED, n / 24), _STRONG_Z)]
        self._emphasis = None
        if self._w is not None:
            # As in a sandwich estimator, a row's square counts as much as its error does.
            emphasis = self._group_variances() / np.diff(observations)
            self._emphasis = np.maximum(emphasis / emphasis.max(), _LEAST_EMPHASIS)

    def _group_variances(self) -> Floats:
        if self._w is None:
            return np.diff(self.curves.observations())
        starts = self.design.ranks[:-1].astype(np.intp)
        return np.add.reduceat(self._w**2 / self._precisions, starts)

    def scaled(self, scan: Scan, resampling: Resampling | None) -> Scan:
        squares = self._diagram(self._centred()[None], self._scatter).squares
        assert squares is not None
        groups = self.curves.observations(), self._group_variances(), self._emphasis
        return scan.with_variances(LocalVariances(scan.windows, *groups, self._cuts, squares))

    def _diagram(self, errors: Floats, scatter: Floats | None = None) -> Diagram:
        rows = self._w, self._precisions, self.design.ranks, self.curves.counts
        heights, squares = local_sums(errors, *rows, self._emphasis, scatter)
        return Diagram(self.design.times, heights, np.ones(1), squares=squares)

    def _by_stretch(self, values: Floats) -> Floats:
        """For each row, their sum over its stretch, for each observation in that."""
        starts, lengths, counts = self._ends[:-1], np.diff(self._ends), self.curves.counts
        observations = lengths if counts is None else np.add.reduceat(counts, starts)
        return np.repeat(np.add.reduceat(values, starts) / observations, lengths)


class LocalBootstrap(_Stretches):
    """Each row draws a residual from its own stretch, which keeps the errors' size and shape."""

    needs, accepts = Argument.SCAN, Argument.WEIGHTS | Argument.KNOWN_SIGMA | Argument.REPLICATES

    def __init__(self, curves: Curves, arguments: Arguments) -> None:
        super().__init__(curves, arguments)
        w, ranks = self._w, self.design.ranks
        self._precisions = None if w is None else precisions_of_rows(self._centred(), ranks, w)
        self._deviations = None if self._precisions is None else self._precisions**-0.5
        residuals = local_residuals(self._centred(), ranks, self._precisions)
        sizes = sizes_about_medians(residuals, ranks)
        self._cut(sizes, sizes**2)
        if not residuals.any():  # a few discrete values may agree by chance
            residuals = curves.with_residuals().checked_residuals()[0]
            residuals /= 1 if self._deviations is None else self._deviations
        self._residuals = residuals - self._by_stretch(residuals)

    def draw(self, rng: np.random.Generator, count: int) -> NDArray[np.uint64]:
        return rng.integers(2**64, size=(count, (self.design.n + 1) // 2), dtype=np.uint64)

    def diagram(self, words: NDArray[np.uint64]) -> Diagram:
        bits = words.view(np.uint32)
        return self._diagram(resample_within(bits, self._residuals, self._ends, self._deviations))


class LocalSummaries(_Stretches):
    """A summary table has no residuals, so its errors are Gaussian, with a stretch's variance."""

    needs, accepts = Argument.SCAN | Argument.REPLICATES | Argument.COUNTS, Argument.WEIGHTS

    def __init__(self, curves: Curves, arguments: Arguments) -> None:
        super().__init__(curves, arguments)
        counts, w = curves.counts, self._w
        assert counts is not None
        assert curves.scatter is not None
        assert w is not None
        self._freedom, w = counts - 1, w / counts
        variances = curves.scatter[0] / w / np.maximum(self._freedom, 1)
        precisions = np.ones(w.size)
        if Argument.WEIGHTS in arguments.given and self._freedom.any():
            precisions = fitted_precisions(w, np.sqrt(variances), lambda v: v, self._freedom)
        self._precisions, variances = precisions * counts, variances * precisions
        self._scatter = (variances * self._freedom)[None]
        lone = local_residuals(self._centred(), self.design.ranks, self._precisions)
        squares = np.where(counts > 1, counts * variances, lone**2)
        sizes = np.where(counts > 1, counts * np.sqrt(2 / math.pi * variances), np.abs(lone))
        self._cut(sizes, squares)
        self._variances = self._by_stretch(squares)
        self._deviations = np.sqrt(self._variances / self._precisions)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        shape = count, self.design.n
        return rng.standard_normal(shape), 2 * rng.standard_gamma(self._freedom / 2, shape)

    def diagram(self, noise: tuple[Floats, Floats]) -> Diagram:
        normals, chi_squares = noise
        return self._diagram(normals * self._deviations, chi_squares * self._variances)
