"""Lists the models of a curve's errors, and chooses the one for a call."""

from __future__ import annotations

import functools

from bbcm._arguments import choice
from bbcm.monotonicity._noise._clusters import CLUSTER_REFUSAL
from bbcm.monotonicity._noise._curve_model import Argument, CurveModel
from bbcm.monotonicity._noise._gaussian import GaussianErrors, UnequalReplicates, WeightedSummaries
from bbcm.monotonicity._noise._limit import LimitLaw
from bbcm.monotonicity._noise._local import LocalBootstrap, LocalSummaries
from bbcm.monotonicity._noise._permutation import PermutedResiduals, ResampledResiduals
from bbcm.monotonicity._noise._series import SieveBootstrap
from bbcm.monotonicity._noise._short_memory import ShortMemory
from bbcm.monotonicity._noise._wild import WildBootstrap, WildClusterBootstrap

# A call gets the first of its method that takes its arguments. For "auto", any method will do.
_MODELS: tuple[type[CurveModel], ...] = (
    LimitLaw,
    ResampledResiduals,
    LocalBootstrap,
    LocalSummaries,
    PermutedResiduals,
    GaussianErrors,
    UnequalReplicates,
    WeightedSummaries,
    WildBootstrap,
    WildClusterBootstrap,
    SieveBootstrap,
    ShortMemory,
)

_REFUSALS = {
    Argument.MAX_LAG: 'max_lag needs method="autoregressive", and no cluster',
    Argument.CLUSTER: CLUSTER_REFUSAL,
}


@functools.lru_cache(maxsize=64)
def curve_model(method: str, given: Argument) -> type[CurveModel]:
    choice(method, "method", ("auto", *dict.fromkeys(model.method for model in _MODELS)))
    named = [model for model in _MODELS if method in ("auto", model.method)]
    candidates = [model for model in named if model.needs in given]
    for model in candidates:
        if given in model.needs | model.accepts:
            return model
    if not candidates:
        raise ValueError(f'method="{method}" needs {" and ".join(named[0].needs.names())}')
    closest = max(candidates, key=lambda model: model.needs.value)
    refused = given & ~(closest.needs | closest.accepts)
    for arguments, reason in (_REFUSALS | closest.refusals).items():
        if arguments & refused:
            raise ValueError(reason)
    names = " or ".join(refused.names())
    kind = "single known sigma" if refused == Argument.ONE_SIGMA else names
    raise ValueError(f'method="{closest.method}" takes no {kind}; leave {names} out')
