"""More designs that the default scan of a curve must pass, with raw rows and as tables.

Their means rise or are flat, and each is turned over for the null hypothesis "decreasing".
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from designs import Floats, times
from numpy.random import Generator
from scipy.special import expit

from sizes import held_out, tuned
from sizes.case import SCAN, Case, Noise, Options, curve

# Each one's n, and y at the times t.
UNTIED: dict[str, tuple[int, Callable[[Generator, Floats], Floats]]] = {
    "(1 + expit(40 (t - 0.7))) N(1, 0.2²)": (
        100,
        lambda rng, t: (1 + expit(40 * (t - 0.7))) * rng.normal(1, 0.2, t.size),
    ),
    "Poisson(2 + 8 expit(25 (t - 0.6)))": (
        100,
        lambda rng, t: rng.poisson(2 + 8 * expit(25 * (t - 0.6))),
    ),
    "(1 + 4 expit(20 (t - 0.6))) lognormal(0, 0.5)": (
        100,
        lambda rng, t: (1 + 4 * expit(20 * (t - 0.6))) * rng.lognormal(0, 0.5, t.size),
    ),
    "binary, of mean 0.03 + 0.47 expit(40 (t - 0.7))": (
        300,
        lambda rng, t: rng.binomial(1, 0.03 + 0.47 * expit(40 * (t - 0.7))),
    ),
    "binary, of mean 0.1 and then 0.9": (
        150,
        lambda rng, t: rng.binomial(1, 0.1 + 0.8 * (t > 0.5)),
    ),
    "sd 2.5 times on a tenth": (
        100,
        lambda rng, t: rng.normal(0, np.where(abs(t - 0.5) < 0.05, 2.5, 1)),
    ),
    "sd 1.7 times on the last quarter": (
        100,
        lambda rng, t: rng.normal(0, np.where(t > 0.75, 1.7, 1)),
    ),
}
FALLING_SIZES = [120, 70, 40, 20, 10, 5]
# Each one's sizes, its groups' factors, and its errors.
GROUPED: dict[str, tuple[list[int], Floats | list[float] | float, Noise]] = {
    "groups of 40, 20, 20, 12, 8, SDs 1 to 2": (
        [40, 20, 20, 12, 8],
        [1, 1, 1.3, 1.6, 2],
        tuned.gaussian,
    ),
    "5 groups of 20, SDs 1, 1, 1, 2, 4": ([20] * 5, [1, 1, 1, 2, 4], tuned.gaussian),
    "groups of 60 down to 6, SDs 1 to 3": (
        [60, 20, 12, 8, 6, 6],
        [1, 1, 1.5, 1.5, 2, 3],
        tuned.gaussian,
    ),
    "20 groups of 5, SD exp(2t)": ([5] * 20, np.exp(2 * times(20)), tuned.gaussian),
    "log-normal groups of 60 down to 5": (
        [60, 20, 10, 10, 5],
        1,
        lambda rng, n: rng.lognormal(size=n),
    ),
    "15% responders in groups of 120 down to 5": (
        FALLING_SIZES,
        1,
        lambda rng, n: rng.binomial(1, 0.15, n),
    ),
    "85% responders in groups of 120 down to 5": (
        FALLING_SIZES,
        1,
        lambda rng, n: rng.binomial(1, 0.85, n),
    ),
    "6 triplicates": ([3] * 6, 1, tuned.gaussian),
}


def untied(make: Callable[[Generator, Floats], Floats], rng: Generator, n: int) -> Floats:
    return -1.0 * make(rng, times(n))


def grouped(name: str, is_table: bool, rng: Generator, n: int) -> tuple[Floats, Options]:
    sizes, factors, errors = GROUPED[name]
    x = np.arange(len(sizes)).repeat(sizes)
    y = -1.0 * errors(rng, n) * np.broadcast_to(factors, len(sizes))[x]
    if not is_table:
        return y, {"x": x}
    means = np.bincount(x, y) / sizes
    deviations = np.sqrt(np.bincount(x, (y - means[x]) ** 2) / np.subtract(sizes, 1))
    return means, {"sigma": deviations, "counts": sizes}


def tied_scores(rng: Generator, n: int) -> tuple[Floats, Options]:
    scores = rng.beta(0.4, 2, n).round(2)
    return -1.0 * rng.binomial(1, np.minimum(scores, 0.4)), {"x": scores}


def geometric_x(rng: Generator, n: int) -> tuple[Floats, Options]:
    return -rng.exponential(size=n), {"x": rng.geometric(0.4, n)}


def partly_precise(rng: Generator, n: int) -> tuple[Floats, Options]:
    weights = 1 + rng.pareto(1.5, n)
    return rng.normal(0, np.sqrt(0.3 + 1 / weights)), {"weights": weights}


def weighted_responses(rng: Generator, n: int) -> tuple[Floats, Options]:
    return 1.0 * rng.binomial(1, 0.15, n), {"weights": rng.lognormal(size=n)}


def curves(articles: str | None) -> Iterator[Case]:
    for (name, noise), effect in zip(tuned.ERRORS.items(), (10, 20, 17, 0), strict=True):
        yield curve(name, 200, noise, SCAN, effect)
    yield curve("sd exp(4t)", 100, tuned.growing_spread, SCAN, 10)
    yield curve("sd 5 times on a tenth", 100, tuned.a_noisy_tenth, SCAN, 10)
    yield curve("skewed errors that fan out", 150, held_out.skewed_and_fanning, SCAN, 10)
    for name, (n, make) in UNTIED.items():
        yield curve(name, n, partial(untied, make), SCAN)
    yield curve(
        "binary, of mean min(x, 0.4), for x = beta(0.4, 2) to 2 decimals", 500, tied_scores, SCAN
    )
    yield curve("exponential y, geometric x", 300, geometric_x, SCAN)
    for name, (sizes, _, errors) in GROUPED.items():
        for is_table in (False, True):
            yield curve(
                name,
                sum(sizes),
                partial(grouped, name, is_table),
                SCAN,
                16 * (errors is tuned.gaussian),
            )
    yield curve("log-normal weights that are precisions", 200, tuned.precision_weights, SCAN, 8)
    yield curve("log-normal survey weights", 200, tuned.survey_weights, SCAN, 16)
    yield curve("Pareto weights w, variances 0.3 + 1/w", 100, partly_precise, SCAN, 12)
    yield curve("binary, 15% ones, survey weights", 200, weighted_responses, SCAN)
