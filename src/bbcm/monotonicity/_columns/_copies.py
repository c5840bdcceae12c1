"""Tells rows that were copied from values that are equal because they are rounded."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats

# Duplicates of a twentieth of the rows raise T by about 5%.
FEWEST_COPIES, _LEAST_SHARE = 10, 0.05
# Discrete values, such as prices, often repeat within tied x, so they need a larger share.
_SIGNS_IF_DISCRETE, _LEAST_SHARE_IF_DISCRETE = 1 / 3, 0.2


def runs_of(values: Floats, counts: Floats | None = None) -> tuple[Floats, Floats]:
    """The value and the number of observations of each run of equal neighbours."""
    starts = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
    sizes = (
        np.diff(starts, append=values.size) if counts is None else np.add.reduceat(counts, starts)
    )
    return values[starts], sizes.astype(float)


def copied_values(values: Floats, sizes: Floats, is_sorted: bool) -> int:
    """How many distinct values have a run of over one row; or 0, if rounding could explain them.

    On a lattice, neighbours are one step apart at least as often as they are equal. If the repeated
    values stand elsewhere too, or are spaced smoothly, as the logarithms of counts are, then their
    ranks are the lattice. `is_sorted` says that the rows were sorted, if only within tied x.
    """
    repeats = np.unique(values[sizes > 1])
    if repeats.size < FEWEST_COPIES:
        return 0
    # It is pairs of equal rows that add variance. The median ignores a few heaps, such as at 0.
    typical = np.median(sizes[sizes > 1])
    share = repeats.size * typical * (typical - 1) / 2 / sizes.sum()
    if share < _LEAST_SHARE:
        return 0
    distinct, runs = np.unique(values, return_counts=True)
    recurring = float(np.mean(runs[distinct.searchsorted(repeats)] > 1))
    if max(recurring, _evenness(distinct), _evenness(repeats)) > _SIGNS_IF_DISCRETE:
        # Sorting alone gives discrete values long runs, but not ones with a common factor.
        if is_sorted and np.gcd.reduce(sizes[1:-1].astype(np.int64)) == 1:
            share = repeats.size / sizes.sum()
        if share < _LEAST_SHARE_IF_DISCRETE:
            return 0
        values = distinct.searchsorted(values).astype(float)
    steps = np.abs(np.diff(values))
    one_step_apart = np.count_nonzero(steps < 1.5 * steps.min())
    return repeats.size if repeats.size > FEWEST_COPIES + 2 * one_step_apart else 0


def _evenness(ordered: Floats) -> float:
    """The share of the spacings that are within a tenth of the one before."""
    return float(np.mean(np.abs(np.diff(np.log(np.diff(ordered)))) < 0.1))
