"""Applies a test to all the samples of a call, and makes one result of theirs."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import Column, Layout, Mask, Samples, Table, complete_parts
from bbcm.monotonicity._report._result import MonotonicityResult
from bbcm.monotonicity._report._stored import LEAST_PVALUE, StoredDiagram, items_of
from bbcm.monotonicity._warnings import PendingWarning, warn, withhold

NAN_POLICIES = ("raise", "omit", "propagate")


class BatchResult(NamedTuple):
    """The results of several samples, before they take the user's shape.

    Each array has an entry for each sample. The statistic is nan if it could not be tested.
    """

    statistic: Floats
    pvalue: Floats
    location: NDArray[Any] | None  # None if no sample was tested
    n: NDArray[np.int64]
    warnings: tuple[PendingWarning, ...] = ()
    stored: StoredDiagram | None = None  # of a single sample
    refusal: str = ""  # why the first untestable sample was so

    @classmethod
    def blank(cls, n: NDArray[np.int64]) -> BatchResult:
        return cls(np.full(n.size, np.nan), np.full(n.size, np.nan), None, n)

    @classmethod
    def refused(cls, n: NDArray[np.int64], reason: object) -> BatchResult:
        return cls.blank(n).refusing(np.ones(n.size, bool), str(reason))

    def refusing(self, samples: Mask, reason: str) -> BatchResult:
        """A copy with some samples marked as untestable."""
        if not np.count_nonzero(samples):
            return self
        warning = RuntimeWarning(f"the result is nan, as {reason}")
        pending = PendingWarning("untestable", warning, np.flatnonzero(samples))
        return self._replace(
            statistic=np.where(samples, np.nan, self.statistic),
            pvalue=np.where(samples, np.nan, self.pvalue),
            warnings=(pending, *self.warnings),
            refusal=self.refusal or reason,
        )


def combine_batches(parts: list[tuple[Indices, BatchResult]], count: int) -> BatchResult:
    """The results of all `count` samples, from those of some sets of them."""
    if len(parts) == 1:
        return parts[0][1]
    statistic, pvalue, location, n = *np.empty((2, count)), None, np.empty(count, np.int64)
    for samples, part in parts:
        statistic[samples], pvalue[samples], n[samples] = part.statistic, part.pvalue, part.n
        if part.location is not None:
            location = np.zeros(count, part.location.dtype) if location is None else location
            location[samples] = part.location
    warnings = tuple(one.among(samples) for samples, part in parts for one in part.warnings)
    return BatchResult(statistic, pvalue, location, n, warnings)


def over_samples(
    test: Callable[[Table], BatchResult],
    sizes: Callable[[Table], NDArray[np.int64]],
    samples: Samples,
    unused: Mask | None,
    nan_policy: str,
) -> BatchResult:
    """Apply `test`, which takes complete tables alone, to all the samples.

    `sizes` gives the n of those that nan_policy="propagate" leaves untested.
    """
    parts = []
    for members, table, is_tested in complete_parts(samples, unused, nan_policy):
        table.check()
        parts.append((members, test(table) if is_tested else BatchResult.blank(sizes(table))))
    batch = combine_batches(parts, samples.layout.samples)
    if batch.refusal and samples.layout.axis is None:
        raise ValueError(batch.refusal)
    return batch


def result_of(
    batch: BatchResult,
    layout: Layout,
    method: str,
    direction: str,
    naming: str | None,
    x: Column | None,
    y: Column | None = None,
    cluster_name: str = "",
) -> MonotonicityResult[Any, Any]:
    """The public result, in the shape and the units of the user's data. It gives the warnings,
    so the test itself must call it.

    `naming` has the arguments that would name the method, or is None if the user named it. `x` is
    the column that the locations come from.
    """
    statistic, pvalue, n = batch.statistic, batch.pvalue, batch.n
    pending, withheld = list(batch.warnings), ""
    if pending and naming is not None:
        pvalue, pending, withheld = withhold(statistic, pvalue, pending, naming)
    warnings = warn(pending, layout.samples, stacklevel=3) if pending else ()
    if shape := layout.shape:
        return MonotonicityResult(
            statistic.reshape(shape),
            np.maximum(pvalue, LEAST_PVALUE).reshape(shape),
            _locations(batch, x).reshape(shape),
            n.reshape(shape),
            method,
            direction,
            _warnings=warnings,
            _withheld=withheld,
        )
    if batch.location is None or math.isnan(statistic.item()):
        return MonotonicityResult(math.nan, math.nan, math.nan, n.item(), method, direction)
    places = batch.location if x is None or x.levels is None else x.levels[batch.location]
    [location] = items_of(places)
    p = math.nan if math.isnan(pvalue.item()) else max(pvalue.item(), LEAST_PVALUE)
    stored = None if batch.stored is None else add_names(batch.stored, x, y, cluster_name)
    fields = statistic.item(), p, location, n.item(), method, direction
    return MonotonicityResult(*fields, stored, warnings, withheld)


def add_names(
    stored: StoredDiagram, x: Column | None, y: Column | None, cluster_name: str = ""
) -> StoredDiagram:
    if cluster_name:
        stored["cluster_name"] = cluster_name
    if x is not None:
        stored["x_name"], stored["zone"] = x.caption, x.zone
        if x.unit is not None:
            stored["x_unit"] = str(x.unit)
    if y is not None:
        stored["y_name"] = y.caption
    return stored


def _locations(batch: BatchResult, x: Column | None) -> NDArray[Any]:
    """The places of the gaps, with None, NaT or nan for a sample that was not tested."""
    location, is_untested = batch.location, np.isnan(batch.statistic)
    levels = None if x is None else x.levels
    if location is None:
        location = np.zeros(is_untested.size, float if x is None else x.values.dtype)
    if not np.count_nonzero(is_untested):
        return location if levels is None else levels[location]
    if levels is not None:
        return np.append(levels, np.array([None]))[np.where(is_untested, -1, location.astype(int))]
    blank = np.array("NaT", location.dtype) if location.dtype.kind in "Mm" else np.nan
    return np.where(is_untested, blank, location)
