"""A process that runs the cases on one build of bbcm, since two builds cannot share a process."""

from __future__ import annotations

import gc
import json
import os
import subprocess
import sys
import tracemalloc
import warnings
from pathlib import Path
from typing import Any

from timing import seconds_of

ROOT = Path(__file__).resolve().parents[1]
# Every other case runs on one core, the same for both builds.
THREADED = "_two_workers"


class Worker:
    """`library` is the folder that holds the build."""

    def __init__(self, library: Path) -> None:
        path = os.pathsep.join(map(str, (library, ROOT / "tools")))
        self._process = subprocess.Popen(
            [sys.executable, __file__, library],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={**os.environ, "PYTHONPATH": path, "PYTHONHASHSEED": "0", "OMP_NUM_THREADS": "1"},
        )

    def load(self, name: str) -> dict[str, Any]:
        """Prepare a case. Gives its items, seconds and peak bytes, or else its error."""
        return self._ask(name)

    def time(self) -> float:
        return self._ask("")

    def close(self) -> None:
        self._process.communicate()

    def _ask(self, line: str) -> Any:
        print(line, file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise RuntimeError("the worker died; its error is above")
        return json.loads(answer)


def _serve(library: str) -> None:
    from cases import CASES
    from cases.case import settle_allocator

    import bbcm

    if Path(library) not in Path(bbcm.__file__).parents:
        sys.exit(f"bbcm came from {bbcm.__file__}, not from {library}")
    warnings.simplefilter("ignore")
    settle_allocator()
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    case = None
    gc.freeze()  # the imports' objects make a collection slow, and its moment is arbitrary
    for name in map(str.strip, sys.stdin):
        if not name:
            gc.collect()  # so that no round pays for another's garbage
            print(seconds_of(case.run), flush=True)
            continue
        if cores:
            os.sched_setaffinity(0, cores if name.endswith(THREADED) else {max(cores)})
        try:
            case = CASES[name]()
            case.run()  # caches and page tables
        except (AttributeError, TypeError, ValueError) as error:
            print(json.dumps({"error": str(error)}), flush=True)
            continue
        seconds = seconds_of(case.run)
        tracemalloc.start()
        case.run()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(json.dumps({"items": case.items, "seconds": seconds, "peak": peak}), flush=True)


if __name__ == "__main__":
    _serve(sys.argv[1])
