"""Remove each error term and check in turn, and see a test fail for every one: `make mutate`."""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from mutations import MUTATIONS, Mutation

ROOT = Path(__file__).resolve().parents[1]


def run_tests(mutation: Mutation, is_applied: bool = True) -> int:
    """pytest's exit status on a copy of the project."""
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name)
        for folder in ("docs", "src", "tests", "tools"):
            shutil.copytree(ROOT / folder, copy / folder)
        shutil.copy(ROOT / "pyproject.toml", copy)
        if is_applied:
            file = copy / mutation.file
            file.write_text(file.read_text("utf-8").replace(mutation.old, mutation.new), "utf-8")
        # The record of the proof would notice any change to the prover, which is no test of it; and
        # the tests of bits are slow, and look at no bound.
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-qx",
            mutation.tests,
            "-k",
            "not the_record and not _bits",
        ]
        environment = {**os.environ, "PYTHONPATH": str(copy / "src")}
        done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, check=False)
        return done.returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[""], help="of the path or the removed text")
    parts = parser.parse_args().parts
    chosen = [m for m in MUTATIONS if any(part in m.file or part in m.old for part in parts)]
    for mutation in {mutation.tests: mutation for mutation in chosen}.values():
        if run_tests(mutation, is_applied=False):
            sys.exit(f"{mutation.tests} fails with nothing removed")
    survivors = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for mutation, status in zip(chosen, pool.map(run_tests, chosen), strict=True):
            is_caught = status == 1  # any other status is no failed test
            survivors += not is_caught
            verdict = "caught  " if is_caught else "SURVIVED"
            print(verdict, Path(mutation.file).name, repr(mutation.old), flush=True)
    print(f"{len(chosen) - survivors} of {len(chosen)} removals made a test fail")
    return int(survivors > 0)


if __name__ == "__main__":
    sys.exit(main())
