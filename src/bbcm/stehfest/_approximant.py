"""Weighted sums of G, to a radius: F_K, and G itself as the sum with one weight."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import arb, ctx, fmpq

from bbcm._balls import Span, log2, plus_minus
from bbcm.stehfest._bessel import Pieces
from bbcm.stehfest._product import plan_terms, products, size_in_bits, tail_bound

# G_N can be huge where t is tiny, and its radius then needs that many more bits.
_MAX_SIZE_BITS = 1040


@dataclass(frozen=True)
class WeightedSum:
    """sum_k weight_k G_N(x sqrt(k rate)), with G for G_N if N is None."""

    weights: Sequence[tuple[fmpq, int]]  # each with about log2 of its size
    rate: Callable[[], arb]
    lipschitz: Callable[[], arb]  # bounds the derivative in log x, for N = None
    N: int | None
    by_series: bool
    name: str  # of the argument, for errors

    def on_span(self, x: Span, bits: int, pieces: Pieces) -> arb:
        """A ball that holds the sum at every point of the span."""
        if x.is_point:
            return self.at(x.low, bits, pieces)
        middle = _middle(x)
        with ctx.workprec(x.low.bits() + x.high.bits() + 64):
            reach = (middle / x.low).log()  # the lower end is the farther one in log x
        value = self.at(middle, bits, pieces)
        with ctx.workprec(bits + 64):
            change = self.lipschitz() * reach
            if self.N is not None:
                change = self._truncated_change(x.low, middle, reach, change, self.N)
            return value + plus_minus(change)

    def plan(self, x: Span, bits: int) -> float:
        """How many Bessel terms the span puts in a unit of z. Too long a sum is refused at once."""
        middle = _middle(x)
        t = float(middle * self.rate().sqrt())
        counts, _ = plan_terms(t, self._accuracy(middle, bits), self.N, self.by_series, self.name)
        return sum(
            min(count, 1 / (t * (8 * k) ** 0.5)) for k, count in enumerate(counts, 1) if count
        )

    def at(self, x: arb, bits: int, pieces: Pieces) -> arb:
        """The sum at a narrow ball, with a radius under 2^-bits."""
        accuracy = self._accuracy(x, bits)
        for _ in range(4):
            pairs = zip(self.weights, self._products(x, accuracy, pieces), strict=True)
            with ctx.workprec(max(accuracy) + 16):
                total = sum((weight * value for (weight, _), value in pairs), arb(0))
            if total.rad() < arb(2) ** -bits:
                return total
            if not total.is_finite():
                break
            shortfall = int(log2(total.rad())) + bits + 8
            accuracy = [term_bits + shortfall for term_bits in accuracy]
        raise ArithmeticError(f"the sum did not reach a radius of 2^-{bits}")

    def _accuracy(self, x: arb, bits: int) -> list[int]:
        """The bits that each term needs."""
        extra = len(self.weights).bit_length() + 4
        if self.N is not None:
            size = size_in_bits(x * self.rate().sqrt(), self.N)
            if size > _MAX_SIZE_BITS:
                raise ValueError(
                    f"{self.name} is too small for N = {self.N}: G_N would exceed 1e300"
                )
            extra += int(size)
        return [bits + extra + size for _, size in self.weights]

    def _products(self, x: arb, accuracy: list[int], pieces: Pieces) -> list[arb]:
        with ctx.workprec(2 * max(accuracy) + 256):
            t = x * self.rate().sqrt()
            return products(t, accuracy, self.N, self.by_series, self.name, pieces)

    def _truncated_change(self, low: arb, middle: arb, reach: arb, change: arb, N: int) -> arb:
        """The lesser of two bounds on how far the sum of G_N moves from the middle."""
        sizes = [abs(arb(weight)) for weight, _ in self.weights]
        # 0 <= G_N - G <= expm1(H - H_N), which is largest at the lower end.
        unit = low * (8 * self.rate()).sqrt()
        for k, size in enumerate(sizes, 1):
            change += size * tail_bound(unit, k, N).expm1()
        # |d log G_N / d log t| <= 4 N.
        values = self._products(middle, [30] * len(sizes), Pieces())
        total = sum((size * value for size, value in zip(sizes, values, strict=True)), arb(0))
        direct = total * (4 * N * reach).expm1()
        is_less = change.is_finite() and not direct.abs_upper() < change.abs_upper()
        return change if is_less else direct


def _middle(x: Span) -> arb:
    with ctx.workprec(x.low.bits() + x.high.bits() + 64):
        return ((x.low + x.high) / 2).mid()
