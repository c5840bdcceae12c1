"""Designs for the check of dependence, written after it was fixed and without reading it.

Do not tune on them. None was changed after its result was seen. The check has since changed
for peaks, as it withheld the Raman spectrum, and for a discrete y, on other designs.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import designs
import numpy as np
from designs import Floats, real_series, times
from numpy.random import Generator
from scipy import signal, special

from sizes.case import Case, Noise, Options, curve

Data = tuple[Floats, Options]


def _cases(table: list[tuple[str, int, Noise]]) -> Iterator[Case]:
    return (curve(name, n, draw, {}) for name, n, draw in table)


def _real(*source: str) -> Noise:
    return partial(designs.like_a_real_series, source)


def _unit_ar(rng: Generator, n: int, coefficient: float) -> Floats:
    """An AR(1) series of variance 1."""
    return np.sqrt(1 - coefficient**2) * designs.autoregression(rng, n, [coefficient])


def _pupils(rng: Generator, n: int) -> Floats:
    """The schools come in a random order, so the mean is flat."""
    score, school = (real_series("nlme", "MathAchieve", name) for name in ("MathAch", "School"))
    names, labels = np.unique(school, return_inverse=True)
    return score[np.lexsort((rng.random(score.size), rng.permutation(names.size)[labels]))[:n]]


def _drifting_sensor(rng: Generator, n: int) -> Floats:
    """The drift is a random walk, which returns to 0 at each calibration."""
    drift = rng.normal(0, 0.05, (n // 1000, 1000)).cumsum(axis=1).ravel()
    return np.round(20 + 0.1 * (drift + rng.normal(size=n)), 2)


def _reagent_lots(rng: Generator, n: int) -> Floats:
    lot = np.cumsum(rng.random(n) < 1 / 30)
    return 100 + rng.normal(0, 1.5, lot[-1] + 1)[lot] + rng.normal(0, 2, n)


def _falling_arma(rng: Generator, n: int) -> Floats:
    errors = signal.lfilter([1, 0.3], [1, -0.6], rng.normal(size=n + 100))[-n:]
    return 5 * np.exp(-5 * times(n)) + errors


def _latencies(rng: Generator, n: int) -> Floats:
    return 50 * np.exp(0.4 * designs.long_memory(rng, n, 0.3))


def _wet_days(rng: Generator, n: int) -> Floats:
    """About 30% of days are wet, in spells."""
    return (_unit_ar(rng, n, 0.6) > 0.5).astype(float)


def _infections(rng: Generator, n: int) -> Floats:
    rate = 12 * np.exp(-0.3 * times(n) + 0.4 * _unit_ar(rng, n, 0.8))
    return rng.poisson(rate).astype(float)


def _well_samples(rng: Generator, n: int) -> Data:
    """The errors forget over about two months, and the visits come on irregular days."""
    days = np.sort(rng.choice(1825, n, replace=False))
    return np.exp(0.5 * _unit_ar(rng, 1825, 0.98)[days] + rng.normal(0, 0.2, n)), {"x": days}


def _followed_patients(rng: Generator, n: int) -> Data:
    """Six yearly visits each, and the call does not say whose they are."""
    patient = np.arange(n) // 6
    age = rng.uniform(40, 75, n // 6)[patient] + np.arange(n) % 6
    own = rng.normal(0, 0.5, n // 6)[patient]
    return 3.5 - 0.005 * age + own + rng.normal(0, 0.2, n), {"x": age}


def dependent() -> Iterator[Case]:
    """Designs whose mean is flat or falls, and whose rows are dependent."""
    return _cases(
        [
            ("monthly heights of the Rio Negro, random phases", 540, _real("boot", "manaus")),
            ("weekly prices of wool, random phases", 150, _real("boot", "wool")),
            ("daily births, random phases", 182, _real("mosaicData", "Births78", "births")),
            ("daily wind speeds, random phases", 76, _real("datasets", "airquality", "Wind")),
            ("monthly inflation, random phases", 240, _real("Ecdat", "Mishkin", "pai1")),
            ("real pupils' scores, listed school by school", 2000, _pupils),
            ("a drifting sensor, calibrated every 1,000 readings", 6000, _drifting_sensor),
            ("a control sample, with reagent lots of about 30 runs", 250, _reagent_lots),
            ("a decay with ARMA(1, 1) errors", 60, _falling_arma),
            ("log-normal latencies with long memory", 1000, _latencies),
            ("wet and dry days, in spells", 1460, _wet_days),
            ("slowly falling weekly counts, with outbreaks", 156, _infections),
            ("a well sampled on irregular days", 90, _well_samples),
            ("80 patients' six visits by age, without cluster", 480, _followed_patients),
        ]
    )


def _rows(package: str, name: str, y: str, x: str) -> Noise:
    def draw(rng: Generator, n: int) -> Data:
        values, places = real_series(package, name, y), real_series(package, name, x)
        rows = rng.choice(values.size, n, replace=False)
        return values[rows], {"x": places[rows]}

    return draw


def _immunoassay(rng: Generator, n: int) -> Data:
    """The signal falls again at the highest doses, and its errors are 8% of it."""
    dose = np.repeat(np.geomspace(0.01, 1000, n // 2), 2)
    mean = 0.05 + 3 * dose / (1 + dose) / (1 + dose / 300)
    return mean * rng.lognormal(0, 0.08, n), {"x": dose}


def _culture(rng: Generator, n: int) -> Data:
    hours = 24 * times(n)
    density = 0.04 + 1.1 * special.expit(0.7 * (hours - 8))
    return np.round(rng.normal(density, 0.004 + 0.01 * density), 3), {"x": hours}


def _raman(rng: Generator, n: int) -> Floats:
    """Five Lorentzian lines on a falling background, with shot noise."""
    centres = np.array([0.18, 0.33, 0.37, 0.62, 0.85])
    widths = np.array([0.004, 0.006, 0.003, 0.015, 0.008])
    lines = 1 / (1 + ((times(n)[:, None] - centres) / widths) ** 2)
    mean = 1500 * np.exp(-times(n)) + lines @ [400, 1500, 600, 300, 900]
    return rng.poisson(mean).astype(float)


def _calibration(rng: Generator, n: int) -> Data:
    amount = np.repeat([0, 1, 2, 5, 10, 20, 50, 100], n // 8)
    mean = 0.02 + 0.01 * amount / (1 + amount / 500)
    return rng.normal(mean, 0.002 + 0.02 * mean), {"x": amount}


def _concentrations(rng: Generator, n: int) -> Data:
    """One sample from each patient, at any time after an oral dose."""
    hours = rng.uniform(0.1, 5, n) ** 2 / 2
    mean = 10 * (np.exp(-0.15 * hours) - np.exp(-1.2 * hours))
    return mean * rng.lognormal(0, 0.35, n), {"x": hours}


def _repairs(rng: Generator, n: int) -> Data:
    """The rate follows a bathtub, and machines differ in their own rates."""
    months = rng.integers(1, 121, n)
    rate = 0.4 + 1.5 * np.exp(-months / 8) + 1.5 * (months / 120) ** 4
    return rng.poisson(rate * rng.gamma(2, 0.5, n)).astype(float), {"x": months}


def _demand(rng: Generator, n: int) -> Data:
    """Sales fall with the price, until a premium range begins."""
    price = rng.uniform(5, 50, n)
    return 100 - 1.2 * price + 20 * (price > 35) + 5 * rng.standard_t(4, n), {"x": price}


def _yields(rng: Generator, n: int) -> Data:
    nitrogen = rng.uniform(0, 250, n)
    return rng.normal(9 - 4 * (1 - nitrogen / 180) ** 2, 0.7), {"x": nitrogen}


def _species_counts(rng: Generator, n: int) -> Data:
    altitude = 3000 * rng.beta(1.5, 2.5, n)
    mean = 15 * np.exp(-0.5 * ((altitude - 1400) / 400) ** 2)
    return rng.poisson(mean * rng.gamma(1.5, 1 / 1.5, n)).astype(float), {"x": altitude}


def violated() -> Iterator[Case]:
    """Designs with independent errors, whose mean plainly rises somewhere."""
    return _cases(
        [
            ("real wages by experience", 6000, _rows("AER", "CPS1988", "wage", "experience")),
            ("real deaths by age, binary", 2500, _rows("survival", "flchain", "death", "age")),
            ("real weights by height", 100, _rows("carData", "Davis", "weight", "height")),
            ("real glucose levels by age", 300, _rows("MASS", "Pima.te", "glu", "age")),
            ("real mammals' brains by body weight", 50, _rows("MASS", "mammals", "brain", "body")),
            ("an immunoassay with a hook, in duplicate", 48, _immunoassay),
            ("logistic growth of a culture, read every 10 minutes", 144, _culture),
            ("a Raman spectrum of five lines", 1024, _raman),
            ("a calibration at 8 levels, with unequal errors", 40, _calibration),
            ("skewed drug concentrations after a dose", 120, _concentrations),
            ("counts of repairs, with a bathtub in age", 3000, _repairs),
            ("falling sales with one jump, and t errors", 400, _demand),
            ("crop yields that level off with nitrogen", 64, _yields),
            ("overdispersed counts of a species, with a hump in altitude", 200, _species_counts),
        ]
    )
