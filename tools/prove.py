"""Prove that the ufuncs are within an ulp of the truth, for every argument: `make prove`."""

from __future__ import annotations

import json
import math
import sys
from concurrent.futures import ProcessPoolExecutor

from proof.agreement import check_every_kernel
from proof.arithmetic import UnprovedError
from proof.coverage import check_coverage
from proof.operations import TARGETS
from proof.record import RECORD, digests
from proof.routes import USES, Use
from proof.rows import row_bounds
from proof.tables import Row, table

Bounds = dict[Use, dict[str, float]]


def all_rows() -> list[tuple[list[Use], Row]]:
    """Each row that is read, with its uses."""
    uses = sorted({use for each in USES.values() for use in each})
    return [
        ([use for use in uses if (use.table, use.part) == (name, part)], row)
        for name, part in sorted({(use.table, use.part) for use in uses})
        for row in table(name).parts[part]
    ]


def prove_row(uses: list[Use], row: Row) -> tuple[Bounds, str]:
    """The row's bounds, and what is wrong with it, if anything."""
    where = f"{uses[0].table} at {row.centre!r}"
    try:
        bounds = row_bounds(uses, row)
    except UnprovedError as error:
        return {}, f"{where}: cannot show that {error}"
    failures = [
        f"{name} {b:.3g} ulp" for each in bounds.values() for name, b in each.items() if not b < 1
    ]
    return bounds, f"{where}: {', '.join(failures)}" if failures else ""


def main() -> int:
    files, rows = digests(), all_rows()
    try:
        check_coverage()
        single_bounds = check_every_kernel()
    except UnprovedError as error:
        sys.exit(f"NOT PROVED: cannot show that {error}")
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(prove_row, *zip(*rows, strict=True), chunksize=8))
    if failures := [failure for _, failure in results if failure]:
        sys.exit("\n".join([*failures, f"NOT PROVED: {len(failures)} of {len(rows):,} rows"]))
    worst = {
        function: {
            name: math.ceil(
                1000
                * max(bounds[use][name] for bounds, _ in results for use in uses if use in bounds)
            )
            / 1000
            for name in TARGETS
        }
        for function, uses in USES.items()
    }
    print(f"| Function | {' | '.join(TARGETS)} |\n{'|---' * (len(TARGETS) + 1)}|")
    for function, bounds in worst.items():
        print(f"| `{function}` | {' | '.join(f'{bound:.3f}' for bound in bounds.values())} |")
    print(f"Proved {len(rows):,} rows, and that they cover the doubles. Bounds are in ulps.")
    print("The compiled kernels agree with the model in every row and every binade.")
    for kernel, bounds in single_bounds.items():
        shown = (f"{name} {math.ceil(1000 * bound) / 1000:.3f}" for name, bound in bounds.items())
        print(f"Every float32 of its own tables, on {kernel}: {', '.join(shown)}.")
    record = json.dumps({"digests": files, "ulps": worst}, indent=2) + "\n"
    if not RECORD.exists() or RECORD.read_text() != record:  # the tests may be reading it
        RECORD.write_text(record)
    return 0


if __name__ == "__main__":
    sys.exit(main())
