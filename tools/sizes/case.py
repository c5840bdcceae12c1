"""What a design is, and how its rates are measured."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import designs
import numpy as np
from designs import Floats, real_series

import bbcm

Options = dict[str, Any]
# Given a generator and the size of a violation, the data and the arguments that come with them.
Draw = Callable[[np.random.Generator, float], tuple[Floats, Options]]
Noise = Callable[[np.random.Generator, int], Any]  # errors, or (errors, options)

# (1 + k) / 200 can be exactly 0.05 or 0.01, so this few resamples still give those levels.
RESAMPLES = 199
MONTE_CARLO, BOOTSTRAP, SERIES = (
    {"method": m} for m in ("montecarlo", "bootstrap", "autoregressive")
)
SCAN = {"scan": True}
HEADER = (
    "| Data | Call | Error at 5% | Error at 1% | Unwarned at 5% | Unwarned at 1% | Warns "
    "| Power |\n" + "|---" * 8 + "|"
)

TAIL_HEADER = "| Data | Call | Error at 5% | At 1% | At 0.1% | Warns | Power |\n" + "|---" * 7 + "|"


class Case(NamedTuple):
    data: str
    draw: Draw
    effect: float  # of the violation that power is measured against; 0 for none
    options: Options  # beside those that come with the data


def curve(name: str, n: int, noise: Noise, options: Options, effect: float = 0) -> Case:
    """The violation is a line that rises by effect / sqrt(n)."""

    def draw(rng: np.random.Generator, rise: float) -> tuple[Floats, Options]:
        drawn = noise(rng, n)
        errors, known = drawn if isinstance(drawn, tuple) else (drawn, {})
        return errors + rise * designs.times(errors.size), known

    return Case(f"{name}, n = {n:,}", draw, effect / n**0.5, options)


def shuffled(package: str, name: str, y: str, x: str) -> Callable[..., tuple[Floats, Options]]:
    """The real x, with its ties. A random sign tests both directions."""

    def draw(rng: np.random.Generator, effect: float = 0) -> tuple[Floats, Options]:
        values, places = real_series(package, name, y), real_series(package, name, x)
        rise = effect * values.std() * (places >= np.quantile(places, 0.8))
        return rng.choice([-1, 1]) * rng.permutation(values) + rise, {"x": places}

    return draw


def tilted(uniforms: Floats, effect: float) -> Floats:
    """Values with the density (1 + effect) u^effect."""
    return uniforms ** (1 / (1 + effect))


def call(
    data: Floats, options: Options, rng: np.random.Generator, draws: int = RESAMPLES
) -> tuple[Any, bool]:
    """The result, and whether it came with a warning."""
    test = bbcm.density_test if "support" in options else bbcm.regression_test
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return test(data, n_resamples=draws, rng=rng, **options), bool(caught)


def streams(name: str) -> list[np.random.Generator]:
    """For the data and for the draws, so that all the calls on one kind of data meet the same."""
    return np.random.default_rng(zlib.crc32(name.encode())).spawn(2)


def _pvalues(case: Case, samples: int, effect: float) -> tuple[Floats, Any, Options]:
    source, rng = streams(case.data)
    found = []
    for _ in range(samples):
        data, known = case.draw(source, effect)
        result, has_warned = call(data, known | case.options, rng)
        found.append((result.pvalue, has_warned))
    pvalues, warned = np.transpose(found)
    return pvalues, warned > 0, known


def table_row(case: Case, samples: int) -> str:
    pvalues, warned, known = _pvalues(case, samples, 0)
    rates = [
        np.mean((pvalues <= level) & counted)
        for counted in (True, ~warned)
        for level in (0.05, 0.01)
    ]
    cells = [*map(_percent, rates, (1, 1, 0.07, 0.02)), _percent(warned.mean())]
    return _row(case, known, cells, samples)


def tail_row(case: Case, samples: int) -> str:
    """For a method without draws, whose p-values reach further."""
    pvalues, warned, known = _pvalues(case, samples, 0)
    rates = [np.mean(pvalues <= level) for level in (0.05, 0.01, 0.001)]
    cells = [*map(_percent, rates, (0.06, 0.02, 0.004), (1, 1, 2)), _percent(warned.mean())]
    return _row(case, known, cells, samples)


def _percent(rate: float, limit: float = 1, decimals: int = 1) -> str:
    return f"**{rate:.{decimals}%}**" if rate > limit else f"{rate:.{decimals}%}"


def _row(case: Case, known: Options, cells: list[str], samples: int) -> str:
    power = (
        f"{np.mean(_pvalues(case, samples // 4, case.effect)[0] <= 0.05):.0%}"
        if case.effect
        else ""
    )
    names = [name for name in known if name not in ("support", "x", *case.options)]
    text = ", ".join([*names, *(f"{k}={v!r}" for k, v in case.options.items())]).replace("'", '"')
    return f"| {' | '.join([case.data, f'`{text}`' if text else 'default', *cells, power])} |"
