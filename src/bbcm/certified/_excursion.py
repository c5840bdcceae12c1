"""F3, the law of a Brownian excursion's maximum (docs/mathematics.md, "The excursion")."""

from __future__ import annotations

from flint import arb, ctx

from bbcm._balls import LN2, from_zero_to


def excursion_cdf(x: arb) -> arb:
    """F3(x) for x > 0, accurate relative to its size."""
    if x > 1.25:
        return 1 - excursion_sf(x)
    pi = arb.pi()
    return (2 * pi**5).sqrt() / x**3 * _theta_sum(pi * pi / (2 * x * x), 1, 0)


def excursion_sf(x: arb) -> arb:
    """psi(x) = 1 - F3(x) for x > 0, accurate relative to its size."""
    if not x > 1.25:
        return 1 - excursion_cdf(x)
    return _theta_sum(2 * x * x, 8 * x * x, 2)


def _theta_sum(rate: arb, slope: arb | int, offset: int, count: int = 0) -> arb:
    """sum_{n >= 1} (slope n^2 - offset) exp(-rate n^2), for rate >= 3 and 0 <= offset <= slope."""
    if not rate >= 3:
        return arb.nan()
    count = count or int((1 + ctx.prec * LN2 / float(rate)) ** 0.5) + 1
    total = arb(0)
    for n in range(1, count + 1):
        total += (slope * n * n - offset) * (-rate * n * n).exp()
    # n^2 exp(-rate n^2) more than halves from each n to the next.
    square = (count + 1) ** 2
    return total + from_zero_to(2 * slope * square * (-rate * square).exp())
