"""Writes the tables of docs/tables, and prints their rows as they come."""

from __future__ import annotations

import argparse
import csv
import functools
import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sizes import (
    band_designs,
    far_tail,
    held_out,
    held_out_bands,
    held_out_clusters,
    held_out_contrasts,
    held_out_covariates,
    held_out_defaults,
    held_out_dependence,
    held_out_scans,
    held_out_skewed_bands,
    real_data,
    scan_power,
    tuned,
    tuned_bands,
    tuned_contrasts,
    tuned_defaults,
    tuned_scans,
    uneven_weights,
)
from sizes.case import Row, default_row, table_row, tail_row, violated_row

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "tables"
# These get a second table, of each column's mean, median and extremes.
SUMMARISED = (
    "defaults_held_out",
    "defaults_violated",
    "dependence_faulty",
    "dependence_violated",
    "far_tail",
    "pairs",
    "contrasts_held_out",
    "covariates",
    "band_held_out",
    "band_skewed",
    "band_pairs",
    "band_panels",
)


@functools.cache
def tables(samples: int, articles: str | None) -> dict[str, list[Callable[[], Row]]]:
    """What makes each row of each table."""

    def each(row: Callable[..., Row], *designs: Iterable[Any], share: float = 1) -> list[Any]:
        """A row for each combination of the designs."""
        return [partial(row, *one, int(share * samples)) for one in itertools.product(*designs)]

    def listed(row: Callable[..., Row], designs: Iterable[Any]) -> list[Any]:
        return [partial(row, *design, samples) for design in designs]

    def of_contrasts(*modules: Any) -> list[Any]:
        return each(tail_row, [case for one in modules for case in one.curves(articles)], share=5)

    held_out_flat = list(held_out_defaults.flat())
    sound, faulty = (
        [c for c in held_out_flat if c.data.endswith("(faulty)") == is_faulty]
        for is_faulty in (False, True)
    )
    return {
        "defaults_tuned": each(default_row, tuned_defaults.flat(), share=2),
        "defaults_held_out": each(default_row, sound, share=2),
        "defaults_faulty": each(default_row, faulty),
        "defaults_violated": each(violated_row, held_out_defaults.violated()),
        "dependence_faulty": each(default_row, held_out_dependence.dependent()),
        "dependence_violated": each(violated_row, held_out_dependence.violated()),
        "far_tail": each(far_tail.row, far_tail.DESIGNS, share=10),
        "pairs": each(real_data.pair_row, range(real_data.PAIRS), share=0.4),
        "panels": each(real_data.panel_row, real_data.PANELS, [30], [True, False], share=0.5),
        "weights": each(real_data.weights_row, real_data.WEIGHTED),
        "uneven_weights": each(uneven_weights.row, uneven_weights.DESIGNS, share=2),
        "contrasts_held_out": of_contrasts(held_out_contrasts, held_out_scans),
        "contrasts_tuned": of_contrasts(tuned_contrasts, tuned_scans),
        "power_tuned": each(tuned_contrasts.power, tuned_contrasts.VIOLATIONS),
        "power_peers": each(scan_power.curve_power, scan_power.CURVES, [100, 500])
        + each(scan_power.curve_power, scan_power.LARGER_CURVES, [100])
        + listed(scan_power.group_power, scan_power.GROUPS),
        "power_turns": each(scan_power.turn_power, scan_power.TURNS),
        "power_quiet": each(scan_power.quiet_beside_noisy),
        "power_densities": each(scan_power.density_power, scan_power.DENSITIES, share=0.4),
        "windows": each(
            scan_power.curve_windows, scan_power.MIXED, scan_power.WINDOW_CALLS, share=0.4
        )
        + each(scan_power.density_windows, [None, 0.01], share=0.4),
        "covariates": listed(held_out_covariates.row, held_out_covariates.DESIGNS),
        "covariates_irrelevant": listed(
            held_out_covariates.cost_row, held_out_covariates.IRRELEVANT
        ),
        "band_designs": listed(tuned_bands.row, band_designs.DESIGNS),
        "band_clusters": listed(tuned_bands.row, held_out_clusters.DESIGNS),
        "band_pairs": each(band_designs.pair_row, range(real_data.PAIRS), share=0.2),
        "band_panels": each(
            band_designs.panel_row, real_data.PANELS, [20, 50], [True, False], share=0.5
        ),
        "band_weights": each(band_designs.weights_row, real_data.WEIGHTED),
        "band_held_out": listed(tuned_bands.row, held_out_bands.DESIGNS),
        "band_skewed": listed(tuned_bands.row, held_out_skewed_bands.DESIGNS),
        "band_tuned": listed(tuned_bands.row, tuned_bands.DESIGNS),
        **{
            f"{kind}_{name}": each(table_row, getattr(module, kind)(articles))
            for kind in ("curves", "series", "densities", "scans")
            for name, module in (("held_out", held_out), ("tuned", tuned))
        },
        "wrong_calls": each(table_row, tuned.wrong_calls(articles)),
    }


def _row(samples: int, articles: str | None, name: str, number: int) -> Row:
    """A worker builds the designs again, since their functions cannot be pickled."""
    row = tables(samples, articles)[name][number]()
    print(" | ".join(_texts(row).values()), flush=True)
    return row


def _text(column: str, cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:.2%}" if column.endswith(("0.1%", "1e-6")) else f"{cell:.1%}"


def _texts(row: Row) -> dict[str, str]:
    return {column: _text(column, cell) for column, cell in row.items()}


def summary(rows: list[Row]) -> list[Row]:
    found = []
    for column in rows[0]:
        if named := sorted((r[column], r["Data"]) for r in rows if isinstance(r[column], float)):
            shares = [share for share, _ in named]
            worst = named[0 if "cover" in column.lower() or "power" in column.lower() else -1]
            numbers = {"Mean": np.mean(shares), "Median": np.median(shares), "Worst": worst[0]}
            texts = {key: _text(column, share) for key, share in numbers.items()}
            name = worst[1] if shares[0] < shares[-1] else ""
            found.append({"Measure": column, **texts, "The worst is": name})
    return found


def write(path: Path, rows: list[Row]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(map(_texts, rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="their names; all by default")
    parser.add_argument("--samples", type=int, default=1000, help="under most null hypotheses")
    parser.add_argument("--articles", help="a CSV of real p-values, with artid and p_deround")
    parser.add_argument("--folder", type=Path, default=FOLDER, help="to write to")
    options = parser.parse_args()
    everything = tables(options.samples, options.articles)
    if unknown := set(options.tables) - set(everything):
        parser.error(f"there is no table {unknown}; choose from {list(everything)}")
    with ProcessPoolExecutor() as pool:
        for name in options.tables or everything:
            print(f"\n{name}", flush=True)
            measure = partial(_row, options.samples, options.articles, name)
            rows = list(pool.map(measure, range(len(everything[name]))))
            write(options.folder / f"{name}.csv", rows)
            if name in SUMMARISED:
                write(options.folder / f"{name}_summary.csv", summary(rows))


if __name__ == "__main__":
    main()
