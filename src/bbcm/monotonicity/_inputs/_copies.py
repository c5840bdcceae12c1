"""Tells rows that were copied from values that are equal because they are rounded."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats

# Copies of a twentieth of the rows raise T by about 5%.
FEWEST_COPIES, _LEAST_SHARE = 10, 0.05
# Discrete values, such as prices, may favour a few in each group of tied x.
_SIGNS_IF_DISCRETE, _LEAST_SHARE_IF_DISCRETE = 1 / 3, 0.2


def copied_values(values: Floats) -> int:
    """How many distinct values stand twice in a row; or 0, if rounding could explain them.

    On a lattice, neighbours are one step apart at least as often as they are equal. If the repeated
    values stand elsewhere too, or the distinct ones are spaced smoothly, as the logarithms of
    counts are, then their ranks are the lattice.
    """
    steps = np.abs(np.diff(values))
    repeats = np.unique(values[1:][steps == 0])
    repeated = repeats.size
    if repeated < max(FEWEST_COPIES, _LEAST_SHARE * values.size):
        return 0
    distinct, runs = np.unique(values[np.append(True, steps > 0)], return_counts=True)
    recurs = runs[distinct.searchsorted(repeats)] > 1
    is_even = np.abs(np.diff(np.log(np.diff(distinct)))) < 0.1
    if max(recurs.mean(), is_even.mean()) > _SIGNS_IF_DISCRETE:
        if repeated < _LEAST_SHARE_IF_DISCRETE * values.size:
            return 0
        steps = np.abs(np.diff(distinct.searchsorted(values)))
    steps = steps[steps > 0]
    one_step_apart = np.count_nonzero(steps < 1.5 * steps.min())
    return repeated if repeated > FEWEST_COPIES + 2 * one_step_apart else 0
