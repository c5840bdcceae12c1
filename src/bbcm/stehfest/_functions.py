"""The public functions."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any, Literal, overload

from flint import arb, ctx, fmpq

from bbcm._arguments import between, choice, integer
from bbcm._balls import (
    Many,
    Numbers,
    Scalar,
    Span,
    bits_for,
    check_range,
    elementwise,
    owns_precision,
    read,
    shown,
)
from bbcm._naming import cites_the_paper, public
from bbcm.stehfest._approximant import WeightedSum
from bbcm.stehfest._bessel import Pieces
from bbcm.stehfest._product import terms_that_matter
from bbcm.stehfest._weights import exact_weights, lipschitz_constant, term_weights

_Transform = Literal["bessel", "series"]

_MAX_K = 500
_MAX_N = 10**15
# Where its Bessel sum would be longer than this, G takes the series.
_LONG_SUM = 200


@overload
def cdf(
    x: Scalar,
    *,
    K: int = 100,
    N: int | None = None,
    digits: int = 60,
    transform: _Transform = "bessel",
) -> arb: ...
@overload
def cdf(
    x: Many,
    *,
    K: int = 100,
    N: int | None = None,
    digits: int = 60,
    transform: _Transform = "bessel",
) -> list[arb]: ...
@cites_the_paper
@public("bbcm.stehfest")
@owns_precision
def cdf(
    x: Numbers,
    *,
    K: int = 100,
    N: int | None = None,
    digits: int = 60,
    transform: _Transform = "bessel",
) -> Any:
    """Return a ball that holds the Gaver-Stehfest approximant F_K(x) to the cdf.

    **The ball holds the approximant, not the cdf**: for that, see `bbcm.certified.cdf`.

    Parameters
    ----------
    x : number, str, flint.arb, or a sequence of them
        Positive points, read as `bbcm.certified.cdf` reads them. One call on many points is
        faster than a loop.
    K : int
        The order of the approximation, at most 500. The sum has 2 K terms.
    N : int, optional
        Truncate the infinite product G after N factors. By default enough factors are kept for
        `digits`, and a proved bound on the rest is added to the radius.
    digits : int
        Decimal places, up to 1,000: the radius is under ``10**-digits``.
    transform : {"bessel", "series"}
        How G is computed: by the paper's sum of Bessel functions, or by an equal series. The
        series is faster, above all for a small x.

    Returns
    -------
    flint.arb or list
        A sequence gives a list.

    Examples
    --------
    >>> cdf(1, K=30).str(20, radius=False)
    '0.56096151257162933137'
    """
    bits = bits_for(digits)
    approximant = _approximant(K, N, transform)
    return _evaluate(lambda _: approximant, x, "x", bits)


@overload
def G(t: Scalar, *, N: int | None = None, digits: int = 60) -> arb: ...
@overload
def G(t: Many, *, N: int | None = None, digits: int = 60) -> list[arb]: ...
@cites_the_paper
@public("bbcm.stehfest")
@owns_precision
def G(t: Numbers, *, N: int | None = None, digits: int = 60) -> Any:
    """Return a ball that holds the paper's product G(t).

    G(sqrt(s)) / s is the Laplace transform of the function u -> P(M <= 1 / sqrt(u)).

    Parameters
    ----------
    t : number, str, flint.arb, or a sequence of them
        Positive points, read as `bbcm.certified.cdf` reads them.
    N : int, optional
        Truncate the infinite product G after N factors. By default enough factors are kept for
        `digits`, and a proved bound on the rest is added to the radius.
    digits : int
        Decimal places, up to 1,000: the radius is under ``10**-digits``.

    Returns
    -------
    flint.arb or list
        A sequence gives a list.

    Examples
    --------
    >>> G(1).str(15, radius=False)
    '0.651047222399410'
    """
    bits = bits_for(digits)
    count = _optional_count(N)

    def product(span: Span) -> WeightedSum:
        # |dG / d log t| <= 2/e < 1
        one = partial(arb, 1)
        by_series = terms_that_matter(math.sqrt(8) * float(span.low), bits) > _LONG_SUM
        return WeightedSum([(fmpq(1), 0)], one, one, count, by_series, "t")

    return _evaluate(product, t, "t", bits)


@overload
def quantile(
    p: Scalar, *, K: int = 100, tol: float = 1e-7, transform: _Transform = "series"
) -> float: ...
@overload
def quantile(
    p: Many, *, K: int = 100, tol: float = 1e-7, transform: _Transform = "series"
) -> list[float]: ...
@cites_the_paper
@public("bbcm.stehfest")
@owns_precision
def quantile(
    p: Numbers, *, K: int = 100, tol: float = 1e-7, transform: _Transform = "series"
) -> Any:
    """Return a quantile of the approximant F_K, by the paper's bisection.

    For a proved quantile of the law itself, see `bbcm.certified.ppf`.

    Parameters
    ----------
    p : number, str, flint.arb, or a sequence of them
        Probabilities strictly between 0 and 1.
    K : int
        The order of the approximation, at most 500. The sum has 2 K terms.
    tol : float
        The bisection stops once ``abs(F_K(x) - p) < tol``. At least 1e-15.
    transform : {"bessel", "series"}
        How G is computed: by the paper's sum of Bessel functions, or by an equal series. The
        series is faster, above all for a small x.

    Returns
    -------
    float or list
        A sequence gives a list.

    Examples
    --------
    >>> round(quantile(0.95, K=30), 5)
    1.46279
    """
    approximant = _approximant(K, None, transform)
    if between(tol, "tol", 0, 1) < 1e-15:
        raise ValueError(f"tol must be at least 1e-15, since the result is a float; got {tol}")
    bits = 10 - math.floor(math.log2(tol))

    def solve(spans: list[Span]) -> list[float]:
        for span in spans:
            if not (span.low > 0 and span.high < 1):
                raise ValueError(f"p must satisfy 0 < p < 1, got {shown(*span.ends)}")
            if not span.high - span.low < float(tol):
                raise ValueError("p must be an interval narrower than tol")
        pieces = Pieces()
        # All the bisections start with the same points.
        value_at = cache(lambda x: approximant.at(arb(x), bits, pieces))
        return [_bisect(value_at, span, float(tol), bits) for span in spans]

    return elementwise(solve, p, "p", bits)


@cites_the_paper
@public("bbcm.stehfest")
@owns_precision
def weights(K: int) -> tuple[Fraction, ...]:
    """Return Stehfest's weights, exactly.

    Parameters
    ----------
    K : int
        The order of the approximation, at most 500. The sum has 2 K terms.

    Returns
    -------
    tuple of fractions.Fraction
        The weights of the terms 1 to 2 K.

    Examples
    --------
    >>> [int(xi) for xi in weights(2)]
    [-2, 26, -48, 24]
    """
    exact = exact_weights(integer(K, "K", 1, _MAX_K))
    return tuple(Fraction(int(xi.p), int(xi.q)) for xi in exact)


@overload
def terms_needed(x: Scalar, K: int, eps: Scalar) -> int: ...
@overload
def terms_needed(x: Many, K: int, eps: Scalar) -> list[int]: ...
@cites_the_paper
@public("bbcm.stehfest")
@owns_precision
def terms_needed(x: Numbers, K: int, eps: Scalar) -> Any:
    """Return the paper's N0: how many factors of G keep the error of `cdf` under eps.

    Parameters
    ----------
    x : number, str, flint.arb, or a sequence of them
        Positive points, read as `bbcm.certified.cdf` reads them.
    K : int
        The order of the approximation, at most 500. The sum has 2 K terms.
    eps : number
        The truncation error allowed, between 0 and 1.

    Returns
    -------
    int or list
        The paper's bound is conservative: `cdf` with N=None uses several times fewer factors.

    Examples
    --------
    >>> terms_needed("0.33", 100, 1e-60)
    3519
    """
    K = integer(K, "K", 1, _MAX_K)
    tolerance = read(eps, "eps", 64)
    if not (tolerance.low > 0 and tolerance.high < 1):
        raise ValueError(f"eps must satisfy 0 < eps < 1, got {shown(*tolerance.ends)}")

    def count(spans: list[Span]) -> list[int]:
        _check_positive(spans, "x")
        with ctx.workprec(4000):  # the count has up to 1,000 digits
            rates = [(2 * arb.const_log2()).sqrt() * span.low for span in spans]
            growth = (2 * K + 1) * arb(K).log() + 3 * K + 2 - tolerance.low.log()
            bounds = [(growth - (-(-rate).expm1()).log()) / rate for rate in rates]
            return [int(bound.upper().floor().fmpz()) + 1 for bound in bounds]

    return elementwise(count, x, "x", 64)


def _optional_count(N: int | None) -> int | None:
    return None if N is None else integer(N, "N", 1, _MAX_N)


def _approximant(K: int, N: int | None, transform: str) -> WeightedSum:
    K, N = integer(K, "K", 1, _MAX_K), _optional_count(N)
    by_series = choice(transform, "transform", ("bessel", "series")) == "series"
    lipschitz = partial(lipschitz_constant, K)
    return WeightedSum(term_weights(K), arb.const_log2, lipschitz, N, by_series, "x")


def _evaluate(sum_for: Callable[[Span], WeightedSum], values: Numbers, name: str, bits: int) -> Any:
    def evaluate(spans: list[Span]) -> list[arb]:
        _check_positive(spans, name)
        sums = [(sum_for(span), span) for span in spans]
        pieces = Pieces(sum(total.plan(span, bits) for total, span in sums))
        return [total.on_span(span, bits, pieces) for total, span in sums]

    return elementwise(evaluate, values, name, bits)


def _check_positive(spans: list[Span], name: str) -> None:
    for span in spans:
        if not (span.low > 0 and span.high.is_finite()):
            raise ValueError(f"{name} must be positive and finite, got {shown(*span.ends)}")
        check_range([span], name)


def _bisect(value_at: Callable[[float], arb], p: Span, tol: float, bits: int) -> float:
    # F_K is continuous and runs from 0 to 1, though for a small K not monotonically.
    low, high, x = 0.0, math.inf, 1.0
    while low < x < high:
        value = value_at(x)
        with ctx.workprec(bits + 64):
            if all(abs(value - end) < tol for end in p.ends):
                return x
            low, high = (x, high) if 2 * value.mid() < p.low + p.high else (low, x)
        x = min(2 * low, (low + high) / 2) if low else high / 2
    raise ArithmeticError(f"no float brings F_K within tol = {tol} of p")
