"""Residuals that do not impose the null hypothesis, and what the weights say of their size."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._noise._local_draws import running_medians

# The variance of a row is a power of its weight: -1 for precisions, and 0 for survey weights.
_POWERS = np.linspace(-1.5, 1, 21)
# Or it is c + 1 / weight, as for the means of groups that each have an error of their own.
_SHARED_PARTS = 2.0 ** np.arange(-4, 3)


def local_residuals(y: Floats, bounds: Indices, precisions: Floats) -> Floats:
    """Each row less the mean of its group; or if it is alone, less the running median of the
    groups' means, which a step or an outlier does not reach. All have a precision of 1."""
    starts, sizes = bounds[:-1], np.diff(bounds)
    totals = np.add.reduceat(precisions, starts)
    deviations = y - y[starts].repeat(sizes)
    shifts = np.add.reduceat(precisions * deviations, starts) / totals
    residuals = deviations - shifts.repeat(sizes)
    residuals /= np.sqrt(np.maximum(1 - precisions / totals.repeat(sizes), 1e-16))
    means, is_alone = y[starts] + shifts, sizes == 1
    residuals[starts[is_alone]] = (means - running_medians(means, np.sqrt(totals)))[is_alone]
    return np.asarray(residuals * np.sqrt(precisions))


def precisions_of_rows(y: Floats, bounds: Indices, w: Floats) -> Floats:
    """Fitted to each row's difference from the rest of its group, or else from the next group."""
    starts, sizes = bounds[:-1], np.diff(bounds)
    group, is_tied = np.arange(sizes.size).repeat(sizes), (sizes > 1).repeat(sizes)
    other = np.where(is_tied, group, np.where(group + 1 < sizes.size, group + 1, group - 1))
    count = sizes[other] - is_tied

    def others(values: Floats) -> Floats:
        return np.asarray((np.add.reduceat(values, starts)[other] - is_tied * values) / count)

    return fitted_precisions(
        w, np.abs(y - others(y)), lambda v: v + others(v) / count, np.ones(y.size)
    )


def fitted_precisions(
    w: Floats, sizes: Floats, variances_of: Callable[[Floats], Floats], freedom: Floats
) -> Floats:
    """The function of the weights under which some contrasts' `sizes` are likeliest, by Laplace's
    law. `variances_of` turns the rows' variances into those of the contrasts."""
    w = w / np.median(w)

    def candidate(number: int) -> Floats:
        if number < _POWERS.size:
            return np.asarray(w ** _POWERS[number])
        return np.asarray(_SHARED_PARTS[number - _POWERS.size] + 1 / w)

    def deviance(number: int) -> float:
        deviations = np.sqrt(variances_of(candidate(number)))
        scale = np.average(sizes / deviations, weights=freedom)
        return float(np.log(scale) + np.average(np.log(deviations), weights=freedom))

    return 1 / candidate(min(range(_POWERS.size + _SHARED_PARTS.size), key=deviance))
