"""A file for each model of the noise, and the one loop that resamples."""

from bbcm.monotonicity._noise._clusters import ClusteredErrors, ClusteredValues, method_for
from bbcm.monotonicity._noise._curve_model import CurveModel
from bbcm.monotonicity._noise._gaussian import GaussianErrors
from bbcm.monotonicity._noise._legacy import SieveBootstrap, WildBootstrap
from bbcm.monotonicity._noise._limit import LimitLaw
from bbcm.monotonicity._noise._model import NoiseModel, Resampling, resampling_of
from bbcm.monotonicity._noise._uniform import (
    Multinomial,
    RoundedUniform,
    Uniform,
    UniformLaw,
    check_simulation_size,
    method_at,
)
