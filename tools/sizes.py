"""Measure false alarms and power at 5%, and write the tables of docs/sizes.md: `make sizes`."""

from __future__ import annotations

import argparse
import functools
import warnings
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import designs
import numpy as np
from designs import Floats

import bbcm

Options = dict[str, Any]
# Given a generator and the size of a violation, the data and what the robust call knows of them.
Draw = Callable[[np.random.Generator, float], tuple[Floats, Options]]

# (1 + k) / 200 can be exactly 0.05, so this few resamples still give a 5% test.
RESAMPLES = 199
MONTE_CARLO, BOOTSTRAP, SERIES = (
    {"method": m} for m in ("montecarlo", "bootstrap", "autoregressive")
)


class Case(NamedTuple):
    data: str
    draw: Draw
    effect: float  # of the violation that power is measured against
    options: Options  # of the robust call, beside those that come with the data


def tilted(uniforms: Floats, effect: float) -> Floats:
    """Values with the density (1 + effect) u^effect."""
    return uniforms ** (1 / (1 + effect))


def independent(n: int, rng: np.random.Generator, effect: float) -> tuple[Floats, Options]:
    return tilted(rng.random(n), effect), {"support": (0, 1)}


def rounded(
    n: int, places: list[int], rng: np.random.Generator, effect: float
) -> tuple[Floats, Options]:
    steps = 10.0 ** -rng.choice(places, n * 4 // 3)
    values = np.rint(0.2 * tilted(rng.random(steps.size), effect) / steps) * steps
    return values, {"support": (0, 0.15), "resolution": steps}


def significant(rng: np.random.Generator, effect: float) -> tuple[Floats, Options]:
    values = 0.2 * tilted(rng.random(10_000), effect)
    edges = np.append(np.arange(10.5, 100) / 1000, np.arange(10.5, 15) / 100)
    values = np.where(values < 0.0995, values.round(3), values.round(2))
    return values, {"support": (edges[0], edges[-1]), "grid": edges}


def clustered(
    count: int, size: int | None, correlation: float, rng: np.random.Generator, effect: float
) -> tuple[Floats, Options]:
    sizes = np.full(count, size) if size else np.ceil(rng.lognormal(1.5, 1, count)).astype(int)
    values, labels = designs.clustered_pvalues(rng, sizes, correlation)
    return tilted(values, effect), {"support": (0, 1), "cluster": labels}


def from_articles(
    path: str, count: int, rng: np.random.Generator, effect: float
) -> tuple[Floats, Options]:
    values, labels = designs.drawn_articles(rng, _articles(path), count)
    return tilted(values, effect), {"support": (0, 1), "cluster": labels}


_articles = functools.cache(designs.articles)


def density_cases(articles: str | None) -> Iterator[Case]:
    for n in (20, 100):
        for method in ("exact", "corrected", "asymptotic"):
            yield Case(
                f"independent, n = {n:,}", partial(independent, n), 3.5 / n**0.5, {"method": method}
            )
    for options in ({"method": "asymptotic"}, MONTE_CARLO):
        yield Case(
            "independent, n = 1,000", partial(independent, 1000), 0.11, {"grid": 50, **options}
        )
    for n, places in ((500, [2]), (10_000, [3]), (1000, [2, 3, 4])):
        name = f"{' or '.join(map(str, places))} decimals, n = {n:,}"
        for options in ({}, MONTE_CARLO):
            yield Case(name, partial(rounded, n, places), 3.5 / n**0.5, options)
    yield Case("2 significant digits, n = 6,700", significant, 0.06, MONTE_CARLO)
    yield Case("independent, 100 clusters of 1", partial(clustered, 100, 1, 0), 0.35, {})
    yield Case("independent, 50 clusters of 10", partial(clustered, 50, 10, 0), 0.16, {})
    for count, size in ((20, 50), (50, 10), (100, 10), (100, 50), (50, None), (300, None)):
        name = f"{count} clusters of {size or 'log-normal size'}"
        yield Case(name, partial(clustered, count, size, 0.7), 2.5 / count**0.5, {})
    for count in (50, 626) if articles else ():
        yield Case(
            f"{count} real articles", partial(from_articles, articles, count), 1.5 / count**0.5, {}
        )


def curve(
    n: int,
    noise: Callable[[np.random.Generator], tuple[Floats, Options]],
    shape: str,
    rng: np.random.Generator,
    effect: float,
) -> tuple[Floats, Options]:
    errors, options = noise(rng)
    return errors + effect * (designs.times(n) if shape == "rise" else designs.bump(n)), options


def series(n: int, coefficients: list[float], rng: np.random.Generator) -> tuple[Floats, Options]:
    return designs.autoregression(rng, n, coefficients), {}


def unequal(deviations: Floats, is_known: bool, rng: np.random.Generator) -> tuple[Floats, Options]:
    deviations = deviations / np.sqrt(np.mean(deviations**2))
    return rng.normal(0, deviations), {"weights": deviations**-2} if is_known else {}


def falling(rng: np.random.Generator) -> tuple[Floats, Options]:
    return designs.autoregression(rng, 200, [0.8]) - 10 * np.maximum(np.arange(200) - 100, 0), {}


def replicated(rng: np.random.Generator) -> tuple[Floats, Options]:
    return rng.normal(size=15), {"x": np.arange(15) // 3}


def shared_errors(is_spread: bool, rng: np.random.Generator) -> tuple[Floats, Options]:
    labels = np.arange(500) % 50 if is_spread else np.arange(500) // 10
    slopes = rng.normal(size=50)[labels] * (designs.times(500) if is_spread else 1)
    return slopes + rng.normal(size=500), {"cluster": labels}


def regression_cases() -> Iterator[Case]:
    def case(
        name: str, n: int, noise: Any, options: Options, effect: float = 10, shape: str = "rise"
    ) -> Case:
        return Case(f"{name}, n = {n:,}", partial(curve, n, noise, shape), effect / n**0.5, options)

    for n in (30, 100, 500):
        clean = partial(series, n, [])
        for options in ({}, MONTE_CARLO, BOOTSTRAP, SERIES):
            yield case("clean", n, clean, options)
    for n in (100, 500):
        for options in (BOOTSTRAP, SERIES):
            yield case("clean, against a bump", n, partial(series, n, []), options, 10, "bump")
    for n in (50, 100, 500):
        for options in (BOOTSTRAP, SERIES):
            yield case(
                "clean, against a bump of 5 sd",
                n,
                partial(series, n, []),
                options,
                5 * n**0.5,
                "bump",
            )
    for options in ({}, MONTE_CARLO):
        yield case("5 doses", 15, replicated, {"sigma": "replicates", **options})
    for n in (30, 100, 500):
        t = designs.times(n)
        yield case("sd exp(4t)", n, partial(unequal, np.exp(4 * t), False), BOOTSTRAP)
        yield case(
            "sd 5 times on a tenth",
            n,
            partial(unequal, np.where(abs(t - 0.5) < 0.05, 5.0, 1), False),
            BOOTSTRAP,
        )
    yield case("sd exp(4t)", 500, partial(unequal, np.exp(4 * designs.times(500)), True), {})
    yield case(
        "clean, 50 clusters",
        500,
        lambda rng: (rng.normal(size=500), {"cluster": np.arange(500) // 10}),
        {},
    )
    yield case("50 clusters, each at its own x", 500, partial(shared_errors, False), {}, 35)
    yield case("50 clusters, each with its own slope", 500, partial(shared_errors, True), {})
    yield case("AR(0.8), flat and then falling steeply", 200, falling, SERIES, 200)
    for coefficients in ([0.3], [0.5], [0.8], [0.3, 0.3], [0.5, 0.3]):
        for n in (100, 500):
            name = f"AR({', '.join(map(str, coefficients))})"
            yield case(
                name, n, partial(series, n, coefficients), SERIES, 10 / (1 - sum(coefficients))
            )


def rates(test: Any, case: Case, samples: int, effect: float) -> tuple[Floats, Options]:
    """The shares that the plain call and the robust one reject, and that each warns of."""
    # Two streams, so that all the calls on one kind of data meet the same samples.
    source, rng = np.random.default_rng(zlib.crc32(case.data.encode())).spawn(2)
    found = np.zeros(4)
    for _ in range(samples):
        data, known = case.draw(source, effect)
        plain = {name: known[name] for name in ("support", "x") if name in known}
        robust = {**known, **case.options}
        for place, options in enumerate((plain, robust)):
            if test is bbcm.density_test and data.size > 2000:
                options = {
                    "method": "auto" if "cluster" in options else "corrected",
                    **options,
                }  # quicker
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                found[place] += test(data, n_resamples=RESAMPLES, rng=rng, **options).pvalue <= 0.05
            found[place + 2] += bool(caught)
    return found / samples, {name: ... for name in known if name not in plain}


def table_row(name: str, index: int, samples: int, articles: str | None) -> str:
    case = [*(density_cases(articles) if name == "density" else regression_cases())][index]
    test = getattr(bbcm, f"{name}_test")
    null, known = rates(test, case, samples, 0)
    power, _ = rates(test, case, samples // 2, case.effect)
    call = ", ".join(k if v is ... else f"{k}={v!r}" for k, v in {**known, **case.options}.items())
    cells = [case.data, f"`{call}`".replace("'", '"') if call else "the plain one"]
    # The plain call's power means nothing where it does not hold its level.
    plain_power = f"{power[0]:.0%}" if null[0] < 0.07 else ""
    cells += [
        f"**{null[1]:.1%}**",
        f"{power[1]:.0%}",
        f"{null[0]:.1%}",
        plain_power,
        f"{null[2]:.1%}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000, help="under each null hypothesis")
    parser.add_argument("--articles", help="a CSV of real p-values, with artid and p_deround")
    options = parser.parse_args()
    counts = {
        "density": len([*density_cases(options.articles)]),
        "regression": len([*regression_cases()]),
    }
    with ProcessPoolExecutor() as pool:
        for name, count in counts.items():
            print(f"\n## The {name} test\n")
            print("| Data | Call | False alarms | Power | Plain: false alarms | Power | Warns |")
            print("|---" * 7 + "|")
            work = partial(table_row, name, samples=options.samples, articles=options.articles)
            for row in pool.map(work, range(count)):
                print(row, flush=True)


if __name__ == "__main__":
    main()
