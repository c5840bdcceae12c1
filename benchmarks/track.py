"""Compare each benchmark's ratio to its peer with the committed baseline, or renew that."""

from __future__ import annotations

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import bbcm

FOLDER = Path(__file__).resolve().parent
BASELINE = FOLDER / "baseline.json"
# A benchmark fails if its ratio is this many times under the baseline in each of RUNS runs.
TOLERANCE = 1.4
RUNS = 3

Ratios = dict[str, float]


def measure(names: Sequence[str] = ()) -> Ratios:
    """Run the named benchmarks, or all of them."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        command = [sys.executable, "-m", "pytest", "-q", f"--benchmark-json={report}"]
        done = subprocess.run(
            [*command, *(names or ["."])], cwd=FOLDER, capture_output=True, text=True, check=False
        )
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
        results = json.loads(report.read_text())["benchmarks"]
    return {r["fullname"].removeprefix("benchmarks/"): r["extra_info"]["tracked"] for r in results}


def check(baseline: Ratios, run: Callable[[Sequence[str]], Ratios]) -> bool:
    """Print the comparison, and return whether nothing slowed."""
    ratios = run(())
    if ratios.keys() != baseline.keys():
        odd = ", ".join(sorted(ratios.keys() ^ baseline.keys()))
        print(f"The benchmarks and the baseline differ in: {odd}. Run `make bench-baseline`.")
        return False

    def slow() -> list[str]:
        return [name for name, ratio in ratios.items() if ratio * TOLERANCE < baseline[name]]

    # Noise passes, and a real slowdown stays.
    for _ in range(RUNS - 1):
        if slow():
            print(f"Measuring {len(slow())} again", flush=True)
            ratios.update({name: max(r, ratios[name]) for name, r in run(slow()).items()})

    print(f"{'benchmark':<32}{'baseline':>10}{'now':>10}{'change':>8}")
    for name, ratio in ratios.items():
        change = ratio / baseline[name] - 1
        label, verdict = name.rpartition("::test_")[2], "  SLOWER" * (name in slow())
        print(f"{label:<32}{baseline[name]:>10.4g}{ratio:>10.4g}{change:>+8.0%}{verdict}")
    print(f"{len(slow())} of {len(ratios)} slowed by more than {TOLERANCE} times")
    return not slow()


def renew() -> None:
    runs = [measure() for _ in range(RUNS)]
    ratios = {name: float(f"{statistics.median(r[name] for r in runs):.3g}") for name in runs[0]}
    BASELINE.write_text(json.dumps({"kernel": bbcm.kernel(), "ratios": ratios}, indent=2) + "\n")
    print(f"Wrote {BASELINE.name}: the median of {RUNS} runs")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["check", "renew"])
    if parser.parse_args().action == "renew":
        renew()
        return 0
    baseline = json.loads(BASELINE.read_text())
    if baseline["kernel"] != bbcm.kernel():
        print(f"Note: the baseline is for the kernel {baseline['kernel']}, not {bbcm.kernel()}")
    return int(not check(baseline["ratios"], measure))


if __name__ == "__main__":
    sys.exit(main())
