"""The models of the noise, and the one loop that resamples."""

from bbcm.monotonicity._noise._block_limits import limits_of
from bbcm.monotonicity._noise._clusters import CLUSTER_REFUSAL, FEW_CLUSTERS, ClusteredValues
from bbcm.monotonicity._noise._contrasts import ContrastScan
from bbcm.monotonicity._noise._curve_model import Argument, Arguments, CurveModel, Flaw
from bbcm.monotonicity._noise._methods import curve_model
from bbcm.monotonicity._noise._model import NoiseModel
from bbcm.monotonicity._noise._resampling import MAX_RESAMPLES, Resampling, resampling_of
from bbcm.monotonicity._noise._seasons import seasons
from bbcm.monotonicity._noise._uniform import (
    Bonferroni,
    Multinomial,
    RoundedUniform,
    Uniform,
    UniformLaw,
    check_simulation_size,
    method_at,
)
