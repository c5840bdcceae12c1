"""Taylor models: one polynomial for the law on a range of x (docs/mathematics.md)."""

from __future__ import annotations

import math

from flint import acb, acb_mat, arb, arb_poly, ctx

from bbcm._balls import LN2, log2, plus_minus
from bbcm.certified._contour import Contour, Kind, nats_needed
from bbcm.certified._plan import plan
from bbcm.certified._rule import Rule, rule_error

# The rule and the polynomial each take a share of the error, and the value varies over the range.
_SPARE_BITS = 4


class Model:
    """The law for x from `low` to `high`, to about `bits` relative bits.

    With tau = centre + reach s and |s| <= 1, the cdf lies in exp(slope s) polynomial(s). For the
    kind "pdf" that holds I_1, which is the density over -pi^2 / x^3.
    """

    def __init__(self, kind: Kind, low: float, high: float, bits: int) -> None:
        self._kind, power = kind, int(kind == "pdf")
        nats = nats_needed(kind, high, bits + _SPARE_BITS)
        with ctx.workprec(64):
            # A little wider, so that the ends stay inside whatever the rounding.
            least, most = (
                arb.pi() ** 2 / (2 * arb(x) ** 2) for x in (high * (1 + 1e-9), low * (1 - 1e-9))
            )
            self.centre, self.reach = ((most + least) / 2).mid(), ((most - least) / 2).mid()
            # That of log F at the saddle, which leaves the polynomial little to do. Any is valid.
            self.slope = (((3 / self.centre) ** 0.4 - 1).min(arb(0)) * self.reach).mid()
            contour = Contour(plan(least, nats, most / least - 1), least)
        self.precision = contour.rule.precision + 8
        with ctx.workprec(self.precision):
            self._pi_squared = arb.pi() ** 2
            self._scale, self._offset = (
                self._pi_squared / (2 * self.reach),
                self.centre / self.reach,
            )
            # The rule is the real part of exp(slope s) sum_j sizes_j exp(rates_j s).
            factor = arb.pi() / 2 * contour.rule.step
            sizes = [
                factor * (self.centre * w).exp() * c * (w if power else 1) for w, c in contour.nodes
            ]
            rates = [w * self.reach - self.slope for w, _ in contour.nodes]
            terms = _terms_needed(sizes, rates, nats)
            error = series_remainder(sizes, rates, terms) + self._rule_error(contour.rule, power)
            self.polynomial = _series(sizes, rates, terms) + plus_minus(error)

    def _rule_error(self, rule: Rule, power: int) -> arb:
        """Over exp(slope s) the rule's bound is convex in s, so it is largest at an end."""
        left, right = (
            rule_error(rule, self.centre + self.reach * s, power) * (-self.slope * s).exp()
            for s in (-1, 1)
        )
        return left.max(right)

    def values(self, points: list[arb]) -> list[arb]:
        """A ball for each point, which is nan outside the range."""
        balls = []
        with ctx.workprec(self.precision):
            for x in points:
                square = x * x
                s = self._scale / square - self._offset
                ball = (self.slope * s).exp() * self.polynomial(s) if abs(s) <= 1 else arb.nan()
                if self._kind == "pdf":
                    ball *= -self._pi_squared / (square * x)
                balls.append(1 - ball if self._kind == "sf" else ball)
        return balls


def series_remainder(sizes: list[acb], rates: list[acb], terms: int) -> arb:
    """exp(z) is within |z|^K exp(|Re z|) / K! of its first K terms."""
    with ctx.workprec(30):
        parts = (
            abs(c) * abs(v) ** terms * abs(v.real).exp() for c, v in zip(sizes, rates, strict=True)
        )
        return sum(parts, arb(0)) / arb.fac_ui(terms)


def _series(sizes: list[acb], rates: list[acb], terms: int) -> arb_poly:
    """Coefficient k is Re sum_j sizes_j rates_j^k / k!. Baby and giant steps make the sums one
    product of matrices."""
    side = math.isqrt(terms - 1) + 1
    babies, giants = [[acb(1)] * len(rates), rates], [sizes]
    while len(babies) <= side:
        babies.append([power * v for power, v in zip(babies[-1], rates, strict=True)])
    strides = babies.pop()
    while len(giants) * side < terms:
        giants.append([c * stride for c, stride in zip(giants[-1], strides, strict=True)])
    sums = (acb_mat(giants) * acb_mat(babies).transpose()).entries()
    return arb_poly([total.real / arb.fac_ui(k) for k, total in enumerate(sums[:terms])])


def _terms_needed(sizes: list[acb], rates: list[acb], nats: float) -> int:
    """About where the remainder falls to exp(-nats) of the sum. For planning only."""
    goal = log2(abs(sum(sizes, acb(0)).real)) * LN2 - nats - math.log(len(sizes))
    nodes = [
        (log2(abs(c)) * LN2 + abs(float(v.real)), math.log(abs(complex(v)) + 1e-300))
        for c, v in zip(sizes[::4], rates[::4], strict=True)
    ]
    terms = 2
    while max(size + terms * rate for size, rate in nodes) - math.lgamma(terms + 1) > goal:
        terms += 1 + terms // 32
    return terms
