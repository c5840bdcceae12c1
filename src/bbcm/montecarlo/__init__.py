"""The two Monte Carlo methods of Balabdaoui and Filali (2010).

M has the law of max_j sqrt(L_j) M3_j, where L is uniform stick-breaking and the M3_j are
maxima of Brownian excursions. For the values of the law, `bbcm.cdf` is both more accurate
and faster.
"""

from bbcm.montecarlo._bridge import bridge
from bbcm.montecarlo._cdf import cdf, factors_needed
from bbcm.montecarlo._estimate import ConfidenceInterval, Estimate
from bbcm.montecarlo._sample import sample

__all__ = ["ConfidenceInterval", "Estimate", "bridge", "cdf", "factors_needed", "sample"]
