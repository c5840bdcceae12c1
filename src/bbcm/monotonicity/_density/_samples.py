"""From a complete table of samples to their outcome (docs/methods.md)."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._density._ecdf import Ecdf, ExactSample, plain_ecdfs, why_empty
from bbcm.monotonicity._density._models import Sample, cluster_model, fitted_model, uniform_model
from bbcm.monotonicity._density._rounded import RoundedSample
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._doubts import Doubt, TiesWarning, UntestableError
from bbcm.monotonicity._gap import Statistic, WholeRange
from bbcm.monotonicity._inputs import Table
from bbcm.monotonicity._noise import NoiseModel, Resampling, UniformLaw
from bbcm.monotonicity._outcome import Outcome, gather


class Trial(NamedTuple):
    """A sample that waits for its simulations."""

    ecdf: Ecdf
    statistic: Statistic
    models: list[NoiseModel]


class DensityTest(NamedTuple):
    """What the user asked for."""

    support: Support
    method: str
    resampling: Resampling | None

    def __call__(self, table: Table) -> Outcome:
        if table.values.shape[1] == 0:
            return _refused(len(table.values), "sample is empty, or all of it is missing")
        outcome = self._test(table)
        return outcome if table.resolution is not None else self._unless_constant(table, outcome)

    def _test(self, table: Table) -> Outcome:
        count = len(table.values)
        is_plain = table.counts is None and table.resolution is None and self.support.grid is None
        if is_plain and self.resampling is None:
            return self._by_law(plain_ecdfs(table.values, self.support))
        outcomes, trials = {}, {}
        for row in range(count):
            try:
                sample = self._sample(table.of_samples(slice(row, row + 1)))
                if self.resampling is None:
                    outcomes[row] = self._by_law(sample.ecdf(self.support))
                else:
                    trials[row] = self._trial(sample)
            except UntestableError as error:
                outcomes[row] = _refused(1, str(error))
        outcomes.update(zip(trials, self._by_simulation(list(trials.values())), strict=True))
        return gather([(np.array([row]), outcomes[row]) for row in range(count)], count)

    def sizes(self, table: Table) -> NDArray[np.int64]:
        values = self.support.sign * table.values
        is_inside = (values >= self.support.lowest) & (values <= self.support.far_reach)
        masses = is_inside if table.counts is None else is_inside * table.counts
        return np.asarray(masses.sum(axis=1), np.int64)

    def _unless_constant(self, table: Table, outcome: Outcome) -> Outcome:
        """No density repeats one value, so that gets no p-value; unless the gap is 0."""
        values = table.values
        is_constant = (values[:, 0] == values[:, -1]) & (outcome.n > 1) & (outcome.statistic > 0)
        if not np.count_nonzero(is_constant):
            return outcome
        is_constant &= (values == values[:, :1]).all(axis=1)
        if not (count := int(np.count_nonzero(is_constant))):
            return outcome
        warning = TiesWarning(
            "the p-value is nan, as sample is constant; if it is rounded, pass its resolution"
        )
        doubts = (*outcome.doubts, Doubt("untestable", warning, count))
        return outcome._replace(pvalue=np.where(is_constant, np.nan, outcome.pvalue), doubts=doubts)

    def _sample(self, table: Table) -> Sample:
        return (ExactSample if table.resolution is None else RoundedSample).of(table, self.support)

    def _by_law(self, ecdf: Ecdf) -> Outcome:
        statistic = WholeRange()
        finding = statistic.find(ecdf.diagram)
        law = UniformLaw(self.method, np.maximum(ecdf.n, 1), ecdf.diagram.gap)
        pvalues = law.pvalues(statistic, finding.evidence, None)
        outcome = self._outcome(ecdf, finding.statistic, finding.place, pvalues)
        return outcome if ecdf.n.all() else outcome.refusing(ecdf.n == 0, why_empty(self.support))

    def _trial(self, sample: Sample) -> Trial:
        ecdf, support = sample.ecdf(self.support), self.support
        if sample.labels is not None:
            return Trial(ecdf, WholeRange(), [cluster_model(sample, ecdf, support)])
        models = [fitted_model(sample, ecdf, support), uniform_model(sample, ecdf, support)]
        return Trial(ecdf, WholeRange(), [model for model in models if model is not None])

    def _by_simulation(self, trials: list[Trial]) -> list[Outcome]:
        """Trials that have an equal model share its simulation."""
        sharing = defaultdict(list)
        for number, (ecdf, statistic, models) in enumerate(trials):
            for model in models:
                evidence = statistic.evidence(model.observed(ecdf.diagram))
                sharing[model, statistic].append((number, evidence))
        pvalues = np.zeros((len(trials), 1))
        for (model, statistic), members in sharing.items():
            numbers, evidence = map(list, zip(*members, strict=True))
            found = model.pvalues(statistic, np.concatenate(evidence), self.resampling)
            pvalues[numbers, 0] = np.maximum(pvalues[numbers, 0], found)
        outcomes = []
        for (ecdf, statistic, models), pvalue in zip(trials, pvalues, strict=True):
            finding = statistic.find(ecdf.diagram)
            outcome = self._outcome(ecdf, finding.statistic, finding.place, pvalue)
            outcomes.append(outcome._replace(doubts=outcome.doubts + models[0].doubts))
        return outcomes

    def _outcome(self, ecdf: Ecdf, statistic: Floats, place: Indices, pvalue: Floats) -> Outcome:
        location = self.support.sign * ecdf.x[np.arange(place.size), place] + 0.0
        record = ecdf.record(place.item(), self.support) if place.size == 1 else None
        return Outcome(statistic, pvalue, location, ecdf.n, ecdf.doubts, record)


def _refused(count: int, reason: str) -> Outcome:
    return Outcome.blank(np.zeros(count, np.int64)).refusing(True, reason)
