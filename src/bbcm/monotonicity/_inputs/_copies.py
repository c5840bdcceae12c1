"""Tells rows that were copied from values that are equal because they are rounded."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats

# Copies of a twentieth of the rows raise T by about 5%.
FEWEST_COPIES, _LEAST_SHARE = 10, 0.05


def copied_values(values: Floats) -> int:
    """How many distinct values stand twice in a row; or 0, if rounding could explain them.

    On a lattice, neighbours are one step apart at least as often as they are equal.
    """
    steps = np.abs(np.diff(values))
    repeated = np.unique(values[1:][steps == 0]).size
    if repeated < max(FEWEST_COPIES, _LEAST_SHARE * values.size):
        return 0
    steps = steps[steps > 0]
    one_step_apart = np.count_nonzero(steps < 1.5 * steps.min())
    return repeated if repeated > FEWEST_COPIES + 2 * one_step_apart else 0
