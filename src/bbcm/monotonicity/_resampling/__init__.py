"""The one loop of draws, and what both tests' null models share."""

from bbcm.monotonicity._resampling._clusters import FEW_CLUSTERS, Clusters
from bbcm.monotonicity._resampling._loop import MAX_RESAMPLES, NullModel, Resampling, resampling_of
from bbcm.monotonicity._resampling._signs import in_random_orders, with_random_signs
