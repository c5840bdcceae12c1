"""The Gaver-Stehfest method of Balabdaoui and Filali (2010), in ball arithmetic.

    F_K(x) = sum_{k=1}^{2K} (xi_k / k) G(x sqrt(k ln 2))

**A ball from this module holds the approximant F_K(x), not the cdf F(x).** The two agree to
about 0.45 K decimal places (measured), and no bound on their difference is known. For a ball
that holds F(x), use `bbcm.certified`, which is also faster.

Numbers are read as in `bbcm.certified`. Here `digits` counts decimal places. K is at most 500.
"""

from bbcm import _dispatch

with _dispatch.standard_floats():  # constants are computed as the modules load
    from bbcm.stehfest._functions import G, cdf, quantile, terms_needed, weights

__all__ = ["G", "cdf", "quantile", "terms_needed", "weights"]
