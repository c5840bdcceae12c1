"""What each generated table holds. `src/bbcm/_kernels/table.h` describes how it is read."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from flint import arb

from bbcm import certified
from bbcm.certified._excursion import excursion_cdf

Function = Callable[[list[arb]], list[arb]]

DIGITS = 28
# Enough for the logarithm of a pdf that is within 1e-17 of 1.
DIGITS_AT_A_ZERO = 48


@dataclass(frozen=True)
class Table:
    """A function on [low, high), cut into 2^split rows for each binade of x - shift."""

    name: str
    holds: str
    functions: tuple[Function, ...]  # the rows of each follow those of the one before
    low: float
    high: float
    split: int
    shift: float = 0.0
    # An exponent's error is absolute, and its rows keep an exact slope apart. So do a sloped
    # table's, whose error is relative even at its `zeros`: the doubles nearest its sign changes.
    # A single table holds cubics in float32, whose error is relative.
    kind: Literal["relative", "absolute", "exponent", "sloped", "single"] = "relative"
    zeros: tuple[float, ...] = ()

    @property
    def terms(self) -> int:
        """How many coefficients each row's polynomial has."""
        return 4 if self.kind == "single" else 12

    def intervals(self) -> list[tuple[float, float]]:
        """The centre and the half-width of each row of one function."""
        rows = []
        z = self.low - self.shift
        while z < self.high - self.shift:
            half = math.ldexp(1, math.frexp(z)[1] - self.split - 2)
            if z % (2 * half):
                raise ValueError(f"{self.name} does not start on a row's edge")
            rows.append((z + half + self.shift, half))
            z += 2 * half
        if z != self.high - self.shift:
            raise ValueError(f"{self.name} does not end on a row's edge")
        return rows


def cdf(xs: list[arb]) -> list[arb]:
    return list(certified.cdf(xs, digits=DIGITS))


def sf(xs: list[arb]) -> list[arb]:
    return list(certified.sf(xs, digits=DIGITS))


def pdf(xs: list[arb]) -> list[arb]:
    return list(certified.pdf(xs, digits=DIGITS))


def fine_logpdf(xs: list[arb]) -> list[arb]:
    return [y.log() for y in certified.pdf(xs, digits=DIGITS_AT_A_ZERO)]


def ppf(ps: list[arb]) -> list[arb]:
    return list(certified.ppf(ps, digits=DIGITS))


def isf(ps: list[arb]) -> list[arb]:
    return list(certified.isf(ps, digits=DIGITS))


def excursion(vs: list[arb]) -> list[arb]:
    return [excursion_cdf(v.rsqrt()) for v in vs]


def identity(xs: list[arb]) -> list[arb]:
    return xs


def _then(function: Function, step: Callable[[arb, arb], arb]) -> Function:
    return lambda xs: [step(x, y) for x, y in zip(xs, function(xs), strict=True)]


def log(function: Function) -> Function:
    return _then(function, lambda _, y: y.log())


def log_tail(tail: Function, other: Function, is_small: Callable[[arb], bool]) -> Function:
    """log(tail), taken from the other tail where this one is near 1."""

    def evaluate(xs: list[arb]) -> list[arb]:
        direct = iter(tail([x for x in xs if is_small(x)]))
        complement = iter(other([x for x in xs if not is_small(x)]))
        return [next(direct).log() if is_small(x) else (-next(complement)).log1p() for x in xs]

    return evaluate


def far_left(function: Function) -> Function:
    return _then(function, lambda x, y: x * x * y.log())


def far_right(function: Function) -> Function:
    return _then(function, lambda x, y: y.log() + 2 * x * x)


def at_depth(function: Function) -> Function:
    return lambda depths: function([(-depth).exp().mid() for depth in depths])


logcdf = log_tail(cdf, sf, lambda x: x < 1)
logsf = log_tail(sf, cdf, lambda x: x > 1)

# The cdf is under 2^-56 left of LEFT, and the sf under 2^-56 right of 4.5.
LEFT = 17 / 64
# The cdf and the pdf round to zero left of UNDERFLOW_LEFT; the sf and the pdf right of the other.
UNDERFLOW_LEFT, UNDERFLOW_RIGHT = 9 / 128, 19.5
# A value changes by about a tenth from a row's centre to its edge, which keeps rounding small.
# So rows crowd toward x = 1/4 where the left tail is steep, and are even where the right one is.
CROWDED = {"split": 6, "shift": 0.25}
EVEN = {"split": 9, "shift": -7.75}
PDF_IS_ONE = (0.6930498067466473, 1.1654808705816155)

# fmt: off
TABLES = [
    Table("cdf_centre", "cdf(x)", (cdf,), LEFT, 4.5, **CROWDED),
    Table("sf_centre", "sf(x)", (sf,), LEFT, 4.25, **EVEN),
    Table("pdf_centre", "pdf(x)", (pdf,), LEFT, 2.75, **CROWDED),
    Table("logcdf_centre", "log cdf(x)", (logcdf,), LEFT, 4.5, **EVEN, kind="sloped"),
    Table("logsf_centre", "log sf(x)", (logsf,), LEFT, 4.25, **CROWDED),
    Table("logpdf_centre", "log pdf(x)", (fine_logpdf,), LEFT, 4.25, 6, kind="sloped",
          zeros=PDF_IS_ONE),
    Table("cdf_left", "log cdf(x)", (log(cdf),), UNDERFLOW_LEFT, LEFT, 7, kind="exponent"),
    Table("pdf_left", "log pdf(x)", (log(pdf),), UNDERFLOW_LEFT, LEFT, 7, kind="exponent"),
    Table("sf_right", "log sf(x)", (log(sf),), 4, UNDERFLOW_RIGHT, 6, kind="exponent"),
    Table("pdf_right", "log pdf(x)", (log(pdf),), 2.5, UNDERFLOW_RIGHT, 6, kind="exponent"),
    Table("cdf_far_left", "x^2 log cdf(x)", (far_left(cdf),), 2.0**-72, 5 / 64, 2),
    Table("pdf_far_left", "x^2 log pdf(x)", (far_left(pdf),), 2.0**-72, 5 / 64, 2),
    Table("sf_far_right", "log sf(x) + 2 x^2", (far_right(sf),), 16, 2.0**32, 2),
    Table("pdf_far_right", "log pdf(x) + 2 x^2", (far_right(pdf),), 16, 2.0**32, 2),
    Table("cdf_single", "cdf(x)", (cdf,), LEFT, 3.125, 8, 7 / 32, kind="single"),
    Table("sf_single", "sf(x)", (sf,), LEFT, 4.125, 11, -7.75, kind="single"),
    Table("pdf_single", "pdf(x)", (pdf,), LEFT, 2.625, 8, 7 / 32, kind="single"),
    Table("quantile_centre", "ppf(x), then isf(x)", (ppf, isf), 2.0**-54, 0.5, 3),
    Table("ppf_tail", "ppf(exp(-x))", (at_depth(ppf),), 36, 768, 3),
    Table("isf_tail", "isf(exp(-x))", (at_depth(isf),), 36, 768, 3),
    Table("log_mantissa", "log x", (log(identity),), 1, 2, 4, kind="absolute"),
    Table("excursion_centre", "F3(x^-1/2)", (excursion,), 1 / 32, 4, 5),
    Table("excursion_left", "log F3(x^-1/2)", (log(excursion),), 4, 160, 6, kind="exponent"),
]
# fmt: on
