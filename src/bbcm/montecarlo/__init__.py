"""The two Monte Carlo methods of Balabdaoui and Filali (2010).

M has the same distribution as max_j sqrt(L_j) M3_j, where the L_j are the lengths of a uniform
stick-breaking process and the M3_j are the maxima of independent Brownian excursions. If you only
need values of the cdf, `bbcm.cdf` is both more accurate and faster.
"""

from bbcm import _dispatch

with _dispatch.standard_floats():  # constants are computed as the modules load
    from bbcm.montecarlo._bridge import bridge
    from bbcm.montecarlo._cdf import cdf, factors_needed
    from bbcm.montecarlo._estimate import ConfidenceInterval, Estimate
    from bbcm.montecarlo._sample import sample

__all__ = ["ConfidenceInterval", "Estimate", "bridge", "cdf", "factors_needed", "sample"]
