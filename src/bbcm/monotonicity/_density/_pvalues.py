"""Pairs each sample with its statistic and its null models, and finds the p-values."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._density._cluster_bootstrap import ClusteredValues
from bbcm.monotonicity._density._ecdf import Ecdf, ExactSample
from bbcm.monotonicity._density._rounded import RoundedSample
from bbcm.monotonicity._density._scan import (
    Sample,
    binned,
    scan_of_bins,
    scan_of_clusters,
    scan_of_steps,
)
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._density._uniform import (
    Bonferroni,
    Multinomial,
    RoundedUniform,
    Uniform,
    UniformLaw,
    method_at,
)
from bbcm.monotonicity._gap import ObservedStatistic, Statistic, WholeRange, moderate
from bbcm.monotonicity._resampling import NullModel, Resampling

# So fine a lattice is no rounding, and its cells still differ as doubles.
_FINEST = 2.0**48


def uniform_model(sample: Sample, ecdf: Ecdf, support: Support) -> NullModel:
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


def fitted_model(sample: Sample, ecdf: Ecdf, support: Support) -> NullModel | None:
    """Counts drawn from the monotone fit, if the cells are unequal; or else None.

    On unequal cells the uniform law is not least favourable. Under any decreasing density the gap
    is at most that of uniforms counted at its own cdf, which the majorant estimates.
    """
    is_histogram = isinstance(sample, RoundedSample) and sample.is_histogram
    if not is_histogram and (support.grid is None or support.has_even_grid()):
        return None
    return Multinomial(np.unique(np.clip(ecdf.majorant(ecdf.x[0]), 0, 1)), ecdf.n.item())


def cluster_model(sample: Sample, ecdf: Ecdf, x: Floats, reach: Floats | None) -> NullModel:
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


class PreparedSample(NamedTuple):
    """A sample's ecdf, its statistic, and its null models, whose largest p-value counts."""

    ecdf: Ecdf
    measured: Ecdf  # the same, unless a scan has binned it
    statistic: Statistic
    models: list[NullModel]

    def find(self) -> ObservedStatistic:
        diagram = self.measured.diagram
        return self.statistic.find(diagram, self.models[0].observed(diagram))


def with_uniform_law(ecdf: Ecdf, method: str) -> PreparedSample:
    law = UniformLaw(method, np.maximum(ecdf.n, 1), ecdf.diagram.gap)
    return PreparedSample(ecdf, ecdf, WholeRange(), [law])


def prepare_whole_range(sample: Sample, support: Support, method: str) -> PreparedSample:
    ecdf = sample.ecdf(support)
    if method == "bootstrap":
        models = [cluster_model(sample, ecdf, ecdf.x[0], support.grid_reach)]
    elif method == "montecarlo":
        both = fitted_model(sample, ecdf, support), uniform_model(sample, ecdf, support)
        models = [model for model in both if model is not None]
    else:
        return with_uniform_law(ecdf, method)
    return PreparedSample(ecdf, ecdf, WholeRange(), models)


def prepare_scan(
    sample: Sample, support: Support, method: str, resampling: Resampling
) -> PreparedSample:
    is_binned = True
    if isinstance(sample, ExactSample) and sample.labels is None:
        sample, is_binned = sample.expanded(), False
    ecdf = sample.ecdf(support) if isinstance(sample, RoundedSample) else sample.ecdf(support, True)
    if ecdf.diagram.gap.item() <= ecdf.diagram.step:  # concave, and so in every window: p is 1
        return with_uniform_law(ecdf, "auto")
    is_simulated = method_at(method, ecdf.n.item(), scan=True, is_binned=is_binned) != "corrected"
    if is_binned:
        return _prepare_binned_scan(sample, ecdf, is_simulated, resampling)
    steps = ecdf.lengths.item() - 1  # observations on the dense end are in no window
    model = Uniform(steps) if is_simulated else Bonferroni()
    return PreparedSample(ecdf, ecdf, scan_of_steps(steps), [model])


def _prepare_binned_scan(
    sample: Sample, ecdf: Ecdf, is_simulated: bool, resampling: Resampling
) -> PreparedSample:
    (measured, cdf), n = binned(sample, ecdf), ecdf.n.item()
    if cdf.size < 3:  # one bin
        return with_uniform_law(measured, "asymptotic")._replace(ecdf=ecdf)
    model: NullModel
    if sample.labels is None:
        model = Multinomial(cdf, n) if is_simulated else Bonferroni()
        return PreparedSample(ecdf, measured, scan_of_bins(cdf, n, is_simulated), [model])
    model = cluster_model(sample, ecdf, measured.x[0], None)
    return PreparedSample(
        ecdf, measured, model.scaled(scan_of_clusters(cdf, n), resampling), [model]
    )


def pvalues_of(
    samples: list[PreparedSample], statistics: list[ObservedStatistic], resampling: Resampling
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
