"""The law of M as Arb balls that are proved to hold the true value.

A ball is a `flint.arb`: the interval given by a midpoint and a radius. For many points, one call
on a sequence is faster than a loop. The functions may be called from several threads. They leave
``flint.ctx.prec`` and the floating-point mode as they were, and their results depend neither on
those nor on earlier calls. The proofs are in docs/mathematics.md.
"""

from bbcm import _dispatch

with _dispatch.standard_floats():  # constants are computed as the modules load
    from bbcm.certified._digits import check_value as _check_value
    from bbcm.certified._digits import rounded_values as _rounded_values
    from bbcm.certified._functions import cdf, isf, pdf, ppf, sf

__all__ = ["cdf", "isf", "pdf", "ppf", "sf"]
