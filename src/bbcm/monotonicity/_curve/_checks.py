"""Checks that a curve's errors meet its method's assumptions (docs/methods.md, "The checks").

A curve gets the first warning that applies, since the advice of a later one would not be valid.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm._law import sf
from bbcm.monotonicity._columns import FEWEST_COPIES, Mask, copied_values, runs_of
from bbcm.monotonicity._curve._compiled import SHORTEST_CHECKED, changing_spread, serial_correlation
from bbcm.monotonicity._curve._curves import (
    CRITICAL_VALUE,
    Curves,
    Finding,
    keywords,
    replicates,
    rice,
    rounding_noise,
)
from bbcm.monotonicity._curve._local_noise import LEAST_EXCESS, LEVEL, LocalNoise, Z, middle
from bbcm.monotonicity._curve._series import seasons
from bbcm.monotonicity._curve._swings import has_dependent_errors
from bbcm.monotonicity._gap import FEW_CLUSTERS, WholeRange
from bbcm.monotonicity._warnings import LARGEST_WITHHELD, AssumptionWarning, PendingWarning

# An effect must be significant, and large enough to matter. Together the checks flag under 1% of
# sound curves.
_BY_CHANCE = 0.01
_LEVEL_OF_A_BOUND = 4 * LEVEL  # Bonferroni's and Chernoff's bounds overstate a chance several times
# Dependence does the most harm, and is the hardest to see in a short series.
_LEVEL_OF_DEPENDENCE, _SHORTEST_SERIES = 2.5 * LEVEL, 32
_LEAST_CORRELATION = 0.1  # of neighbouring errors
_LONG_WAVE, _FEW_WAVES = 24, 6  # a longer wave, with fewer periods, is the curve and no season
_LEAST_SPREAD_RATIO = 1.5  # of the SDs in two ranges of x
_LEAST_TIGHTNESS = 3  # the estimated sigma over the SD of the replicates
_SUSPECT, _BEYOND_DOUBT = 1.2, 2.03  # M's critical values at 20% and 0.1%
_SUSPECT_PVALUE = sf(_SUSPECT)


class _Flags(NamedTuple):
    curves: Mask
    cause: str  # in a few words
    message: str | Callable[[int], str]  # or what gives it for the curve of that number


def _copies(noise: LocalNoise) -> _Flags | None:
    if noise.curves.counts is not None:
        return None
    y = noise.curves.y[:, middle(noise.design.n)]
    is_equal = y[:, 1:] == y[:, :-1]
    if not np.count_nonzero(is_equal):
        return None
    flags = np.zeros(len(y), bool)
    for curve in np.flatnonzero(is_equal.sum(axis=1) >= FEWEST_COPIES):
        flags[curve] = copied_values(*runs_of(y[curve]), noise.has_ties) > 0
    if min(noise.design.groups, noise.curves.sums.freedom) >= FEW_CLUSTERS:
        flags |= noise.curves.sums.within == 0  # even a discrete y would vary at some x
    return _Flags(
        flags,
        "many rows are copies",
        "many rows are copies of the one before, so the p-value is too small; drop the copies, "
        "or pass as cluster a label that each row shares with its copies",
    )


def _shared_within_ties(noise: LocalNoise) -> _Flags | None:
    if not noise.curves.sums.freedom or noise.curves.estimator is None:
        return None
    if not np.count_nonzero(noise.ties_share_an_error):
        return None
    advice = "pass cluster=x"
    if noise.design.groups == noise.design.n:  # a table, with one row at each x
        advice = "leave sigma and counts out, so that each mean counts as one observation"
    flags = noise.ties_share_an_error & (noise.roughness > LEAST_EXCESS * noise.curves.sigma)
    return _Flags(
        noise.exceeds_about_the_fit(flags, replicates(noise.curves.sums)),
        "rows with the same x share an error",
        "rows with the same x share an error, since their means vary more than their spread "
        f"explains, so the p-value is too small; {advice}",
    )


def _dependence(noise: LocalNoise, where_steep: bool = False) -> _Flags | None:
    """A correlation must show about the monotone fit too. On a steep curve that fit follows the
    errors, so with `where_steep` this is asked only of a curve that looks like a staircase."""
    if noise.design.groups < _shortest(noise.curves):
        return None
    least = _LEAST_CORRELATION + noise.inflation - 1
    correlation, chance = serial_correlation(noise.middle_means())
    is_correlated = (correlation > least) & (chance < _LEVEL_OF_DEPENDENCE)

    def is_still_correlated(residuals: Floats, _: Indices) -> Mask:
        sizes, chances = serial_correlation(residuals)
        return np.asarray((sizes > least) & (chances < _BY_CHANCE))

    stands = is_correlated & where_steep
    if stands.any():
        stands &= ~noise.is_a_staircase
    is_correlated = stands | noise.about_the_fit(is_correlated & ~stands, is_still_correlated)
    is_dependent = has_dependent_errors(noise, is_correlated, least)
    # The search for a season costs several tests, and matters only to a small p-value.
    periods = np.zeros(correlation.size, np.intp)
    if (suspects := np.flatnonzero(is_correlated | is_dependent | noise.is_suspect)).size:
        periods[suspects] = seasons(noise.middle_means()[suspects])
        periods *= (periods <= _LONG_WAVE) | (periods * _FEW_WAVES <= noise.design.groups)
        periods *= noise.about_the_fit(periods > 0, lambda residuals, _: seasons(residuals) > 0)

    def message(curve: int) -> str:
        if periods[curve]:
            cause = f"y has a season of {periods[curve]} steps of x"
        elif is_correlated[curve]:
            near = min(correlation[curve], 0.9)
            cause = f"neighbouring errors are dependent, with a correlation near {near:.1f}"
        else:
            cause = "y swings irregularly, as it does when neighbouring errors are dependent"
        return f"{cause}, so the p-value may be far too small; {_series_advice(noise)}"

    return _Flags(is_dependent | (periods > 0), "the errors are dependent", message)


def _shortest(curves: Curves) -> int:
    """The shortest series that is checked. A scan is the most sensitive to dependence."""
    return _SHORTEST_SERIES if "scan" in curves.given else SHORTEST_CHECKED


def _series_advice(noise: LocalNoise) -> str:
    unwanted = " or ".join(keywords(noise.curves.given - {"scan"}))
    call = 'method="autoregressive"' + ", scan=False" * ("scan" in noise.curves.given)
    call += f", without {unwanted}" if unwanted else ""
    if noise.has_ties:
        return f"average y at each x, and test those means with {call}"
    return f"pass {call}"


def _variance_advice(curves: Curves) -> str:
    """Advise the call that estimates the variances from the data."""
    if "max_lag" in curves.given:
        return 'pass method="autoregressive", without max_lag'
    if curves.estimator is not None:
        return "leave scan and method out, since the default scan allows for that"
    return (
        "sigma must be known, not estimated. For means with their SDs, pass those as sigma, with "
        "counts. Otherwise leave sigma, scan and method out"
    )


def _wrong_weights(noise: LocalNoise) -> _Flags | None:
    """The Breusch-Pagan test: are the errors larger than the weights say, where these
    claim the most precision?"""
    if (
        noise.design.w is None
        or noise.design.n < SHORTEST_CHECKED
        or noise.curves.counts is not None
    ):
        return None
    errors, variances, _ = noise.local
    scores = np.minimum(errors, 3 * errors.mean(axis=1, keepdims=True))
    claims = -np.log(variances)
    scores, claims = (a - a.mean(axis=1, keepdims=True) for a in (scores, claims))
    slope = (scores * claims).sum(axis=1) / (claims**2).sum(axis=1)
    spread = claims.std(axis=1)
    # Errors share rows with their neighbours, which raises the variance by half at most.
    z = slope * spread / scores.std(axis=1) * math.sqrt(errors.shape[1] / 1.5)
    return _Flags(
        (z > Z) & (slope * spread > 0.1 * errors.mean(axis=1)),
        "the weights are not precisions",
        "the rows that weights or sigma make precise are not so, as with survey weights, so "
        f"the p-value is too small; {_variance_advice(noise.curves)}",
    )


def _changing_spread(noise: LocalNoise) -> _Flags | None:
    if noise.curves.counts is not None:
        ratio, chance = _bartlett(noise.curves)
    elif noise.design.n >= SHORTEST_CHECKED:
        errors, _, groups = noise.local
        ratio, chance = changing_spread(errors, noise.design.ranks[groups] / noise.design.n)
    else:
        return None
    advice = _variance_advice(noise.curves)
    return _Flags(
        (ratio > _LEAST_SPREAD_RATIO) & (chance < _LEVEL_OF_A_BOUND),
        "the variance changes",
        f"the variance of y changes along x, so the p-value may be too small; {advice}",
    )


def _bartlett(curves: Curves) -> tuple[Floats, Floats]:
    """For a summary table: the ratio of its largest SD to its least, and Chernoff's bound on the
    p-value of Bartlett's test. An SD of 0 shows discrete data, and is left out."""
    assert curves.counts is not None
    assert curves.scatter is not None
    freedom = (curves.counts - 1) * (curves.scatter > 0)
    variances = np.where(freedom > 0, curves.scatter / freedom, np.nan)
    pooled = curves.scatter.sum(axis=1, keepdims=True) / freedom.sum(axis=1, keepdims=True)
    # Each term is divided by its mean, 1 + 1 / (3 freedom).
    terms = (
        freedom * (variances / pooled - 1 - np.log(variances / pooled)) / (1 + 1 / (3 * freedom))
    )
    others = (freedom > 0).sum(axis=1) - 1
    chance = _chi_squared_bound(np.maximum(np.nansum(terms, axis=1) / others, 1), others)
    return np.sqrt(np.fmax.reduce(variances, axis=1) / np.fmin.reduce(variances, axis=1)), chance


def _chi_squared_bound(mean: Floats, freedom: Any) -> Floats:
    """Chernoff's bound on the chance that a mean of squared normals is so far from 1."""
    return np.asarray(np.exp(freedom / 2 * (np.log(mean) + 1 - mean)))


def _understated_sigma(noise: LocalNoise) -> _Flags | None:
    if noise.curves.estimator is not None or noise.design.groups < SHORTEST_CHECKED:
        return None
    sigma = noise.curves.sigma
    flags = noise.roughness > sigma * max(noise.chance_excess(math.inf), LEAST_EXCESS)
    return _Flags(
        noise.exceeds_about_the_fit(flags, sigma),
        "sigma is too small",
        lambda curve: (
            f"the errors' SD is about {noise.roughness[curve] / sigma[curve]:.2g} times sigma, "
            "so the p-value is too small; " + _variance_advice(noise.curves)
        ),
    )


def _tight_replicates(noise: LocalNoise) -> _Flags | None:
    """Do steps between groups, counted as noise, hide what the replicates would show?"""
    sums, statistic = noise.curves.sums, noise.statistic
    if noise.curves.estimator is not rice or sums.freedom < 3 or noise.curves.counts is not None:
        return None
    ratio = noise.curves.sigma / replicates(sums)
    is_plain = np.isfinite(ratio) & (_chi_squared_bound(ratio**-2, sums.freedom) < 1e-3)
    is_hidden = (statistic < _BEYOND_DOUBT) & (statistic * ratio > CRITICAL_VALUE)
    return _Flags(
        is_plain & (ratio > _LEAST_TIGHTNESS) & is_hidden & ~noise.ties_share_an_error,
        "the replicates are tight",
        lambda curve: (
            f"the replicates are {ratio[curve]:.3g} times tighter than the estimated sigma, which "
            "counts the steps between groups as noise, so a violation may be missed; if the "
            'replicates are independent of each other, pass sigma="replicates"'
        ),
    )


Check: TypeAlias = Callable[[LocalNoise], _Flags | None]
# The checks of each assumption. A heteroscedasticity-robust method needs only the first set.
INDEPENDENCE = (_copies, _dependence, _shared_within_ties)
ONE_SPREAD = (_changing_spread,)
KNOWN_VARIANCES = (*INDEPENDENCE, _wrong_weights, *ONE_SPREAD, _understated_sigma)
EQUAL_VARIANCES = (*KNOWN_VARIANCES, _tight_replicates)


def warnings_of_a_test(
    curves: Curves, finding: Finding, checks: Sequence[Check], by_blocks: bool, is_named: bool
) -> list[PendingWarning]:
    """`by_blocks` says that the p-value came from the means of blocks, and not from the gap."""
    warnings, statistic = _of_rounding(curves, by_blocks), finding.statistic
    # Unless the method was named, only a small p-value is warned of, or one that replicates refute.
    checks_all = is_named or (curves.sums.freedom > 0 and _tight_replicates in checks)
    is_checked = (finding.pvalue <= (1 if checks_all else LARGEST_WITHHELD)) & (curves.sigma > 0)
    for pending in warnings:
        is_checked[pending.samples] = False
    if not (samples := is_checked.nonzero()[0]).size:
        return warnings
    is_suspect = finding.pvalue < _SUSPECT_PVALUE if by_blocks else statistic > _SUSPECT
    found = _of_noise(curves.of_samples(samples), checks, statistic[samples], is_suspect[samples])
    return warnings + [pending.among(samples) for pending in found]


def dependence_in_a_band(curves: Curves) -> str:
    """Say what kind of dependence the rows of a single curve clearly show, or return ""."""
    checks = _copies, functools.partial(_dependence, where_steep=True), _shared_within_ties
    statistic = WholeRange().evidence(curves.diagram())
    found = _of_noise(curves, checks, statistic, statistic > _SUSPECT)
    return found[0].cause if found else ""


def warnings_of_a_band(curves: Curves, dependence: str) -> list[PendingWarning]:
    """If there is a `dependence`, then the clusters are runs of rows, and not the user's."""
    warnings = _of_rounding(curves, by_blocks=True)
    if dependence:
        message = (
            f"{dependence}, so the band takes {curves.clusters().shares.size} runs of neighbouring "
            "rows as clusters, which makes it much wider; if you know which rows are independent, "
            "pass as cluster a label for each independent unit"
        )
        warnings.append(PendingWarning("dependence", AssumptionWarning(message)))
    elif curves.labels is not None:
        warnings += curves.clusters().warnings("the band")
    return warnings


def _of_noise(
    curves: Curves, checks: Sequence[Check], statistic: Floats, is_suspect: Mask
) -> list[PendingWarning]:
    if curves.design.n < _shortest(curves) and not curves.sums.freedom:
        return []
    noise, warnings = LocalNoise(curves, statistic, is_suspect), []
    is_unwarned = curves.sigma > 0
    for check in checks:
        if (flags := check(noise)) is None:
            continue
        is_new = flags.curves & is_unwarned
        # Without ties in x, copies look like a staircase without noise.
        if np.count_nonzero(is_new) and (noise.has_ties or check is not _copies):
            is_new &= ~noise.is_noiseless(is_new)
        if np.count_nonzero(is_new):
            text, first = flags.message, int(is_new.argmax())
            warning = AssumptionWarning(text if isinstance(text, str) else text(first))
            bias: Any = "too large" if check is _tight_replicates else "too small"
            warnings.append(
                PendingWarning(flags.cause, warning, np.flatnonzero(is_new), bias, _BY_CHANCE)
            )
            is_unwarned &= ~is_new
    return warnings


def _of_rounding(curves: Curves, by_blocks: bool) -> list[PendingWarning]:
    """Signs that floating-point rounding, and not the data, decides the result."""
    bias: Any = "either"
    if curves.nearly_constant and curves.estimator is not None and curves.counts is None:
        samples = np.array(curves.nearly_constant, np.intp)
        message = "y varies only by rounding, so the result means nothing; round y, or pass sigma"
    elif by_blocks and (samples := _hidden_by_precision(curves)).size:
        bias = "too large"
        message = (
            "y is so large beside its noise that its precision hides its changes: those under "
            "6e-14 of y are taken for rounding; subtract a constant from y"
        )
    elif (
        not by_blocks
        and curves.estimator is not rice
        and (samples := _lost_in_the_range(curves)).size
    ):
        message = (
            "sigma is so small beside the range of y that rounding moves the statistic; "
            "look for an outlier, or test a shorter interval"
        )
    else:
        return []
    return [PendingWarning("rounding decides the result", RuntimeWarning(message), samples, bias)]


def _hidden_by_precision(curves: Curves) -> Indices:
    """The curves in which a significant change between the halves could pass for rounding."""
    if curves.sigma.item(curves.sigma.argmin()) > 1e-13 * curves.design.n**0.5:  # y is under 1
        return np.empty(0, np.intp)
    lightest = 1 if curves.design.w is None else curves.design.w.min(axis=1)
    errors = 2 * curves.sigma / np.sqrt(curves.design.n * lightest)  # of that change, at most
    means = curves.sums.centre + curves.scales * curves.y[:, 0]
    return np.flatnonzero((errors > 0) & (2 * errors < rounding_noise(np.float64) * abs(means)))


def _lost_in_the_range(curves: Curves) -> Indices:
    """The curves whose sigma is lost in rounding. Rice's estimate grows with y, so it never is."""
    diagram = curves.diagram()
    rounding = 2.0**-52 * (diagram.y.max(axis=1) + diagram.gap)
    is_lost = (rounding > 1e-3 * diagram.unit) & (diagram.gap < 1e6 * rounding)
    return np.flatnonzero(is_lost & (diagram.unit > 0))
