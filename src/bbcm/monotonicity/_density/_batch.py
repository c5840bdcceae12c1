"""From a complete table of samples to their results (docs/methods.md)."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm.monotonicity._columns import Mask, Table
from bbcm.monotonicity._density._ecdf import (
    Ecdf,
    ExactSample,
    RoundedSample,
    plain_ecdfs,
    why_empty,
)
from bbcm.monotonicity._density._null_models import (
    Bonferroni,
    ClusteredValues,
    Multinomial,
    RoundedUniform,
    Uniform,
    UniformLaw,
    method_at,
)
from bbcm.monotonicity._density._scan import (
    Sample,
    binned,
    candidates,
    scan_of_bins,
    scan_of_clusters,
    scan_of_steps,
)
from bbcm.monotonicity._density._support import MAX_GRID, Support
from bbcm.monotonicity._gap import (
    NullModel,
    ObservedStatistic,
    Resampling,
    Statistic,
    WholeRange,
    moderate,
)
from bbcm.monotonicity._report import BatchResult, combine_batches, no_candidates
from bbcm.monotonicity._warnings import PendingWarning, TiesWarning, UntestableError

# A lattice of this many cells is as good as unrounded, but its edges still differ as doubles.
_FINEST = 2.0**48


class DensityTest(NamedTuple):
    """The options of one call of `density_test`, and the steps that test a table under them."""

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
            prepared = _with_uniform_law(plain_ecdfs(table.values, self.support), self.method)
            observed, [law] = prepared.find(), prepared.models
            pvalues = law.pvalues(prepared.statistic, observed.evidence, self.resampling)
            return self._result(prepared, observed, pvalues)
        results, ready = {}, {}
        for sample in range(count):
            try:
                ready[sample] = self._prepare(table.of_samples(slice(sample, sample + 1)))
            except UntestableError as error:
                results[sample] = BatchResult.refused(np.zeros(1, np.int64), error)
        samples = list(ready.values())
        found = [prepared.find() for prepared in samples]
        batches = map(self._result, samples, found, _pvalues_of(samples, found, self.resampling))
        results.update(zip(ready, batches, strict=True))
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

    def _prepare(self, table: Table) -> _PreparedSample:
        sample = (ExactSample if table.resolution is None else RoundedSample).of(
            table, self.support
        )
        if self.scan:
            return _prepare_scan(sample, self.support, self.method, self.resampling)
        return _prepare_whole_range(sample, self.support, self.method)

    def _result(
        self, prepared: _PreparedSample, observed: ObservedStatistic, pvalues: Floats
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


def _uniform_model(sample: Sample, ecdf: Ecdf, support: Support) -> NullModel:
    """Uniform values, rounded and counted as the sample was."""
    n, grid = ecdf.n.item(), support.grid
    if grid is not None:
        grid = (grid - support.near) / _span(grid, support)
    if isinstance(sample, ExactSample):
        return Uniform(n) if grid is None else Multinomial(grid, n)
    if sample.is_histogram:
        bins = (sample.edges - support.near) / (sample.edges[-1] - support.near)
        return Multinomial(np.unique(np.clip(bins, 0, 1)), n)
    lattices = _lattices(sample, _span(ecdf.x[0], support), support)
    return RoundedUniform(lattices, None if grid is None else grid.tobytes())


def _fitted_model(sample: Sample, ecdf: Ecdf, support: Support) -> NullModel | None:
    """Counts drawn from the monotone fit, if the cells are unequal; or else None.

    On unequal cells the uniform law is not least favourable. Under any decreasing density the gap
    is at most that of uniforms counted at its own cdf, which the majorant estimates.
    """
    is_histogram = isinstance(sample, RoundedSample) and sample.is_histogram
    if not is_histogram and (support.grid is None or support.has_even_grid()):
        return None
    return Multinomial(np.unique(np.clip(ecdf.majorant(ecdf.x[0]), 0, 1)), ecdf.n.item())


def _cluster_model(sample: Sample, ecdf: Ecdf, x: Floats, reach: Floats | None) -> NullModel:
    """The wild cluster bootstrap on the points x. Unrounded values up to `reach` count there."""
    assert sample.labels is not None
    counts = np.ones(sample.labels.size) if sample.counts is None else sample.counts
    if isinstance(sample, RoundedSample):
        return ClusteredValues(
            sample.labels, counts, sample.ends, sample.cells, x, ecdf.majorant(x)
        )
    x = np.unique(x)
    ends = sample.values.searchsorted(x if reach is None else reach, "right")
    return ClusteredValues(sample.labels, counts, ends, None, moderate(x), ecdf.majorant(x))


def _lattices(
    sample: RoundedSample, span: float, support: Support
) -> tuple[tuple[float, float, float, float], ...]:
    """The sample's lattices, as `RoundedUniform` takes them. An infinite support ends with its last
    observation."""
    found = []
    for lattice, _, _, counts in sample.runs:
        last = lattice.last
        if math.isinf(support.far):
            last = round(sample.edges[-1] / lattice.step - lattice.phase - 0.5, 0)
        if (cells := last - lattice.first + 1) < _FINEST:
            first_edge = (lattice.upper_edges(lattice.first) - support.near) / span
            found.append((counts.sum(), max(cells, 1), first_edge, lattice.step / span))
        else:
            found.append((counts.sum(), _FINEST, 1 / _FINEST, 1 / _FINEST))
    return tuple(found)


def _span(x: Floats, support: Support) -> float:
    return float(x[-1] if math.isinf(support.far) else support.far) - support.near


class _PreparedSample(NamedTuple):
    """A sample's ecdf, its statistic, and its null models, whose largest p-value counts."""

    ecdf: Ecdf
    measured: Ecdf  # the same, unless a scan has binned it
    statistic: Statistic
    models: list[NullModel]

    def find(self) -> ObservedStatistic:
        diagram = self.measured.diagram
        return self.statistic.find(diagram, self.models[0].observed(diagram))


def _with_uniform_law(ecdf: Ecdf, method: str) -> _PreparedSample:
    law = UniformLaw(method, np.maximum(ecdf.n, 1), ecdf.diagram.gap)
    return _PreparedSample(ecdf, ecdf, WholeRange(), [law])


def _prepare_whole_range(sample: Sample, support: Support, method: str) -> _PreparedSample:
    ecdf = sample.ecdf(support)
    if method == "bootstrap":
        models = [_cluster_model(sample, ecdf, ecdf.x[0], support.grid_reach)]
    elif method == "montecarlo":
        both = _fitted_model(sample, ecdf, support), _uniform_model(sample, ecdf, support)
        models = [model for model in both if model is not None]
    else:
        return _with_uniform_law(ecdf, method)
    return _PreparedSample(ecdf, ecdf, WholeRange(), models)


def _prepare_scan(
    sample: Sample, support: Support, method: str, resampling: Resampling
) -> _PreparedSample:
    is_binned = True
    if isinstance(sample, ExactSample) and sample.labels is None:
        sample, is_binned = sample.expanded(), False
    ecdf = sample.ecdf(support) if isinstance(sample, RoundedSample) else sample.ecdf(support, True)
    if ecdf.diagram.gap.item() <= ecdf.diagram.step:  # concave, and so in every window: p is 1
        return _with_uniform_law(ecdf, "auto")
    is_simulated = method_at(method, ecdf.n.item(), scan=True, is_binned=is_binned) != "corrected"
    if is_binned:
        return _prepare_binned_scan(sample, ecdf, is_simulated, resampling)
    steps = ecdf.lengths.item() - 1  # observations on the dense end are in no window
    model = Uniform(steps) if is_simulated else Bonferroni()
    return _PreparedSample(ecdf, ecdf, scan_of_steps(steps), [model])


def _prepare_binned_scan(
    sample: Sample, ecdf: Ecdf, is_simulated: bool, resampling: Resampling
) -> _PreparedSample:
    (measured, cdf), n = binned(sample, ecdf), ecdf.n.item()
    if cdf.size < 3:  # one bin
        return _with_uniform_law(measured, "asymptotic")._replace(ecdf=ecdf)
    model: NullModel
    if sample.labels is None:
        model = Multinomial(cdf, n) if is_simulated else Bonferroni()
        return _PreparedSample(ecdf, measured, scan_of_bins(cdf, n, is_simulated), [model])
    model = _cluster_model(sample, ecdf, measured.x[0], None)
    return _PreparedSample(
        ecdf, measured, model.scaled(scan_of_clusters(cdf, n), resampling), [model]
    )


def _pvalues_of(
    samples: list[_PreparedSample], statistics: list[ObservedStatistic], resampling: Resampling
) -> list[Floats]:
    """For each sample, a p-value for each entry of its evidence. Equal models share draws."""
    sharing = defaultdict(list)
    for number, prepared in enumerate(samples):
        for model in prepared.models:
            sharing[model, prepared.statistic].append(number)
    resampling.expect(simulations=len(sharing), samples=len(samples))
    pvalues = [np.zeros(observed.evidence.size) for observed in statistics]
    for (model, statistic), numbers in sharing.items():
        evidence = np.concatenate([statistics[number].evidence for number in numbers])
        found, start = model.pvalues(statistic, evidence, resampling), 0
        for own in (pvalues[number] for number in numbers):
            np.maximum(own, found[start : start + own.size], out=own)
            start += own.size
    return pvalues
