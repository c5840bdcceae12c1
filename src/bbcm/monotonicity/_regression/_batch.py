"""From a complete table of curves to their outcome (docs/methods.md)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._batch_result import Outcome, gather
from bbcm.monotonicity._gap import Faces, Finding
from bbcm.monotonicity._inputs import Column, Table
from bbcm.monotonicity._plots import MOST_UNBINNED, bin_edges, sandwich_errors
from bbcm.monotonicity._regression._assumptions import noise_doubts
from bbcm.monotonicity._regression._choose_model import curve_model
from bbcm.monotonicity._regression._covariates import Adjustment
from bbcm.monotonicity._regression._curves import Curves, Design, replicates
from bbcm.monotonicity._regression._cusum import power_scales
from bbcm.monotonicity._regression._error_model import Argument, Arguments, CurveModel
from bbcm.monotonicity._regression._reading import CurveData
from bbcm.monotonicity._regression._rounding_checks import rounding_doubts, rounding_noise
from bbcm.monotonicity._regression._rows import Rows, sets_of_rows
from bbcm.monotonicity._regression._summary_tables import summary_scatter, zeros_and_ones
from bbcm.monotonicity._resampling import Resampling
from bbcm.monotonicity._stored import Record, user_x
from bbcm.monotonicity._violations import Candidates, candidates_of
from bbcm.monotonicity._warnings import UntestableError


class CurveTest(NamedTuple):
    """What the user asked for."""

    data: CurveData
    sign: float
    method: str
    resampling: Resampling

    def run(self, table: Table) -> Outcome:
        data, parts = self.data, []
        try:
            sets_of_samples = list(ordered_rows(table, data))
        except UntestableError as error:
            return Outcome.blank(sizes(table)).refusing(True, str(error))
        for samples, rows in sets_of_samples:
            model = curve_model(self.method, data.arguments, sizes(rows.table)[0])
            if model.shares_draws:
                rows = rows.with_one_order_of_weights()
            sets = (model if data.covariates is None else CurveModel).sets(rows.table)
            for members in sets:
                some = rows if len(sets) == 1 else rows.of_samples(members)
                try:
                    outcome = self._test(some, model)
                except UntestableError as error:
                    outcome = Outcome.blank(sizes(some.table)).refusing(True, str(error))
                parts.append((samples[members], outcome))
        return gather(parts, len(table.values))

    def _test(self, rows: Rows, kind: type[CurveModel]) -> Outcome:
        """Test curves that one model of the noise can serve."""
        table, arguments = rows.table, self.data.arguments
        curves, nearly_constant = curves_of(rows, self.data, self.sign, kind)
        if not (varying := np.count_nonzero(curves.sigma)):
            raise UntestableError(why_constant(arguments))
        model = kind(curves, arguments)
        finding, pvalues = model.test(self.resampling)
        # Without draws, the evidence is the value of M that has the p-value, or one near it.
        strength = finding.statistic if kind.resamples else finding.evidence
        doubts = rounding_doubts(curves, kind, nearly_constant) or noise_doubts(
            curves, kind, arguments, strength
        )
        record = self._record(curves, table, finding, pvalues) if len(curves.y) == 1 else None
        if record is not None and "windows" in record and kind.resamples:
            record["draws"] = self.resampling.draws
        outcome = Outcome(
            finding.statistic,
            pvalues[: len(curves.y)],
            _x_at(table.x, finding.place - 1),
            sizes(table),
            (*doubts, *model.doubts_after(pvalues), *model.doubts),
            record,
        )
        if varying < len(curves.y):
            return outcome.refusing(curves.sigma == 0, why_constant(arguments))
        return outcome

    def _record(self, curves: Curves, table: Table, finding: Finding, pvalues: Floats) -> Record:
        record = record_of(curves, table.x, self.data.x)
        if (fit := curves.adjustment) is not None:
            numbers = zip(fit.coefficients.tolist(), fit.standard_errors.tolist(), strict=True)
            record["coefficients"] = dict(zip(fit.names, numbers, strict=True))
        if finding.faces is not None:
            record["windows"] = _candidates(curves, record, finding.faces, pvalues)
        # For other curves a plot can do without, or finds them from the diagram.
        is_few = finding.faces is not None and curves.design.groups <= MOST_UNBINNED
        if is_few or curves.labels is not None or curves.adjustment is not None:
            record["errors"] = _standard_errors(curves)
        return record


def ordered_rows(table: Table, data: CurveData) -> Iterator[tuple[Indices, Rows]]:
    """Each set of curves that have the same ties and counts, in order of x."""
    if (n := table.values.shape[1]) < 2:
        where = " inside interval" * data.has_interval
        raise UntestableError(f"y must have at least 2 observations{where}, got {n}")
    if not data.arguments.is_binomial:
        yield from sets_of_rows(table)
        return
    for sample in np.arange(len(table.values))[:, None]:
        [(_, rows)] = sets_of_rows(zeros_and_ones(table.of_samples(sample), data.y.precision))
        yield sample, rows


def curves_of(
    rows: Rows, data: CurveData, sign: float, model: type[CurveModel]
) -> tuple[Curves, int]:
    """Their sums and their sigma; and how many of them vary only by rounding."""
    table, ranks, unit = rows
    if ranks.size < 3:
        raise UntestableError("x must have at least 2 distinct values, but all are equal")
    w = None if table.weights is None else np.ascontiguousarray(table.weights)
    design, y, adjustment = Design.of(ranks, w), np.ascontiguousarray(table.values), None
    model.check_design(design)
    if data.covariates is not None and table.covariates is not None:
        z = data.covariates.of_rows(table.covariates[0].astype(np.intp))
        labels = None if table.cluster is None else table.cluster[0]
        adjustment = Adjustment(y[0], z, ranks, None if w is None else w[0], labels)
        y = adjustment.adjusted[None]
    scales, nearly_constant = power_scales(y, sign, rounding_noise(data.y.precision))
    counts = scatter = None
    if table.counts is not None:
        counts, (scales, scatter) = table.counts[0], summary_scatter(table, scales)
    sums, estimator = design.sums(y, scales).of_means(counts, scatter), data.arguments.estimator
    if estimator is replicates and sums.freedom == 0:
        raise UntestableError(
            'sigma="replicates" needs tied x, but all x are distinct'
            if counts is None
            else "counts must be over 1 somewhere, or sigma cannot be estimated"
        )
    if estimator is None:
        sigma = np.maximum(data.sigma * np.abs(scales) * (1 if unit is None else unit), 5e-324)
    else:
        sigma = estimator(sums)
    curves = Curves(y, scales, sums, sigma, estimator, table.cluster, counts, scatter, adjustment)
    return curves, nearly_constant


def why_constant(arguments: Arguments) -> str:
    if arguments.is_binomial:
        return "y is 0 in every row, or 1 in every row, so the gap has no scale"
    if Argument.COVARIATES in arguments.given:
        return "y is constant, once it is adjusted for the covariates"
    if Argument.COUNTS in arguments.given:
        return "sigma is 0 in every row, or nothing beside y, so the gap has no scale"
    where = " within each group of tied x" * (arguments.estimator is replicates)
    return f"y is constant{where}, so sigma cannot be estimated; pass sigma"


def record_of(curves: Curves, x: NDArray[Any] | None, column: Column | None) -> Record:
    """Of a single curve. x is that of its ordered table, which came from `column`."""
    scale, times = curves.scales.item(), curves.design.times[0]
    return Record(
        kind="sums",
        x=times,
        y=curves.sums.heights[0],
        gap_index=curves.sums.place.item(),
        y_unit=curves.sigma.item() * math.sqrt(times.item(-1)),
        positions=None if x is None else x[0],
        categories=None if column is None else column.levels,
        scale=scale,
        mean=curves.sums.centre.item() + scale * curves.y.item(0),
    )


def sizes(table: Table) -> NDArray[np.int64]:
    n = np.empty(len(table.values), np.int64)
    n[:] = table.values.shape[1] if table.counts is None else table.counts.sum(axis=1)
    return n


def _candidates(curves: Curves, record: Record, faces: Faces, pvalues: Floats) -> Candidates:
    ranks = curves.observations()
    low, high = user_x(record, faces.left + 1), user_x(record, faces.right)
    lengths = ranks[faces.right] - ranks[faces.left]
    return candidates_of(
        faces, record["x"], record["y"], record["scale"], low, high, lengths, pvalues
    )


def _standard_errors(curves: Curves) -> Floats:
    """Of the mean in each bin of a plot: from a known sigma, or else from its own rows."""
    design, scale = curves.design, curves.scales.item()
    edges = design.ranks[bin_edges(design.times[0])].astype(np.intp)
    w = np.ones(design.n) if design.w is None else design.w[0]
    if curves.estimator is None and curves.labels is None:
        return np.asarray(curves.sigma / np.sqrt(np.add.reduceat(w, edges[:-1])) / abs(scale))
    labels, scatter = (None if a is None else a[0] for a in (curves.labels, curves.scatter))
    errors = sandwich_errors(curves.y[0] * scale, w, edges, labels, curves.counts, scatter)
    return errors / abs(scale)


def _x_at(x: NDArray[Any] | None, groups: Indices) -> NDArray[Any]:
    if x is None:
        return groups
    return x[0, groups] if len(x) == 1 else x[np.arange(len(x)), groups]
