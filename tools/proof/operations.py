"""The kernels' arithmetic, operation for operation. Each method has its C function's name.

The numbers are floats, or are Bounded. agreement.py compares the floats with each kernel.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from proof.arithmetic import as_it_is, fused
from proof.tables import COEFFICIENTS, Row, constant

ROUNDER = 1.5 * 2.0**52


class Exponent(NamedTuple):
    big: float
    exact: Any
    small: Any

    def rounded(self) -> Any:
        return self.big + (self.exact + self.small)


class Target(NamedTuple):
    lanes: int
    is_fused: bool

    def mul_add(self, a: Any, b: Any, c: Any) -> Any:
        return fused(a, b, c) if self.is_fused else a * b + c

    def polynomial(self, row: Row, t: Any) -> Any:
        stride, partial = t, []
        for _ in range(self.lanes.bit_length() - 1):
            stride = stride * stride
        for lane in range(self.lanes):
            total = row.coefficients[COEFFICIENTS - self.lanes + lane]
            for k in range(COEFFICIENTS - 2 * self.lanes, -1, -self.lanes):
                total = self.mul_add(total, stride, row.coefficients[k + lane])
            partial.append(total)
        total = partial.pop()
        while partial:
            total = self.mul_add(total, t, partial.pop())
        return total

    def value_at(self, row: Row, t: Any) -> Any:
        return row.head[0] + self.polynomial(row, t)

    def exponent_at(self, row: Row, t: Any) -> Exponent:
        return Exponent(row.head[0], row.head[1] * t, self.polynomial(row, t))

    def sloped_value_at(self, row: Row, t: Any) -> Any:
        return self.exponent_at(row, t).rounded()

    def crossing_value_at(self, row: Row, t: Any) -> Any:
        return self.sloped_value_at(row, t + row.head[2])

    def reduce(self, e: Exponent) -> tuple[Any, Any]:
        """(r, k), with exp(e) = 2^(k / steps) exp(r)."""
        steps = constant("EXP_STEPS")
        k = as_it_is(self.mul_add(e.rounded(), steps * constant("LOG2_E"), ROUNDER) - ROUNDER)
        upper = self.mul_add(k, -constant("LN2_HIGH") / steps, e.big) + e.exact
        return upper + self.mul_add(k, -constant("LN2_LOW") / steps, e.small), k

    def exponential(self, r: Any, high: float, low: float) -> Any:
        """(high + low) exp(r). The kernel then scales it by a power of two."""
        mul_add, r2 = self.mul_add, r * r
        upper = mul_add(r2, 1 / 720, mul_add(r, 1 / 120, 1 / 24))
        expm1 = mul_add(r2, mul_add(r2, upper, mul_add(r, 1 / 6, 0.5)), r)
        return high + mul_add(high, expm1, low)


def negative_log(binades: Any, log_mantissa: Any) -> tuple[Any, Any]:
    """(high, low)."""
    return binades * constant("LN2_HIGH"), binades * constant("LN2_LOW") - log_mantissa


# "baseline" fuses on AArch64, where it is "neon" here.
TARGETS = {
    "avx2": Target(4, True),
    "baseline": Target(2, False),
    "neon": Target(2, True),
    "scalar": Target(1, False),
}
