"""The warnings about the data. Checks collect them, and each test gives them once, at its end."""

from __future__ import annotations

import warnings as python_warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from bbcm._naming import public


@public("bbcm")
class AssumptionWarning(UserWarning):
    """The data plainly break an assumption of the chosen method.

    The message names the argument to use. The result is still returned.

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
    """A sample has too little in it. Alone that is an error; among many, it gives nan."""


class PendingWarning(NamedTuple):
    """A warning that some samples raised."""

    topic: Hashable
    warning: Warning
    samples: int | None = 1  # None if it is about the call as a whole
    by_chance: float = 0  # at most this share of sound samples raise it


def warn(warnings: Iterable[PendingWarning], samples: int) -> tuple[str, ...]:
    """Give the first warning on each topic, and return their messages. The test itself calls this,
    so that the warnings point at its caller."""
    by_topic, given = defaultdict(list), []
    for pending in warnings:
        by_topic[pending.topic].append(pending)
    for first, *others in by_topic.values():
        count = sum(pending.samples or 0 for pending in (first, *others))
        if samples == 1 or first.samples is None:
            given.append(first.warning)
        elif count > _most_by_chance(first.by_chance * samples):
            given.append(
                type(first.warning)(f"in {count:,} of the {samples:,} samples: {first.warning}")
            )
    for warning in given:
        python_warnings.warn(warning, stacklevel=3)
    return tuple(map(str, given))


def _most_by_chance(expected: float) -> float:
    """What a Poisson count of that mean passes about once in a hundred times at most."""
    return float(expected + 3 * expected**0.5 + 0.7) if expected else 0
