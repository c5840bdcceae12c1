"""What a design is, and how its rates are measured."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import designs
import numpy as np
from designs import Floats, real_series

import bbcm

Options = dict[str, Any]
Row = dict[str, Any]  # of a table, by its columns' names. A float is a share
# Given a generator and the size of a violation, the data and the arguments that come with them.
Draw = Callable[[np.random.Generator, float], tuple[Floats, Options]]
Noise = Callable[[np.random.Generator, int], Any]  # errors, or (errors, options)

# (1 + k) / 200 can be exactly 0.05 or 0.01, so this few resamples still give those levels.
RESAMPLES = 199
MONTE_CARLO, BOOTSTRAP, SERIES = (
    {"method": m} for m in ("montecarlo", "bootstrap", "autoregressive")
)
SCAN, WHOLE_RANGE = {"scan": True}, {"scan": False}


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


def scans(curves: Floats, **options: Any) -> Any:
    """The default test of each row of the matrix. A constant one has the p-value nan."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return bbcm.regression_test(curves, axis=1, **options)


def streams(name: str) -> list[np.random.Generator]:
    """For the data and for the draws, so that all the calls on one kind of data meet the same."""
    seeds = np.random.SeedSequence(zlib.crc32(name.encode())).spawn(2)
    return list(map(np.random.default_rng, seeds))


def _pvalues(case: Case, samples: int, effect: float) -> tuple[Floats, Any, Options]:
    source, rng = streams(case.data)
    found = []
    for _ in range(samples):
        data, known = case.draw(source, effect)
        result, has_warned = call(data, known | case.options, rng)
        found.append((result.pvalue, has_warned))
    pvalues, warned = np.transpose(found)
    return pvalues, warned > 0, known


def table_row(case: Case, samples: int) -> Row:
    pvalues, warned, known = _pvalues(case, samples, 0)
    rates = {f"Error at {level:.0%}": np.mean(pvalues <= level) for level in (0.05, 0.01)}
    return _row(case, known, rates | _unanswered(pvalues, warned), samples)


def tail_row(case: Case, samples: int) -> Row:
    """For a method without draws, whose p-values reach further."""
    pvalues, warned, known = _pvalues(case, samples, 0)
    return _row(case, known, error_rates(pvalues) | _unanswered(pvalues, warned), samples)


def default_row(case: Case, samples: int) -> Row:
    pvalues, _, known = _pvalues(case, samples, 0)
    return {
        "Data": case.data,
        "Call": _call_of(case, known),
        "Error at 5%": np.mean(pvalues <= 0.05),
        "Error at 1e-6": np.mean(pvalues <= 1e-6),
        "Withheld": np.isnan(pvalues).mean(),
    }


def violated_row(case: Case, samples: int) -> Row:
    """For sound data with a plain violation."""
    pvalues, _, known = _pvalues(case, samples, 0)
    rates = {"Power": np.mean(pvalues <= 0.05), "Withheld": np.isnan(pvalues).mean()}
    return {"Data": case.data, "Call": _call_of(case, known), **rates}


def _unanswered(pvalues: Floats, warned: Any) -> Row:
    return {"Withheld": np.isnan(pvalues).mean(), "Warns": warned.mean()}


def error_rates(pvalues: Floats) -> Row:
    levels = {"5%": 0.05, "1%": 0.01, "0.1%": 0.001, "1e-6": 1e-6}
    return {f"Error at {name}": np.mean(pvalues <= level) for name, level in levels.items()}


def call_text(options: Options, names: Iterable[str] = ()) -> str:
    text = ", ".join([*names, *(f"{key}={value!r}" for key, value in options.items())])
    return text.replace("'", '"')


def _row(case: Case, known: Options, rates: Row, samples: int) -> Row:
    power = np.mean(_pvalues(case, samples // 4, case.effect)[0] <= 0.05) if case.effect else ""
    return {"Data": case.data, "Call": _call_of(case, known), **rates, "Power": power}


def _call_of(case: Case, known: Options) -> str:
    names = [name for name in known if name not in ("support", "x", *case.options)]
    return call_text(case.options, names) or "default"
