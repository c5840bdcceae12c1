"""The designs on which the rules of the scan by contrasts were chosen.

The null hypothesis is "decreasing". Each is a function of a generator, and gives y and the
arguments that come with it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from designs import Floats, times
from numpy.random import Generator

from sizes.case import MONTE_CARLO, SCAN, Case, Options, Row, call, shuffled, streams

Design = Callable[[Generator], tuple[Floats, Options]]


def gaussian(n: int, mean: Callable[[Floats], Any] | None = None, sd: Any = None) -> Design:
    t = times(n)
    return lambda rng: (rng.normal(mean(t) if mean else 0, sd(t) if sd else 1, n), {})


def groups(sizes: Any, means: Any = 0, deviations: Any = 1) -> Design:
    x = np.arange(len(sizes)).repeat(sizes)
    mean, sd = (np.broadcast_to(a, len(sizes))[x] for a in (means, deviations))
    return lambda rng: (rng.normal(mean, sd), {"x": x})


def binary_groups(sizes: list[int], chances: Any) -> Design:
    x = np.arange(len(sizes)).repeat(sizes)
    return lambda rng: (1.0 * rng.binomial(1, np.broadcast_to(chances, len(sizes))[x]), {"x": x})


def drawn(errors: Callable[[Generator], Any]) -> Design:
    """With a random sign, so that both directions are tested."""
    return lambda rng: (rng.choice([-1.0, 1.0]) * errors(rng), {})


def weighted_by_y(rng: Generator) -> tuple[Floats, Options]:
    w = rng.lognormal(0, 0.7, 400)
    return rng.normal(1.4 * np.log(w)), {"weights": w, "x": rng.integers(8, size=400)}


def sampled_by_size(levels: int | None) -> Design:
    def draw(rng: Generator) -> tuple[Floats, Options]:
        y = rng.lognormal(0.64, 0.8, 400)
        return y, {"weights": 1 / y} | ({"x": rng.integers(levels, size=400)} if levels else {})

    return draw


def a_few_heavy_rows(rng: Generator) -> tuple[Floats, Options]:
    return rng.normal(size=300), {"weights": np.where(rng.random(300) < 0.03, 50, 1)}


def rare_events_with_rounding(rng: Generator) -> Floats:
    part = rng.random(200)
    return (part + (rng.random(200) < 0.1) + 0.1) - part


def peak(height: float, centre: float, width: float) -> Callable[[Floats], Floats]:
    return lambda t: height * np.exp(-(((t - centre) / width) ** 2))


NULLS: dict[str, Design] = {
    **{f"flat, n = {n:,}": gaussian(n) for n in (20, 100, 1000)},
    "log-normal, n = 200": drawn(lambda rng: rng.lognormal(size=200)),
    "t with 2 degrees of freedom, n = 200": drawn(lambda rng: rng.standard_t(2, 200)),
    "Poisson of mean 0.3, n = 200": drawn(lambda rng: rng.poisson(0.3, 200)),
    "binary, 5% ones, n = 200": drawn(lambda rng: rng.binomial(1, 0.05, 200)),
    "10% ones, with errors of rounding, n = 200": drawn(rare_events_with_rounding),
    "amounts, 85% of them zero, n = 200": drawn(
        lambda rng: rng.lognormal(size=200) * (rng.random(200) < 0.15)
    ),
    "30% responders in groups of 100, 50, 10, 5": binary_groups([100, 50, 10, 5], 0.3),
    "AER's CreditCard: expenditure shuffled against income": shuffled(
        "AER", "CreditCard", "expenditure", "income"
    ),
    "Ecdat's MedExp: expenses shuffled against schooling": shuffled(
        "Ecdat", "MedExp", "med", "educdec"
    ),
    "w = lognormal(0, 0.7), y = N + 1.4 log w, 8 values of x, n = 400": weighted_by_y,
    "y = lognormal(0.64, 0.8), w = 1/y, n = 400": sampled_by_size(None),
    "y = lognormal(0.64, 0.8), w = 1/y, 8 values of x, n = 400": sampled_by_size(8),
    "3% of the rows weigh 50, n = 300": a_few_heavy_rows,
    "groups of 32, 32, 32, 4, the last with SD 3": groups([32, 32, 32, 4], 0, [1, 1, 1, 3]),
    "groups of 100, 100, 3, the last with SD 5": groups([100, 100, 3], 0, [1, 1, 5]),
    "SD 5 on the last 20 rows of 8,000": gaussian(8000, sd=lambda t: 1 + 4 * (t > 0.9975)),
    "SD exp(4t), n = 100": gaussian(100, sd=lambda t: np.exp(4 * t)),
    "SD 5 on the middle tenth, n = 100": gaussian(100, sd=lambda t: 1 + 4 * (abs(t - 0.5) < 0.05)),
    "SD exp(2t), n = 20": gaussian(20, sd=lambda t: np.exp(2 * t)),
    "groups of 20, 20, 20, 20, 4, means 9, 6, 3, 0, 0, the last with SD 2.5": groups(
        [20, 20, 20, 20, 4], [9, 6, 3, 0, 0], [1, 1, 1, 1, 2.5]
    ),
    "a group of 100, then 100 single rows with SD 3": groups([100] + [1] * 100, 0, [1] + [3] * 100),
    "a group of 200, then 10 single rows with SD 3": groups([200] + [1] * 10, 0, [1] + [3] * 10),
}

VIOLATIONS: dict[str, Design] = {
    "0.95 t, n = 100": gaussian(100, lambda t: 0.95 * t),
    "a broad bump, n = 100": gaussian(100, peak(0.9, 0.5, 0.15)),
    "a narrow bump, n = 100": gaussian(100, peak(2.5, 0.5, 0.03)),
    "a narrow bump on -10 t, n = 100": gaussian(100, lambda t: peak(3.5, 0.6, 0.03)(t) - 10 * t),
    "-3 t + 0.9 sin(10 pi t), n = 100": gaussian(
        100, lambda t: 0.9 * np.sin(10 * np.pi * t) - 3 * t
    ),
    "-5 t + 50 max(t - 0.92, 0), n = 100": gaussian(100, lambda t: 50 * (t - 0.92).clip(0) - 5 * t),
    "groups of 10, means 0, -1, ..., -6, -4.4": groups([10] * 8, [*range(0, -7, -1), -4.4]),
    "triplicates, means 0, -2, -4, -6, -8, -5": groups([3] * 6, [0, -2, -4, -6, -8, -5]),
    "triplicates, means 0, -4, -8, -3, -12, -16": groups([3] * 6, [0, -4, -8, -3, -12, -16]),
    "groups of 40, 30, 20, 12, 8, 4, means 0, -1, ..., -4, -2.1": groups(
        [40, 30, 20, 12, 8, 4], [0, -1, -2, -3, -4, -2.1]
    ),
    "groups of 500, 500, 10, 10, 500, means 0, -1, -2, -0.5, -3": groups(
        [500, 500, 10, 10, 500], [0, -1, -2, -0.5, -3]
    ),
    "binary groups of 50, means 0, 0, 0, 0.1": binary_groups([50] * 4, [0, 0, 0, 0.1]),
    "2.5 t, n = 20": gaussian(20, lambda t: 2.5 * t),
    "1.5 t with log-normal errors, n = 200": lambda rng: (
        1.5 * times(200) + rng.lognormal(size=200),
        {},
    ),
    "5 t, n = 8": gaussian(8, lambda t: 5 * t),
    "3000 (t < 1/8) + 4 (t > 1/2), n = 400": gaussian(
        400, lambda t: 3000 * (t < 1 / 8) + 4 * (t > 0.5)
    ),
    "(t > 0.7), with 30 added to row 30, n = 200": gaussian(
        200, lambda t: (t > 0.7) + 30 * (t == t[30])
    ),
    "-2 t + 0.7 (t > 0.995), n = 10,000": gaussian(10_000, lambda t: 0.7 * (t > 0.995) - 2 * t),
    "groups of 200, 200, 200, 200, 8, means 0, -0.5, -1, -1.5, 0": groups(
        [200, 200, 200, 200, 8], [0, -0.5, -1, -1.5, 0]
    ),
    "1.3 (t > 0.96), n = 200": gaussian(200, lambda t: 1.3 * (t > 0.96)),
}


def curves(articles: str | None) -> Iterator[Case]:
    for name, design in NULLS.items():
        yield Case(name, lambda rng, _, design=design: design(rng), 0, SCAN)


def power(name: str, samples: int) -> Row:
    source, rng = streams(name)
    data = [VIOLATIONS[name](source) for _ in range(samples)]
    found = [
        [y.any() and call(y, known | options, rng)[0].pvalue <= 0.05 for y, known in data]
        for options in (SCAN, SCAN | MONTE_CARLO)
    ]
    return {"Violation": name, "Scan": np.mean(found[0]), "Monte Carlo scan": np.mean(found[1])}
