"""The designs on which the rules of `confidence_band` were chosen, and how a band is measured."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
from designs import Floats, autoregression, real_series, times
from numpy.random import Generator

import bbcm
from sizes.case import Options, Row, streams
from sizes.held_out_scans import RISING, summarised

Sample = tuple[Floats, Options, Floats]  # y, its arguments, and the curve at each distinct x
Draw = Callable[[Generator], Sample]


def resampled(rng: Generator, source: str, n: int) -> Floats:
    """Errors with the law of a real column, scaled to the mean 0 and the SD 1."""
    values = real_series(*source.split())
    return (rng.choice(values, n) - values.mean()) / values.std()


def real_errors(source: str, curve: Floats, ties: int = 1) -> Draw:
    def draw(rng: Generator) -> Sample:
        x = np.arange(curve.size).repeat(ties)
        return curve[x] + resampled(rng, source, x.size), {"x": x}, curve

    return draw


def a_short_line(rng: Generator) -> Sample:
    curve = -2 * times(30)
    return curve + rng.normal(size=30), {}, curve


def skewed_and_flat(rng: Generator) -> Sample:
    return rng.lognormal(size=100), {}, np.full(100, np.exp(0.5))


def skewed_with_cliffs(rng: Generator) -> Sample:
    curve = -20 * np.floor(4 * times(200))
    return curve + rng.exponential(size=200) - 1, {}, curve


def skewness_that_turns(rng: Generator) -> Sample:
    curve = np.where(times(300) < 0.5, 0.95, 0.05)
    return rng.beta(2 * curve, 2 * (1 - curve)), {}, curve


def counts_that_decay(rng: Generator) -> Sample:
    curve = 0.3 + 200 * np.exp(-15 * times(300))
    return 1.0 * rng.poisson(curve), {}, curve


def a_weighted_survey(rng: Generator) -> Sample:
    x, curve = np.arange(20).repeat(25), np.minimum(np.arange(20) / 10, 1)
    y = curve[x] + resampled(rng, "AER CPS1985 wage", 500)
    return y, {"x": x, "weights": rng.lognormal(0, 1, 500)} | RISING, curve


def a_weighted_share(rng: Generator) -> Sample:
    curve = np.where(times(400) < 0.5, 0.2, 0.05)
    return 1.0 * (rng.random(400) < curve), {"weights": rng.lognormal(0, 1, 400)}, curve


def a_gaussian_table(rng: Generator) -> Sample:
    curve, sizes = np.array([0, 0, 1, 3, 3, 3.0]), [20, 4, 4, 8, 4, 10]
    y, known = summarised([rng.normal(m, 1 + m / 3, k) for m, k in zip(curve, sizes, strict=True)])
    return y, known | RISING, curve


def a_skewed_table(rng: Generator) -> Sample:
    curve = np.array([2, 1, 1, 0, 0.0])
    return *summarised([m + resampled(rng, "MASS quine Days", 12) for m in curve]), curve


def a_table_of_costs(rng: Generator) -> Sample:
    curve = np.array([1, 1, 2, 4.0])
    y, known = summarised([m * rng.lognormal(-0.5, 1, 25) for m in curve])
    return y, known | RISING, curve


def calibration(rng: Generator) -> Sample:
    scores = np.sort(rng.beta(1, 4, 1000))
    return 1.0 * (rng.random(1000) < scores), {"x": scores} | RISING, scores


def responders(rng: Generator) -> Sample:
    curve, counts = np.array([0.1, 0.1, 0.3, 0.5, 0.5]), np.array([60, 15, 15, 30, 200])
    return (
        rng.binomial(counts, curve) / counts,
        {"sigma": "binomial", "counts": counts} | RISING,
        curve,
    )


def known_sigmas(rng: Generator) -> Sample:
    curve, sigma = -np.floor(3 * times(60)), np.tile([0.3, 1, 2], 20)
    return rng.normal(curve, sigma), {"sigma": sigma}, curve


def a_known_sigma_and_heavy_tails(rng: Generator) -> Sample:
    return rng.standard_t(5, 200) * 0.6**0.5, {"sigma": 1}, np.zeros(200)


def rare_amounts(rng: Generator) -> Sample:
    return (rng.random(1000) < 0.05) * rng.lognormal(size=1000), {}, np.full(1, 0.05 * np.exp(0.5))


def undersampled_counts(rng: Generator) -> Sample:
    y = rng.poisson(1, 10_000)
    y = y[rng.random(y.size) < np.where(y < 2, 0.05, 1)]
    return 1.0 * y, {"weights": np.where(y < 2, 20, 1)}, np.ones(1)


def ratings_with_heavy_rows(rng: Generator) -> Sample:
    y = rng.choice([1.0, 3, 5], 300, p=[0.1, 0.1, 0.8])
    return y, {"weights": np.repeat([1, 100], [294, 6])}, np.full(1, 4.4)


def dependent_errors(rng: Generator) -> Sample:
    return autoregression(rng, 400, [0.8]), {}, np.zeros(1)


def a_steep_staircase(rng: Generator) -> Sample:
    curve = -5.0 * (np.arange(1000) // 10)
    return curve + rng.normal(size=1000), {}, curve


def noise_that_follows_the_mean(rng: Generator) -> Sample:
    x, curve = np.arange(10).repeat(20), 0.5 ** np.arange(10)
    return curve[x] * rng.normal(1, 0.1, 200), {"x": x}, curve


DESIGNS: list[tuple[str, Draw]] = [
    ("a line, n = 30", a_short_line),
    ("flat, log-normal, n = 100", skewed_and_flat),
    ("three steps of 20 SDs, exponential errors, n = 200", skewed_with_cliffs),
    ("beta shares that step from 0.95 to 0.05, n = 300", skewness_that_turns),
    ("Poisson counts that decay from 200 to 0.3, n = 300", counts_that_decay),
    ("flat, errors from R's rivers, n = 40", real_errors("datasets rivers dat", np.zeros(40))),
    (
        "a step, errors from crime in MASS's Boston, n = 500",
        real_errors("MASS Boston crim", 1.0 * (times(500) < 0.3)),
    ),
    (
        "8 doses, errors from AER's Affairs, n = 120",
        real_errors("AER Affairs affairs", np.array([2, 2, 2, 1, 0.5, 0, 0, 0]), 15),
    ),
    (
        "a steep sigmoid, errors from Old Faithful's waits, n = 2,000",
        real_errors("datasets faithful waiting", -10 * np.tanh(30 * (times(2000) - 0.5))),
    ),
    (
        "five stairs, errors from hospital stays in AER's NMES1988, n = 20,000",
        real_errors("AER NMES1988 hospital", -np.floor(5 * times(20000)) / 2),
    ),
    (
        "20 groups, log-normal weights, errors from wages in AER's CPS1985, n = 500",
        a_weighted_survey,
    ),
    ("binary, 20% and then 5%, log-normal weights, n = 400", a_weighted_share),
    ("a table of 6 means, of 4 to 20 rows, SDs 1 to 2, n = 50", a_gaussian_table),
    ("a table of 5 means, errors from absences in MASS's quine, n = 60", a_skewed_table),
    ("a table of 4 means of log-normal costs, n = 100", a_table_of_costs),
    ("binary, calibrated scores, n = 1,000", calibration),
    ("5 proportions, of 15 to 200 trials, n = 320", responders),
    ("three stairs, known SDs of 0.3 to 2, n = 60", known_sigmas),
    ("flat, t with 5 degrees of freedom and a known SD, n = 200", a_known_sigma_and_heavy_tails),
    ("flat, 5% log-normal amounts and the rest 0, n = 1,000", rare_amounts),
    ("flat, Poisson(1), one in 20 of those under 2 kept, n near 3,000", undersampled_counts),
    ("flat, ratings mostly of 5, the last 6 rows weigh 100, n = 300", ratings_with_heavy_rows),
    ("flat, AR(0.8), n = 400", dependent_errors),
    ("100 stairs of 5 SDs, n = 1,000", a_steep_staircase),
    ("10 doses that halve the mean, the SD a tenth of it, n = 200", noise_that_follows_the_mean),
]


def row(name: str, draw: Draw, samples: int) -> Row:
    rng, found = streams(name)[0], []
    for _ in range(samples):
        y, options, curve = draw(rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                band = bbcm.confidence_band(y, **options)
            except ValueError as error:
                if "a function of x" not in str(error):
                    raise
                continue
        if band.x.size < np.size(curve):  # units that overlap no others were left out
            curve = curve[np.isin(np.unique(options["x"]), band.x)]
        is_covered = np.all((band.low <= curve) & (curve <= band.high))
        found.append((is_covered, np.median(band.high - band.low), bool(caught)))
    covered, widths, warned = np.transpose(found)
    if refused := samples - len(found):
        name += f" ({refused / samples:.1%} of samples refused)"
    return {
        "Data": name,
        "Also passed": ", ".join(key for key in options if key not in ("x", "direction")),
        "Covered": covered.mean(),
        "Median width": f"{np.median(widths):.3g}",
        "Warns": warned.mean(),
    }
