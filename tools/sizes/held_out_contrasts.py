"""Designs written to break the scan by contrasts, once it was fixed. Do not tune a method on them.

Every mean is flat or monotone, and an effect moves it the wrong way on one stretch of x. None was
dropped or changed for its error rate. After a change of method that these designs prompted, move
them to tuned_contrasts.py, and write new ones here.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from designs import real_series, times
from numpy.random import Generator

from sizes.case import SCAN, Case, Draw, shuffled
from sizes.held_out_scans import RISING, Drawn, summarised, within


def counties_by_population(rng: Generator, effect: float) -> Drawn:
    """Each county keeps its weight. Cook County has an eighth of the total."""
    poverty, people, college = (
        real_series("ggplot2", "midwest", column)
        for column in ("percbelowpoverty", "poptotal", "percollege")
    )
    order = rng.permutation(poverty.size)
    y = rng.choice([-1, 1]) * poverty[order] + effect * (college > np.median(college))
    return y, {"x": college, "weights": people[order]}


def districts_by_enrolment(rng: Generator, effect: float) -> Drawn:
    pupils, english = (real_series("AER", "CASchools", name) for name in ("students", "english"))
    chosen, band = rng.choice(pupils.size, 150, p=pupils / pupils.sum()), rng.integers(5, size=150)
    y = rng.choice([-1, 1]) * english[chosen] + effect * (band >= 3)
    return y, {"x": band, "weights": 1 / pupils[chosen]}


def islands_by_area(rng: Generator, effect: float) -> Drawn:
    """Most draws are continents, and most of the weight is on the few that are not."""
    area = real_series("datasets", "islands", "dat")
    chosen = rng.choice(area.size, 200, p=area**0.5 / np.sum(area**0.5))
    y = rng.choice([-1, 1]) * np.log(area[chosen]) + effect * (times(200) > 0.6)
    return y, {"weights": area[chosen] ** -0.5}


def table_of_hospital_stays(rng: Generator, effect: float) -> Drawn:
    stays, chronic = (real_series("AER", "NMES1988", name) for name in ("hospital", "chronic"))
    y = rng.choice([-1, 1]) * rng.permutation(stays) + effect * (chronic >= 5)
    return summarised([y[chronic == count] for count in np.unique(chronic)])


def table_of_absences(rng: Generator, effect: float) -> Drawn:
    days = rng.permutation(real_series("MASS", "quine", "Days"))
    groups = np.split(days, np.cumsum([70, 40, 20, 8, 5]))
    y, known = summarised(groups)
    return y - effect * (np.arange(6) >= 2), known | RISING


def table_of_adverse_events(rng: Generator, effect: float) -> Drawn:
    counts, risks = [300, 100, 100, 25, 25], 0.06 - effect * np.array([-1, 0, 0, 0, 0])
    groups = [1.0 * rng.binomial(1, risk, n) for risk, n in zip(risks, counts, strict=True)]
    y, known = summarised(groups)
    return y, known | RISING


def costs_in_a_small_arm(rng: Generator, effect: float) -> Drawn:
    """The smaller the arm, the more its mean comes from a few large bills."""
    arm = np.arange(4).repeat([120, 60, 25, 12])
    spread = np.array([0.4, 0.6, 1, 1.4])[arm]
    return rng.lognormal(-(spread**2) / 2, spread) + effect * (arm == 0), {"x": arm} | RISING


def losses_by_deductible(rng: Generator, effect: float) -> Drawn:
    """Claims become rarer and larger, at the same expected loss."""
    chance = 0.6 * np.exp(-2.5 * times(400))
    losses = (rng.random(400) < chance) * rng.gamma(2, 0.5 / chance)
    return losses + effect * (times(400) < 0.3), dict(RISING)


def rates_by_exposure(rng: Generator, effect: float) -> Drawn:
    age = np.arange(40.0, 100)
    years = 4000 * np.exp(-(((age - 40) / 24) ** 2))
    rate = 0.004 + 0.0008 * np.minimum(age - 40, 20) - effect * within(age, 72, 80)
    return rng.poisson(rate * years) / years, {"x": age, "weights": years} | RISING


def ratings_that_polarise(rng: Generator, effect: float) -> Drawn:
    """All have the mean 4: at first mostly fours, and at last only ones and fives."""
    band = np.arange(5).repeat([80, 60, 30, 15, 10])
    is_extreme = rng.random(band.size) < np.array([0.05, 0.1, 0.3, 0.7, 1])[band]
    extreme = np.where(rng.random(band.size) < 0.25, 1, 5)
    mild = rng.choice([3.0, 4, 5], band.size, p=[0.15, 0.7, 0.15])
    return np.where(is_extreme, extreme, mild) + effect * (band >= 2), {"x": band}


def an_oversampled_outcome(rng: Generator, effect: float) -> Drawn:
    """Cases and controls, weighted back to a prevalence of 5%."""
    band = rng.choice(6, 300, p=[0.3, 0.3, 0.2, 0.1, 0.06, 0.04])
    is_case = rng.random(300) < 0.5 + effect * (band >= 3)
    return 1.0 * is_case, {"x": band, "weights": np.where(is_case, 1, 19)}


def a_survey_with_a_thin_stratum(rng: Generator, effect: float) -> Drawn:
    """One row in twenty stands for half of the people, who score lower."""
    wave, is_thin = rng.integers(6, size=600), rng.random(600) < 0.05
    y = rng.normal(np.where(is_thin, -1.5, 0)) + effect * (wave >= 4)
    return y, {"x": wave, "weights": np.where(is_thin, 19, 1)}


def studies_by_year(rng: Generator, effect: float) -> Drawn:
    """The weights are those of a fixed effect, but the true effects vary."""
    variances = 4 / np.rint(20 + rng.lognormal(4.5, 1.3, 40))
    y = rng.normal(0.3, np.sqrt(variances + 0.04)) + effect * (times(40) > 0.5)
    return y, {"weights": 1 / variances}


def duplicates_near_a_plateau(rng: Generator, effect: float) -> Drawn:
    dose = np.arange(12.0).repeat(2)
    signal = 100 / (1 + np.exp(3 * (3 - dose))) - effect * (dose >= 10)
    return np.rint(signal * rng.lognormal(0, 0.08, 24)), {"x": dose} | RISING


def a_new_instrument(rng: Generator, effect: float) -> Drawn:
    """Readings in whole units, of a constant 20.3. The last 15 are four times as noisy."""
    is_new = np.arange(150) >= 135
    readings = 20 + (rng.random(150) < 0.3) + is_new * np.rint(rng.normal(0, 1.8, 150))
    return readings + effect * is_new, {}


DESIGNS: list[tuple[str, Draw, float]] = [
    (
        "AER's Affairs: affairs shuffled against age, n = 601",
        shuffled("AER", "Affairs", "affairs", "age"),
        0.3,
    ),
    (
        "MASS's Boston: crime shuffled against rooms, n = 506",
        shuffled("MASS", "Boston", "crim", "rm"),
        0.4,
    ),
    (
        "AER's DoctorVisits: days ill shuffled against health score, n = 5,190",
        shuffled("AER", "DoctorVisits", "reduced", "health"),
        0.1,
    ),
    (
        "MASS's birthwt: premature labours shuffled against visits, n = 189",
        shuffled("MASS", "birthwt", "ptl", "ftv"),
        0.5,
    ),
    (
        "ggplot2's midwest: poverty shuffled, weighted by population, n = 437",
        counties_by_population,
        4,
    ),
    (
        "AER's CASchools: English learners, sampled by enrolment, 5 groups, n = 150",
        districts_by_enrolment,
        18,
    ),
    ("R's islands: log area, sampled by root area, n = 200", islands_by_area, 1),
    (
        "AER's NMES1988: a table of shuffled hospital stays in 9 groups, n = 4,406",
        table_of_hospital_stays,
        0.2,
    ),
    ("MASS's quine: a table of shuffled absences, 70 down to 3, n = 146", table_of_absences, 10),
    (
        "a table of 6% adverse events, arms of 300 down to 25, n = 550",
        table_of_adverse_events,
        0.08,
    ),
    (
        "log-normal costs, more skewed as arms fall from 120 to 12, n = 217",
        costs_in_a_small_arm,
        0.3,
    ),
    ("losses that become rarer and larger, from 60% to 5%, n = 400", losses_by_deductible, 0.8),
    (
        "death rates that level off, weighted by dwindling exposure, n = 60",
        rates_by_exposure,
        0.016,
    ),
    ("ratings that polarise as groups fall from 80 to 10, n = 195", ratings_that_polarise, 0.5),
    (
        "cases and controls weighted 1 to 19, 6 shrinking bands, n = 300",
        an_oversampled_outcome,
        0.25,
    ),
    ("a survey whose 5% stratum weighs 19 and differs, n = 600", a_survey_with_a_thin_stratum, 1),
    ("heterogeneous studies with fixed-effect weights, n = 40", studies_by_year, 0.35),
    ("rounded duplicates at 12 doses, with a plateau, n = 24", duplicates_near_a_plateau, 20),
    ("whole readings, the last 15 four times as noisy, n = 150", a_new_instrument, 1.3),
]


def curves(articles: str | None) -> Iterator[Case]:
    for name, draw, effect in DESIGNS:
        yield Case(name, draw, effect, SCAN)
