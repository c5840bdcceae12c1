"""What a test finds in a table, and how the outcomes of many samples become one result."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._inputs import Column, Layout, Mask, Samples, Table, complete_parts
from bbcm.monotonicity._result import MonotonicityResult
from bbcm.monotonicity._stored import Record
from bbcm.monotonicity._warnings import Doubt

NAN_POLICIES = ("raise", "omit", "propagate")
LEAST_PVALUE = sys.float_info.min  # one that underflowed is rounded up, which keeps it valid


class Outcome(NamedTuple):
    """Each array has an entry for each sample. The statistic is nan if it could not be tested."""

    statistic: Floats
    pvalue: Floats
    location: NDArray[Any] | None  # None if no sample was tested
    n: NDArray[np.int64]
    doubts: tuple[Doubt, ...] = ()
    record: Record | None = None  # of a single sample
    refusal: str = ""  # why the first untestable sample was so

    @classmethod
    def blank(cls, n: NDArray[np.int64]) -> Outcome:
        return cls(np.full(n.size, np.nan), np.full(n.size, np.nan), None, n)

    def refusing(self, samples: Mask | bool, reason: str) -> Outcome:
        """With some samples, or with True all of them, marked as untestable."""
        if not (count := int(np.count_nonzero(np.broadcast_to(samples, self.n.shape)))):
            return self
        doubt = Doubt("untestable", RuntimeWarning(f"the result is nan, as {reason}"), count)
        return self._replace(
            statistic=np.where(samples, np.nan, self.statistic),
            pvalue=np.where(samples, np.nan, self.pvalue),
            doubts=(doubt, *self.doubts),
            refusal=self.refusal or reason,
        )


def gather(parts: list[tuple[Indices, Outcome]], count: int) -> Outcome:
    """The outcome of `count` samples, from those of sets of them."""
    if len(parts) == 1:
        return parts[0][1]
    statistic, pvalue, location, n = *np.empty((2, count)), None, np.empty(count, np.int64)
    for samples, part in parts:
        statistic[samples], pvalue[samples], n[samples] = part.statistic, part.pvalue, part.n
        if part.location is not None:
            location = np.zeros(count, part.location.dtype) if location is None else location
            location[samples] = part.location
    doubts = tuple(doubt for _, part in parts for doubt in part.doubts)
    return Outcome(statistic, pvalue, location, n, doubts)


def over_samples(
    test: Callable[[Table], Outcome],
    sizes: Callable[[Table], NDArray[np.int64]],
    samples: Samples,
    unused: Mask | None,
    nan_policy: str,
) -> Outcome:
    """Apply `test`, which takes complete tables alone, to all the samples.

    `sizes` gives the n of those that nan_policy="propagate" leaves untested.
    """
    parts = []
    for members, table, is_tested in complete_parts(samples, unused, nan_policy):
        table.check()
        parts.append((members, test(table) if is_tested else Outcome.blank(sizes(table))))
    outcome = gather(parts, samples.layout.samples)
    if outcome.refusal and samples.layout.axis is None:
        raise ValueError(outcome.refusal)
    return (
        outcome._replace(doubts=(*samples.doubts, *outcome.doubts)) if samples.doubts else outcome
    )


def result_of(
    outcome: Outcome,
    layout: Layout,
    method: str,
    direction: str,
    warnings: tuple[str, ...],
    x: Column | None,
    y: Column | None = None,
) -> MonotonicityResult[Any, Any]:
    """`x` is the column that the locations come from."""
    statistic, pvalue, n = outcome.statistic, outcome.pvalue, outcome.n
    if shape := layout.shape:
        return MonotonicityResult(
            statistic.reshape(shape),
            np.maximum(pvalue, LEAST_PVALUE).reshape(shape),
            _locations(outcome, x).reshape(shape),
            n.reshape(shape),
            method,
            direction,
            _warnings=warnings,
        )
    if outcome.location is None or math.isnan(statistic.item()):
        return MonotonicityResult(math.nan, math.nan, math.nan, n.item(), method, direction)
    places = outcome.location if x is None or x.levels is None else x.levels[outcome.location]
    # A Python number, but a NumPy time, whose unit Python may lack.
    location = places[0] if places.dtype.kind in "Mm" else places.item()
    p = math.nan if math.isnan(pvalue.item()) else max(pvalue.item(), LEAST_PVALUE)
    record = None if outcome.record is None else add_names(outcome.record, x, y)
    fields = statistic.item(), p, location, n.item(), method, direction
    return MonotonicityResult(*fields, record, warnings)


def add_names(record: Record, x: Column | None, y: Column | None) -> Record:
    if x is not None:
        record["x_name"], record["zone"] = x.caption, x.zone
    if y is not None:
        record["y_name"] = y.caption
    return record


def _locations(outcome: Outcome, x: Column | None) -> NDArray[Any]:
    """With None, NaT or nan for a sample that was not tested."""
    location, is_untested = outcome.location, np.isnan(outcome.statistic)
    levels = None if x is None else x.levels
    if location is None:
        location = np.zeros(is_untested.size, float if x is None else x.values.dtype)
    if not np.count_nonzero(is_untested):
        return location if levels is None else levels[location]
    if levels is not None:
        return np.append(levels, np.array([None]))[np.where(is_untested, -1, location.astype(int))]
    blank = np.array("NaT", location.dtype) if location.dtype.kind in "Mm" else np.nan
    return np.where(is_untested, blank, location)
