"""The law of M as Arb balls that are proved to hold the true value.

A ball is a midpoint and a radius: `flint.arb`. Many nearby points in one call share their work.
The functions may be called from several threads, and leave ``flint.ctx.prec`` as it was.
The proofs are in docs/mathematics.md.
"""

from bbcm.certified._digits import check_value as _check_value
from bbcm.certified._digits import rounded_values as _rounded_values
from bbcm.certified._functions import cdf, isf, pdf, ppf, sf

__all__ = ["cdf", "isf", "pdf", "ppf", "sf"]
