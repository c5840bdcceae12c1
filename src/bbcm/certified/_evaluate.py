"""cdf, sf and pdf at a point: choose the method, and check the accuracy that it reached."""

from __future__ import annotations

import bisect
from collections.abc import Iterator

from flint import arb, ctx

from bbcm._balls import LN2, log2
from bbcm._progress import Tick
from bbcm.certified._bins import contour_for, forget_contours
from bbcm.certified._contour import Kind, nats_needed
from bbcm.certified._plan import widest_spread
from bbcm.certified._tails import certified_bits, tail_pdf, tail_sf
from bbcm.certified._taylor import Model

_EXTRA_BITS = (0, 16, 64, 256)
_MOST_ONES = 8192  # leading bits of a cdf near 1, which reaches x = 53
# Left of this a model's range is too narrow for floats to describe.
_LEAST_MODELLED = 1e-4


def values(kind: Kind, points: list[arb], bits: int, tick: Tick) -> list[arb]:
    """`value` at each point. Many points that are close together share a Taylor model."""
    results: dict[int, arb] = {}
    for crowd, low, high in _crowds(kind, list(map(float, points)), bits):
        model = Model(kind, low, high, bits)
        for start in range(0, len(crowd), 1024):
            part, known = crowd[start : start + 1024], len(results)
            balls = zip(part, model.values([points[i] for i in part]), strict=True)
            results.update(pair for pair in balls if pair[1].rel_accuracy_bits() >= bits)
            tick(len(results) - known)
    # In order, so that the points of a bin follow each other while its contour is kept.
    for i in sorted(set(range(len(points))) - results.keys(), key=lambda i: points[i].mid()):
        results[i] = value(kind, points[i], bits)
        tick(1)
    return [results[i] for i in range(len(points))]


def value(kind: Kind, x: arb, bits: int) -> arb:
    """The law at a narrow ball 0 < x < inf, to a relative accuracy of `bits`."""
    for extra in _EXTRA_BITS:
        ball = _attempt(kind, x, bits + extra)
        if ball.rel_accuracy_bits() >= bits:
            return ball
        # Another thread may have lowered the precision while a contour was made.
        forget_contours()
    raise ArithmeticError(f"{kind}({x.str(15, radius=False)}) did not reach {bits} bits")


def _attempt(kind: Kind, x: arb, bits: int) -> arb:
    size = min(float(x), 1e9)
    if _is_in_tail(kind, size, bits):
        if kind != "cdf":
            return tail_sf(x, bits) if kind == "sf" else tail_pdf(x, bits)
        zeros = int(2 * size * size / LN2)
        # The sf's own digits are kept where that is cheap, so the ball stays under 1.
        with ctx.workprec(bits + 32 + min(zeros, _MOST_ONES)):
            return 1 - tail_sf(x, max(16, bits - zeros))

    with ctx.workprec(int(2 * nats_needed(kind, size, bits) / LN2 + 2 * abs(log2(x))) + 128):
        pi_over_x = arb.pi() / x
        tau = pi_over_x * pi_over_x / 2
        contour = contour_for(kind, tau, bits)
        integral = contour.integral(tau, int(kind == "pdf"))
    with ctx.workprec(contour.rule.bits + 16):
        if kind == "pdf":
            return -2 * tau / x * integral
        return integral if kind == "cdf" else 1 - integral


def _is_in_tail(kind: Kind, x: float, bits: int) -> bool:
    """Do the tail inequalities give the bits? The cdf gets those of its leading nines free."""
    if kind == "cdf":
        return x > 1 and certified_bits(x) + 2 * x * x / LN2 >= bits + 4
    return certified_bits(x) >= bits + 2


def _crowds(kind: Kind, xs: list[float], bits: int) -> Iterator[tuple[list[int], float, float]]:
    """The indices and the range of each set of points that repays a model."""
    least = max(16, bits // 8)  # a model costs about as much as this many sums over its contour
    order = sorted(range(len(xs)), key=xs.__getitem__)
    ordered = [xs[i] for i in order]
    start = bisect.bisect_left(ordered, _LEAST_MODELLED)
    end = bisect.bisect_left(ordered, True, key=lambda x: _is_in_tail(kind, min(x, 1e9), bits))
    while end - start >= least:
        low = ordered[start]
        spread = float(widest_spread(arb.pi() ** 2 / (2 * low * low)))
        stop = bisect.bisect_right(ordered, low * (1 + spread) ** 0.5, hi=end)
        if stop - start >= least:
            yield order[start:stop], low, ordered[stop - 1]
        start = stop
