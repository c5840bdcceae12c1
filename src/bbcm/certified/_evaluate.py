"""cdf, sf and pdf at a point: choose the method, and check the accuracy that it reached."""

from __future__ import annotations

import bisect
from collections.abc import Iterator

from flint import arb, ctx

from bbcm._balls import LN2, log2
from bbcm._progress import Tick
from bbcm.certified._contour import Contour, Kind, nats_needed
from bbcm.certified._plan import plan, widest_spread
from bbcm.certified._tails import certified_bits, tail_pdf, tail_sf
from bbcm.certified._taylor import Model

_EXTRA_BITS = (0, 16, 64, 256)
_MOST_ONES = 8192  # leading bits of a cdf near 1, which reaches x = 53
# Left of this a model's range is too narrow for floats to describe.
_LEAST_MODELLED = 1e-4


class Evaluator:
    """Evaluates the law, and keeps its last contour for the points that follow."""

    def __init__(self) -> None:
        self._contour: Contour | None = None
        self._lowest_tau = self._highest_tau = arb(0)
        self._nats = 0.0

    def values(self, kind: Kind, points: list[arb], bits: int, tick: Tick) -> list[arb]:
        """`value` at each point. A crowd of them shares a Taylor model."""
        results: dict[int, arb] = {}
        for crowd, low, high in _crowds(kind, list(map(float, points)), bits):
            model = Model(kind, low, high, bits)
            for start in range(0, len(crowd), 1024):
                part, known = crowd[start : start + 1024], len(results)
                balls = zip(part, model.values([points[i] for i in part]), strict=True)
                results.update(pair for pair in balls if pair[1].rel_accuracy_bits() >= bits)
                tick(len(results) - known)
        # From the largest down, a contour serves the next few too.
        order = [i for i in range(len(points)) if i not in results]
        order.sort(key=lambda i: points[i].mid(), reverse=True)
        for i, following in zip(order, [*order[1:], None], strict=False):
            next_point = None if following is None else points[following]
            results[i] = self.value(kind, points[i], bits, next_point)
            tick(1)
        return [results[i] for i in range(len(points))]

    def value(self, kind: Kind, x: arb, bits: int, next_point: arb | None = None) -> arb:
        """The law at a narrow ball 0 < x < inf, to a relative accuracy of `bits`."""
        for extra in _EXTRA_BITS:
            ball = self._attempt(kind, x, bits + extra, next_point)
            if ball.rel_accuracy_bits() >= bits:
                return ball
        raise ArithmeticError(f"{kind}({x.str(15, radius=False)}) did not reach {bits} bits")

    def _attempt(self, kind: Kind, x: arb, bits: int, next_point: arb | None) -> arb:
        size = min(float(x), 1e9)
        if _is_in_tail(kind, size, bits):
            if kind != "cdf":
                return tail_sf(x, bits) if kind == "sf" else tail_pdf(x, bits)
            zeros = int(2 * size * size / LN2)
            # The sf's own digits are kept where that is cheap, so the ball stays under 1.
            with ctx.workprec(bits + 32 + min(zeros, _MOST_ONES)):
                return 1 - tail_sf(x, max(16, bits - zeros))

        nats = nats_needed(kind, size, bits)
        with ctx.workprec(int(2 * nats / LN2 + 2 * abs(log2(x))) + 128):
            pi_over_x = arb.pi() / x
            tau = pi_over_x * pi_over_x / 2
            contour = self._contour_for(tau, nats, x, next_point)
            integral = contour.integral(tau, int(kind == "pdf"))
        with ctx.workprec(contour.rule.bits + 16):
            if kind == "pdf":
                return -2 * tau / x * integral
            return integral if kind == "cdf" else 1 - integral

    def _contour_for(self, tau: arb, nats: float, x: arb, next_point: arb | None) -> Contour:
        in_range = self._lowest_tau <= tau <= self._highest_tau
        if self._contour is None or not in_range or nats > self._nats:
            spread = widest_spread(tau)
            # A sliver on both sides serves the last steps of a root search at no cost.
            sliver = spread / 1024
            if next_point is None or (x / next_point) ** 2 > 1 + spread:
                spread = sliver
            self._lowest_tau, self._highest_tau = tau * (1 - sliver), tau * (1 + spread)
            self._nats = nats + 0.5
            self._contour = Contour(plan(tau, self._nats, spread), tau)
        return self._contour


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
