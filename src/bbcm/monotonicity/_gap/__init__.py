"""The hull, the cumulative diagram, the statistics on it, and the one loop of draws."""

from bbcm.monotonicity._gap._compiled import (
    in_random_orders,
    lift,
    safe_scales,
    vertices_of,
    with_random_signs,
    work_array,
)
from bbcm.monotonicity._gap._diagram import (
    HUGE,
    Diagram,
    ObservedStatistic,
    Statistic,
    Stretches,
    WholeRange,
    moderate,
)
from bbcm.monotonicity._gap._resampling import (
    FEW_CLUSTERS,
    MAX_RESAMPLES,
    Clusters,
    NullModel,
    Resampling,
    resampling_of,
)
from bbcm.monotonicity._gap._scan import Scan, Windows, lengths
