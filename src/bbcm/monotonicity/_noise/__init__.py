"""A file for each model of the noise, and the one loop that resamples."""

from bbcm.monotonicity._noise._autoregression import LONGEST_SEASON
from bbcm.monotonicity._noise._clusters import FEW_CLUSTERS, ClusteredValues, method_for
from bbcm.monotonicity._noise._curve_model import Arguments, CurveModel
from bbcm.monotonicity._noise._levinson import autocovariances
from bbcm.monotonicity._noise._long_memory import cosine_power
from bbcm.monotonicity._noise._methods import curve_model
from bbcm.monotonicity._noise._model import MAX_RESAMPLES, NoiseModel, Resampling
from bbcm.monotonicity._noise._series import SieveBootstrap
from bbcm.monotonicity._noise._uniform import (
    Bonferroni,
    Multinomial,
    RoundedUniform,
    Uniform,
    UniformLaw,
    check_simulation_size,
    method_at,
)
