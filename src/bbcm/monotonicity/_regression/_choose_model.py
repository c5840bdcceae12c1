"""Lists the models of a curve's errors, and chooses the one for a call."""

from __future__ import annotations

import functools
import math

import numpy as np

from bbcm._arguments import Floats, choice
from bbcm.monotonicity._regression._contrasts._scan import FEWEST_FOR_A_VARIANCE, ContrastScan
from bbcm.monotonicity._regression._error_model import Argument, Arguments, ErrorModel
from bbcm.monotonicity._regression._gaussian import (
    GaussianErrors,
    UnequalReplicates,
    WeightedSummaries,
)
from bbcm.monotonicity._regression._limit_law import LimitLaw
from bbcm.monotonicity._regression._permutation import PermutedResiduals, ResampledResiduals
from bbcm.monotonicity._regression._series._short_memory import ShortMemory
from bbcm.monotonicity._regression._series._sieve_bootstrap import SieveBootstrap
from bbcm.monotonicity._regression._wild_bootstrap import WildBootstrap, WildClusterBootstrap
from bbcm.monotonicity._resampling import CLUSTER_REFUSAL

# A call gets the first of its method that takes its arguments. For "auto", any method will do.
_MODELS: tuple[type[ErrorModel], ...] = (
    LimitLaw,
    ResampledResiduals,
    ContrastScan,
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


def error_model(
    method: str, arguments: Arguments, n: float = math.inf, ranks: Floats | None = None
) -> type[ErrorModel]:
    """The model that a call gets, for curves of n observations with the ties `ranks`."""
    given = arguments.given
    if method == "bootstrap" and Argument.SCAN in given and Argument.CLUSTER not in given:
        method = "contrasts"
    if Argument.COVARIATES in given:
        _check_call_with_covariates(method, given)
        return _first_that_accepts(method, given)
    model = _first_that_accepts(method, given)
    if arguments.is_binomial:  # Fisher's test needs no variance, and Gaussian draws would fail
        if Argument.SCAN in given and method == "montecarlo":
            raise ValueError('a scan with sigma="binomial" has no "montecarlo"; leave method out')
    elif model is ContrastScan and method == "auto" and n < FEWEST_FOR_A_VARIANCE:
        # Rice's estimate, which the draws use, would take steps between replicates for noise.
        has_replicates = ranks is not None and np.diff(ranks).min() > 1
        if given & Argument.SIGMA or not has_replicates:
            return _first_that_accepts("montecarlo", given)
    return model


def _check_call_with_covariates(method: str, given: Argument) -> None:
    if method in ("asymptotic", "montecarlo", "autoregressive") or Argument.MAX_LAG in given:
        raise ValueError(
            'covariates needs scan=True or method="bootstrap"; leave method and max_lag out, and '
            "for dependent rows pass cluster"
        )
    check_sigma_beside_covariates(given)


def check_sigma_beside_covariates(given: Argument) -> None:
    if Argument.COVARIATES in given and given & Argument.SIGMA:
        raise ValueError(
            "covariates takes no sigma or counts; leave them out, and pass weights=1 / sigma**2, "
            "or for means weights=counts"
        )


@functools.lru_cache(maxsize=64)
def _first_that_accepts(method: str, given: Argument) -> type[ErrorModel]:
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
