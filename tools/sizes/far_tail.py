"""Flat curves of identically distributed rows, for the scan's smallest p-values.

They were written once the bootstrap bound was fixed. None was dropped or changed for its result.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from designs import Floats, real_series
from numpy.random import Generator

from sizes.case import Options, Row, error_rates, scans, streams

LAWS: dict[str, Callable[[Generator, tuple[int, int]], Any]] = {
    "Gaussian": lambda rng, shape: rng.normal(size=shape),
    "Poisson(0.03)": lambda rng, shape: rng.poisson(0.03, shape),
    "Poisson(0.1)": lambda rng, shape: rng.poisson(0.1, shape),
    "Poisson(1)": lambda rng, shape: rng.poisson(1, shape),
    "5% events": lambda rng, shape: rng.binomial(1, 0.05, shape),
    "30% events": lambda rng, shape: rng.binomial(1, 0.3, shape),
    "ratings, mostly 5": lambda rng, shape: rng.choice(
        [1, 3, 4, 5], shape, p=[0.1, 0.05, 0.15, 0.7]
    ),
    "two modes 20 SDs apart": lambda rng, shape: rng.normal(20 * rng.binomial(1, 0.3, shape)),
    "3% with 30 times the SD": lambda rng, shape: rng.normal(0, 30 ** rng.binomial(1, 0.03, shape)),
    "Cauchy": lambda rng, shape: rng.standard_cauchy(shape),
    "log-normal(0, 2)": lambda rng, shape: rng.lognormal(0, 2, shape),
    "amounts, 90% zero": lambda rng, shape: rng.gamma(rng.binomial(1, 0.1, shape)),
    "AER's Affairs": lambda rng, shape: rng.choice(real_series("AER", "Affairs", "affairs"), shape),
    "hospital stays in AER's NMES1988": lambda rng, shape: rng.choice(
        real_series("AER", "NMES1988", "hospital"), shape
    ),
}


class Design(NamedTuple):
    law: str
    n: int
    ties: int  # the rows at each x
    extra: str = ""  # "weights", "a covariate" or "a jitter"


DESIGNS = [
    Design("Gaussian", 20, 2),
    Design("Gaussian", 300, 3),
    Design("Poisson(0.03)", 3000, 1),
    Design("Poisson(0.03)", 5000, 10),
    Design("Poisson(0.1)", 200, 2),
    Design("Poisson(0.1)", 200, 2, "a jitter"),
    Design("Poisson(0.1)", 300, 3, "weights"),
    Design("Poisson(1)", 20, 1),
    Design("Poisson(1)", 24, 3),
    Design("5% events", 400, 2, "a covariate"),
    Design("5% events", 1000, 1, "a covariate"),
    Design("5% events", 600, 3, "weights"),
    Design("30% events", 40, 2, "a jitter"),
    Design("ratings, mostly 5", 12, 2),
    Design("ratings, mostly 5", 60, 2),
    Design("ratings, mostly 5", 300, 3, "a covariate"),
    Design("two modes 20 SDs apart", 30, 3),
    Design("two modes 20 SDs apart", 100, 1),
    Design("two modes 20 SDs apart", 200, 2, "weights"),
    Design("3% with 30 times the SD", 500, 2),
    Design("Cauchy", 100, 2),
    Design("log-normal(0, 2)", 100, 10),
    Design("amounts, 90% zero", 150, 3),
    Design("amounts, 90% zero", 2000, 2, "a jitter"),
    Design("AER's Affairs", 120, 2),
    Design("hospital stays in AER's NMES1988", 500, 10, "weights"),
]
_VALUES_AT_ONCE = 10**6


def row(design: Design, samples: int) -> Row:
    """Half of the samples are turned over, so that both directions are tested."""
    law, n, ties, extra = design
    name = f"{law}, n = {n:,}, {ties} at each x" + f", {extra}" * bool(extra)
    rng, found, step = streams(name)[0], [], _VALUES_AT_ONCE // n
    for start in range(0, samples, step):
        y = 1.0 * LAWS[law](rng, (min(step, samples - start), n))
        y[::2] *= -1
        found.append(scans(_with_extra(rng, y, extra), **_options(rng, y, ties, extra)).pvalue)
    pvalues = np.concatenate(found)
    return {"Data": name, **error_rates(pvalues), "Least p-value": f"{np.nanmin(pvalues):.1e}"}


def _with_extra(rng: Generator, y: Floats, extra: str) -> Floats:
    return y + 1e-10 * rng.normal(size=y.shape) if extra == "a jitter" else y


def _options(rng: Generator, y: Floats, ties: int, extra: str) -> Options:
    options: Options = {"x": np.arange(y.shape[1]) // ties}
    if extra == "weights":
        options["weights"] = rng.lognormal(0, 0.7, y.shape)
    if extra == "a covariate":
        options["covariates"] = rng.normal(size=y.shape[1])
    return options
