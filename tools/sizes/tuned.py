"""The designs that were looked at while the methods and their warnings were chosen."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from functools import partial

import designs
import numpy as np
from designs import Floats
from numpy.random import Generator
from scipy import special

from sizes.case import (
    BOOTSTRAP,
    MONTE_CARLO,
    SCAN,
    SERIES,
    WHOLE_RANGE,
    Case,
    Noise,
    Options,
    curve,
    tilted,
)

UNIT, P_CURVE = {"support": (0, 1)}, {"support": (0, 0.15)}


def independent(n: int, rng: Generator, effect: float) -> tuple[Floats, Options]:
    return tilted(rng.random(n), effect), UNIT


def rounded(n: int, places: list[int], rng: Generator, effect: float) -> tuple[Floats, Options]:
    steps = 10.0 ** -rng.choice(places, n * 4 // 3)
    values = np.rint(0.2 * tilted(rng.random(steps.size), effect) / steps) * steps
    return values, P_CURVE | {"resolution": steps}


def significant(rng: Generator, effect: float) -> tuple[Floats, Options]:
    values = 0.2 * tilted(rng.random(10_000), effect)
    edges = np.append(np.arange(10.5, 100) / 1000, np.arange(10.5, 15) / 100)
    values = np.where(values < 0.0995, values.round(3), values.round(2))
    return values, {"support": (edges[0], edges[-1]), "grid": edges}


def clustered(
    count: int, size: int | None, correlation: float, rng: Generator, effect: float
) -> tuple[Floats, Options]:
    sizes = np.full(count, size) if size else np.ceil(rng.lognormal(1.5, 1, count)).astype(int)
    values, labels = designs.clustered_pvalues(rng, sizes, correlation)
    return tilted(values, effect), UNIT | {"cluster": labels}


def from_articles(path: str, count: int, rng: Generator, effect: float) -> tuple[Floats, Options]:
    values, labels = designs.drawn_articles(rng, _articles(path), count)
    return tilted(values, effect), UNIT | {"cluster": labels}


_articles = functools.cache(designs.articles)

MISREPORTED = {
    "10,000 uniform p-values, half to 2 decimals and half to 3": lambda rng: np.append(
        rng.random(5000).round(2), rng.random(5000).round(3)
    ),
    "5,000 permutation p-values (k + 1)/1000": lambda rng: (
        (1 + rng.binomial(999, rng.beta(0.3, 1, 5000))) / 1000
    ),
    "5,000 p-values, rounded up": lambda rng: np.ceil(1000 * rng.beta(0.5, 1, 5000)) / 1000,
    "5,000 p-values, those under 0.01 left out": lambda rng: (p := rng.beta(0.5, 1, 5000))[
        p >= 0.01
    ].round(3),
}


def densities(articles: str | None) -> Iterator[Case]:
    for n in (20, 100):
        for method in ("exact", "corrected", "asymptotic"):
            yield Case(
                f"independent, n = {n}", partial(independent, n), 3.5 / n**0.5, {"method": method}
            )
    for options in ({"method": "asymptotic"}, MONTE_CARLO):
        yield Case(
            "independent, n = 1,000", partial(independent, 1000), 0.11, {"grid": 50} | options
        )
    for n, places in ((500, [2]), (5000, [3]), (300, [2, 3, 4])):
        name = f"{' or '.join(map(str, places))} decimals, n = {n:,}"
        for options in ({"method": "corrected"}, MONTE_CARLO):
            yield Case(name, partial(rounded, n, places), 3.5 / n**0.5, options)
    yield Case("2 significant digits, n = 6,700", significant, 0.06, MONTE_CARLO)
    for name, make in MISREPORTED.items():
        yield Case(name, lambda rng, _, make=make: (make(rng), P_CURVE), 0, {"resolution": 0.001})
    yield Case(
        "every value twice, n = 1,000", lambda rng, _: (rng.random(500).repeat(2), UNIT), 0, {}
    )
    yield Case("independent, 100 clusters of 1", partial(clustered, 100, 1, 0), 0.35, {})
    for count, size in ((20, 50), (50, 10), (100, 10), (50, None), (300, None)):
        name = f"{count} clusters of {size or 'log-normal size'}"
        yield Case(name, partial(clustered, count, size, 0.7), 2.5 / count**0.5, {})
    if articles:
        yield Case("50 real articles", partial(from_articles, articles, 50), 0.2, {})


def autoregression(*coefficients: float) -> Noise:
    return lambda rng, n: designs.autoregression(rng, n, coefficients)


def gaussian(rng: Generator, n: int) -> Floats:
    return rng.normal(size=n)


def growing_spread(rng: Generator, n: int) -> Floats:
    deviations = np.exp(4 * designs.times(n))
    return rng.normal(0, deviations / np.sqrt(np.mean(deviations**2)))


def a_noisy_tenth(rng: Generator, n: int) -> Floats:
    return rng.normal(0, np.where(abs(designs.times(n) - 0.5) < 0.05, 5, 1) / 3.4**0.5)


def survey_weights(rng: Generator, n: int) -> tuple[Floats, Options]:
    return rng.normal(size=n), {"weights": rng.lognormal(size=n)}


def precision_weights(rng: Generator, n: int) -> tuple[Floats, Options]:
    weights = rng.lognormal(size=n)
    return rng.normal(size=n) / np.sqrt(weights), {"weights": weights}


def summary_table(deviations: Floats, rng: Generator, n: int) -> tuple[Floats, Options]:
    rows = rng.normal(size=(deviations.size, n // deviations.size)) * deviations[:, None]
    counts = np.full(len(rows), rows.shape[1])
    return rows.mean(axis=1), {"sigma": rows.std(axis=1, ddof=1), "counts": counts}


def responders(counts: list[int], chance: float, rng: Generator, n: int) -> tuple[Floats, Options]:
    """By the manual's recipe."""
    shares, sizes = rng.binomial(counts, chance) / counts, np.array(counts)
    return shares, {"sigma": np.sqrt(shares * (1 - shares) * sizes / (sizes - 1)), "counts": sizes}


def shared_errors(is_spread: bool, rng: Generator, n: int) -> tuple[Floats, Options]:
    labels = np.arange(n) % 50 if is_spread else np.arange(n) // (n // 50)
    slopes = rng.normal(size=50)[labels] * (designs.times(n) if is_spread else 1)
    return slopes + rng.normal(size=n), {"cluster": labels}


def curves(articles: str | None) -> Iterator[Case]:
    for n in (30, 100, 500):
        for options in (WHOLE_RANGE, MONTE_CARLO, BOOTSTRAP):
            yield curve("independent", n, gaussian, options, 10)
    for n in (30, 100, 500):
        yield curve("sd exp(4t)", n, growing_spread, BOOTSTRAP, 10)
        yield curve("sd 5 times on a tenth", n, a_noisy_tenth, BOOTSTRAP, 10)
    for options in (WHOLE_RANGE, BOOTSTRAP):
        yield curve("log-normal weights that are precisions", 200, precision_weights, options, 8)
        yield curve(
            "log-normal survey weights", 200, survey_weights, options, 16 * (options is BOOTSTRAP)
        )
    binary = lambda rng, n: (rng.random(n) < 0.85, {"x": np.arange(n) >= 100})  # noqa: E731
    yield curve("binary, 100 rows at one x and 10 at another", 110, binary, BOOTSTRAP)
    for options in (WHOLE_RANGE, MONTE_CARLO):
        yield curve("5 means of 3", 15, partial(summary_table, np.ones(5)), options, 10)
        yield curve("20 means of 3", 60, partial(summary_table, np.ones(20)), options, 10)
    unequal = partial(summary_table, np.array([1, 1, 1, 2, 4]) / 2)
    for options in (MONTE_CARLO, BOOTSTRAP):
        yield curve(
            "5 means of 20, SDs 1, 1, 1, 2, 4", 100, unequal, options, 10 * (options is BOOTSTRAP)
        )
    yield curve(
        "20% responders in 6 groups of 25", 150, partial(responders, [25] * 6, 0.2), BOOTSTRAP
    )
    yield curve(
        "85% responders in groups of 100 and 10",
        110,
        partial(responders, [100, 10], 0.85),
        BOOTSTRAP,
    )
    yield curve(
        "50 clusters, each at its own x", 500, partial(shared_errors, False), WHOLE_RANGE, 35
    )
    yield curve(
        "50 clusters, each with its own slope", 500, partial(shared_errors, True), WHOLE_RANGE, 10
    )


def unlabelled(rng: Generator, effect: float) -> tuple[Floats, Options]:
    return clustered(50, 10, 0.7, rng, effect)[0], UNIT


def estimated_errors(rng: Generator, n: int) -> tuple[Floats, Options]:
    means, table = summary_table(np.ones(n // 3), rng, n)
    return means, {"sigma": table["sigma"] / 3**0.5}


def crossed(rng: Generator, n: int) -> tuple[Floats, Options]:
    """Each subject meets each item, and x is a property of the item."""
    subject, item = np.divmod(np.arange(n), 20)
    errors = rng.normal(size=n // 20)[subject] + rng.normal(size=20)[item] / 2
    return errors + rng.normal(size=n), {"x": item, "cluster": subject}


def errors_of_groups(rng: Generator, n: int) -> tuple[Floats, Options]:
    """The ten rows at each x share half of their variance."""
    x = np.arange(n) // 10
    return rng.normal(size=n // 10)[x] + rng.normal(size=n), {"x": x}


def wrong_calls(articles: str | None) -> Iterator[Case]:
    """Calls on data that need another."""
    name = "20 means of 3, with their estimated standard errors as sigma"
    yield curve(name, 60, estimated_errors, {})
    yield curve("30 subjects by 20 items, clustered by subject alone", 600, crossed, {})
    yield Case("a density of 50 clusters of 10", unlabelled, 0, {})
    twice = lambda rng, n: (rng.normal(size=n // 2).repeat(2), {"x": np.arange(n) // 2})  # noqa: E731
    yield curve("every row twice", 100, twice, {})
    at_each_x = lambda rng, n: (shared_errors(False, rng, n)[0], {"x": np.arange(n) // 10})  # noqa: E731
    yield curve("an error shared at each of 50 x", 500, at_each_x, {})
    yield curve("an error shared at each of 15 x", 150, errors_of_groups, {})
    for n in (100, 500):
        yield curve("sd exp(4t)", n, growing_spread, WHOLE_RANGE)
        yield curve("sd 5 times on a tenth", n, a_noisy_tenth, WHOLE_RANGE)
        for coefficients in ((0.3,), (0.5,), (0.8,), (0.3, 0.3)):
            yield curve(_name(coefficients), n, autoregression(*coefficients), {})
        yield curve("AR 0.7 at lag 4", n, autoregression(*designs.seasonal(4, 0.7)), {})


def _name(coefficients: tuple[float, ...]) -> str:
    return f"AR({', '.join(map(str, coefficients))})"


def slow_plus_white(rng: Generator, n: int) -> Floats:
    """The two parts have equal variances."""
    return designs.autoregression(rng, n, [0.9]) + rng.normal(0, 2.3, n)


def slow_under_white(sd: float, rng: Generator, n: int) -> Floats:
    return sd * (1 - 0.98**2) ** 0.5 * designs.autoregression(rng, n, [0.98]) + rng.normal(size=n)


def two_time_scales(rng: Generator, n: int) -> Floats:
    return designs.autoregression(rng, n, [0.4]) + 0.08 * designs.autoregression(rng, n, [0.99])


def with_a_bump(rng: Generator, height: float) -> tuple[Floats, Options]:
    return rng.normal(size=2000) + height * designs.bump(2000, 0.08), {}


def moving_mean(rng: Generator, n: int) -> Floats:
    return np.convolve(rng.normal(size=n + 11), np.ones(12), "valid")


def monthly(rng: Generator, n: int) -> Floats:
    return rng.normal(size=n) + 3 * np.sin(np.arange(n) * np.pi / 6)


def falling(rng: Generator, n: int) -> Floats:
    return designs.autoregression(rng, n, [0.8]) - 10 * np.maximum(np.arange(n) - n // 2, 0)


def interpolated(rng: Generator, n: int) -> Floats:
    weeks = np.arange(n // 7 + 2)
    return np.interp(np.arange(n) / 7, weeks, rng.normal(size=weeks.size))


def series(articles: str | None) -> Iterator[Case]:
    for n in (30, 100):
        yield curve("independent", n, gaussian, SERIES, 10)
    for coefficients in ((0.3,), (0.5,), (0.8,), (0.5, 0.3)):
        for n in (100, 500) if coefficients == (0.5,) else (100,):
            yield curve(
                _name(coefficients),
                n,
                autoregression(*coefficients),
                SERIES,
                10 / (1 - sum(coefficients)),
            )
    yield curve("AR 0.7 at lag 4", 100, autoregression(*designs.seasonal(4, 0.7)), SERIES)
    yield curve("AR 0.7 at lag 12", 400, autoregression(*designs.seasonal(12, 0.7)), SERIES)
    yield curve("AR(0.95)", 100, autoregression(0.95), SERIES)
    yield curve("AR(0.9) plus white noise", 100, slow_plus_white, SERIES)
    yield curve("a 12-point moving mean", 100, moving_mean, SERIES)
    for n in (100, 400):
        yield curve("long memory, d = 0.3", n, partial(designs.long_memory, d=0.3), SERIES)
    sunspots = partial(designs.like_a_real_series, ("datasets", "sunspot.year"))
    yield curve("yearly sunspots, random phases", 144, sunspots, SERIES)
    yield curve("a sine of 3 sd and period 12", 240, monthly, SERIES)
    yield curve("AR(0.8), flat and then falling steeply", 200, falling, SERIES)
    yield curve("weekly noise, interpolated to days", 365, interpolated, SERIES, 35)
    for sd in (0.7, 0.2):
        noise = partial(slow_under_white, sd)
        yield curve(f"AR(0.98) of SD {sd} under white noise", 2000, noise, SERIES, 130 * sd)
    yield curve("AR(0.4) plus AR(0.99)", 3000, two_time_scales, SERIES, 110)
    yield Case("independent, against a bump of 0.5 SD, n = 2,000", with_a_bump, 0.5, SERIES)
    yield curve("independent", 100, gaussian, {"max_lag": 1}, 10)
    yield curve("a 12-point moving mean", 400, moving_mean, {"max_lag": 11}, 120)


ERRORS: dict[str, Noise] = {
    "independent": gaussian,
    "log-normal errors": lambda rng, n: rng.lognormal(size=n),
    "t errors, 3 degrees of freedom": lambda rng, n: rng.standard_t(3, n),
    "binary, 10% ones": lambda rng, n: rng.random(n) < 0.1,
}


def rank_scores(rng: Generator) -> Floats:
    """Those of Mann and Whitney's test, on two groups of 10 to 39 each."""
    sizes = rng.integers(10, 40, 3000)
    middle, deviation = sizes**2 / 2, np.sqrt(sizes**2 * (2 * sizes + 1) / 12)
    return (np.rint(middle + deviation * rng.normal(1, 1, sizes.size)) - middle) / deviation


COMBS = {
    "3,000 p-values from z-scores of 2 decimals": lambda rng: rng.normal(size=3000).round(2),
    "3,000 p-values of rank tests": rank_scores,
}


def printed_pvalues(
    scores: Callable[[Generator], Floats], rng: Generator, effect: float
) -> tuple[Floats, Options]:
    return (2 * special.ndtr(-np.abs(scores(rng)))).round(3), P_CURVE | {"resolution": 0.001}


def scans(articles: str | None) -> Iterator[Case]:
    """Those of a curve's default call are in tuned_scans.py."""
    for name, noise in ERRORS.items():
        yield curve(name, 200, noise, SCAN | MONTE_CARLO, 10 * (noise is gaussian))
    yield curve("independent", 200, gaussian, SCAN | {"sigma": 1}, 10)
    yield curve("log-normal errors", 100, ERRORS["log-normal errors"], SCAN | {"sigma": 2.16})
    yield curve(
        "log-normal weights that are precisions", 200, precision_weights, SCAN | MONTE_CARLO, 8
    )
    yield curve("20 means of 3", 60, partial(summary_table, np.ones(20)), SCAN | MONTE_CARLO, 10)
    yield curve("50 clusters, each at its own x", 200, partial(shared_errors, False), SCAN, 22)
    for options in (SCAN, SCAN | {"method": "corrected"}):
        yield Case("a density, n = 200", partial(independent, 200), 0.25, options)
    for n, places in ((500, [2]), (1000, [3]), (300, [5])):
        yield Case(
            f"{places[0]} decimals, n = {n:,}", partial(rounded, n, places), 3.5 / n**0.5, SCAN
        )
    yield Case("independent, 200 clusters of 1", partial(clustered, 200, 1, 0), 0.25, SCAN)
    yield Case("50 clusters of 10", partial(clustered, 50, 10, 0.7), 0.35, SCAN)
    for name, make in COMBS.items():
        yield Case(name, partial(printed_pvalues, make), 0, SCAN)
