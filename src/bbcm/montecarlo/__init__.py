"""The two Monte Carlo methods of Balabdaoui and Filali (2010).

M has the law of max_j sqrt(L_j) M3_j, where L is uniform stick-breaking and the M3_j are
maxima of Brownian excursions. These functions check the law from outside; for its values,
`bbcm.cdf` is both exact and faster.

`rng` is a NumPy Generator, or a seed for one. `workers` is a count of threads (-1: all), or a
map-like callable such as ``multiprocessing.Pool().map``. One seed gives the same bits for any
`workers`. `progress=True` shows a bar.
"""

from bbcm.montecarlo._bridge import bridge
from bbcm.montecarlo._cdf import cdf, factors_needed
from bbcm.montecarlo._estimate import ConfidenceInterval, Estimate
from bbcm.montecarlo._sample import sample

__all__ = ["ConfidenceInterval", "Estimate", "bridge", "cdf", "factors_needed", "sample"]
