"""Flat curves whose weights depend on y or on x, written to break the scan and the band."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from designs import Floats
from numpy.random import Generator

from sizes import tuned_bands
from sizes.case import BOOTSTRAP, SCAN, Row, call, error_rates, streams

# Each gives y, its weights, and the weighted mean.
Draw = Callable[[Generator], tuple[Floats, Floats, float]]


def rare_heavy_zeros(n: int, share: float) -> Draw:
    def draw(rng: Generator) -> tuple[Floats, Floats, float]:
        y = 1.0 * (rng.random(n) >= share)
        return y, np.where(y, 1, 20), (1 - share) / (1 + 19 * share)

    return draw


def events(share: float, weights: Floats) -> Draw:
    return lambda rng: (1.0 * (rng.random(weights.size) < share), weights, share)


def undersampled_counts(rng: Generator) -> tuple[Floats, Floats, float]:
    y = rng.poisson(2, 1000)
    chances = np.where(y >= 3, 1, 0.05)
    is_kept = rng.random(y.size) < chances
    return 1.0 * y[is_kept], 1 / chances[is_kept], 2


DESIGNS: dict[str, Draw] = {
    "10% zeros, which weigh 20, n = 100": rare_heavy_zeros(100, 0.1),
    "5% zeros, which weigh 20, n = 1,000": rare_heavy_zeros(1000, 0.05),
    "80% events, the last 6 rows weigh 100, n = 300": events(0.8, np.repeat([1, 100], [294, 6])),
    "80% events, the last 10 rows weigh 10, n = 300": events(0.8, np.repeat([1, 10], [290, 10])),
    "50% events, weights that grow 100-fold, n = 100": events(0.5, np.geomspace(1, 100, 100)),
    "Poisson(2), one in 20 of those under 3 kept, n near 360": undersampled_counts,
}


def row(name: str, samples: int) -> Row:
    """There are two rows at each x. The errors are those of the null hypothesis "decreasing"."""

    def sample(rng: Generator) -> tuned_bands.Sample:
        y, weights, mean = DESIGNS[name](rng)
        return y, {"x": np.arange(y.size) // 2, "weights": weights}, np.array([mean])

    (source, rng), found = streams(name), []
    for _ in range(samples):
        y, options, _ = sample(source)
        found.append([call(y, options | more, rng)[0].pvalue for more in (SCAN, BOOTSTRAP)])
    scan, bootstrap = np.transpose(found)
    return {
        "Data": name,
        **error_rates(scan),
        "Least p-value": f"{np.nanmin(scan):.1e}",
        "Bootstrap: error at 5%": np.mean(bootstrap <= 0.05),
        "Band: covered": tuned_bands.row(name, sample, samples // 2)["Covered"],
    }
