"""Doubts about the data. Helpers collect them, and each test warns of them once."""

from __future__ import annotations

import warnings
from collections import defaultdict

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


class Doubts:
    """The first warning on each topic, and how many samples raised that topic."""

    def __init__(self, samples: int) -> None:
        self._samples = samples
        self._first: dict[str, Warning] = {}
        self._counts: dict[str, int] = defaultdict(int)
        self._by_chance: dict[str, float] = {}

    def add(self, topic: str, warning: Warning, count: int = 1, false_alarms: float = 0) -> None:
        """`false_alarms` bounds the share of sound samples that raise the topic by chance."""
        self._first.setdefault(topic, warning)
        self._counts[topic] += count
        expected = false_alarms * self._samples
        # A Poisson count passes this about once in a hundred times at most.
        self._by_chance[topic] = expected + 3 * expected**0.5 + 0.7 * bool(expected)

    def warn(self) -> None:
        """Call this from the test itself, so that the warnings point at its caller."""
        for topic, warning in self._first.items():
            count = self._counts[topic]
            if self._samples == 1:
                warnings.warn(warning, stacklevel=3)
            elif count > self._by_chance[topic]:
                message = f"in {count:,} of the {self._samples:,} samples: {warning}"
                warnings.warn(message, type(warning), stacklevel=3)
