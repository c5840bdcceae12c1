"""Runs one case, or one of its peers, in a new process: as a user's script would meet it.

Nothing that ran before can then have warmed a cache or changed how malloc behaves.
"""

from __future__ import annotations

import compileall
import ctypes
import functools
import gc
import json
import os
import platform
import re
import subprocess
import sys
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from timing import seconds_of

ROOT = Path(__file__).resolve().parents[1]
WORKING_TREE = ROOT / "src"
_PR_SET_THP_DISABLE, _M_MMAP_THRESHOLD = 41, -3


def environment(library: Path) -> dict[str, str]:
    path = os.pathsep.join(map(str, (library, ROOT / "tools")))
    fixed = {"PYTHONHASHSEED": "0", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return {**os.environ, "PYTHONPATH": path, **fixed}


@functools.cache
def byte_compile(library: Path) -> None:
    """pip does so for a base, but a fresh working tree has no bytecode. Compiling on import leaves
    malloc in another state, which can move a case's time by a tenth in every try."""
    compileall.compile_dir(library / "bbcm", quiet=2)


def own_channel() -> Callable[[Any], None]:
    """A function that answers the parent. What a build prints goes to standard error instead."""
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    return lambda answer: print(json.dumps(answer), file=channel, flush=True)


def cases_on(library: str) -> dict[str, Any]:
    from cases import CASES

    import bbcm

    if Path(library) not in Path(bbcm.__file__).parents:
        sys.exit(f"bbcm came from {bbcm.__file__}, not from {library}")
    warnings.simplefilter("ignore")
    return CASES


class Worker:
    """`library` is the folder that holds a build of bbcm, and `peer` is a place in the case's list.

    It has made its first call. `about` holds the seconds of that, the case's items, and its peers'
    names, items and floors; or else an error, if this build cannot run the case.
    """

    def __init__(self, library: Path, case: str, peer: int | None = None) -> None:
        byte_compile(library)
        self._process = subprocess.Popen(
            [sys.executable, __file__, library, case, "" if peer is None else str(peer)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment(library),
        )
        self.about: dict[str, Any] = self._answer()

    def time(self) -> float:
        return self._ask("time")

    def peak(self) -> int:
        """The most bytes that a call holds at once. Ask last, since it changes how malloc works."""
        return self._ask("peak")

    def is_right(self) -> bool:
        return self._ask("check")

    def close(self) -> None:
        self._process.communicate()

    def _ask(self, request: str) -> Any:
        print(request, file=self._process.stdin, flush=True)
        return self._answer()

    def _answer(self) -> Any:
        if not (answer := self._process.stdout.readline()):
            raise RuntimeError("the worker died; its error is above")
        return json.loads(answer)


def traced_peak(run: Callable[[], Any]) -> int:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def resident_peak(run: Callable[[], Any]) -> int:
    """It sees a pool's spare buffers in any build, where tracemalloc sees only what the build
    tells it; but it misses untouched pages. It is 0 without glibc."""
    if platform.libc_ver()[0] != "glibc" or not os.access("/proc/self/clear_refs", os.W_OK):
        return 0

    def resident(field: str) -> int:
        return 1024 * int(
            re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]
        )

    libc = ctypes.CDLL(None)
    libc.prctl(_PR_SET_THP_DISABLE, 1, 0, 0, 0)  # a huge page would count as 2 MB
    libc.mallopt(_M_MMAP_THRESHOLD, 1 << 14)  # so that a large block is given back when it is freed
    libc.malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = resident("VmRSS")
    run()
    return max(resident("VmHWM") - before, 0)


def _serve(library: str, name: str, peer: str) -> None:
    reply, cases = own_channel(), cases_on(library)
    from cases import THREADED

    if hasattr(os, "sched_setaffinity") and not name.endswith(THREADED):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # the same for all builds and peers
    try:
        case = cases[name]()
        run = case.peers[int(peer)].run if peer else case.run
        seconds = seconds_of(run)
    except (AttributeError, TypeError, ValueError) as error:
        reply({"error": str(error)})
        return
    peers = [(one.name, one.items or case.items, one.floor) for one in case.peers]
    reply({"seconds": seconds, "items": case.items, "peers": peers})
    gc.freeze()  # the imports' objects make a collection slow, and its moment is arbitrary
    for request in map(str.strip, sys.stdin):
        gc.collect()  # so that no round pays for another's garbage
        if request == "time":
            answer = seconds_of(run)
        elif request == "check":
            answer = bool(case.is_right(run()))
        else:
            answer = max(traced_peak(run), resident_peak(run))
        reply(answer)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
