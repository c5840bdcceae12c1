"""From a complete table of samples to their results (docs/methods.md)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm.monotonicity._batch_result import BatchResult, combine_batches
from bbcm.monotonicity._density._cluster_bootstrap import ClusteredValues
from bbcm.monotonicity._density._ecdf import ExactSample, plain_ecdfs, why_empty
from bbcm.monotonicity._density._pvalues import (
    PreparedSample,
    prepare_scan,
    prepare_whole_range,
    pvalues_of,
    with_uniform_law,
)
from bbcm.monotonicity._density._rounded import RoundedSample
from bbcm.monotonicity._density._scan import candidates
from bbcm.monotonicity._density._support import MAX_GRID, Support
from bbcm.monotonicity._gap import ObservedStatistic
from bbcm.monotonicity._inputs import Mask, Table
from bbcm.monotonicity._resampling import Resampling
from bbcm.monotonicity._stored import no_candidates
from bbcm.monotonicity._warnings import PendingWarning, TiesWarning, UntestableError


class DensityTest(NamedTuple):
    """What the user asked for."""

    support: Support
    method: str
    scan: bool
    resampling: Resampling

    def run(self, table: Table) -> BatchResult:
        if table.values.shape[1] == 0:
            return BatchResult.refused(
                self.sizes(table), "sample is empty, or all of it is missing"
            )
        batch = self._test(table)
        return batch if table.resolution is not None else self._unless_constant(table, batch)

    def _test(self, table: Table) -> BatchResult:
        count, grid = len(table.values), self.support.grid
        if grid is not None and count * grid.size > MAX_GRID:  # each sample has its own heights
            halves = np.array_split(np.arange(count), 2)
            return combine_batches(
                [(one, self._test(table.of_samples(one))) for one in halves], count
            )
        is_plain = table.counts is None and table.resolution is None and grid is None
        if is_plain and self.method not in ("montecarlo", "bootstrap") and not self.scan:
            prepared = with_uniform_law(plain_ecdfs(table.values, self.support), self.method)
            observed = prepared.find()
            return self._result(
                prepared,
                observed,
                prepared.models[0].pvalues(prepared.statistic, observed.evidence, self.resampling),
            )
        results, ready = {}, {}
        for sample in range(count):
            try:
                ready[sample] = self._prepare(table.of_samples(slice(sample, sample + 1)))
            except UntestableError as error:
                results[sample] = BatchResult.refused(np.zeros(1, np.int64), error)
        results.update(zip(ready, self._results(list(ready.values())), strict=True))
        return combine_batches(
            [(np.array([sample]), results[sample]) for sample in range(count)], count
        )

    def sizes(self, table: Table) -> NDArray[np.int64]:
        is_inside = self._inside(table)[1]
        masses = is_inside if table.counts is None else is_inside * table.counts
        return np.asarray(masses.sum(axis=1), np.int64)

    def _inside(self, table: Table) -> tuple[Floats, Mask]:
        """The reflected values, and which of them lie in the support."""
        values = self.support.sign * table.values
        return values, (values >= self.support.lowest) & (values <= self.support.far_reach)

    def _unless_constant(self, table: Table, batch: BatchResult) -> BatchResult:
        """The results, with nan for a constant sample whose gap is not 0: no density gives one."""
        largest = batch.statistic.item(batch.statistic.argmax())
        fewest = batch.n.item(batch.n.argmin())
        if self.support.grid is None and not self.scan and 2 * largest**2 < fewest:
            return batch  # a constant sample would have T^2 = n
        values, is_inside = self._inside(table)
        low = np.where(is_inside, values, np.inf).min(axis=1, keepdims=True)
        is_constant = ((values == low) | ~is_inside).all(axis=1)
        is_constant &= (batch.n > 1) & (batch.statistic > 0)
        if not np.count_nonzero(is_constant):
            return batch
        warning = TiesWarning(
            "the p-value is nan, as sample is constant; if it is rounded, pass its resolution"
        )
        warnings = (
            *batch.warnings,
            PendingWarning("untestable", warning, np.flatnonzero(is_constant)),
        )
        return batch._replace(pvalue=np.where(is_constant, np.nan, batch.pvalue), warnings=warnings)

    def _prepare(self, table: Table) -> PreparedSample:
        sample = (ExactSample if table.resolution is None else RoundedSample).of(
            table, self.support
        )
        if self.scan:
            return prepare_scan(sample, self.support, self.method, self.resampling)
        return prepare_whole_range(sample, self.support, self.method)

    def _results(self, ready: list[PreparedSample]) -> list[BatchResult]:
        statistics = [prepared.find() for prepared in ready]
        return list(
            map(self._result, ready, statistics, pvalues_of(ready, statistics, self.resampling))
        )

    def _result(
        self, prepared: PreparedSample, observed: ObservedStatistic, pvalues: Floats
    ) -> BatchResult:
        ecdf, measured, _, models = prepared
        count, sign = ecdf.n.size, self.support.sign
        stored = ecdf.stored(self.support) if count == 1 else None
        if stored is not None and self.scan:
            stretches = observed.stretches
            stored["windows"] = (
                no_candidates()
                if stretches is None
                else candidates(measured, stretches, pvalues, sign)
            )
            if models[0].resamples:
                stored["draws"] = self.resampling.draws
        if stored is not None and isinstance(models[0], ClusteredValues):
            stored["clusters"] = models[0].count
        location = sign * measured.x[np.arange(count), observed.place] + 0.0
        warnings = ecdf.warnings + models[0].warnings
        batch = BatchResult(observed.statistic, pvalues[:count], location, ecdf.n, warnings, stored)
        if np.count_nonzero(ecdf.n) == count:
            return batch
        return batch.refusing(ecdf.n == 0, why_empty(self.support))
