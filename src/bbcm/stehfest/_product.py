"""G and G_N at the points t sqrt(k), each to its own absolute accuracy.

G = exp(-H), with H(t) = 4 sum_n (z K1(z) - K0(z)) at z = 2 sqrt(2) n t.
"""

from __future__ import annotations

import math

from flint import arb, ctx

from bbcm._balls import LN2, Transform, from_zero_to
from bbcm._core import bessel_sums
from bbcm.stehfest._bessel import Pieces

# In Bessel terms at up to 700 bits; beyond that a term's cost grows with the square of its bits.
_MAX_WORK = 2_000_000
_UNREACHABLE = 10**18


def plan_terms(
    t: float, bits: list[int], N: int | None, by_series: bool, name: str
) -> tuple[list[int], list[bool]]:
    """For each k, the count of Bessel terms, and whether the series serves. Refuses long work."""
    needed = [terms_that_matter(t * math.sqrt(8 * k), b) for k, b in enumerate(bits, 1)]
    # The series gives all of H, so it cannot serve where N cuts off terms that matter.
    is_series = [by_series and count > 0 and (N is None or count <= N) for count in needed]
    counts = [
        0 if series else min(count, N or count)
        for series, count in zip(is_series, needed, strict=True)
    ]
    if sum(count * max(1, b / 700) ** 2 for count, b in zip(counts, bits, strict=True)) > _MAX_WORK:
        remedy = "a smaller N" if N else 'transform="series"'
        raise ValueError(
            f"{name} is too small for the Bessel sum at this accuracy: it would cost more than "
            f"{_MAX_WORK:,} terms; use {remedy}"
        )
    return counts, is_series


def size_in_bits(t: arb, N: int) -> float:
    """About log2 G_N(t) where that is large. For planning only."""
    # The midpoint rule, since z K1 - K0 is the derivative of -z K0.
    with ctx.workprec(400):
        step = (arb(8).sqrt() * t).mid()
        if step > 1:
            return 0
        z = (step * (N + 0.5)).min(arb(64)).mid()
        return max(0, float(4 * z * z.bessel_k(0) / step - 2 * (step / 2).bessel_k(0)) / LN2)


def products(
    t: arb,
    bits: list[int],
    N: int | None,
    by_series: bool,
    name: str,
    pieces: Pieces | None = None,
) -> list[arb]:
    """Balls that hold G_N(t sqrt k), or G if N is None, with log G good to 2^-bits[k-1]."""
    counts, is_series = plan_terms(float(t), bits, N, by_series, name)
    with ctx.workprec(2 * max(bits) + 256):
        unit = arb(8).sqrt() * t
    most_bits = max(b + count.bit_length() + 4 for b, count in zip(bits, counts, strict=True))
    sums = bessel_sums(unit, bits, counts, (pieces or Pieces()).terms(most_bits))
    by_k = _by_series(t, {k: b for k, b in enumerate(bits, 1) if is_series[k - 1]})

    values = []
    for k, (total, count) in enumerate(zip(sums, counts, strict=True), 1):
        with ctx.workprec(bits[k - 1] + 16):
            if k not in by_k:
                left_out = 0 if count == N else from_zero_to(tail_bound(unit, k, count))
                values.append((-total - left_out).exp())
            elif N is None:
                values.append(by_k[k])
            else:
                values.append(by_k[k] * from_zero_to(tail_bound(unit, k, N)).exp())
    return values


def _by_series(t: arb, bits: dict[int, int]) -> dict[int, arb]:
    """G(sqrt s) = s Phi(s) at s = k t^2, for each k in `bits`."""
    if not bits:
        return {}
    most = max(bits.values())
    with ctx.workprec(most + 32):
        s = t * t
        w = 2 * s / arb.pi() ** 2
    transform = Transform(float(w) * max(bits), most)
    values = {}
    for k, accuracy in bits.items():
        with ctx.workprec(accuracy + 16):
            values[k] = k * s * transform.log(k * w + 1, accuracy).exp()
    return values


def tail_bound(unit: arb, k: int, count: int) -> arb:
    """Bounds the terms n > count of H, at z = unit n sqrt(k). They are all positive.

    Proved for a first z >= 1 (docs/mathematics.md, "The Bessel sum"); else infinite.
    """
    with ctx.workprec(64):
        step = unit * arb(k).sqrt()
        # The bound falls with z and with the step, and this keeps exp's argument modest.
        step = step.lower().min(arb(2**40))
        z = step * (count + 1)
        if not z >= 1:
            return arb.pos_inf()
        return (8 * arb.pi() * z).sqrt() * (-z).exp() / -(-step / 2).expm1()


def terms_that_matter(step: float, bits: int) -> int:
    """About the least count whose `tail_bound` is under 2^-bits."""
    if step < 1e-15:
        return _UNREACHABLE
    z = base = bits * LN2 - math.log(-math.expm1(-step / 2))
    for _ in range(2):
        z = base + math.log(8 * math.pi * z) / 2
    return int(z / step)
