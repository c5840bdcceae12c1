"""Lists the models of a curve's errors, and chooses the one for a call."""

from __future__ import annotations

import functools

from bbcm.monotonicity._noise._clusters import method_for
from bbcm.monotonicity._noise._curve_model import Arguments, CurveModel
from bbcm.monotonicity._noise._gaussian import GaussianErrors, UnequalReplicates
from bbcm.monotonicity._noise._limit import LimitLaw
from bbcm.monotonicity._noise._permutation import PermutedResiduals
from bbcm.monotonicity._noise._series import SieveBootstrap
from bbcm.monotonicity._noise._short_memory import ShortMemory
from bbcm.monotonicity._noise._wild import WildBootstrap, WildClusterBootstrap

# Of those with one method, the first that suits the call is used.
_MODELS: tuple[type[CurveModel], ...] = (
    LimitLaw,
    PermutedResiduals,
    GaussianErrors,
    WildClusterBootstrap,
    UnequalReplicates,
    WildBootstrap,
    ShortMemory,
    SieveBootstrap,
)


@functools.lru_cache(maxsize=64)
def curve_model(method: str, arguments: Arguments) -> type[CurveModel]:
    method = method_for(method, arguments.has_clusters)
    if arguments.max_lag is not None:
        if method not in ("auto", "autoregressive"):
            raise ValueError('max_lag needs method="autoregressive", and no cluster')
        method = "autoregressive"
    elif method == "auto":
        method = "montecarlo" if arguments.scan else "asymptotic"
    model = next(model for model in _MODELS if model.method == method and model.suits(arguments))
    model.check_arguments(arguments)
    return model
