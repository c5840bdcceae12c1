"""The hull, the cumulative diagram, and the statistics on it."""

from bbcm.monotonicity._gap._adjustment import Adjustment
from bbcm.monotonicity._gap._cells import Cells
from bbcm.monotonicity._gap._curves import (
    Curves,
    Design,
    Estimator,
    Sums,
    replicates,
    residual_rms,
    rice,
)
from bbcm.monotonicity._gap._cusum import power_scales
from bbcm.monotonicity._gap._diagram import HUGE, Diagram, moderate
from bbcm.monotonicity._gap._hull import lift, vertices_of
from bbcm.monotonicity._gap._scan import Scan, Windows
from bbcm.monotonicity._gap._statistic import Faces, Finding, Statistic, WholeRange
from bbcm.monotonicity._gap._steps import keep_inside
