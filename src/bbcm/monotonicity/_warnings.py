"""Doubts about the data. Helpers collect them, and each test warns of them once."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable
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


class Doubt(NamedTuple):
    """A warning that some samples raised."""

    topic: str
    warning: Warning
    samples: int | None = 1  # None if it is about the call as a whole
    by_chance: float = 0  # at most this share of sound samples raise it


def warn(doubts: Iterable[Doubt], samples: int) -> tuple[str, ...]:
    """Give the first warning on each topic, and return their messages. The test itself calls this,
    so that the warnings point at its caller."""
    by_topic, given = defaultdict(list), []
    for doubt in doubts:
        by_topic[doubt.topic].append(doubt)
    for first, *others in by_topic.values():
        count = sum(doubt.samples or 0 for doubt in (first, *others))
        if samples == 1 or first.samples is None:
            given.append(first.warning)
        elif count > _most_by_chance(first.by_chance * samples):
            given.append(
                type(first.warning)(f"in {count:,} of the {samples:,} samples: {first.warning}")
            )
    for warning in given:
        warnings.warn(warning, stacklevel=3)
    return tuple(map(str, given))


def _most_by_chance(expected: float) -> float:
    """A Poisson count passes this about once in a hundred times at most."""
    return float(expected + 3 * expected**0.5 + 0.7) if expected else 0
