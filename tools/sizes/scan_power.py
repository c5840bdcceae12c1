"""The scan's power beside its peers, and how often `violations` lists a false window."""

from __future__ import annotations

from collections.abc import Callable

import designs
import numpy as np
from designs import Floats
from numpy.random import Generator
from scipy import special, stats

import bbcm
from sizes.case import MONTE_CARLO, SCAN, Options, Row, call, call_text, scans, streams
from sizes.peers import chetverikov, cox_shi, hall_heckman, hayter, two_lines

SUPPORT = (0, 0.15)

CURVES: dict[str, Callable[[Floats], Floats]] = {
    "$0.95t$": lambda t: 0.95 * t,
    "$0.9 e^{-((t - 0.5)/0.15)^2}$": lambda t: 0.9 * np.exp(-(((t - 0.5) / 0.15) ** 2)),
    "$2.5 e^{-((t - 0.5)/0.03)^2}$": lambda t: 2.5 * np.exp(-(((t - 0.5) / 0.03) ** 2)),
    "$-10t + 3.5 e^{-((t - 0.6)/0.03)^2}$": lambda t: (
        -10 * t + 3.5 * np.exp(-(((t - 0.6) / 0.03) ** 2))
    ),
    r"$-5t + 40 \max(t - 0.92, 0)$": lambda t: -5 * t + 40 * np.maximum(t - 0.92, 0),
    r"$-3t + 0.9 \sin 10 \pi t$": lambda t: -3 * t + 0.9 * np.sin(10 * np.pi * t),
}
LARGER_CURVES: dict[str, Callable[[Floats], Floats]] = {
    "$-10t + 4 e^{-((t - 0.6)/0.03)^2}$": lambda t: (
        -10 * t + 4 * np.exp(-(((t - 0.6) / 0.03) ** 2))
    ),
    r"$-5t + 50 \max(t - 0.92, 0)$": lambda t: -5 * t + 50 * np.maximum(t - 0.92, 0),
}
# Their sizes, and their means. These rise, and then fall at the top dose.
GROUPS = [
    ([10] * 8, [0, 1, 2, 3, 4, 5, 6, 4.4]),
    ([40, 30, 20, 12, 8, 4], [0, 1, 2, 3, 4, 2.1]),
    ([3] * 6, [0, 2, 4, 6, 8, 5]),
    ([3] * 6, [0, 25, 50, 100, 100, 0]),
]


def moved_under(rng: Generator) -> Floats:
    p = 0.15 * rng.beta(0.2, 1, 1000)
    is_moved = (p > 0.05) & (p < 0.06) & (rng.random(p.size) < 0.9)
    return np.where(is_moved, rng.uniform(0.047, 0.05, p.size), p)


def retried(rng: Generator) -> Floats:
    """Those who try again report the first p-value under 0.05, or else the least."""
    z = 0.9**0.5 * rng.normal(size=(5000, 1)) + 0.1**0.5 * rng.normal(size=(5000, 7))
    p = 2 * special.ndtr(-np.abs(z))
    first = p[np.arange(len(p)), (p < 0.05).argmax(axis=1)]
    return np.where(
        rng.random(len(p)) < 0.35, np.where(first < 0.05, first, p.min(axis=1)), p[:, 0]
    )


DENSITIES: dict[str, Callable[[Generator], Floats]] = {
    "1,000 of Beta(0.2, 1); nine tenths of (0.05, 0.06) moved to (0.047, 0.05)": moved_under,
    "5,000 with no effect, of which 35% try 7 correlated z-scores": retried,
    "1,000 with the cdf $(p / 0.15)^{1.11}$": lambda rng: 0.15 * rng.random(1000) ** (1 / 1.11),
}


def curve_power(name: str, n: int, samples: int) -> Row:
    mean = (CURVES | LARGER_CURVES)[name](designs.times(n)) * (100 / n) ** 0.5
    peers = [lambda y: list(map(hall_heckman, y)), lambda y: chetverikov(y, np.arange(n)), None]
    return _curve_row(f"{name}, n = {n}", mean, {}, peers, samples)


def group_power(sizes: list[int], means: list[float], samples: int) -> Row:
    """The calls that take one sigma for all rows have it from the replicates, as the peers do."""
    x = np.arange(len(sizes)).repeat(sizes)
    listed = ", ".join(map(str, sizes[:1] if len(set(sizes)) == 1 else sizes))
    name = f"Groups of {listed}, with the means {', '.join(map(str, means))}"
    peers = [None, lambda y: chetverikov(y, x), lambda y: hayter(y, x)]
    return _curve_row(name, -np.array(means)[x], {"x": x, "sigma": "replicates"}, peers, samples)


def _curve_row(name: str, mean: Floats, known: Options, peers: list, samples: int) -> Row:
    """Each peer's critical value is that of flat Gaussian data, so its level is exact."""
    source, rng = streams(name)
    curves, flat = (
        mean + source.normal(size=(samples, mean.size)),
        source.normal(size=(10_000, mean.size)),
    )
    whole = np.mean(call(curves, known | MONTE_CARLO | {"axis": 1}, rng, 9999)[0].pvalue <= 0.05)
    theirs = [peer and np.mean(peer(curves) > np.quantile(peer(flat), 0.95)) for peer in peers]
    permuted, scan = (
        np.mean([call(y, options, rng)[0].pvalue <= 0.05 for y in curves])
        for options in (known | SCAN | MONTE_CARLO, SCAN | {"x": known.get("x")})
    )
    names = ("Hall-Heckman", "Chetverikov", "Hayter")
    return {
        "Violation": name,
        "Whole range": whole,
        **{peer: "" if power is None else power for peer, power in zip(names, theirs, strict=True)},
        "Monte Carlo scan": permuted,
        "Scan": scan,
        "Over the best peer": f"{scan / max(power or 0 for power in theirs):.2f}",
    }


TURNS: dict[str, Callable[[Floats], Floats]] = {
    "a parabola, -5 (t - 0.5)^2": lambda t: -5 * (t - 0.5) ** 2,
    "a late turn, -7 (t - 0.65)^2": lambda t: -7 * (t - 0.65) ** 2,
    "a tent, -2 |t - 0.5|": lambda t: -2 * abs(t - 0.5),
}


def turn_power(name: str, samples: int) -> Row:
    """The scan finds a turn if it rejects both directions. n is 200."""
    t = designs.times(200)
    curves = TURNS[name](t) + streams(name)[0].normal(size=(samples, t.size))
    both = [scans(sign * curves).pvalue <= 0.05 for sign in (1, -1)]
    peer = np.mean([two_lines(y, t) for y in curves])
    return {"Curve": name, "Two lines": peer, "Scan": np.mean(both[0] & both[1])}


def quiet_beside_noisy(samples: int) -> Row:
    name, x = "means 9, 6, 3, 0, 0.6 with SDs 3, 2, 1, 0.2, 0.2", np.arange(5).repeat(6)
    means, deviations = np.array([[9, 6, 3, 0, 0.6], [3, 2, 1, 0.2, 0.2]])[:, x]
    y = streams(name)[0].normal(means, deviations, (samples, x.size))
    peer = stats.ttest_ind(
        y[:, -6:], y[:, -12:-6], axis=1, equal_var=False, alternative="greater"
    ).pvalue
    return {
        "Groups of 6": name,
        "Welch on the last two, at 5% / 4": np.mean(peer <= 0.05 / 4),
        "Scan": np.mean(scans(y, x=x).pvalue <= 0.05),
    }


def density_power(name: str, samples: int) -> Row:
    source, rng = streams(name)
    drawn = [DENSITIES[name](source) for _ in range(samples)]
    whole = bbcm.density_test(drawn, support=SUPPORT, axis=1).pvalue <= 0.05
    peer = [cox_shi(sample, SUPPORT) <= 0.05 for sample in drawn]
    scan = [call(sample, SCAN | {"support": SUPPORT}, rng)[0].pvalue <= 0.05 for sample in drawn]
    return {
        "Violation": name,
        "Whole range": np.mean(whole),
        "Cox-Shi": np.mean(peer),
        "Scan": np.mean(scan),
    }


# The mean rises only between the two given t, and is flat or falling elsewhere.
MIXED: dict[str, tuple[Callable[[Floats], Floats], float, float]] = {
    "flat, a jump of 2 at t = 0.6, falling": (
        lambda t: 2 * (t > 0.6) - 10 * np.maximum(t - 0.7, 0),
        0.6,
        0.6,
    ),
    "falling, flat, a rise of 5 after t = 0.9": (
        lambda t: -10 * np.minimum(t, 0.2) + 50 * np.maximum(t - 0.9, 0),
        0.9,
        1,
    ),
}
WINDOW_CALLS = (SCAN, SCAN | MONTE_CARLO)


def curve_windows(name: str, options: Options, samples: int) -> Row:
    (mean, start, stop), t = MIXED[name], designs.times(300)
    source, rng = streams(name)
    results = [
        call(mean(t) + source.normal(size=t.size), options | {"x": t}, rng)[0]
        for _ in range(samples)
    ]
    return _windows_row(f"{name}, n = 300", options, results, start, stop)


def density_windows(step: float | None, samples: int) -> Row:
    name = "a flat density that doubles at 0.7, and then falls, n = 500"
    source, rng = streams(name)
    options, results = SCAN | ({"resolution": step} if step else {}), []
    for _ in range(samples):
        sample = np.interp(
            source.random(500), np.array([0, 0.7, 1.1, 1.15]) / 1.15, [0, 0.7, 0.9, 1]
        )
        sample = (sample // step + 0.5) * step if step else sample
        results.append(call(sample, options | {"support": (0, 1)}, rng)[0])
    return _windows_row(name, options, results, 0.7, 0.7)


def _windows_row(name: str, options: Options, results: list, start: float, stop: float) -> Row:
    truths = [[v.low < stop and v.high > start for v in result.violations()] for result in results]
    false, true = np.mean([(not all(truth), any(truth)) for truth in truths], axis=0)
    return {
        "Data": name,
        "Call": call_text(options),
        "Some false window": false,
        "Some true window": true,
    }
