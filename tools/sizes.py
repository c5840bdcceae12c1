"""Measure how often each method rejects its least favourable null at 5%: `make sizes`."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import bbcm

SAMPLES = 40_000
SIZES = (20, 100, 1000)
# (1 + k) / 200 can be exactly 0.05, so this few resamples still give an exact 5% test.
SIMULATED = {"method": "montecarlo", "n_resamples": 199}
CASES: list[tuple[str, dict[str, Any]]] = [
    ("density", {"method": "exact"}),
    ("density", {"method": "corrected"}),
    ("density", {"method": "asymptotic"}),
    ("density", {"method": "asymptotic", "grid": 1000}),
    ("regression", {"method": "asymptotic"}),
    ("regression", {"method": "asymptotic", "sigma": 1}),
    ("regression", SIMULATED),
    ("regression", {**SIMULATED, "sigma": 1}),
]


def rejection_rate(test: str, options: dict[str, Any], n: int) -> float:
    rng = np.random.default_rng(n)

    def pvalue() -> float:
        if test == "density":
            return bbcm.density_test(rng.random(n), support=(0, 1), **options).pvalue
        return bbcm.regression_test(rng.standard_normal(n), rng=rng, **options).pvalue

    return sum(pvalue() <= 0.05 for _ in range(SAMPLES)) / SAMPLES


def main() -> None:
    print(f"| Test | Options | {' | '.join(f'n = {n:,}' for n in SIZES)} |")
    print("|---|---|" + "---|" * len(SIZES))
    with ProcessPoolExecutor() as pool:
        rows = [[pool.submit(rejection_rate, *case, n) for n in SIZES] for case in CASES]
        for (test, options), row in zip(CASES, rows, strict=True):
            shown = ", ".join(f"{k}={v!r}" for k, v in options.items() if k != "n_resamples")
            rates = " | ".join(f"{rate.result():.1%}" for rate in row)
            print(f"| {test} | `{shown}` | {rates} |".replace("'", '"'), flush=True)


if __name__ == "__main__":
    main()
