"""From a complete table of samples to their outcome (docs/methods.md)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm.monotonicity._batch_result import Outcome, gather
from bbcm.monotonicity._density._ecdf import ExactSample, plain_ecdfs, why_empty
from bbcm.monotonicity._density._pvalues import (
    Trial,
    law_trial,
    pvalues_of,
    scan_trial,
    whole_range_trial,
)
from bbcm.monotonicity._density._rounded import RoundedSample
from bbcm.monotonicity._density._scan import candidates
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._gap import Finding
from bbcm.monotonicity._inputs import Mask, Table
from bbcm.monotonicity._resampling import Resampling
from bbcm.monotonicity._violations import no_candidates
from bbcm.monotonicity._warnings import Doubt, TiesWarning, UntestableError


class DensityTest(NamedTuple):
    """What the user asked for."""

    support: Support
    method: str
    scan: bool
    resampling: Resampling

    def run(self, table: Table) -> Outcome:
        if table.values.shape[1] == 0:
            return _refused(len(table.values), "sample is empty, or all of it is missing")
        outcome = self._test(table)
        return outcome if table.resolution is not None else self._unless_constant(table, outcome)

    def _test(self, table: Table) -> Outcome:
        count = len(table.values)
        is_plain = table.counts is None and table.resolution is None and self.support.grid is None
        if is_plain and self.method not in ("montecarlo", "bootstrap") and not self.scan:
            trial = law_trial(plain_ecdfs(table.values, self.support), self.method)
            finding = trial.find()
            return self._outcome(
                trial,
                finding,
                trial.models[0].pvalues(trial.statistic, finding.evidence, self.resampling),
            )
        outcomes, trials = {}, {}
        for sample in range(count):
            try:
                trials[sample] = self._trial(table.of_samples(slice(sample, sample + 1)))
            except UntestableError as error:
                outcomes[sample] = _refused(1, str(error))
        outcomes.update(zip(trials, self._outcomes(list(trials.values())), strict=True))
        return gather([(np.array([sample]), outcomes[sample]) for sample in range(count)], count)

    def sizes(self, table: Table) -> NDArray[np.int64]:
        is_inside = self._inside(table)[1]
        masses = is_inside if table.counts is None else is_inside * table.counts
        return np.asarray(masses.sum(axis=1), np.int64)

    def _inside(self, table: Table) -> tuple[Floats, Mask]:
        """The reflected values, and which of them lie in the support."""
        values = self.support.sign * table.values
        return values, (values >= self.support.lowest) & (values <= self.support.far_reach)

    def _unless_constant(self, table: Table, outcome: Outcome) -> Outcome:
        """No density repeats one value, so that gets no p-value; unless the gap is 0."""
        is_constant = (outcome.n > 1) & (outcome.statistic > 0)
        if self.support.grid is None and not self.scan:  # then its gap is all of the sample
            is_constant &= 2 * outcome.statistic**2 > outcome.n
        if not np.count_nonzero(is_constant):
            return outcome
        values, is_inside = self._inside(table)
        low = np.where(is_inside, values, np.inf).min(axis=1, keepdims=True)
        is_constant &= ((values == low) | ~is_inside).all(axis=1)
        if not (count := int(np.count_nonzero(is_constant))):
            return outcome
        warning = TiesWarning(
            "the p-value is nan, as sample is constant; if it is rounded, pass its resolution"
        )
        doubts = (*outcome.doubts, Doubt("untestable", warning, count))
        return outcome._replace(pvalue=np.where(is_constant, np.nan, outcome.pvalue), doubts=doubts)

    def _trial(self, table: Table) -> Trial:
        sample = (ExactSample if table.resolution is None else RoundedSample).of(
            table, self.support
        )
        if self.scan:
            return scan_trial(sample, self.support, self.method, self.resampling)
        return whole_range_trial(sample, self.support, self.method)

    def _outcomes(self, trials: list[Trial]) -> list[Outcome]:
        findings = [trial.find() for trial in trials]
        return list(
            map(self._outcome, trials, findings, pvalues_of(trials, findings, self.resampling))
        )

    def _outcome(self, trial: Trial, finding: Finding, pvalues: Floats) -> Outcome:
        ecdf, measured, _, models = trial
        count, sign = ecdf.n.size, self.support.sign
        record = ecdf.record(self.support) if count == 1 else None
        if record is not None and self.scan:
            faces = finding.faces
            record["windows"] = (
                no_candidates() if faces is None else candidates(measured, faces, pvalues, sign)
            )
            if models[0].resamples:
                record["draws"] = self.resampling.draws
        location = sign * measured.x[np.arange(count), finding.place] + 0.0
        doubts = ecdf.doubts + models[0].doubts
        outcome = Outcome(finding.statistic, pvalues[:count], location, ecdf.n, doubts, record)
        return (
            outcome
            if np.count_nonzero(ecdf.n) == count
            else outcome.refusing(ecdf.n == 0, why_empty(self.support))
        )


def _refused(count: int, reason: str) -> Outcome:
    return Outcome.blank(np.zeros(count, np.int64)).refusing(True, reason)
