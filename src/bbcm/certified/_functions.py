"""The public functions."""

from __future__ import annotations

from functools import partial
from typing import Any

from bbcm._balls import Numbers, bits_for, elementwise, owns_precision
from bbcm._naming import public
from bbcm.certified._spans import law_on_spans, quantiles_on_spans


@public("bbcm.certified")
@owns_precision
def cdf(x: Numbers, *, digits: int = 30) -> Any:
    """Return a ball that holds P(M <= x).

    >>> cdf("0.33", digits=20).str(20, radius=False)
    '6.8209836179670648629e-11'
    """
    bits = bits_for(digits)
    return elementwise(partial(law_on_spans, "cdf", bits), x, "x", bits)


@public("bbcm.certified")
@owns_precision
def sf(x: Numbers, *, digits: int = 30) -> Any:
    """Return a ball that holds P(M > x).

    >>> sf(8, digits=20).str(20, radius=False)
    '1.0248955914951533577e-55'
    """
    bits = bits_for(digits)
    return elementwise(partial(law_on_spans, "sf", bits), x, "x", bits)


@public("bbcm.certified")
@owns_precision
def pdf(x: Numbers, *, digits: int = 30) -> Any:
    """Return a ball that holds the density of M at x.

    >>> pdf(1, digits=20).str(20, radius=False)
    '1.5593976213138302839'
    """
    bits = bits_for(digits)
    return elementwise(partial(law_on_spans, "pdf", bits), x, "x", bits)


@public("bbcm.certified")
@owns_precision
def ppf(p: Numbers, *, digits: int = 30) -> Any:
    """Return a ball that holds the x with P(M <= x) = p.

    >>> ppf("0.95", digits=20).str(20, radius=False)
    '1.4627906422675825158'
    """
    bits = bits_for(digits)
    return elementwise(partial(quantiles_on_spans, "cdf", bits), p, "p", bits)


@public("bbcm.certified")
@owns_precision
def isf(p: Numbers, *, digits: int = 30) -> Any:
    """Return a ball that holds the x with P(M > x) = p.

    >>> isf("0.01", digits=20).str(20, radius=False)
    '1.7197477462525876698'
    """
    bits = bits_for(digits)
    return elementwise(partial(quantiles_on_spans, "sf", bits), p, "p", bits)
