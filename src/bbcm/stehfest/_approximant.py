"""Weighted sums of G, to a radius: F_K, and G itself as the sum with one weight."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import arb, ctx, fmpq

from bbcm._balls import Span, log2, plus_minus
from bbcm.stehfest._product import products, tail_bound

# G_N can be huge where t is tiny, and its radius then needs that many more bits.
_MAX_EXTRA_BITS = 1000


@dataclass(frozen=True)
class WeightedSum:
    """sum_k weight_k G_N(x sqrt(k rate)), with G for G_N if N is None."""

    weights: Sequence[tuple[fmpq, int]]  # each with about log2 of its size
    rate: Callable[[], arb]
    lipschitz: Callable[[], arb]  # bounds the derivative in log x, for N = None
    N: int | None
    by_series: bool
    name: str  # of the argument, for errors

    def on_span(self, x: Span, bits: int) -> arb:
        """A ball that holds the sum at every point of the span."""
        if x.is_point:
            return self.at(x.low, bits)
        with ctx.workprec(x.low.bits() + x.high.bits() + 64):
            middle = ((x.low + x.high) / 2).mid()
            reach = (middle / x.low).log()  # the lower end is the farther one in log x
        value = self.at(middle, bits)
        with ctx.workprec(bits + 64):
            change = self.lipschitz() * reach
            if self.N is not None:
                change = self._truncated_change(x.low, middle, reach, change, self.N)
            return value + plus_minus(change)

    def at(self, x: arb, bits: int) -> arb:
        """The sum at a narrow ball, with a radius under 2^-bits."""
        extra = len(self.weights).bit_length() + 4
        for _ in range(4):
            accuracy = [bits + extra + size for _, size in self.weights]
            values = self._products(x, accuracy)
            pairs = zip(self.weights, values, strict=True)
            with ctx.workprec(max(accuracy) + 16):
                total = sum((weight * value for (weight, _), value in pairs), arb(0))
            if total.rad() < arb(2) ** -bits:
                return total
            if not total.is_finite():
                break
            extra += int(log2(total.rad())) + bits + 8
            if extra > _MAX_EXTRA_BITS and self.N is not None:
                raise ValueError(f"{self.name} is too small for N = {self.N}: G_N is over 1e300")
        raise ArithmeticError(f"the sum did not reach a radius of 2^-{bits}")

    def _products(self, x: arb, accuracy: list[int]) -> list[arb]:
        with ctx.workprec(2 * max(accuracy) + 256):
            t = x * self.rate().sqrt()
            return products(t, accuracy, self.N, self.by_series, self.name)

    def _truncated_change(self, low: arb, middle: arb, reach: arb, change: arb, N: int) -> arb:
        """The lesser of two bounds on how far the sum of G_N moves from the middle."""
        sizes = [abs(arb(weight)) for weight, _ in self.weights]
        # 0 <= G_N - G <= expm1(H - H_N), which is largest at the lower end.
        unit = low * (8 * self.rate()).sqrt()
        for k, size in enumerate(sizes, 1):
            change += size * tail_bound(unit, k, N).expm1()
        # |d log G_N / d log t| <= 4 N.
        values = self._products(middle, [30] * len(sizes))
        total = sum((size * value for size, value in zip(sizes, values, strict=True)), arb(0))
        direct = total * (4 * N * reach).expm1()
        is_less = change.is_finite() and not direct.abs_upper() < change.abs_upper()
        return change if is_less else direct
