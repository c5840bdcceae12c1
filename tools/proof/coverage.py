"""Checks that every double reaches a proved row, or a constant that is right."""

from __future__ import annotations

import math

from flint import arb, ctx

from bbcm import certified
from bbcm.certified._rule import envelope
from proof.arithmetic import require
from proof.operations import TARGETS
from proof.polynomials import PRECISION
from proof.routes import LAW, LOWER_QUANTILES, UPPER_QUANTILES, evaluate
from proof.tables import table


def check_coverage() -> None:
    with ctx.workprec(PRECISION):
        for function in LAW:
            _check_seams(function)
            _check_end(function, is_left=True)
            _check_end(function, is_left=False)
        _check_quantiles()


def _check_seams(function: str) -> None:
    left, centre, right = (use and table(use.table) for use in LAW[function])
    count = len(centre.parts[0])
    require(centre.low < 0.5 < centre.high, f"{centre.name} reaches across 1/2")
    require(
        (centre.index(centre.under_first), centre.index(centre.high)) == (-1, count),
        f"{centre.name} ends in OUTSIDE rows",
    )
    if left:
        require(
            left.last_inside >= math.nextafter(centre.low, 0), f"{left.name} meets {centre.name}"
        )
    if right:
        require(right.low <= centre.high - centre.slack, f"{right.name} meets {centre.name}")
    else:
        require(
            centre.index(centre.last_inside) == count - 1, f"{centre.name} holds its last double"
        )
    for tail in filter(None, (left, right)):
        require(
            tail.index(tail.last_inside) == len(tail.parts[0]) - 1,
            f"{tail.name} holds its last double",
        )


def _check_end(function: str, is_left: bool) -> None:
    """Past its last table a function is the constant that it is at that table's end."""
    use = LAW[function].left if is_left else LAW[function].right
    if use and use.how == "sloped_value_at":
        source, kind = table(use.table), function.removeprefix("log")
        claim, limit = f"{kind} underflows past {source.name}", arb((1, -1075))
    else:
        source = table((use or LAW[function].centre).table)
        # The other tail, if the function rounds to 1 there.
        kind = use.table.partition("_")[0] if use else "cdf" if is_left else "sf"
        claim, limit = f"{function} is right past {source.name}", arb((1, -1075 if use else -54))
        beyond = -math.inf if is_left else math.inf
        require(
            all(evaluate(function, target, beyond) == (use is None) for target in TARGETS.values()),
            claim,
        )
    require(
        _largest_beyond(kind, source.low if is_left else source.last_inside, is_left) < limit, claim
    )


def _largest_beyond(kind: str, end: float, is_left: bool) -> arb:
    x = arb(end)
    if kind != "pdf":
        return getattr(certified, kind)(x, digits=5)
    if not is_left:  # 2 psi(x) / x, which falls
        require(x >= 1, "psi's bound applies")
        return 16 * x * (-2 * x * x).exp()
    # (5) on one line. As x falls, this falls too once tau (1 - b^2) passes 3/2.
    tau = arb.pi() ** 2 / (2 * x * x)
    b = ((3 / tau) ** 0.2).mid()
    peak, decay = envelope(b, tau, 1)
    require(decay > 0 and tau * (1 - b * b) > 1.5, "the density's bound falls")
    return 2 * tau / x * arb.pi() / 2 * peak * (arb.pi() / decay).sqrt()


def _check_quantiles() -> None:
    logarithms = table("log_mantissa")
    require((logarithms.low, logarithms.high) == (1, 2), "log_mantissa holds every mantissa")
    for uses in (LOWER_QUANTILES, UPPER_QUANTILES):
        centre, tail = (table(use.table) for use in uses)
        require(centre.high == 0.5 and len(centre.parts) == 2, "quantile_centre holds both tails")
        require(
            centre.index(centre.under_first) == -1, "quantile_centre starts with an OUTSIDE row"
        )
        depths = (-arb(centre.low).log(), 1074 * arb(2).log())
        require(
            tail.low + 0.01 < depths[0] and depths[1] < tail.high - 0.01 <= 768,
            f"{tail.name} holds every depth",
        )
