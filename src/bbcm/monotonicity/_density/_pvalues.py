"""Pairs each sample with its statistic and its null models, and finds the p-values."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._density._choose_model import (
    Sample,
    cluster_model,
    fitted_model,
    uniform_model,
)
from bbcm.monotonicity._density._ecdf import Ecdf, ExactSample
from bbcm.monotonicity._density._scan import binned, scan_of_bins, scan_of_clusters, scan_of_steps
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._density._uniform import (
    Bonferroni,
    Multinomial,
    Uniform,
    UniformLaw,
    method_at,
)
from bbcm.monotonicity._gap import ObservedStatistic, Statistic, WholeRange
from bbcm.monotonicity._resampling import NullModel, Resampling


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
    ecdf = sample.ecdf(support)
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
