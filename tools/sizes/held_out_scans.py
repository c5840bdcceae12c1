"""Designs for the scan, written only once its method was fixed. Do not tune a method on them.

Every mean is monotone, and most are steep, stepped or flat in parts. The violation is local: an
effect moves the mean the wrong way on one stretch of x. After a change of method that these
designs prompted, move them to tuned_scans.py, and write new ones here.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from designs import Floats
from numpy.random import Generator

from sizes.case import SCAN, Case, Draw, Options

Drawn = tuple[Floats, Options]
RISING = {"direction": "increasing"}


def within(x: Floats, low: float, high: float) -> Floats:
    return ((low <= x) & (x <= high)).astype(float)


def summarised(groups: list[Floats]) -> Drawn:
    sigma, counts = [group.std(ddof=1) for group in groups], [group.size for group in groups]
    return np.array([group.mean() for group in groups]), {"sigma": sigma, "counts": counts}


def defaults_by_score(rng: Generator, effect: float) -> Drawn:
    score = np.rint(rng.normal(680, 70, 500))
    risk = 0.03 + 0.6 / (1 + np.exp((score - 590) / 20)) + effect * within(score, 730, 770)
    return rng.binomial(1, risk).astype(float), {"x": score}


def pass_rates(rng: Generator, effect: float) -> Drawn:
    x = rng.random(240)
    chance = np.select([x < 0.3, x < 0.6], [0.1, 0.5], 0.92) - effect * within(x, 0.8, 0.92)
    return rng.binomial(1, chance).astype(float), {"x": x} | RISING


def decay_to_background(rng: Generator, effect: float) -> Drawn:
    t = np.arange(200.0)
    return rng.poisson(400 * np.exp(-t / 12) + 2 + effect * within(t, 130, 145)).astype(float), {}


def visits_by_age(rng: Generator, effect: float) -> Drawn:
    age = rng.integers(18, 86, 400).astype(float)
    mean = 1.5 + 0.2 * np.maximum(age - 60, 0)
    return rng.negative_binomial(0.7, 0.7 / (0.7 + mean)).astype(float), {"x": age} | RISING


def catches_by_depth(rng: Generator, effect: float) -> Drawn:
    depth = rng.uniform(0, 100, 180)
    counts = rng.poisson(np.where(depth < 25, 15, 4)) * (rng.random(depth.size) < 0.35)
    return counts.astype(float), {"x": depth}


def wages_by_schooling(rng: Generator, effect: float) -> Drawn:
    years = np.repeat(np.arange(8.0, 21), [4, 6, 9, 14, 120, 30, 42, 15, 90, 8, 30, 3, 9])
    median = np.select([years < 12, years < 16], [20, 28], 50)
    return median * rng.lognormal(0, 0.8, years.size), {"x": years} | RISING


def concentrations(rng: Generator, effect: float) -> Drawn:
    distance = rng.exponential(1, 120)
    mean = 1 + 60 * np.exp(-8 * distance) + effect * within(distance, 1.4, 2.2)
    return mean * rng.lognormal(-0.5, 1, distance.size), {"x": distance}


def claim_sizes(rng: Generator, effect: float) -> Drawn:
    band = rng.choice(10, 300, p=np.arange(10, 0, -1) / 55)
    mean = np.array([1, 1, 1, 2, 2, 2, 2, 6, 6, 6])[band]
    return rng.gamma(0.6, mean / 0.6), {"x": band} | RISING


def satisfaction(rng: Generator, effect: float) -> Drawn:
    wait = np.minimum(rng.geometric(0.15, 250), 20).astype(float)
    latent = 5.2 - 0.6 * np.clip(wait - 4, 0, 4) + effect * within(wait, 13, 20)
    return np.clip(np.rint(rng.normal(latent, 1.1)), 1, 5), {"x": wait}


def assay(rng: Generator, effect: float) -> Drawn:
    dose = np.repeat(np.arange(12.0), 9)
    signal = 100 / (1 + np.exp(2 * (5 - dose))) - effect * (dose == 11)
    return np.clip(rng.normal(signal, 3 + 0.05 * signal), 3, 104), {"x": dose} | RISING


def spending(rng: Generator, effect: float) -> Drawn:
    price = rng.uniform(0, 1, 100)
    return np.maximum(rng.normal(np.maximum(4 - 16 * price, -0.8), 1), 0), {"x": price}


def surveyed_smoking(rng: Generator, effect: float) -> Drawn:
    band, weights = rng.integers(8, size=480), rng.lognormal(0, 0.9, 480)
    share = np.array([0.35, 0.35, 0.35, 0.2, 0.2, 0.1, 0.1, 0.1])[band] + effect * (band == 7)
    return rng.binomial(1, share).astype(float), {"x": band, "weights": weights}


def surveyed_incomes(rng: Generator, effect: float) -> Drawn:
    age, oversampled = rng.integers(20, 65, 350), rng.random(350) < 0.3
    income = np.minimum(age - 10, 25) * rng.lognormal(np.where(oversampled, 1, 0), 0.6)
    return income, {"x": age, "weights": np.where(oversampled, 1, 8)} | RISING


def calibration(rng: Generator, effect: float) -> Drawn:
    x, errors = np.sort(rng.random(130)), rng.lognormal(-1, 0.8, 130)
    mean = -30 * np.minimum(x, 0.3) - 10 * (x > 0.8) + effect * within(x, 0.55, 0.68)
    return rng.normal(mean, errors), {"x": x, "weights": errors**-2}


def hospital_stays(rng: Generator, effect: float) -> Drawn:
    means, counts = [3, 3, 3, 5, 9, 9, 9], [90, 55, 12, 30, 20, 8, 5]
    groups = [rng.gamma(1.5, mean / 1.5, count) for mean, count in zip(means, counts, strict=True)]
    y, known = summarised(groups)
    return y, known | RISING


def responders(rng: Generator, effect: float) -> Drawn:
    shares, counts = [0.08, 0.08, 0.08, 0.5, 0.85, 0.85 - effect], [60, 15, 15, 30, 15, 45]
    groups = [
        rng.binomial(1, share, count).astype(float)
        for share, count in zip(shares, counts, strict=True)
    ]
    y, known = summarised(groups)
    return y, known | RISING


def reaction_times(rng: Generator, effect: float) -> Drawn:
    means = 300 + np.maximum(600 - 60 * np.arange(30), 0) + effect * within(np.arange(30), 22, 25)
    return summarised(
        [rng.normal(0.8 * m, 0.05 * m, 4) + rng.exponential(0.2 * m, 4) for m in means]
    )


DESIGNS: list[tuple[str, Draw, float]] = [
    ("defaults by credit score, levelling at 3%, n = 500", defaults_by_score, 0.25),
    ("pass rates of 10%, 50% and 92%, n = 240", pass_rates, 0.45),
    ("Poisson counts that decay from 400 to 2, n = 200", decay_to_background, 4.5),
    ("negative binomial visits, flat until age 60, n = 400", visits_by_age, 0),
    ("zero-inflated catches with one step, n = 180", catches_by_depth, 0),
    ("log-normal wages, 13 groups of 3 to 120, two steps, n = 380", wages_by_schooling, 0),
    ("log-normal concentrations that fall 60-fold, n = 120", concentrations, 20),
    ("gamma claims of shape 0.6, 10 shrinking bands, n = 300", claim_sizes, 0),
    ("a Likert item with a ceiling, geometric x, n = 250", satisfaction, 1.1),
    ("a sigmoid assay, censored at both ends, n = 108", assay, 11),
    ("spending censored at 0, steep and then flat, n = 100", spending, 0),
    ("a stepped share, log-normal survey weights, n = 480", surveyed_smoking, 0.4),
    ("incomes that level off, the rich oversampled, n = 350", surveyed_incomes, 0),
    ("a slope, a shelf and a step, precision weights, n = 130", calibration, 1.2),
    ("a table of 7 gamma means of 90 down to 5, n = 220", hospital_stays, 0),
    ("a table of 6 proportions from 8% to 85%, n = 180", responders, 0.45),
    ("a table of 30 skewed means of 4, steep and then flat, n = 120", reaction_times, 100),
]


def curves(articles: str | None) -> Iterator[Case]:
    for name, draw, effect in DESIGNS:
        yield Case(name, draw, effect, SCAN)
