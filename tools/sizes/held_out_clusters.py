"""Clustered designs for the band, written once its least variance was fixed. None was dropped.

The last prompted a correction for indicators of clusters; no other was tuned on.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator

from sizes.real_data import Panel, drawn_panel
from sizes.tuned_bands import Draw, Sample


def _sample(y: Any, x: Any, cluster: Any, mean: Any, **options: Any) -> Sample:
    first = np.unique(x, return_index=True)[1]
    return y, {"x": x, "cluster": cluster, **options}, np.broadcast_to(mean, x.shape)[first]


def real(count: int, panel: Panel) -> Draw:
    return lambda rng: (*drawn_panel(rng, panel, count, is_within=True), np.zeros(1))


def random_slopes(rng: Generator) -> Sample:
    cluster, x = np.repeat(np.arange(20), 30), rng.uniform(-1, 1, 600)
    y = -0.2 * x + rng.normal(size=20)[cluster] * x + 0.2 * rng.normal(size=600)
    return _sample(y, x, cluster, -0.2 * x)


def uneven_sites(rng: Generator) -> Sample:
    cluster = np.repeat(np.arange(30), np.ceil(rng.lognormal(2.5, 1.1, 30)).astype(int))
    x = rng.random(30)[cluster]
    y = rng.normal(size=30)[cluster] + rng.normal(size=x.size)
    return _sample(y, x, cluster, 0.0)


def noisy_top_dose(rng: Generator) -> Sample:
    cluster = np.repeat(np.arange(24), 20)
    x = cluster // 4
    y = -1.0 * x + (rng.normal(size=24)[cluster] + 0.3 * rng.normal(size=480)) * 2.0**x
    return _sample(y, x, cluster, -1.0 * x)


def villages(rng: Generator) -> Sample:
    cluster = np.repeat(np.arange(30), 40)
    x = cluster // 10
    y = 1.0 * (rng.random(1200) < rng.beta(0.4, 1.6, 30)[cluster])
    return _sample(y, x, cluster, 0.2, weights=rng.lognormal(0, 0.5, 30)[cluster])


def staggered_visits(rng: Generator) -> Sample:
    cluster = np.repeat(np.arange(40), 8)
    x = rng.integers(0, 20, 40)[cluster] + np.tile(np.arange(8), 40)
    mean = 4 * np.exp(-x / 30)
    return _sample(rng.poisson(mean * rng.gamma(2, 0.5, 40)[cluster]), x, cluster, mean)


def site_covariates(rng: Generator) -> Sample:
    cluster = np.repeat(np.arange(20), 15)
    centres = rng.normal(size=20)
    x = centres[cluster] + 0.5 * rng.normal(size=300)
    z = (0.7 * centres[:, None] + rng.normal(size=(20, 4)))[cluster]
    y = z.sum(axis=1) + rng.normal(size=20)[cluster] + 0.3 * rng.normal(size=300)
    return _sample(y, x, cluster, z.sum(axis=1).mean(), covariates=z)


def fixed_effects(rng: Generator) -> Sample:
    cluster, effects = np.repeat(np.arange(25), 10), rng.normal(size=25)
    x = 0.5 * effects[cluster] + rng.normal(size=250)
    errors = 0.5 * rng.normal(size=(25, 10)).cumsum(axis=1).ravel()
    y = -0.3 * x + effects[cluster] + errors
    return _sample(y, x, cluster, effects.mean() - 0.3 * x, covariates=cluster.astype(str))


DESIGNS: list[tuple[str, Draw]] = [
    ("nlme's Milk: protein of 25 cows", real(25, Panel("nlme Milk", "protein", "Time", "Cow"))),
    (
        "AER's Fatalities: deaths in 30 states",
        real(30, Panel("AER Fatalities", "fatal", "year", "state")),
    ),
    (
        "plm's LaborSupply: hours of 40 workers",
        real(40, Panel("plm LaborSupply", "lnhr", "age", "id")),
    ),
    ("AER's Guns: murders in 24 states", real(24, Panel("AER Guns", "murder", "year", "state"))),
    ("20 clusters with random slopes", random_slopes),
    ("30 sites of uneven size, one x each", uneven_sites),
    ("24 litters, spread doubles with each dose", noisy_top_dose),
    ("30 weighted villages, binary y, 3 arms", villages),
    ("counts of 40 patients, staggered entry", staggered_visits),
    ("20 sites with 4 site-level covariates", site_covariates),
    ("25 units with fixed effects and drifting errors", fixed_effects),
]
