"""Counts the instructions of some cases on a build, under Valgrind's Callgrind.

One process imports everything, and forks for each case. The child makes the case, calls it once to
warm up, and counts a second call.
"""

from __future__ import annotations

import contextlib
import ctypes
import gc
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import traceback
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from worker import byte_compile, cases_on, environment, own_channel

GROWN = 1.02
NO_VALGRIND = (
    "counting needs Valgrind, with its headers: install the package valgrind, of Debian "
    "(apt-get install valgrind) or of conda-forge"
)
# Valgrind translates code when it first runs, which takes seconds. So the parent runs these once.
_SHARED_CODE = ("certified_cdf_15", "density_rounded", "covariates_1e6_tied_x")
# By default a cost line may start with a step from the one before, such as "+3" or "*", and the
# jumps of the procedure linkage table are written as if they were a part of a call.
_WHOLE_LINES = ("--compress-strings=no", "--compress-pos=no", "--skip-plt=no")
_OPTIONS = ("--instr-atstart=no", "--vgdb=no", *_WHOLE_LINES)


class Count(NamedTuple):
    items: int
    functions: Counter[str]  # the instructions of each, without those that it calls
    error: str = ""  # if the build cannot run the case

    @property
    def per_item(self) -> float:
        return self.functions.total() / self.items


def counts(library: Path, names: Sequence[str]) -> dict[str, Count]:
    from cases.case import COUNTING

    if (valgrind := shutil.which("valgrind")) is None:
        raise RuntimeError(NO_VALGRIND)
    byte_compile(library)
    with tempfile.TemporaryDirectory() as folder:
        source, headers = (
            Path(__file__).with_name("counter.c"),
            Path(valgrind).parents[1] / "include",
        )
        build = ["cc", "-shared", "-fPIC", f"-I{headers}", "-o", f"{folder}/counter.so", source]
        if subprocess.run(build, check=False).returncode:
            raise RuntimeError(NO_VALGRIND)
        Path(folder, "library").symlink_to(library)
        tool = [valgrind, "-q", "--tool=callgrind", f"--callgrind-out-file={folder}/%p", *_OPTIONS]
        done = subprocess.run(
            [*tool, sys.executable, __file__, folder, *names],
            stdout=subprocess.PIPE,
            env=environment(Path(folder, "unused")) | {COUNTING: "1"},
            check=False,
        )
        if done.returncode:
            raise RuntimeError(f"counting on {library} failed; its error is above")
        found = dict.fromkeys(names, Count(0, Counter(), "the process died"))
        for name, process, items, error in map(json.loads, done.stdout.splitlines()):
            functions = Counter() if error else read_dump(Path(folder, f"{process}.1").read_text())
            found[name] = Count(items, functions, error or "nothing was counted" * (not functions))
    return found


def counts_of_builds(libraries: Iterable[Path], chosen: Iterable[str]) -> list[dict[str, Count]]:
    """For those of the chosen cases that are counted, on two builds at a time."""
    from cases import why_not_counted

    names = [name for name in dict.fromkeys(chosen) if not why_not_counted(name)]
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda library: counts(library, names), libraries))


def read_dump(text: str) -> Counter[str]:
    """The line after "calls=" has the cost of a call, which its callee counts too."""
    functions: Counter[str] = Counter()
    module = function = before = ""
    for line in text.splitlines():
        if line.startswith("ob="):
            module = Path(line[3:]).name.partition(".")[0]
        elif line.startswith("fn="):
            function = f"{_plain(line[3:])} ({module})"
        elif line[:1].isdigit() and not before.startswith("calls="):
            functions[function] += int(line.split()[1])
        before = line
    totals = [int(total) for total in re.findall(r"^totals: (\d+)", text, re.MULTILINE)]
    if totals != [functions.total()]:
        raise RuntimeError(
            f"the functions add up to {functions.total()} instructions, "
            f"but Callgrind's totals are {totals}"
        )
    return +functions


def _plain(symbol: str) -> str:
    """A name that is the same in every build. Cython puts a length before each part of a path, and
    a serial number before a Python function."""
    symbol = re.sub(r"[.'(<].*", "", symbol)
    if not (prefix := re.match(r"__pyx_(f|pf|pw|gb)_", symbol)):
        return "unnamed code" if symbol.startswith("0x") else symbol
    rest = symbol[prefix.end() :]
    while part := re.match(r"(\d+)(?=_?[A-Za-z])", rest):
        end = part.end() + int(part[0])
        if rest[end : end + 1] != "_":
            break
        rest = rest[end + 1 :]
    return rest.lstrip("0123456789")


def growth(old: Count, new: Count, most: int = 5) -> list[str]:
    """A line for each function that grew the most."""
    grown = (new.functions - old.functions).most_common(most)
    return [
        f"    {more / new.items:+,.1f} an item, {more / old.functions.total():+.1%}: {function}"
        for function, more in grown
        if more > old.functions.total() / 1000
    ]


def _serve(folder: str, *names: str) -> None:
    # Up to here every build's process is the same, so NumPy's objects get the same addresses. Its
    # context variables are hashed by theirs, and a collision would add 1% to a small call.
    import designs  # noqa: F401

    sys.path.insert(0, f"{folder}/library")
    reply, cases = own_channel(), cases_on(sys.path[0])
    counter = ctypes.CDLL(f"{folder}/counter.so")
    import bbcm

    for name in set(dir(bbcm)) - {"cython_special"}:
        getattr(bbcm, name)
    gc.disable()
    counter.start()
    for name in _SHARED_CODE if len(names) > len(_SHARED_CODE) else ():  # or it would not repay
        with contextlib.suppress(Exception):
            cases[name]().run()
    for name in names:
        if os.fork():
            os.wait()
            continue
        try:
            case = cases[name]()
            case.run()
            counter.zero()
            case.run()
            counter.dump()
            reply([name, os.getpid(), case.items, ""])
        except Exception as error:
            reply([name, 0, 0, traceback.format_exception_only(error)[-1].strip()])
        finally:
            os._exit(0)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
