"""The warnings about the data, and the withholding of a p-value that they make untrustworthy.

Checks return pending warnings. A test acts on them once, at its end.
"""

from __future__ import annotations

import math
import warnings as python_warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm._naming import public

# A broken assumption makes a p-value too small, so one above this stands: it is no discovery.
LARGEST_WITHHELD = 0.1


@public("bbcm")
class AssumptionWarning(UserWarning):
    """The data plainly break an assumption of the chosen method.

    The message names the cause, and the call to make. With ``method="auto"``, a p-value of at most
    0.1 that the cause could have made too small is withheld, and is nan. A method that you name
    always gives its p-value.

    See Also
    --------
    density_test, regression_test : Their sections "Warns" list the cases.
    """


@public("bbcm")
class TiesWarning(AssumptionWarning):
    """The sample has enough equal values to move the density statistic.

    See Also
    --------
    density_test : Its argument `resolution` allows for rounding.
    """


class UntestableError(ValueError):
    """A sample cannot be tested. For a single sample that is an error; among many, it gives nan."""


class PendingWarning(NamedTuple):
    """What a check found in some samples of a batch."""

    cause: str  # in a few words, for a title
    warning: Warning
    samples: Indices | None = None  # their numbers, or None for all
    bias: Literal["too small", "too large", "either"] = "either"  # of the p-value
    by_chance: float = 0  # at most this share of sound samples raise it
    largest_statistic: float = math.inf  # that the cause could explain

    def among(self, samples: Indices) -> PendingWarning:
        """Renumber the warning's samples, if its batch is those samples of a larger batch."""
        return self._replace(samples=samples if self.samples is None else samples[self.samples])


def withhold(
    statistic: Floats, pvalue: Floats, warnings: Sequence[PendingWarning], call: str
) -> tuple[Floats, list[PendingWarning], str]:
    """Return the p-values, with nan for the small ones that a warning puts in doubt; the warnings
    that are left to give; and why p-values were withheld, if any were.

    `call` has the arguments that name the method, and so give its p-value regardless.
    """
    is_withheld, left = np.zeros(pvalue.size, bool), []
    doubts: dict[str, Warning] = {}
    counts: Counter[str] = Counter()
    for pending in warnings:
        samples = np.arange(pvalue.size) if pending.samples is None else pending.samples
        is_doubted = (pvalue[samples] <= LARGEST_WITHHELD) & (pending.bias != "too large")
        is_doubted &= statistic[samples] <= pending.largest_statistic
        if is_doubted.any():
            is_withheld[samples[is_doubted]] = True
            doubts.setdefault(pending.cause, pending.warning)
            counts[pending.cause] += int(np.count_nonzero(is_doubted))
        if pending.bias != "too small" and not is_doubted.all():
            left.append(pending._replace(samples=samples[~is_doubted]))
    if not doubts:
        return pvalue, left, ""
    causes = [cause for cause, _ in counts.most_common()]
    are_counted = len(causes) > 1 and pvalue.size > 1
    reasons = ". Also, ".join(
        f"in {counts[cause]:,}, " * are_counted + str(doubts[cause]) for cause in causes
    )
    kind = type(doubts[causes[0]])
    warning = kind(f"the p-value is withheld: {reasons}. To see it regardless, pass {call}")
    left.insert(0, PendingWarning("withheld", warning, np.flatnonzero(is_withheld)))
    return np.where(is_withheld, np.nan, pvalue), left, ", and ".join(causes)


def warn(warnings: Iterable[PendingWarning], samples: int, stacklevel: int) -> tuple[str, ...]:
    """Give the first warning of each cause, and return their messages. `stacklevel` counts from
    the caller."""
    by_cause, given = defaultdict(list), []
    for pending in warnings:
        by_cause[pending.cause].append(pending)
    for same in by_cause.values():
        first = same[0]
        count = sum(samples if one.samples is None else one.samples.size for one in same)
        if samples == 1:
            given.append(first.warning)
        elif count > _most_by_chance(first.by_chance * samples):
            given.append(
                type(first.warning)(f"in {count:,} of the {samples:,} samples: {first.warning}")
            )
    for warning in given:
        python_warnings.warn(warning, stacklevel=stacklevel + 1)
    return tuple(map(str, given))


def _most_by_chance(expected: float) -> float:
    """An approximate upper bound on the 99% quantile of a Poisson count with that mean."""
    return float(expected + 3 * expected**0.5 + 0.7) if expected else 0
