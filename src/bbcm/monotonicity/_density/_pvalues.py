"""Pairs each sample with its statistic and its noise models, and finds the p-values."""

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
from bbcm.monotonicity._gap import Finding, Statistic, WholeRange
from bbcm.monotonicity._resampling import NoiseModel, Resampling


class Trial(NamedTuple):
    """Samples that wait for their p-values. The largest over the models counts."""

    ecdf: Ecdf
    measured: Ecdf  # the same, unless a scan has binned it
    statistic: Statistic
    models: list[NoiseModel]

    def find(self) -> Finding:
        diagram = self.measured.diagram
        return self.statistic.find(diagram, self.models[0].observed(diagram))


def law_trial(ecdf: Ecdf, method: str) -> Trial:
    law = UniformLaw(method, np.maximum(ecdf.n, 1), ecdf.diagram.gap)
    return Trial(ecdf, ecdf, WholeRange(), [law])


def whole_range_trial(sample: Sample, support: Support, method: str) -> Trial:
    ecdf = sample.ecdf(support)
    if method == "bootstrap":
        models = [cluster_model(sample, ecdf, ecdf.x[0], support.grid_reach)]
    elif method == "montecarlo":
        both = fitted_model(sample, ecdf, support), uniform_model(sample, ecdf, support)
        models = [model for model in both if model is not None]
    else:
        return law_trial(ecdf, method)
    return Trial(ecdf, ecdf, WholeRange(), models)


def scan_trial(sample: Sample, support: Support, method: str, resampling: Resampling) -> Trial:
    is_binned = True
    if isinstance(sample, ExactSample) and sample.labels is None:
        sample, is_binned = sample.expanded(), False
    ecdf = sample.ecdf(support)
    if ecdf.diagram.gap.item() <= ecdf.diagram.step:  # concave, and so in every window: p is 1
        return law_trial(ecdf, "auto")
    is_simulated = method_at(method, ecdf.n.item(), scan=True, is_binned=is_binned) != "corrected"
    if is_binned:
        return _binned_trial(sample, ecdf, is_simulated, resampling)
    steps = ecdf.lengths.item() - 1  # observations on the dense end are in no window
    model = Uniform(steps) if is_simulated else Bonferroni()
    return Trial(ecdf, ecdf, scan_of_steps(steps), [model])


def _binned_trial(sample: Sample, ecdf: Ecdf, is_simulated: bool, resampling: Resampling) -> Trial:
    (measured, cdf), n = binned(sample, ecdf), ecdf.n.item()
    if cdf.size < 3:  # one bin
        return law_trial(measured, "asymptotic")._replace(ecdf=ecdf)
    model: NoiseModel
    if sample.labels is None:
        model = Multinomial(cdf, n) if is_simulated else Bonferroni()
        return Trial(ecdf, measured, scan_of_bins(cdf, n, is_simulated), [model])
    model = cluster_model(sample, ecdf, measured.x[0], None)
    return Trial(ecdf, measured, model.scaled(scan_of_clusters(cdf, n), resampling), [model])


def pvalues_of(
    trials: list[Trial], findings: list[Finding], resampling: Resampling
) -> list[Floats]:
    """One for each entry of a finding's evidence. Equal models share a simulation."""
    sharing = defaultdict(list)
    for number, trial in enumerate(trials):
        for model in trial.models:
            sharing[model, trial.statistic].append(number)
    resampling.expect(simulations=len(sharing), samples=len(trials))
    pvalues = [np.zeros(finding.evidence.size) for finding in findings]
    for (model, statistic), numbers in sharing.items():
        evidence = np.concatenate([findings[number].evidence for number in numbers])
        found, start = model.pvalues(statistic, evidence, resampling), 0
        for own in (pvalues[number] for number in numbers):
            np.maximum(own, found[start : start + own.size], out=own)
            start += own.size
    return pvalues
