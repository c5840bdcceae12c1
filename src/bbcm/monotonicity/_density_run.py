"""Runs the density test over the samples of a batch."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity import _density_pvalues as pvalues
from bbcm.monotonicity._batch import Batch, rows_of, unrepeated
from bbcm.monotonicity._columns import check_all, check_missing
from bbcm.monotonicity._hull import gaps_of_steps
from bbcm.monotonicity._sample import measure
from bbcm.monotonicity._support import Support
from bbcm.monotonicity._warnings import UntestableError


class DensityRun:
    """Fills in a batch's results."""

    def __init__(
        self, batch: Batch, support: Support, method: str, resamples: int, source: Any
    ) -> None:
        self._batch, self._support, self._method = batch, support, method
        self._draws = (resamples, source)
        self.locations, self._gaps = np.full((2, batch.samples), np.nan)
        # Samples that share their law under the null hypothesis.
        self._sharing: dict[pvalues.Design, list[int]] = defaultdict(list)

    def test(self, matrices: dict[str, Floats], nan_policy: str) -> None:
        batch = self._batch
        missing, has_missing = np.zeros((1, 1), bool), False
        for name, matrix in matrices.items():
            absent = np.isnan(matrix)
            if count := np.count_nonzero(absent):
                check_missing(count, name, nan_policy)
                missing, has_missing = missing | absent, True
        for row in self._unusual_rows(matrices, missing).tolist():
            absent = rows_of(missing, slice(row, row + 1))[0]
            is_incomplete = has_missing and absent.any()
            columns = {
                name: rows_of(matrix, slice(row, row + 1))[0] for name, matrix in matrices.items()
            }
            if is_incomplete:
                columns = {name: column[~absent] for name, column in columns.items()}
            columns = _checked(columns)
            if is_incomplete and nan_policy == "propagate":
                batch.n[row] = self._count_inside(columns)
                continue
            try:
                self._test_row(row, columns)
            except UntestableError as error:
                batch.give_up(1, str(error))
        for design, members in self._sharing.items():
            rows = np.array(members)
            # fmax keeps a larger p-value that the row already has.
            batch.pvalue[rows] = np.fmax(
                batch.pvalue[rows], self._pvalues(design, self._gaps[rows])
            )
        batch.statistic[:] = self._gaps / np.sqrt(np.maximum(batch.n, 1))

    def _unusual_rows(self, matrices: dict[str, Floats], missing: NDArray[np.bool_]) -> Indices:
        """Measure many plain samples in one compiled loop, and return the other rows."""
        batch, support = self._batch, self._support
        if batch.samples < 2 or len(matrices) > 1 or support.grid is not None:
            return np.arange(batch.samples)
        ordered = np.multiply(matrices["sample"], support.sign, order="C")
        ordered.sort()
        limits = (support.lowest, support.near, support.near_reach, support.far, support.far_reach)
        sizes, gaps, places = gaps_of_steps(ordered, *limits)
        is_plain = (sizes > 0) & ~missing.any(axis=1)
        batch.n[is_plain], self._gaps[is_plain] = sizes[is_plain], gaps[is_plain]
        self.locations[is_plain] = support.sign * places[is_plain] + 0.0
        for row in np.flatnonzero(is_plain).tolist():
            self._sharing[int(sizes[row]), ()].append(row)
        return np.flatnonzero(~is_plain)

    def _test_row(self, row: int, columns: dict[str, Floats]) -> None:
        batch, support = self._batch, self._support
        values = columns.pop("sample")
        is_constant = values.size > 1 and "resolution" not in columns and values[0] == values[-1]
        if batch.samples > 1 and is_constant and (values == values[0]).all():
            raise UntestableError("sample is constant")
        sample = measure(values, columns, support, batch.doubts)
        if self._method == "bootstrap":
            batch.pvalue[row] = pvalues.cluster_pvalue(sample, support, batch.doubts, *self._draws)
        elif self._method == "montecarlo":
            if sample.bins is None:
                self._sharing[pvalues.design_of(sample, support)].append(row)
            for law in pvalues.own_laws(sample, support):
                batch.pvalue[row] = np.fmax(
                    batch.pvalue[row], law.pvalues([sample.gap], *self._draws)[0]
                )
        else:
            self._sharing[sample.n, ()].append(row)
        diagram = batch.diagram = sample.diagram
        batch.n[row], self._gaps[row] = sample.n, sample.gap
        self.locations[row] = support.sign * diagram["x"][diagram["gap_index"]] + 0.0

    def _pvalues(self, design: pvalues.Design, gaps: Floats) -> Any:
        n, lattices = design
        if self._method != "montecarlo":
            return pvalues.from_a_law(gaps, n, pvalues.method_at(self._method, n))
        simulated = pvalues.uniform_law(design, self._support).pvalues(gaps, *self._draws)
        has_steps = not lattices and self._support.grid is None
        return np.where(has_steps & (gaps <= 1), 1, simulated)  # every draw reaches the least gap

    def _count_inside(self, columns: dict[str, Floats]) -> int:
        values = self._support.sign * columns["sample"]
        is_inside = (values >= self._support.lowest) & (values <= self._support.far_reach)
        return int(columns["counts"][is_inside].sum() if "counts" in columns else is_inside.sum())


def _checked(columns: dict[str, Floats]) -> dict[str, Floats]:
    """The rows whose count is not 0."""
    if (steps := columns.get("resolution")) is not None:
        steps = unrepeated(steps)
        check_all(steps, (steps > 0) & (steps < math.inf), "resolution", "positive and finite")
    if (counts := columns.get("counts")) is None:
        return columns
    check_all(counts, (counts >= 0) & (counts < math.inf), "counts", "finite and not negative")
    check_all(counts, counts == np.rint(counts), "counts", "whole numbers")
    return {name: column[counts > 0] for name, column in columns.items()}
