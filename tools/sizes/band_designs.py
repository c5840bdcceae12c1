"""Designs for the band with weights, covariates and clusters, and on real data.

They were written once the method was fixed. None was dropped or changed for its result.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from designs import times
from numpy.random import Generator
from scipy.optimize import isotonic_regression

from sizes import real_data
from sizes.case import Row
from sizes.held_out_scans import RISING
from sizes.tuned_bands import Draw, Sample, resampled, row


def undersampled_zeros(n: int, weight: int, rng: Generator) -> Sample:
    """Every one is kept, and one zero in `weight`. The scores are calibrated."""
    scores = np.linspace(0.01, 0.5, 25)
    kept = scores + (1 - scores) / weight
    group = rng.choice(25, n, p=kept / kept.sum())
    y = 1.0 * (rng.random(n) < (scores / kept)[group])
    options = {"x": scores[group], "weights": np.where(y, 1, weight)}
    return y, options | RISING, scores[np.unique(group)]


def rare_events(n: int, rng: Generator) -> Sample:
    curve = 0.04 - 0.03 * times(n)
    return 1.0 * (rng.random(n) < curve), {"weights": rng.choice([1, 1, 1, 1, 20], n)}, curve


def confounded(count: int, source: str | None, rng: Generator) -> Sample:
    """The curve is that at the covariates' means in the sample."""
    t = times(300)
    z, curve = rng.normal(size=(300, count)) + 3 * t[:, None], -np.floor(3 * t)
    errors = rng.normal(size=300) if source is None else resampled(rng, source, 300)
    return curve + z.sum(axis=1) + errors, {"covariates": z}, curve + z.sum(axis=1).mean()


def a_risk_factor(rng: Generator) -> Sample:
    dose, curve = np.arange(6).repeat(100), np.array([0.05, 0.05, 0.05, 0.2, 0.4, 0.4])
    z = 1.0 * (rng.random(600) < 0.2 + dose / 10)
    y = 1.0 * (rng.random(600) < curve[dose] + 0.3 * z)
    return y, {"x": dose, "covariates": z} | RISING, curve + 0.3 * z.mean()


def fixed_effects(units: int, rows: int, is_clustered: bool, rng: Generator) -> Sample:
    unit, effects = np.arange(units).repeat(rows), 2 * rng.normal(size=units)
    x = effects[unit] / 2 + rng.normal(size=unit.size)
    y = -np.tanh(x) + effects[unit] + rng.normal(size=unit.size)
    options = {"x": x, "covariates": {"unit": unit.astype(str)}}
    return (
        y,
        options | {"cluster": unit} if is_clustered else options,
        effects.mean() - np.tanh(np.sort(x)),
    )


def gaussian_clusters(count: int, is_within: bool, has_covariate: bool, rng: Generator) -> Sample:
    """Half of the variance is shared. Clusters have 4 to 16 rows."""
    labels = np.arange(count).repeat(np.resize([4, 10, 16], count))
    x = rng.integers(12, size=labels.size) if is_within else labels
    errors = rng.normal(size=count)[labels] + rng.normal(size=labels.size)
    options, curve = {"x": x, "cluster": labels}, -1.0 * (x > np.median(x))
    if has_covariate:
        options["covariates"] = z = rng.normal(size=count)[labels] + x / x.std()
        errors += z - z.mean()
    return curve + errors, options, curve[np.unique(x, return_index=True)[1]]


DESIGNS: list[tuple[str, Draw]] = [
    *(
        (f"binary, one zero in {weight} kept, n = {n:,}", partial(undersampled_zeros, n, weight))
        for n, weight in ((2000, 20), (500, 20), (1000, 100), (100, 20), (100, 100))
    ),
    *(
        (f"2.5% events, a fifth of the rows weigh 20, n = {n:,}", partial(rare_events, n))
        for n in (300, 3000)
    ),
    ("1 covariate that grows with x, n = 300", partial(confounded, 1, None)),
    ("20 covariates that grow with x, n = 300", partial(confounded, 20, None)),
    (
        "3 covariates, errors from wages in AER's CPS1985, n = 300",
        partial(confounded, 3, "AER CPS1985 wage"),
    ),
    ("binary y at 6 doses, with a risk factor, n = 600", a_risk_factor),
    ("fixed effects of 40 units of 8 rows", partial(fixed_effects, 40, 8, False)),
    ("fixed effects of 80 units of 3 rows", partial(fixed_effects, 80, 3, False)),
    ("fixed effects of 40 clusters of 8 rows", partial(fixed_effects, 40, 8, True)),
    *(
        (
            f"{count} Gaussian clusters, x {kind} them" + ", a covariate" * has_covariate,
            partial(gaussian_clusters, count, kind == "within", has_covariate),
        )
        for count, has_covariate in ((20, False), (50, False), (20, True))
        for kind in ("within", "between")
    ),
]


def panel_row(panel: real_data.Panel, clusters: int, is_within: bool, samples: int) -> Row:
    def draw(rng: Generator) -> Sample:
        y, options = real_data.drawn_panel(rng, panel, clusters, is_within)
        return rng.choice([-1, 1]) * y, options, np.zeros(1)

    return row(real_data.panel_name(panel, clusters, is_within), draw, samples)


def weights_row(design: real_data.Weighted, samples: int) -> Row:
    def draw(rng: Generator) -> Sample:
        return *real_data.drawn_rows(rng, design), np.zeros(1)

    return row(real_data.weighted_name(design), draw, samples)


def pair_row(number: int, samples: int, count: int = real_data.PAIRS) -> Row:
    """The curve is the real pair's monotone fit, in the direction of its correlation. The errors
    are its residuals, drawn with replacement, and a little noise in case those are all 0."""
    name, y, x = real_data.pairs(count)[number]
    is_rising, (_, group, sizes) = np.cov(x, y)[0, 1] > 0, np.unique(x, False, True, True)
    curve = isotonic_regression(
        np.bincount(group, y) / sizes, weights=sizes, increasing=is_rising
    ).x
    errors = y - curve[group]

    def draw(rng: Generator) -> Sample:
        drawn = rng.choice(errors, y.size) + rng.normal(0, 1e-6 * y.std(), y.size)
        return curve[group] + drawn, {"x": x} | (RISING if is_rising else {}), curve

    return row(name, draw, samples)
