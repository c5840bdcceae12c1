"""Prints the tables of docs/sizes.md."""

from __future__ import annotations

import argparse
import functools
import itertools
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from sizes import (
    held_out,
    held_out_bands,
    held_out_contrasts,
    held_out_covariates,
    held_out_scans,
    scan_power,
    tuned,
    tuned_bands,
    tuned_contrasts,
    tuned_scans,
)
from sizes.case import HEADER, TAIL_HEADER, table_row, tail_row

Table = tuple[str, list[Callable[[], str]]]  # its header, and what makes each row


@functools.cache
def tables(samples: int, articles: str | None) -> dict[str, Table]:
    designs = {
        "held-out curves": held_out.curves,
        "held-out series": held_out.series,
        "held-out densities": held_out.densities,
        "held-out scans": held_out.scans,
        "densities": tuned.densities,
        "curves": tuned.curves,
        "series": tuned.series,
        "scans": tuned.scans,
        "wrong calls": tuned.wrong_calls,
    }
    found: dict[str, Table] = {
        name: (HEADER, [partial(table_row, case, samples) for case in cases(articles)])
        for name, cases in designs.items()
    }
    for name, modules in (
        ("held-out contrasts", (held_out_contrasts, held_out_scans)),
        ("contrasts", (tuned_contrasts, tuned_scans)),
    ):
        cases = [case for module in modules for case in module.curves(articles)]
        found[name] = TAIL_HEADER, [partial(tail_row, case, 5 * samples) for case in cases]
    found["contrast power"] = (
        tuned_contrasts.POWER_HEADER,
        [partial(tuned_contrasts.power, name, samples) for name in tuned_contrasts.VIOLATIONS],
    )
    found["covariates"] = (
        held_out_covariates.HEADER,
        [partial(held_out_covariates.row, *one, samples) for one in held_out_covariates.DESIGNS],
    )
    found["irrelevant covariates"] = (
        held_out_covariates.COST_HEADER,
        [
            partial(held_out_covariates.cost_row, *one, samples)
            for one in held_out_covariates.IRRELEVANT
        ],
    )
    for name, bands in (("held-out bands", held_out_bands.DESIGNS), ("bands", tuned_bands.DESIGNS)):
        found[name] = tuned_bands.HEADER, [partial(tuned_bands.row, *one, samples) for one in bands]
    fewer = samples * 2 // 5
    curves = [
        *itertools.product(scan_power.CURVES, (100, 500)),
        *((name, 100) for name in scan_power.LARGER_CURVES),
    ]
    found["curve power"] = (
        scan_power.CURVE_HEADER,
        [
            *(partial(scan_power.curve_power, name, n, samples) for name, n in curves),
            *(partial(scan_power.group_power, *groups, samples) for groups in scan_power.GROUPS),
        ],
    )
    found["density power"] = (
        scan_power.DENSITY_HEADER,
        [partial(scan_power.density_power, name, fewer) for name in scan_power.DENSITIES],
    )
    calls = itertools.product(scan_power.MIXED, scan_power.WINDOW_CALLS)
    found["windows"] = (
        scan_power.WINDOWS_HEADER,
        [
            *(partial(scan_power.curve_windows, name, options, fewer) for name, options in calls),
            *(partial(scan_power.density_windows, step, fewer) for step in (None, 0.01)),
        ],
    )
    return found


def _row(samples: int, articles: str | None, name: str, number: int) -> str:
    """A worker builds the designs again, since their functions cannot be pickled."""
    return tables(samples, articles)[name][1][number]()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="their names; all by default")
    parser.add_argument("--samples", type=int, default=1000, help="under each null hypothesis")
    parser.add_argument("--articles", help="a CSV of real p-values, with artid and p_deround")
    options = parser.parse_args()
    everything = tables(options.samples, options.articles)
    if unknown := set(options.tables) - set(everything):
        parser.error(f"there is no table {unknown}; choose from {list(everything)}")
    with ProcessPoolExecutor() as pool:
        for name in options.tables or everything:
            header, rows = everything[name]
            print(f"\n## {name}\n\n{header}")
            for row in pool.map(
                partial(_row, options.samples, options.articles, name), range(len(rows))
            ):
                print(row, flush=True)


if __name__ == "__main__":
    main()
