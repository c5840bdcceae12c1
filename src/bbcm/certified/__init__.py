"""The law of M as Arb balls that are proved to hold the true value.

Every function takes

* a str, Decimal or Fraction, as the exact decimal or ratio ("0.33", "1/3");
* an int, float or NumPy scalar, as its exact binary value;
* an arb, as an interval. The result holds the value at each of its points, so it is as wide
  as the interval makes it, and `digits` applies to the two ends;
* a sequence of these, which gives a list.

`digits` counts significant digits, up to 1,000. A positive x lies between 1e-1000 and 1e1000.
The functions may be called from several threads, and leave ``flint.ctx.prec`` as it was.
The proofs are in docs/mathematics.md.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from bbcm.certified._inputs import Numbers, elementwise
from bbcm.certified._precision import bits_for, owns_precision
from bbcm.certified._spans import law_on_spans, quantiles_on_spans

__all__ = ["cdf", "isf", "pdf", "ppf", "sf"]


@owns_precision
def cdf(x: Numbers, *, digits: int = 30) -> Any:
    """Return a ball that holds P(M <= x).

    >>> cdf("0.33", digits=20).str(20, radius=False)
    '6.8209836179670648629e-11'
    """
    bits = bits_for(digits)
    return elementwise(partial(law_on_spans, "cdf", bits), x, "x", bits)


@owns_precision
def sf(x: Numbers, *, digits: int = 30) -> Any:
    """Return a ball that holds P(M > x).

    >>> sf(8, digits=20).str(20, radius=False)
    '1.0248955914951533577e-55'
    """
    bits = bits_for(digits)
    return elementwise(partial(law_on_spans, "sf", bits), x, "x", bits)


@owns_precision
def pdf(x: Numbers, *, digits: int = 30) -> Any:
    """Return a ball that holds the density of M at x.

    >>> pdf(1, digits=20).str(20, radius=False)
    '1.5593976213138302839'
    """
    bits = bits_for(digits)
    return elementwise(partial(law_on_spans, "pdf", bits), x, "x", bits)


@owns_precision
def ppf(p: Numbers, *, digits: int = 30) -> Any:
    """Return a ball that holds the x with P(M <= x) = p.

    >>> ppf("0.95", digits=20).str(20, radius=False)
    '1.4627906422675825158'
    """
    bits = bits_for(digits)
    return elementwise(partial(quantiles_on_spans, "cdf", bits), p, "p", bits)


@owns_precision
def isf(p: Numbers, *, digits: int = 30) -> Any:
    """Return a ball that holds the x with P(M > x) = p.

    >>> isf("0.01", digits=20).str(20, radius=False)
    '1.7197477462525876698'
    """
    bits = bits_for(digits)
    return elementwise(partial(quantiles_on_spans, "sf", bits), p, "p", bits)
