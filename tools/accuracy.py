"""Measure the ufuncs against bbcm.certified, in ulps, on every kernel.

`make accuracy` reports the ranges that the proof leaves out. The tests measure the rest too.
"""

from __future__ import annotations

import argparse
import math
import os
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import table_specs
from flint import arb, ctx
from numpy.typing import NDArray

import bbcm
from bbcm._dispatch import supported

Floats = NDArray[np.float64]

TRUTH = {
    "cdf": table_specs.cdf,
    "sf": table_specs.sf,
    "pdf": table_specs.pdf,
    "logcdf": table_specs.logcdf,
    "logsf": table_specs.logsf,
    "logpdf": table_specs.fine_logpdf,
    "ppf": table_specs.ppf,
    "isf": table_specs.isf,
}
TABLES_READ = {
    "cdf": ("cdf_left", "cdf_centre"),
    "sf": ("sf_centre", "sf_right"),
    "pdf": ("pdf_left", "pdf_centre", "pdf_right"),
    "logcdf": ("cdf_far_left", "cdf_left", "logcdf_centre", "sf_right"),
    "logsf": ("cdf_left", "logsf_centre", "sf_right", "sf_far_right"),
    "logpdf": ("pdf_far_left", "pdf_left", "logpdf_centre", "pdf_right", "pdf_far_right"),
    "ppf": ("quantile_centre", "ppf_tail"),
    "isf": ("quantile_centre", "isf_tail"),
}
# The proof leaves out the logarithms of values that underflow: x outside these intervals.
PROVED = {
    "logcdf": (table_specs.UNDERFLOW_LEFT, math.inf),
    "logsf": (0, table_specs.UNDERFLOW_RIGHT),
    "logpdf": (table_specs.UNDERFLOW_LEFT, table_specs.UNDERFLOW_RIGHT),
}
_TABLES = {table.name: table for table in table_specs.TABLES}
# Where results are subnormal, or the logarithms are beyond their tables or about to overflow.
_FAR_RANGES = ((0.0743, 0.0763), (18.8, 19.4), (1e-154, 1e-22), (4e9, 1e154))
_EXTREMES = (5e-324, 1.65e-154, 1.66e-154, 9.48e153, 9.49e153, sys.float_info.max)


def points_in_rows(name: str, per_row: int, rng: np.random.Generator) -> Floats:
    """Random points in every row of a table, crowded toward the ends, where errors peak."""
    centres, halves = np.transpose(_TABLES[name].intervals())
    return (centres + halves * np.cos(np.pi * rng.random((per_row, centres.size)))).ravel()


def both_sides(seams: list[float]) -> Floats:
    return np.concatenate([np.nextafter(seams, 0), seams, np.nextafter(seams, np.inf)])


def arguments(function: str, per_row: int, rng: np.random.Generator) -> Floats:
    """Points in every row that `function` reads, around each table's ends, and beyond them."""
    names = TABLES_READ[function]
    inside = [points_in_rows(name, per_row, rng) for name in names]
    if function in ("ppf", "isf"):
        centre, depths = inside
        seams = both_sides([_TABLES[names[0]].low, 0.5, 1, 2.0**-1022])
        p = np.concatenate([centre, 1 - centre, np.exp(-depths), seams, [5e-324]])
        return p[(p > 0) & (p < 1)]
    seams = both_sides([end for name in names for end in (_TABLES[name].low, _TABLES[name].high)])
    far = [np.exp(rng.uniform(*np.log(ends), 10 * per_row)) for ends in _FAR_RANGES]
    steps = np.outer([-1, 1], 3.0 ** np.arange(28)).ravel()
    zeros = [
        both_sides([z, *(z + steps * math.ulp(z))]) for name in names for z in _TABLES[name].zeros
    ]
    return np.concatenate([*inside, seams, *far, *zeros, _EXTREMES])


def true_values(function: str, x: Floats) -> list[arb]:
    with ctx.workprec(128):
        return TRUTH[function]([arb(value) for value in x.tolist()])


def ulp_errors(values: Floats, truth: list[arb]) -> Floats:
    """Signed errors in ulps of the true value."""
    errors = []
    with ctx.workprec(128):
        for value, true in zip(values.tolist(), truth, strict=True):
            nearest = float(true)
            if math.isinf(nearest) or not math.isfinite(value):
                errors.append(0 if value == nearest else math.inf)
            else:
                errors.append(float((value - true) / math.ulp(nearest)))
    return np.array(errors)


def on_kernel(kernel: str, function: str, x: Floats) -> Floats:
    """Another kernel needs a new process, since the kernel is chosen at import."""
    if kernel == bbcm.kernel():
        return getattr(bbcm, function)(x)
    program = (
        "import pickle, sys, bbcm\n"
        f"assert bbcm.kernel() == {kernel!r}\n"
        f"pickle.dump(bbcm.{function}(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    )
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", program],
        input=pickle.dumps(x),
        stdout=subprocess.PIPE,
        env={**os.environ, "BBCM_KERNEL": kernel},
        check=True,
    )
    return np.asarray(pickle.loads(done.stdout))


def measure(function: str, per_row: int, seed: int) -> tuple[Floats, dict[str, Floats]]:
    """The arguments, and the errors on each kernel."""
    x = arguments(function, per_row, np.random.default_rng(seed))
    return x, _errors(function, x)


def _errors(function: str, x: Floats) -> dict[str, Floats]:
    truth = true_values(function, x)
    return {k: ulp_errors(on_kernel(k, function, x), truth) for k in supported()}


def _table_row(function: str, per_row: int) -> str:
    rng, (low, high) = np.random.default_rng(1), PROVED[function]
    # A true value costs about forty times less on the right.
    left, right = arguments(function, per_row, rng), arguments(function, 40 * per_row, rng)
    x = np.concatenate([left[left < low], right[right >= high]])
    errors = _errors(function, x)
    worst = {kernel: int(np.abs(error).argmax()) for kernel, error in errors.items()}
    cells = [f"{abs(errors[k][i]):.2f} at {float(x[i])!r}" for k, i in worst.items()]
    return f"| `{function}` | {x.size:,} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--per-row", type=int, default=8, help="points in each left-tail row")
    per_row = max(4, parser.parse_args().per_row)
    print(f"| Function | Points | {' | '.join(supported())} |")
    print("|---|---|" + "---|" * len(supported()))
    with ProcessPoolExecutor() as pool:
        for row in pool.map(_table_row, PROVED, [per_row] * len(PROVED)):
            print(row, flush=True)


if __name__ == "__main__":
    main()
