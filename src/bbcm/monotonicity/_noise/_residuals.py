"""Residuals that do not impose the null hypothesis, and what the weights say of their size."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._inputs import sort_within_ties
from bbcm.monotonicity._noise._local_draws import running_medians

# The variance of a row is a power of its weight: -1 for precisions, and 0 for survey weights.
_POWERS = np.linspace(-1.5, 1, 21)
# Or it is c + 1 / weight, as for the means of groups that each have an error of their own.
_SHARED_PARTS = 2.0 ** np.arange(-4, 3)
_AROUND = np.array([1.0, 1, 1, 1, 0, 1, 1, 1, 1])
_MARGIN = 0.5  # of deviance: 0.7 standard errors


def local_residuals(y: Floats, ranks: Floats, precisions: Floats | None) -> Floats:
    """Each row less the mean of its group; or if it is alone, less the running median of the
    groups' means, which a step or an outlier does not reach. All have a precision of 1."""
    if precisions is None and ranks.size > y.size:  # the same, in a third of the memory
        return np.asarray(y - running_medians(y, np.ones(y.size)))
    precisions = np.ones(y.size) if precisions is None else precisions
    starts, sizes = _groups(ranks)
    totals = np.add.reduceat(precisions, starts)
    deviations = y - y[starts].repeat(sizes)
    shifts = np.add.reduceat(precisions * deviations, starts) / totals
    residuals = deviations - shifts.repeat(sizes)
    residuals /= np.sqrt(np.maximum(1 - precisions / totals.repeat(sizes), 1e-16))
    means, is_alone = y[starts] + shifts, sizes == 1
    residuals[starts[is_alone]] = (means - running_medians(means, np.sqrt(totals)))[is_alone]
    return np.asarray(residuals * np.sqrt(precisions))


def _groups(ranks: Floats) -> tuple[Indices, Indices]:
    """The first row of each group of tied x, and its size."""
    bounds = ranks.astype(np.intp)
    return bounds[:-1], np.diff(bounds)


def sizes_about_medians(residuals: Floats, ranks: Floats) -> Floats:
    """Their distances from their group's median. Those from its mean would move together, for
    binary y. A lone row's residual is such a distance already."""
    if ranks.size > residuals.size:
        return np.abs(residuals)
    ordered, (starts, sizes) = residuals.copy(), _groups(ranks)
    sort_within_ties(ordered[None], ranks)
    medians = (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2
    return np.asarray(np.abs(residuals - np.where(sizes > 1, medians, 0).repeat(sizes)))


def precisions_of_rows(y: Floats, ranks: Floats, w: Floats) -> Floats:
    """Fitted to each row's difference from the weighted mean of the rest of its group; or if it is
    alone, of the groups around it."""
    starts, sizes = _groups(ranks)
    is_alone = sizes == 1

    def sum_of_others(values: Floats) -> Floats:
        totals = np.add.reduceat(values, starts)
        sums = totals.repeat(sizes) - values
        sums[starts[is_alone]] = np.convolve(totals, _AROUND)[4:-4][is_alone]
        return sums

    others = np.maximum(sum_of_others(w), 1e-12 * w)  # a far heavier row leaves only rounding
    differences = np.abs(y - sum_of_others(w * y) / others)
    return fitted_precisions(
        w, differences, lambda v: v + sum_of_others(w * v * w) / others**2, np.ones(y.size)
    )


def fitted_precisions(
    w: Floats, sizes: Floats, variances_of: Callable[[Floats], Floats], freedom: Floats
) -> Floats:
    """The function of the weights that fits the `sizes` of some contrasts, by the likelihood of
    Laplace's law. `variances_of` turns the rows' variances into those of the contrasts.

    The few heavy rows decide a test, so of the functions that fit nearly as well as the best, it
    takes the one that trusts them least; but no less than survey weights or the best do.
    """
    relative = w / np.median(w)
    candidates = [partial(np.power, relative, power) for power in _POWERS]
    candidates += [partial(np.add, 1 / relative, part) for part in _SHARED_PARTS]
    fits = []
    for candidate in candidates:
        variances = candidate()
        deviations = np.sqrt(variances_of(variances))
        scores = sizes / deviations
        mean, square, log_deviation = np.average(
            [scores, scores**2, np.log(deviations)], axis=1, weights=freedom
        )
        distrust = np.average(variances, weights=w**2) / np.exp(np.log(variances).mean())
        fits.append((np.log(mean) + log_deviation, square / mean**2 - 1, distrust))
    losses, dispersions, distrusts = np.transpose(fits)
    best = losses.argmin()
    is_likely = 2 * freedom.sum() * (losses - losses[best]) <= _MARGIN * dispersions[best]
    is_allowed = is_likely & (distrusts <= max(distrusts[best], 1) * (1 + 1e-9))
    return np.asarray(1 / candidates[(distrusts * is_allowed).argmax()]())
