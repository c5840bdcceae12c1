"""What a model of a curve's errors adds to `NullModel`."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices, flag, integer
from bbcm.monotonicity._gap import Diagram, Scan, Statistic, WholeRange, Windows
from bbcm.monotonicity._inputs import Table
from bbcm.monotonicity._regression._curves import Curves, Design, Estimator, Sums, replicates, rice
from bbcm.monotonicity._resampling import NullModel, Resampling
from bbcm.monotonicity._violations import Candidates, StoredContrast, candidates_of
from bbcm.monotonicity._warnings import PendingWarning


class Argument(enum.Flag):
    """What a user may pass that bears on the model. A later one says more of what is wanted."""

    NONE = 0
    WEIGHTS = enum.auto()
    KNOWN_SIGMA = enum.auto()  # one for each row, unless it comes with the next
    ONE_SIGMA = enum.auto()
    REPLICATES = enum.auto()  # sigma="replicates", unless it comes with the next
    COUNTS = enum.auto()
    COVARIATES = enum.auto()
    SCAN = enum.auto()
    MAX_LAG = enum.auto()
    CLUSTER = enum.auto()
    BAND = enum.auto()  # no test is wanted
    SIGMA = KNOWN_SIGMA | ONE_SIGMA | REPLICATES  # of any kind

    def names(self) -> list[str]:
        """The arguments' names, as the user wrote them."""
        shown = ("weights", "sigma", "counts", "covariates", "scan", "max_lag", "cluster")
        return [name for name in shown if self & Argument[name.upper()]]


class Departure(enum.Enum):
    """What the errors may have that a check warns of, unless the model allows for it."""

    COPIES = enum.auto()
    DEPENDENCE = enum.auto()
    SHARED_WITHIN_TIES = enum.auto()
    WRONG_WEIGHTS = enum.auto()
    CHANGING_SPREAD = enum.auto()
    UNDERSTATED_SIGMA = enum.auto()
    TIGHT_REPLICATES = enum.auto()
    WIDE_RANGE = enum.auto()  # of y, beside which they are lost in the rounding of its sums


# A model that takes each row's variance from the data has no use for what the call says of it.
ANY_VARIANCES = frozenset(
    {
        Departure.WRONG_WEIGHTS,
        Departure.CHANGING_SPREAD,
        Departure.UNDERSTATED_SIGMA,
        Departure.TIGHT_REPLICATES,
    }
)


class Arguments(NamedTuple):
    given: Argument
    max_lag: int = 0
    is_binomial: bool = False  # then the summary table stands for its rows in every way

    def with_options(self, scan: object, max_lag: object) -> Arguments:
        given = self.given | Argument.SCAN if flag(scan, "scan") else self.given
        if max_lag is None:
            return Arguments(given, 0, self.is_binomial)
        lag = integer(max_lag, "max_lag", 0, 10**9)
        return Arguments(given | Argument.MAX_LAG, lag, self.is_binomial)

    @property
    def estimator(self) -> Estimator | None:
        """The estimator of sigma, unless it is known."""
        if Argument.KNOWN_SIGMA in self.given:
            return None
        return replicates if Argument.REPLICATES in self.given and not self.is_binomial else rice


class Finding(NamedTuple):
    """What a method finds. The arrays have an entry for each curve."""

    statistic: Floats
    place: Indices
    pvalue: Floats
    warnings: tuple[PendingWarning, ...] = ()
    # Of the scan of a single curve, as in `StoredDiagram`:
    windows: Candidates | None = None
    contrast: StoredContrast | None = None


class ErrorModel(NullModel):
    """A model of a curve's errors, which gives its p-value.

    Draws are on the scale of `curves.sums`: that of y times `curves.scales`.
    """

    method: ClassVar[str]  # the name that users ask for it by
    needs: ClassVar[Argument] = Argument.NONE  # it serves only calls with all of these
    accepts: ClassVar[Argument] = Argument.NONE  # besides those; any other is refused
    refusals: ClassVar[dict[Argument, str]] = {}  # where there is more to say than that
    allows_for: ClassVar[frozenset[Departure]] = frozenset()
    shares_draws: ClassVar[bool] = False  # among the curves that have one design
    _observed: Diagram | None = None  # the data, if the model has a sigma of its own

    def __init__(self, curves: Curves, arguments: Arguments) -> None:
        self.curves, self.arguments, self.design = curves, arguments, curves.design
        self.size = 2 * curves.design.n

    def test(self, resampling: Resampling) -> Finding:
        """Measure the data, and find a p-value for each curve and each window of a lone one."""
        diagram = self.curves.diagram()
        statistic: Statistic = WholeRange()
        if Argument.SCAN in self.arguments.given:
            statistic = self.scaled(_scan(self.curves), resampling)
        observed = statistic.find(diagram, self.observed(diagram))
        resampling.expect(simulations=self.resamples, samples=len(self.curves.y))
        pvalues, windows = self.pvalues(statistic, observed.evidence, resampling), None
        if observed.stretches is not None:
            x, y, scale = diagram.x[0], diagram.y[0], self.curves.scales.item()
            windows = candidates_of(observed.stretches, x, y, scale, pvalues)
        warnings = (*self.warnings_after(pvalues), *self.warnings)
        pvalues = pvalues[: len(self.curves.y)]
        return Finding(observed.statistic, observed.place, pvalues, warnings, windows)

    def observed(self, diagram: Diagram) -> Diagram:
        return diagram if self._observed is None else self._observed.without_rounding()

    def studentised(self, draws: Sums, known_sigma: Floats | None = None) -> Diagram:
        """The draws' diagram, with sigma estimated as for the data, or else `known_sigma`."""
        if (estimator := self.curves.estimator) is not None:
            return draws.diagram(estimator(draws))
        return draws.diagram(self.curves.sigma if known_sigma is None else known_sigma)

    def warnings_after(self, pvalues: Floats) -> Sequence[PendingWarning]:
        """The warnings that depend on the p-values."""
        return ()

    @classmethod
    def check_design(cls, design: Design) -> None:
        """Refuse one that the model cannot be fitted on."""

    @classmethod
    def sets(cls, table: Table) -> Sequence[Indices | slice]:
        """The curves that one model can serve together. A fitted one serves a single curve."""
        return list(np.arange(len(table.values))[:, None])


def _scan(curves: Curves) -> Scan:
    """The scan whose windows go down to 8 observations or n / 24, or a quarter of a small
    sample."""
    ranks = curves.observations()
    windows = Windows.of(ranks, max(min(8, ranks[-1] / 4), ranks[-1] / 24, 2))
    return Scan(windows, windows.shares_of(curves.design.times[0]), windows.shortfalls())
