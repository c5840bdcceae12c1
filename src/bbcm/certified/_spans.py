"""From values at points to values on users' inputs: the ends of the support, and intervals."""

from __future__ import annotations

from flint import arb, ctx

from bbcm._balls import Span, check_range, log2, shown
from bbcm._progress import Tick
from bbcm.certified._contour import Kind
from bbcm.certified._evaluate import values
from bbcm.certified._excursion import excursion_cdf, excursion_sf
from bbcm.certified._quantiles import Tail, quantile

_AT_ZERO = {"cdf": 0, "sf": 1, "pdf": 0}
_AT_INFINITY = {"cdf": 1, "sf": 0, "pdf": 0}
# -log p up to here keeps the quantile inside the range of x.
_DEEPEST_LOG_P = "-1e2000"


def check_probabilities(spans: list[Span]) -> None:
    for span in spans:
        if not (span.high >= 0 and span.low <= 1):
            raise ValueError(f"p must be between 0 and 1, got {shown(*span.ends)}")
        if any(0 < p < 1 and p.log() < arb(_DEEPEST_LOG_P) for p in span.ends):
            raise ValueError(f"p must be 0 or at least exp({_DEEPEST_LOG_P})")


def law_on_spans(kind: Kind, bits: int, spans: list[Span], tick: Tick) -> list[arb]:
    """For each span, a ball that holds the function's values on it."""
    check_range(spans, "x")
    ends = [end for span in spans for end in span.ends]
    if kind == "pdf" and any(low is not high and low <= 0 < high for low, high in spans):
        raise ValueError("x is an interval that reaches 0, but pdf needs its lower end positive")
    inner = [end for end in ends if _inside(end)]
    tick(len(ends) - len(inner))
    balls = values(kind, inner, bits, tick)
    if len(inner) == len(ends) == len(spans):
        return balls
    remaining = iter(balls)

    def value_at(end: arb) -> arb:
        if _inside(end):
            return next(remaining)
        return arb(_AT_INFINITY[kind] if end > 0 else _AT_ZERO[kind])

    results = []
    for span in spans:
        at_ends = [value_at(end) for end in span.ends]
        if kind == "pdf" and not span.is_point and _inside(span.low):
            results.append(_density_between(span, at_ends, bits))
        else:
            results.append(_hull(at_ends, bits))
    return results


def quantiles_on_spans(tail: Tail, bits: int, spans: list[Span], tick: Tick) -> list[arb]:
    """For each span, a ball that holds the quantiles of its probabilities."""
    check_probabilities(spans)

    def solve(p: arb) -> arb:
        # A ball around a probability may stick out of [0, 1]. The probability does not.
        ball = quantile(tail, arb(0) if p < 0 else arb(1) if p > 1 else p, bits)
        tick(1)
        return ball

    return [_hull(list(map(solve, span.ends)), bits) for span in spans]


def _inside(x: arb) -> bool:
    return x.is_finite() and x > 0


def _hull(at_ends: list[arb], bits: int) -> arb:
    """A monotone function stays between its values at the ends."""
    with ctx.workprec(bits + 32):
        return at_ends[0] if len(at_ends) == 1 else at_ends[0].union(at_ends[1])


def _density_between(span: Span, at_ends: list[arb], bits: int) -> arb:
    """x pdf(x) / 2 + F3(x) increases (docs/mathematics.md, "Intervals")."""
    low, high = span
    with ctx.workprec(bits + 32 + 2 * int(max(abs(log2(low)), abs(log2(high))))):
        if low > 1:
            rise = excursion_sf(low) - excursion_sf(high)
        else:
            rise = excursion_cdf(high) - excursion_cdf(low)
        least = (low * at_ends[0] - 2 * rise).max(arb(0)) / high
        return least.union((high * at_ends[1] + 2 * rise) / low)
