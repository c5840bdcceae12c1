"""Designs for the default calls, written before the checks were read. Do not tune on them.

Two checks were changed afterwards: that of a censored density, which withheld the gamma values,
and that of dependence, which missed slow errors. `held_out_dependence` judges the second.
The name of a design ends in "(faulty)" if its rows are dependent, or are rounded without saying so.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import designs
import numpy as np
from designs import Floats, real_series, times
from numpy.random import Generator
from scipy import special

from sizes.case import Case, Options, curve, shuffled

Data = tuple[Floats, Options]
UNIT, POSITIVE = {"support": (0, 1)}, {"support": (0, np.inf)}


def _cases(draws: dict[str, Callable[[Generator], Data]]) -> Iterator[Case]:
    def case(name: str, draw: Callable[[Generator], Data]) -> Case:
        return Case(name, lambda rng, effect: draw(rng), 0, {})

    return (case(name, draw) for name, draw in draws.items())


def _centred(rng: Generator, values: Floats, n: int) -> Floats:
    """Independent errors with the shape of these values, of mean 0 and variance 1."""
    return (rng.choice(values, n) - values.mean()) / values.std()


def _rivers(rng: Generator) -> Data:
    return rng.choice(real_series("datasets", "rivers", "dat"), 12), {}


def _returns_in_a_crash(rng: Generator) -> Data:
    """Random signs keep the spells of high volatility, and make the mean 0."""
    returns = real_series("MASS", "SP500", "dat")
    return returns * rng.choice([-1, 1], returns.size), {}


def _motorcycle(rng: Generator) -> Data:
    """The real times, and the real change of variance along them."""
    x, y = (real_series("MASS", "mcycle", name) for name in ("times", "accel"))
    spread = np.convolve(np.abs(np.gradient(y)), np.ones(9) / 9, "same")
    return spread * rng.normal(size=x.size), {"x": x}


def _claim_rates(rng: Generator) -> Data:
    holders = rng.permutation(real_series("MASS", "Insurance", "Holders"))
    return rng.poisson(0.13 * holders) / holders, {"weights": holders}


def _state_death_rates(rng: Generator) -> Data:
    """The states differ by more than chance, so their populations overstate their precision."""
    deaths, people, income = (
        real_series("AER", "Fatalities", name)[::7] for name in ("fatal", "pop", "income")
    )
    return rng.permutation(1e4 * deaths / people), {"x": income, "weights": people}


def _visits_given_covariates(rng: Generator) -> Data:
    rows = rng.choice(4406, 1000, replace=False)
    age, chronic, school = (
        real_series("AER", "NMES1988", name)[rows] for name in ("age", "chronic", "school")
    )
    errors = _centred(rng, real_series("AER", "NMES1988", "visits"), rows.size)
    known = {"x": age, "covariates": np.column_stack([chronic, school])}
    return 3 + 1.3 * chronic + 0.2 * school + (4 + chronic) * errors, known


def _chicks(rng: Generator) -> Data:
    """Each chick's departure from the mean growth, with a random sign."""
    weight, day, chick = (
        real_series("datasets", "ChickWeight", name) for name in ("weight", "Time", "Chick")
    )
    days = day.astype(int)
    means = np.bincount(days, weight)[days] / np.bincount(days)[days]
    signs = rng.choice([-1, 1], 51)[chick.astype(int)]
    return signs * (weight - means), {"x": day, "cluster": chick}


def _prices_with_known_sigma(rng: Generator) -> Data:
    prices = real_series("ggplot2", "diamonds", "price")
    return rng.choice(prices, 25), {"sigma": prices.std()}


def _series(source: tuple[str, ...], n: int, rng: Generator) -> Data:
    return designs.like_a_real_series(source, rng, n), {}


def _real_curves() -> Iterator[Case]:
    yield Case(
        "quakes: stations shuffled against magnitude",
        shuffled("datasets", "quakes", "stations", "mag"),
        0,
        {},
    )
    yield Case(
        "28 animals: brain shuffled against body",
        shuffled("MASS", "Animals", "brain", "body"),
        0,
        {},
    )
    yield from _cases(
        {
            "the lengths of 12 rivers": _rivers,
            "2,780 daily returns, with random signs": _returns_in_a_crash,
            "normal errors as uneven as the motorcycle data's": _motorcycle,
            "64 claim rates, weighted by real numbers of holders": _claim_rates,
            "48 states' death rates, weighted by population": _state_death_rates,
            "1,000 people's visits by age, with two covariates": _visits_given_covariates,
            "50 chicks' growth with random signs, in clusters": _chicks,
            "25 diamonds' prices, with a known sigma": _prices_with_known_sigma,
            "140 years of sunspots, random phases (faulty)": partial(
                _series, ("datasets", "sunspot.year"), 140
            ),
            "57 years of lynx, random phases (faulty)": partial(_series, ("datasets", "lynx"), 57),
        }
    )


def _triplicates(rng: Generator) -> Data:
    """The errors grow with the mean, which is level at the first four doses."""
    means = np.repeat([100, 100, 100, 100, 70, 30, 10, 5], 3)
    return means * rng.lognormal(0, 0.15, means.size), {"x": np.repeat(np.arange(8), 3)}


def _rare_events(rng: Generator) -> Data:
    return (rng.random(5000) < 0.004).astype(float), {"x": rng.integers(18, 90, 5000)}


def _oversampled_cases(rng: Generator) -> Data:
    y = (rng.random(800) < 0.4).astype(float)
    weights = np.where(y == 1, 1, 15) * rng.lognormal(0, 0.7, y.size)
    return y, {"x": rng.integers(20, 80, y.size), "weights": weights}


def _studies(rng: Generator) -> Data:
    errors = rng.lognormal(-1.5, 0.8, 14)
    return rng.normal(0.3, errors), {"x": rng.integers(1995, 2020, 14), "sigma": errors}


def _table_of_costs(rng: Generator) -> Data:
    groups = [rng.lognormal(0, 1, count) for count in (8, 15, 40, 120, 300)]
    known = {"sigma": [g.std(ddof=1) for g in groups], "counts": [g.size for g in groups]}
    return np.array([g.mean() for g in groups]), known


def _proportions(rng: Generator) -> Data:
    counts = np.array([900, 400, 150, 60, 20, 8, 3])
    return rng.binomial(counts, 0.05) / counts, {"sigma": "binomial", "counts": counts}


def _confounded(rng: Generator) -> Data:
    x = rng.random(120)
    other = x + 0.3 * rng.normal(size=x.size)
    return 3 * other + rng.standard_t(3, x.size), {"x": x, "covariates": other}


def _few_clinics(rng: Generator) -> Data:
    clinic = rng.integers(6, size=240)
    x = clinic + 2 * rng.normal(size=clinic.size)
    return rng.normal(size=6)[clinic] + rng.normal(size=x.size), {"x": x, "cluster": clinic}


def _zero_inflated(rng: Generator, n: int) -> Floats:
    """More people claim as time passes, and each claims less."""
    share = 0.1 + 0.8 * times(n)
    return (rng.random(n) < share) * rng.exponential(1 / share)


def _weekends(rng: Generator, n: int) -> Floats:
    return rng.poisson(np.where((np.arange(n) + rng.integers(7)) % 7 < 2, 40, 100)).astype(float)


def _plates(rng: Generator) -> Data:
    x = np.repeat(np.arange(24), 4)
    return rng.normal(size=24)[x] + 0.7 * rng.normal(size=x.size), {"x": x}


def _joined(rng: Generator) -> Data:
    rows = np.repeat(np.arange(150), rng.geometric(0.3, 150))
    return rng.lognormal(0, 0.5, 150)[rows], {"x": rng.integers(20, 65, 150)[rows]}


def _carried_forward(rng: Generator, n: int) -> Floats:
    return np.round(rng.normal(70, 5, n), 1)[np.cumsum(rng.random(n) < 0.3) % n]


def _simulated_curves() -> Iterator[Case]:
    yield curve("normal errors", 5, lambda rng, n: rng.normal(size=n), {})
    yield curve("normal errors, with sigma", 3, lambda r, n: (r.normal(size=n), {"sigma": 1}), {})
    yield curve("claims that grow commoner and smaller", 400, _zero_inflated, {})
    yield curve(
        "Poisson counts of mean 0.2, with sigma",
        60,
        lambda rng, n: (rng.poisson(0.2, n), {"sigma": 0.2**0.5}),
        {},
    )
    yield curve(
        "a falling curve, read to whole units",
        300,
        lambda rng, n: np.rint(6 * np.exp(-4 * times(n)) + rng.normal(0, 0.2, n)),
        {},
    )
    yield from _cases(
        {
            "8 doses in triplicate, level and then falling": _triplicates,
            "5,000 binary rows, with 0.4% of events": _rare_events,
            "800 binary rows, whose cases are oversampled": _oversampled_cases,
            "14 studies, with known standard errors": _studies,
            "5 means of 8 up to 300 log-normal costs": _table_of_costs,
            "7 proportions of 900 down to 3 trials": _proportions,
            "120 rows with a confounder and t errors": _confounded,
            "240 patients of 6 clinics, in clusters": _few_clinics,
            "24 plates of 4 wells, each with its own error (faulty)": _plates,
            "150 rows, each copied a few times by a join (faulty)": _joined,
            "AR(0.95), n = 200 (faulty)": lambda r: (designs.autoregression(r, 200, [0.95]), {}),
            "a random walk of 50 steps (faulty)": lambda r: (r.normal(size=50).cumsum(), {}),
            "a 7-day moving average, n = 120 (faulty)": lambda r: (
                np.convolve(r.poisson(20, 126), np.ones(7) / 7, "valid"),
                {},
            ),
            "a slow AR(0.98) under noise, n = 2,000 (faulty)": lambda r: (
                0.1 * designs.autoregression(r, 2000, [0.98]) + r.normal(size=2000),
                {},
            ),
            "12 weeks of counts, low at weekends (faulty)": lambda r: (_weekends(r, 84), {}),
            "4 years of a monthly season (faulty)": lambda r: (
                2 * np.sin(2 * np.pi * (np.arange(48) / 12 + r.random())) + r.normal(size=48),
                {},
            ),
            "150 readings, 70% carried forward (faulty)": lambda r: (_carried_forward(r, 150), {}),
        }
    )


def _disaster_gaps(rng: Generator) -> Data:
    """A uniform share of any positive value has a falling density."""
    gaps = np.diff(real_series("boot", "coal", "date"))
    return rng.choice(gaps[gaps > 0], 190) * rng.random(190), POSITIVE


def _heaped_minutes(rng: Generator) -> Data:
    minutes = rng.exponential(40, 600)
    step = rng.choice([1, 5, 15], minutes.size, p=[0.5, 0.3, 0.2])
    return step * np.rint(minutes / step), POSITIVE | {"resolution": 1}


def _permutation_pvalues(rng: Generator) -> Data:
    return rng.integers(1, 201, 3000) / 200, UNIT


def _articles(rng: Generator) -> Data:
    values, labels = designs.clustered_pvalues(rng, rng.geometric(0.15, 40))
    return values, UNIT | {"cluster": labels}


def _densities() -> Iterator[Case]:
    yield from _cases(
        {
            "6 uniform values": lambda r: (r.random(6), UNIT),
            "5,000 uniform values in single precision": lambda r: (r.random(5000, "f4"), UNIT),
            "190 waits for the next coal-mine disaster": _disaster_gaps,
            "800 geometric counts, with resolution": lambda r: (
                r.geometric(0.03, 800),
                {"support": (0.5, np.inf), "resolution": 1},
            ),
            "a flat histogram of 20 bins, n = 100,000": lambda r: (
                times(20),
                UNIT | {"resolution": 0.05, "counts": r.multinomial(100_000, np.full(20, 0.05))},
            ),
            "p-values of 40 articles, in clusters": _articles,
            "400 uniform values, rounded to 0.01 (faulty)": lambda r: (
                r.random(400).round(2),
                UNIT,
            ),
            "40 uniform values, rounded to 0.1 (faulty)": lambda r: (r.random(40).round(1), UNIT),
            "3,000 p-values from 199 permutations (faulty)": _permutation_pvalues,
            "600 durations, heaped on 5 and 15 minutes (faulty)": _heaped_minutes,
            "500 uniform values, each entered twice (faulty)": lambda r: (
                np.tile(r.random(500), 2),
                UNIT,
            ),
            "1,000 p-values, a third printed to 0.01 (faulty)": lambda r: (
                np.append(r.uniform(0, 0.1, 667), r.uniform(0, 0.1, 333).round(2)),
                {"support": (0, 0.1)},
            ),
        }
    )


def flat() -> Iterator[Case]:
    """Designs whose mean or density is flat or falls."""
    yield from _real_curves()
    yield from _simulated_curves()
    yield from _densities()


def _noisy(mean: Floats, deviation: float, rng: Generator) -> Data:
    return mean + deviation * rng.normal(size=mean.size), {}


def _doses(means: list[float], replicates: int, rng: Generator) -> Data:
    x = np.repeat(np.arange(len(means)), replicates)
    return rng.normal(np.take(means, x), 4), {"x": x}


def _binary_turn(rng: Generator) -> Data:
    age = rng.integers(18, 85, 2000)
    chance = special.expit(-2 + ((age - 45) / 25) ** 2)
    return (rng.random(age.size) < chance).astype(float), {"x": age}


def _survey_incomes(rng: Generator) -> Data:
    age = rng.integers(18, 75, 1500)
    income = rng.lognormal(10.5 - ((age - 48) / 28) ** 2, 0.6)
    return np.round(income, -3), {"x": age, "weights": rng.lognormal(0, 0.8, age.size)}


def _ratings(rng: Generator) -> Data:
    x = np.repeat(np.arange(10), 40)
    return 1.0 + rng.binomial(4, 0.4 + 0.02 * (x - 4) ** 2), {"x": x}


def _spectrum(rng: Generator) -> Data:
    counts = rng.poisson(500 * np.exp(-3 * times(256)) + 300 * designs.bump(256, 0.01))
    return counts.astype(float), {"sigma": np.sqrt(counts)}


def _real_rows(package: str, name: str, y: str, x: str, n: int, rng: Generator) -> Data:
    values, places = real_series(package, name, y), real_series(package, name, x)
    rows = rng.choice(values.size, n, replace=False)
    return values[rows], {"x": places[rows]}


def _eruptions(rng: Generator) -> Data:
    waits = rng.choice(real_series("datasets", "faithful", "waiting"), 200, replace=False)
    return waits, {"support": (42.5, np.inf), "resolution": 1}


def violated() -> Iterator[Case]:
    """Sound data, whose mean or density plainly rises somewhere."""
    wave = np.sin(2 * np.pi * times(100))
    yield from _cases(
        {
            "one period of a sine, without noise, n = 100": partial(_noisy, wave, 0),
            "one period of a sine, noise of 0.001, n = 100": partial(_noisy, wave, 0.001),
            "one period of a sine, noise of 0.2, n = 100": partial(_noisy, wave, 0.2),
            "a rising line, noise of 0.02, n = 20": partial(_noisy, times(20), 0.02),
            "growth by e^6, noise of 1, n = 60": partial(_noisy, np.exp(6 * times(60)), 1),
            "a step up of 5 SDs, n = 200": partial(_noisy, 5.0 * (times(200) > 0.6), 1),
            "a narrow peak of 10 SDs, n = 500": partial(_noisy, 10 * designs.bump(500, 0.01), 1),
            "a peak on a falling count spectrum, with sigma": _spectrum,
            "hormesis at 7 doses, 6 replicates": partial(
                _doses, [100, 108, 125, 110, 70, 30, 8], 6
            ),
            "a rise over 12 doses, 3 replicates": partial(
                _doses, [0, 0, 1, 3, 10, 30, 65, 88, 96, 99, 100, 100], 3
            ),
            "2,000 binary rows, with a U in age": _binary_turn,
            "1,500 weighted incomes to the nearest 1,000, by age": _survey_incomes,
            "400 ratings, with a U over 10 groups": _ratings,
            "1,000 diamonds: price against carat": partial(
                _real_rows, "ggplot2", "diamonds", "price", "carat", 1000
            ),
            "40 cars: stopping distance against speed": partial(
                _real_rows, "datasets", "cars", "dist", "speed", 40
            ),
            "300 gamma values of shape 3": lambda r: (r.gamma(3, size=300), POSITIVE),
            "1,000 p-values, 15% of them just under 0.05": lambda r: (
                np.append(0.1 * r.beta(0.6, 1, 850), r.uniform(0.04, 0.05, 150)),
                {"support": (0, 0.1)},
            ),
            "2,000 log-normal values, to three decimals": lambda r: (
                r.lognormal(0, 0.5, 2000).round(3),
                POSITIVE,
            ),
            "200 of Old Faithful's waits, with resolution": _eruptions,
        }
    )
