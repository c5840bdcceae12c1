"""The hull, the cumulative diagram, and the statistics on it that both tests use."""

from bbcm.monotonicity._gap._diagram import HUGE, Diagram, moderate
from bbcm.monotonicity._gap._hull import lift, vertices_of
from bbcm.monotonicity._gap._scan import Scan, Windows
from bbcm.monotonicity._gap._statistic import (
    TIE,
    ObservedStatistic,
    Statistic,
    Stretches,
    WholeRange,
)
