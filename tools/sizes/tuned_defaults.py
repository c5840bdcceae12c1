"""Flat data on which a careless call goes wrong. The default calls were chosen on these."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from designs import Floats
from numpy.random import Generator

from sizes import tuned
from sizes.case import Case, Options, curve


def a_noisy_stretch(rng: Generator, n: int) -> Floats:
    return rng.normal(0, np.where(np.arange(n) // 50 == 10, 20, 1))


def rare_heavy_zeros(rng: Generator, n: int) -> tuple[Floats, Options]:
    y = 1.0 * (rng.random(n) > 0.04)
    return y, {"weights": np.where(y, 1, 50)}


def heavy_zeros_in_clusters(rng: Generator, n: int) -> tuple[Floats, Options]:
    y, options = rare_heavy_zeros(rng, n)
    return y, options | {"cluster": rng.integers(50, size=n)}


def quiet_panel(rng: Generator, n: int) -> tuple[Floats, Options]:
    """A step down, with fixed effects and very little noise."""
    unit, x = np.arange(n) // 10, rng.normal(size=n)
    y = rng.normal(size=n // 10)[unit] - (x > 0) + rng.normal(0, 0.01, n)
    return y, {"x": x, "covariates": unit.astype(str), "cluster": unit}


def matched_pairs(rng: Generator, n: int) -> tuple[Floats, Options]:
    """Clusters of four rows, of which one in each pair is treated."""
    cluster = np.arange(n) // 4
    y = rng.normal(size=n // 4)[cluster] + rng.normal(0, 0.1, n)
    return y, {"x": cluster % 2, "covariates": (cluster // 2).astype(str), "cluster": cluster}


def copied_counts(rng: Generator, n: int) -> tuple[Floats, Options]:
    return rng.poisson(3.0, n // 4).repeat(4).astype(float), {"x": np.arange(n) // 4}


def ratings(rng: Generator, n: int) -> tuple[Floats, Options]:
    weights = np.repeat([1, 100], [n - 6, 6])
    return rng.choice([1.0, 3, 5], n, p=[0.1, 0.1, 0.8]), {"weights": weights}


def skewed_with_sigma(rng: Generator, n: int) -> tuple[Floats, Options]:
    return rng.lognormal(size=n), {"sigma": (np.e * (np.e - 1)) ** 0.5}


def flat() -> Iterator[Case]:
    yield curve("Gaussian errors", 8, tuned.gaussian, {})
    yield curve("a stretch of 50 rows that is 20 times as noisy", 1000, a_noisy_stretch, {})
    yield curve("log-normal survey weights", 500, tuned.survey_weights, {})
    yield curve("binary, whose 4% of zeros weigh 50", 1000, rare_heavy_zeros, {})
    yield curve("ratings of 1, 3 or 5, whose last 6 weigh 100", 300, ratings, {})
    yield curve(
        "binary, whose 4% of zeros weigh 50, in 50 clusters", 1000, heavy_zeros_in_clusters, {}
    )
    yield curve("a step down with little noise, in 30 units", 300, quiet_panel, {})
    yield curve("20 matched pairs of clusters", 160, matched_pairs, {})
    yield curve("log-normal errors", 100, skewed_with_sigma, {})
    yield curve("AR(0.8) errors", 400, tuned.autoregression(0.8), {})
    yield curve("each row four times", 400, lambda rng, n: rng.normal(size=n // 4).repeat(4), {})
    yield curve("each count four times", 400, copied_counts, {})
    yield curve("an error shared by the ten rows at each x", 500, tuned.errors_of_groups, {})
    yield curve("weekly noise, interpolated to days", 365, tuned.interpolated, {})
    for name, draw in {
        "5,000 values rounded to 0.1": lambda rng: rng.random(5000).round(1),
        "30 copies of each of 3,333 values": lambda rng: rng.random(3333).repeat(30),
    }.items():
        yield Case(name, lambda rng, _, draw=draw: (draw(rng), tuned.UNIT), 0, {})
