"""Designs that were written only once the methods were fixed. Do not tune a method on them.

After a change of method that they prompted, move them to tuned.py, and write new ones here.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import designs
import numpy as np
from designs import Floats
from numpy.random import Generator

from sizes.case import BOOTSTRAP, MONTE_CARLO, SCAN, SERIES, WHOLE_RANGE, Case, Options, curve

# Each one's place in R, and the length of the series that are drawn.
REAL_SERIES = {
    "monthly temperatures at Nottingham": (("datasets", "nottem"), 120),
    "tree rings": (("datasets", "treering"), 200),
    "monthly road deaths": (("datasets", "Seatbelts", "DriversKilled"), 96),
    "the monthly US savings rate": (("ggplot2", "economics", "psavert"), 150),
    "Old Faithful's waiting times": (("MASS", "geyser", "waiting"), 140),
}


def garch(rng: Generator, n: int) -> Floats:
    values, variance = rng.normal(size=n), 1.0
    for t in range(n):
        values[t] *= variance**0.5
        variance = 0.05 + 0.15 * values[t] ** 2 + 0.8 * variance
    return values


def arma(rng: Generator, n: int) -> Floats:
    values = designs.autoregression(rng, n + 1, [0.85])
    return values[1:] - 0.5 * values[:-1]


def poisson_counts(rng: Generator, n: int) -> Floats:
    return rng.poisson(np.exp(0.3 * designs.autoregression(rng, n, [0.7])))


def december_peaks(rng: Generator, n: int) -> Floats:
    return designs.autoregression(rng, n, [0.4]) + 6 * (np.arange(n) % 12 == 11)


def lagged(coefficients: list[float], rng: Generator, n: int) -> Floats:
    return designs.autoregression(rng, n, coefficients)


def daily_cases(rng: Generator, n: int) -> Floats:
    return rng.poisson(3 * np.exp(0.06 * designs.autoregression(rng, n, [0.97]))).astype(float)


def drifting_sensor(rng: Generator, n: int) -> Floats:
    drift = np.convolve(rng.normal(size=n + 59), np.ones(60), "valid") / 60**0.5
    return 0.6 * drift + rng.standard_t(4, n)


def changing_batches(rng: Generator, n: int) -> Floats:
    batches = (rng.random(n) < 1 / 40).cumsum()
    return 0.5 * rng.normal(size=n + 1)[batches] + designs.autoregression(rng, n, [0.3])


def weekly_and_slow(rng: Generator, n: int) -> Floats:
    weekly = designs.autoregression(rng, n, designs.seasonal(7, 0.4))
    return weekly + 0.12 * designs.autoregression(rng, n, [0.97])


def daily_outcomes(rng: Generator, n: int) -> Floats:
    return (0.15 * designs.autoregression(rng, n, [0.97]) > rng.normal(size=n)).astype(float)


def noisy_river(rng: Generator, n: int) -> Floats:
    """The Nile's yearly flow, as twelve noisy readings a year."""
    flow = designs.like_a_real_series(("datasets", "Nile"), rng, n // 12)
    return (flow / flow.std()).repeat(12) + rng.normal(0, 2, n)


def series(articles: str | None) -> Iterator[Case]:
    for name, (source, n) in REAL_SERIES.items():
        yield curve(
            f"{name}, random phases", n, partial(designs.like_a_real_series, source), SERIES
        )
    yield curve("ARMA(0.85, -0.5)", 150, arma, SERIES)
    yield curve("AR(1.2, -0.5), which cycles", 120, partial(lagged, [1.2, -0.5]), SERIES, 35)
    yield curve("AR(-0.5)", 100, partial(lagged, [-0.5]), SERIES, 7)
    yield curve("AR 0.5 at lag 7", 140, partial(lagged, designs.seasonal(7, 0.5)), SERIES)
    yield curve("AR 0.6 at lag 52", 260, partial(lagged, designs.seasonal(52, 0.6)), SERIES)
    yield curve("long memory, d = 0.2", 200, partial(designs.long_memory, d=0.2), SERIES)
    yield curve("GARCH(0.15, 0.8)", 200, garch, SERIES, 10)
    yield curve("Poisson counts with an AR(0.7) mean", 150, poisson_counts, SERIES)
    yield curve("AR(0.4), with a peak each December", 120, december_peaks, SERIES)
    yield curve("Poisson counts with an AR(0.97) mean", 1460, daily_cases, SERIES, 140)
    yield curve("a 60-point moving mean under t errors", 1200, drifting_sensor, SERIES, 80)
    yield curve("the Nile's flow under noise, random phases", 600, noisy_river, SERIES, 70)
    yield curve("batches of about 40 rows under AR(0.3)", 1500, changing_batches, SERIES, 70)
    yield curve("AR 0.4 at lag 7 plus AR(0.97)", 1095, weekly_and_slow, SERIES, 70)
    yield curve("binary outcomes with an AR(0.97) probit", 1000, daily_outcomes, SERIES)
    rings = partial(designs.like_a_real_series, ("datasets", "treering"))
    yield curve("tree rings, random phases", 3000, rings, SERIES, 12)


def skewed_and_fanning(rng: Generator, n: int) -> Floats:
    return (rng.exponential(size=n) - 1) * (0.3 + 1.4 * designs.times(n))


def noisy_ends(rng: Generator, n: int) -> Floats:
    return rng.standard_t(5, n) * (0.3 + 6 * (designs.times(n) - 0.5) ** 2)


def pareto_weights(rng: Generator, n: int) -> tuple[Floats, Options]:
    return rng.gamma(4, 0.5, n), {"weights": 1 + rng.pareto(2, n), "x": rng.integers(18, 70, n)}


def uneven_table(rng: Generator, n: int) -> tuple[Floats, Options]:
    counts, deviations = [60, 20, 12, 8, 6, 6], [1, 1, 1.5, 1.5, 2, 3]
    groups = [rng.normal(0, sd, count) for sd, count in zip(deviations, counts, strict=True)]
    sigma = [group.std(ddof=1) for group in groups]
    return np.array([group.mean() for group in groups]), {"sigma": sigma, "counts": counts}


def subjects(rng: Generator, n: int) -> tuple[Floats, Options]:
    labels, x = rng.integers(30, size=n), rng.integers(8, size=n)
    errors = (
        rng.normal(size=30)[labels] + 0.2 * rng.normal(size=30)[labels] * x + rng.normal(size=n)
    )
    return errors, {"x": x, "cluster": labels}


def some_copies(rng: Generator, n: int) -> tuple[Floats, Options]:
    rows = rng.integers(n, size=n)  # as a join or a resample leaves them
    return rng.normal(size=n)[rows], {"x": rng.random(n)[rows]}


def curves(articles: str | None) -> Iterator[Case]:
    yield curve(
        "Poisson counts of mean 0.5", 150, lambda rng, n: rng.poisson(0.5, n), WHOLE_RANGE, 7
    )
    yield curve("rows drawn with replacement", 200, some_copies, WHOLE_RANGE)
    yield curve("skewed errors that fan out", 150, skewed_and_fanning, BOOTSTRAP, 10)
    yield curve("t errors, larger at both ends", 100, noisy_ends, BOOTSTRAP, 15)
    yield curve("Pareto survey weights, tied x, skewed errors", 300, pareto_weights, BOOTSTRAP)
    for options in (MONTE_CARLO, BOOTSTRAP):
        yield curve("6 means of 60 down to 6, SDs 1 up to 3", 112, uneven_table, options)
    yield curve("30 subjects, each with a level and a slope", 300, subjects, WHOLE_RANGE)


def _printed(step: float, rng: Generator, effect: float) -> tuple[Floats, Options]:
    values = np.rint(rng.exponential(0.3, 3000) / step) * step
    return values, {"support": (0, 0.15), "resolution": step}


def _ages(rng: Generator, effect: float) -> tuple[Floats, Options]:
    ages = rng.uniform(17.5, 80.5, 2000)
    stated = np.where(rng.random(ages.size) < 0.15, 5 * np.rint(ages / 5), np.rint(ages))
    return stated, {"support": (22.5, 77.5), "resolution": 1}


def _detection_limit(rng: Generator, effect: float) -> tuple[Floats, Options]:
    values = rng.exponential(size=400)
    return values[values > 0.1], {"support": (0, np.inf)}


def _unequal_bins(rng: Generator, effect: float) -> tuple[Floats, Options]:
    edges = np.array([0, 1, 2, 4, 8, 13, 20, 31])
    counts = rng.multinomial(600, np.diff(edges) / 31)
    known = {"support": (0, 31), "resolution": np.diff(edges), "counts": counts}
    return (edges[1:] + edges[:-1]) / 2, known


def densities(articles: str | None) -> Iterator[Case]:
    yield Case("a gently falling density, steps of 0.005", partial(_printed, 0.005), 0, MONTE_CARLO)
    yield Case("2,000 ages, 15% of them given to the nearest 5", _ages, 0, {})
    yield Case("400 exponential values, those under 0.1 not detected", _detection_limit, 0, {})
    yield Case("a flat histogram of 7 unequal bins, n = 600", _unequal_bins, 0, MONTE_CARLO)


def scans(articles: str | None) -> Iterator[Case]:
    yield curve("Poisson counts of mean 0.5", 150, lambda rng, n: rng.poisson(0.5, n), SCAN)
    yield curve("Pareto errors of index 3", 150, lambda rng, n: rng.pareto(3, n), SCAN)
    yield curve("30 subjects, each with a level and a slope", 300, subjects, SCAN)
    yield Case("a flat histogram of 7 unequal bins, n = 600", _unequal_bins, 0, SCAN)
