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

from bbcm.certified._digits import check_values as _check_values
from bbcm.certified._digits import rounded_values as _rounded_values
from bbcm.certified._functions import cdf, isf, pdf, ppf, sf

__all__ = ["cdf", "isf", "pdf", "ppf", "sf"]
