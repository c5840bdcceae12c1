"""The public functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, overload

from flint import arb

from bbcm._balls import Many, Numbers, Scalar, Span, bits_for, elementwise, owns_precision
from bbcm._naming import PAPER, public, with_sections
from bbcm._progress import progress_bar
from bbcm.certified._spans import law_on_spans, quantiles_on_spans

_SECTIONS = """
    Parameters
    ----------
    {name} : number, str, flint.arb, or a sequence of them
        {domain}
        Text, a Decimal or a Fraction is read exactly, and a float as its exact binary value. An arb
        is read as an interval, and the result then holds the value at every point of it. A
        sequence may be a NumPy, pandas, Polars or Arrow array or table, with no missing values.
    digits : int
        Significant digits, up to 1,000. For an interval they apply to its two ends.
    progress : bool
        Show a progress bar.

    Returns
    -------
    flint.arb or list
        A ball that is proved to hold the true value. A sequence gives a list of the same shape.

    References
    ----------
    {paper}
"""
_OF_X = _SECTIONS.format(
    paper=PAPER, name="x", domain="A positive x must be between 1e-1000 and 1e1000."
)
_OF_P = _SECTIONS.format(
    paper=PAPER, name="p", domain="A probability, either 0 or at least exp(-1e2000)."
)


@overload
def cdf(x: Scalar, *, digits: int = 30, progress: bool = False) -> arb: ...
@overload
def cdf(x: Many, *, digits: int = 30, progress: bool = False) -> list[arb]: ...
@public("bbcm.certified")
@with_sections(_OF_X)
def cdf(x: Numbers, *, digits: int = 30, progress: bool = False) -> Any:
    """Return a ball that holds P(M <= x).

    Examples
    --------
    >>> cdf("0.33", digits=20).str(20, radius=False)
    '6.8209836179670648629e-11'
    """
    return _evaluate(law_on_spans, "cdf", x, "x", digits, progress)


@overload
def sf(x: Scalar, *, digits: int = 30, progress: bool = False) -> arb: ...
@overload
def sf(x: Many, *, digits: int = 30, progress: bool = False) -> list[arb]: ...
@public("bbcm.certified")
@with_sections(_OF_X)
def sf(x: Numbers, *, digits: int = 30, progress: bool = False) -> Any:
    """Return a ball that holds P(M > x).

    Examples
    --------
    >>> sf(8, digits=20).str(20, radius=False)
    '1.0248955914951533577e-55'
    """
    return _evaluate(law_on_spans, "sf", x, "x", digits, progress)


@overload
def pdf(x: Scalar, *, digits: int = 30, progress: bool = False) -> arb: ...
@overload
def pdf(x: Many, *, digits: int = 30, progress: bool = False) -> list[arb]: ...
@public("bbcm.certified")
@with_sections(_OF_X)
def pdf(x: Numbers, *, digits: int = 30, progress: bool = False) -> Any:
    """Return a ball that holds the density of M at x.

    Examples
    --------
    >>> pdf(1, digits=20).str(20, radius=False)
    '1.5593976213138302839'
    """
    return _evaluate(law_on_spans, "pdf", x, "x", digits, progress)


@overload
def ppf(p: Scalar, *, digits: int = 30, progress: bool = False) -> arb: ...
@overload
def ppf(p: Many, *, digits: int = 30, progress: bool = False) -> list[arb]: ...
@public("bbcm.certified")
@with_sections(_OF_P)
def ppf(p: Numbers, *, digits: int = 30, progress: bool = False) -> Any:
    """Return a ball that holds the x with P(M <= x) = p.

    Examples
    --------
    >>> ppf("0.95", digits=20).str(20, radius=False)
    '1.4627906422675825158'
    """
    return _evaluate(quantiles_on_spans, "cdf", p, "p", digits, progress)


@overload
def isf(p: Scalar, *, digits: int = 30, progress: bool = False) -> arb: ...
@overload
def isf(p: Many, *, digits: int = 30, progress: bool = False) -> list[arb]: ...
@public("bbcm.certified")
@with_sections(_OF_P)
def isf(p: Numbers, *, digits: int = 30, progress: bool = False) -> Any:
    """Return a ball that holds the x with P(M > x) = p.

    Examples
    --------
    >>> isf("0.01", digits=20).str(20, radius=False)
    '1.7197477462525876698'
    """
    return _evaluate(quantiles_on_spans, "sf", p, "p", digits, progress)


@owns_precision
def _evaluate(
    on_spans: Callable[..., list[arb]],
    kind: str,
    values: Numbers,
    name: str,
    digits: int,
    progress: bool,
) -> Any:
    bits = bits_for(digits)

    def evaluate(spans: list[Span]) -> list[arb]:
        total = sum(len(span.ends) for span in spans) if progress else 0
        with progress_bar(progress, total, "values") as bar:
            return on_spans(kind, bits, spans, bar.advance)

    return elementwise(evaluate, values, name, bits)
