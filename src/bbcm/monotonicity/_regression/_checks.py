"""Signs that a regression's noise is not what its method takes it for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._cusum import Curve
from bbcm.monotonicity._doubts import AssumptionWarning, Doubt
from bbcm.monotonicity._gap import Curves, rice
from bbcm.monotonicity._noise import CurveModel
from bbcm.monotonicity._summaries import SHORTEST_CHECKED, summarise

# A sign must be both beyond chance and large enough to matter. The z-scores were set by simulation,
# so that the three checks together stay under this share of sound samples.
_FALSE_ALARMS = 0.01
_CORRELATION, _CORRELATION_Z = 0.1, 3.2
_SPREAD_RATIO, _SPREAD_Z = 1.5, 4.3
_SIGMA_RATIO = 3
# M's critical values at 5% and at 0.1%.
_FOUND, _BEYOND_DOUBT = 1.46, 2.03


def doubts_about(
    curves: Curves, statistic: Floats, variation: Floats, precision: Any, model: type[CurveModel]
) -> list[Doubt]:
    design, doubts = curves.design, []
    # A sum of many doubles is off by hundreds of ulps; a float32 is rounded once or twice.
    noise = 2.0**-44 if precision is np.float64 else 2 * np.finfo(precision).eps
    if curves.estimator is not None and (count := np.count_nonzero(variation[variation <= noise])):
        message = "y varies only by rounding, so the result means nothing; round y, or pass sigma"
        doubts.append(Doubt("rounding", RuntimeWarning(message), int(count)))
        if count == variation.size:
            return doubts
    if curves.estimator is not rice:  # that estimate grows with the range of y
        diagram = curves.diagram()
        rounding = 2.0**-52 * (diagram.y.max(axis=1) + diagram.gap)
        if count := np.count_nonzero(
            (rounding > 1e-3 * diagram.unit) & (diagram.gap < 1e6 * rounding) & (diagram.unit > 0)
        ):
            message = (
                "sigma is so small beside the range of y that rounding moves the statistic; "
                "look for an outlier, or test a shorter interval"
            )
            return [*doubts, Doubt("rounding", RuntimeWarning(message), int(count))]
    if curves.labels is not None:
        return doubts
    curve = Curve(design.ranks, design.w is not None)
    found = summarise(curve, curves.y, design.w, np.sign(curves.scales[0]))
    if "dependence" not in model.allows_for and design.groups >= SHORTEST_CHECKED:
        check_dependence(found, doubts)
    if "spread" not in model.allows_for and design.n >= SHORTEST_CHECKED:
        check_spread(found, model.method, doubts)
    if curves.estimator is rice:
        check_replicates(found, statistic, design.n, design.groups, doubts)
    return doubts


def check_dependence(found: dict[str, Floats], doubts: list[Doubt]) -> None:
    correlation = found["correlation"]
    _flag(
        doubts,
        "dependence",
        (correlation > _CORRELATION) & (found["correlation_z"] > _CORRELATION_Z),
        lambda row: (
            f"neighbouring errors are dependent, with a correlation near "
            f"{min(correlation[row], 0.99):.1g}, so the p-value is too small; pass "
            'method="autoregressive" for a series, or cluster for groups of rows'
        ),
    )


def check_spread(found: dict[str, Floats], method: str, doubts: list[Doubt]) -> None:
    ratio = np.maximum(found["spread_ratio"], 1 / found["spread_ratio"])
    remedy = (
        "pass long blocks of rows as cluster, in place of this method"
        if method == "autoregressive"
        else 'pass method="bootstrap", or weights that match it'
    )
    _flag(
        doubts,
        "spread",
        (ratio > _SPREAD_RATIO) & (found["spread_z"] > _SPREAD_Z),
        lambda _: f"the variance of y changes along x, so the p-value may be too small; {remedy}",
    )


def check_replicates(
    found: dict[str, Floats], statistic: Floats, n: int, groups: int, doubts: list[Doubt]
) -> None:
    """Do steps between groups, counted as noise, hide what the replicates would show?"""
    freedom = n - groups
    if freedom < 3:
        return
    share = (found["within"] / freedom) / (found["squares"] / (n - 1))
    ratio = share**-0.5
    # Chernoff's bound on the chance that a mean of squares falls to this share.
    is_plain = (share > 0) & (freedom / 2 * (np.log(share) + 1 - share) < np.log(1e-3))
    is_hidden = (statistic < _BEYOND_DOUBT) & (statistic * ratio > _FOUND)
    _flag(
        doubts,
        "replicates",
        is_plain & (ratio > _SIGMA_RATIO) & is_hidden,
        lambda row: (
            f"the replicates are {ratio[row]:.3g} times tighter than the estimated sigma, "
            'which counts the steps between groups as noise; pass sigma="replicates", or cluster '
            "if the replicates share an error"
        ),
    )


def _flag(doubts: list[Doubt], topic: str, flags: Any, message: Callable[[int], str]) -> None:
    if count := int(np.count_nonzero(flags)):
        warning = AssumptionWarning(message(int(flags.argmax())))
        doubts.append(Doubt(topic, warning, count, _FALSE_ALARMS))
