"""The hull, the cumulative diagram, and the statistics on it that both tests use."""

from bbcm.monotonicity._gap._diagram import (
    HUGE,
    TIE,
    Diagram,
    ObservedStatistic,
    Statistic,
    Stretches,
    WholeRange,
    moderate,
)
from bbcm.monotonicity._gap._hull import lift, safe_scales, vertices_of
from bbcm.monotonicity._gap._scan import Scan, Windows, lengths
