"""From a complete table of curves to their outcome (docs/methods.md)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._doubts import UntestableError
from bbcm.monotonicity._gap import Curves, Design, Estimator, WholeRange, power_scales, replicates
from bbcm.monotonicity._inputs import Column, Table
from bbcm.monotonicity._noise import CurveModel, Resampling
from bbcm.monotonicity._outcome import Outcome, gather
from bbcm.monotonicity._record import Record
from bbcm.monotonicity._regression._checks import doubts_about
from bbcm.monotonicity._regression._rows import sets_of_rows


class CurveTest(NamedTuple):
    """What the user asked for."""

    sign: float
    model: type[CurveModel]
    estimator: Estimator | None  # of sigma, unless it is known
    sigma: float  # if it is known, the factor that all rows share
    resampling: Resampling | None
    y: Column
    levels: NDArray[Any] | None  # of x
    has_interval: bool

    def __call__(self, table: Table) -> Outcome:
        count, n = table.values.shape
        if n < 2:
            where = " inside interval" * self.has_interval
            reason = f"y must have at least 2 observations{where}, got {n}"
            return Outcome.blank(sizes(table)).refusing(True, reason)
        parts = []
        for samples, (ordered, ranks) in sets_of_rows(table):
            sets = self.model.sets(ordered)
            for members in sets:
                some = ordered if len(sets) == 1 else ordered.of_samples(members)
                try:
                    outcome = self._test(some, ranks)
                except UntestableError as error:
                    outcome = Outcome.blank(sizes(some)).refusing(True, str(error))
                parts.append((samples[members], outcome))
        return gather(parts, count)

    def _test(self, table: Table, ranks: Floats) -> Outcome:
        """Test curves that one model of the noise can serve."""
        curves, variation = self._curves(table, ranks)
        is_constant = curves.sigma == 0
        if (constant := np.count_nonzero(is_constant)) == is_constant.size:
            raise UntestableError(self._why_constant())
        model, statistic, diagram = self.model(curves), WholeRange(), curves.diagram()
        finding = statistic.find(diagram)
        observed = model.observed(diagram)
        evidence = finding.evidence if observed is diagram else statistic.evidence(observed)
        pvalue = model.pvalues(statistic, evidence, self.resampling)
        doubts = doubts_about(curves, finding.statistic, variation, self.y.precision, self.model)
        outcome = Outcome(
            finding.statistic,
            pvalue,
            _x_at(table.x, finding.place - 1),
            sizes(table),
            (*doubts, *model.doubts),
            self._record(curves, table.x, finding.place) if len(curves.y) == 1 else None,
        )
        return outcome.refusing(is_constant, self._why_constant()) if constant else outcome

    def _curves(self, table: Table, ranks: Floats) -> tuple[Curves, Floats]:
        """Also return the range of each curve over its size."""
        if ranks.size < 3:
            raise UntestableError("x must have at least 2 distinct values, but all are equal")
        w = None if table.weights is None else np.ascontiguousarray(table.weights)
        design, y = Design.of(ranks, w), np.ascontiguousarray(table.values)
        self.model.check_design(design)
        if self.estimator is replicates and design.groups == design.n:
            raise UntestableError('sigma="replicates" needs tied x, but all x are distinct')
        scales, variation = power_scales(y, self.sign)
        if math.isnan(variation.sum()):
            raise ValueError("y must be finite, but holds inf")
        sums = design.sums(y, scales)
        if self.estimator is None:
            of_a_row = 1 if table.sigma is None else table.sigma[:, 0]
            sigma = np.maximum(self.sigma * np.abs(scales) * of_a_row, 5e-324)
        else:
            sigma = self.estimator(sums)
        return Curves(y, scales, sums, sigma, self.estimator, table.cluster), variation

    def _why_constant(self) -> str:
        where = " within each group of tied x" * (self.estimator is replicates)
        return f"y is constant{where}, so sigma cannot be estimated; pass sigma"

    def _record(self, curves: Curves, x: NDArray[Any] | None, place: Indices) -> Record:
        scale, times = curves.scales.item(), curves.design.times[0]
        return Record(
            kind="sums",
            x=times,
            y=curves.sums.heights[0],
            gap_index=place.item(),
            y_unit=curves.sigma.item() * math.sqrt(times[-1]),
            positions=None if x is None else x[0],
            categories=self.levels,
            scale=scale,
            mean=curves.sums.centre.item() + scale * curves.y.item(0),
        )


def sizes(table: Table) -> NDArray[np.int64]:
    return np.full(len(table.values), table.values.shape[1], np.int64)


def _x_at(x: NDArray[Any] | None, groups: Indices) -> NDArray[Any]:
    if x is None:
        return groups
    return x[0, groups] if len(x) == 1 else x[np.arange(len(x)), groups]
