"""Designs that played no part in choosing the rules of `confidence_band`. Do not tune on them.

None was dropped or changed for its result.
"""

from __future__ import annotations

import numpy as np
from designs import times
from numpy.random import Generator
from scipy.special import expit

from sizes.held_out_scans import RISING, summarised
from sizes.tuned_bands import Draw, Sample, real_errors, resampled


def an_assay(rng: Generator) -> Sample:
    x, curve = np.arange(10).repeat(3), 5 + 95 * expit(1.5 * (4 - np.arange(10)))
    return curve[x] * rng.lognormal(-(0.3**2) / 2, 0.3, 30), {"x": x}, curve


def a_fan(rng: Generator) -> Sample:
    curve = np.minimum(3 * times(250), 1)
    errors = np.exp(2 * times(250) - 1) * resampled(rng, "survival pbc bili", 250)
    return curve + errors, dict(RISING), curve


def shrinking_arms(rng: Generator) -> Sample:
    x, curve = np.arange(5).repeat([60, 30, 15, 10, 5]), np.array([3, 2, 2, 1, 1.0])
    return curve[x] + resampled(rng, "MASS epil y", 120), {"x": x}, curve


def a_survey_of_trips(rng: Generator) -> Sample:
    x, curve = np.arange(12).repeat(100), np.maximum(1 - np.arange(12) / 6, 0)
    y = curve[x] + resampled(rng, "AER RecreationDemand trips", 1200)
    return y, {"x": x, "weights": rng.choice([1.0, 3, 10], 1200, p=[0.6, 0.3, 0.1])}, curve


def claims_by_exposure(rng: Generator) -> Sample:
    x, curve = np.arange(50).repeat(400), 30 + 70 * np.exp(-np.arange(50) / 6)
    exposure = rng.uniform(0.05, 1, 20000)
    claims = rng.poisson(exposure * curve[x] / 1000)
    return rng.gamma(0.8 * claims, 1000 / 0.8) / exposure, {"x": x, "weights": exposure}, curve


def a_table_of_prices(rng: Generator) -> Sample:
    curve, sizes = np.array([1, 1, 1.5, 2, 2, 3]), [40, 25, 15, 10, 6, 4]
    y, known = summarised(
        [
            m + m / 2 * resampled(rng, "MASS Cars93 Price", k)
            for m, k in zip(curve, sizes, strict=True)
        ]
    )
    return y, known | RISING, curve


def a_weighted_prevalence(rng: Generator) -> Sample:
    x, curve = np.arange(15).repeat(100), 0.03 + 0.15 * expit(np.arange(15) - 10)
    y = 1.0 * (rng.random(1500) < curve[x])
    return y, {"x": x, "weights": np.where(rng.random(1500) < 0.1, 12.0, 1)} | RISING, curve


def a_table_of_tumours(rng: Generator) -> Sample:
    curve, counts = np.array([0.04, 0.04, 0.1, 0.3]), np.array([100, 50, 50, 50])
    known = {"sigma": "binomial", "counts": counts}
    return rng.binomial(counts, curve) / counts, known | RISING, curve


def a_known_sigma_and_skewed_errors(rng: Generator) -> Sample:
    curve, sigma = np.maximum(2 - 4 * times(80), 0), np.repeat([0.5, 1.5, 0.5, 1], 20)
    return curve + sigma * resampled(rng, "datasets quakes mag", 80), {"sigma": sigma}, curve


def ratings_near_a_ceiling(rng: Generator) -> Sample:
    x, chance = np.arange(30).repeat(10), np.minimum(0.6 + np.arange(30) / 40, 0.97)
    return 1.0 + rng.binomial(4, chance[x]), {"x": x} | RISING, 1 + 4 * chance


DESIGNS: list[tuple[str, Draw]] = [
    ("a sigmoid assay in triplicate, log-normal with a CV of 30%, n = 30", an_assay),
    (
        "a slope and a floor, errors from times in survival's veteran, n = 60",
        real_errors("survival veteran time", np.maximum(2 - 5 * times(60), 0)),
    ),
    ("a plateau, SD exp(2t - 1), errors from bilirubin in survival's pbc, n = 250", a_fan),
    ("5 arms of 60 down to 5, errors from seizures in MASS's epil, n = 120", shrinking_arms),
    (
        "12 groups, weights 1, 3 and 10, errors from trips in AER's RecreationDemand, n = 1,200",
        a_survey_of_trips,
    ),
    (
        "a slow decay, errors from scores in AER's TeachingRatings, n = 5,000",
        real_errors("AER TeachingRatings eval", np.exp(-4 * times(5000))),
    ),
    (
        "claim costs at 50 ages, 98% of them zero, weighted by exposure, n = 20,000",
        claims_by_exposure,
    ),
    ("1-to-5 ratings that reach a ceiling, 30 groups, n = 300", ratings_near_a_ceiling),
    (
        "a table of 6 means of 40 down to 4, SDs 0.5 to 1.5, errors from prices in MASS's Cars93, "
        "n = 100",
        a_table_of_prices,
    ),
    ("binary, 3% up to 18%, a tenth of the rows weigh 12, n = 1,500", a_weighted_prevalence),
    ("4 proportions from 4% to 30%, n = 250", a_table_of_tumours),
    (
        "known SDs of 0.5 to 1.5, errors from magnitudes in R's quakes, n = 80",
        a_known_sigma_and_skewed_errors,
    ),
]
