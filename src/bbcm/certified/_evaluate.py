"""cdf, sf and pdf at a point: choose the method, and check the accuracy that it reached."""

from __future__ import annotations

from typing import Literal

from flint import arb, ctx

from bbcm._balls import LN2, log2
from bbcm.certified._contour import Contour
from bbcm.certified._plan import plan, widest_spread
from bbcm.certified._tails import certified_bits, tail_pdf, tail_sf

Kind = Literal["cdf", "sf", "pdf"]

_EXTRA_BITS = (0, 16, 64, 256)
_MOST_ONES = 8192  # leading bits of a cdf near 1, which reaches x = 53


class Evaluator:
    """Evaluates the law, and keeps its last contour for the points that follow."""

    def __init__(self) -> None:
        self._contour: Contour | None = None
        self._lowest_tau = self._highest_tau = arb(0)
        self._nats = 0.0

    def values(self, kind: Kind, points: list[arb], bits: int) -> list[arb]:
        """`value` at each point. From the largest down, a contour serves the next few too."""
        order = sorted(range(len(points)), key=lambda i: points[i].mid(), reverse=True)
        results = list(points)
        for i, following in zip(order, [*order[1:], None], strict=False):
            next_point = None if following is None else points[following]
            results[i] = self.value(kind, points[i], bits, next_point)
        return results

    def value(self, kind: Kind, x: arb, bits: int, next_point: arb | None = None) -> arb:
        """The law at a narrow ball 0 < x < inf, to a relative accuracy of `bits`."""
        for extra in _EXTRA_BITS:
            ball = self._attempt(kind, x, bits + extra, next_point)
            if ball.rel_accuracy_bits() >= bits:
                return ball
        raise ArithmeticError(f"{kind}({x.str(15, radius=False)}) did not reach {bits} bits")

    def _attempt(self, kind: Kind, x: arb, bits: int, next_point: arb | None) -> arb:
        size = min(float(x), 1e9)
        smallness = 2 * size * size  # sf and pdf are near exp(-2 x^2), and the cdf is not
        if kind == "cdf":
            if size > 1 and certified_bits(size) + smallness / LN2 >= bits + 4:
                zeros = int(smallness / LN2)
                # The sf's own digits are kept where that is cheap, so the ball stays under 1.
                with ctx.workprec(bits + 32 + min(zeros, _MOST_ONES)):
                    return 1 - tail_sf(x, max(16, bits - zeros))
            smallness = 0
        elif certified_bits(size) >= bits + 2:
            return tail_sf(x, bits) if kind == "sf" else tail_pdf(x, bits)

        nats = bits * LN2 + smallness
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
