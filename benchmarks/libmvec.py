"""glibc's vectorised erfc: the fastest special function that a user could call."""

from __future__ import annotations

import ctypes
import functools
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

# For each instruction set, the bytes of a vector, and its letter in the vector ABI's names.
_SETS = {"avx2": (32, "d"), "avx512dq": (64, "e")}


def instruction_sets() -> list[str]:
    """Those for which this machine has the functions, which came with glibc 2.35 on x86-64."""
    try:
        library, flags = ctypes.CDLL("libmvec.so.1"), Path("/proc/cpuinfo").read_text().split()
    except OSError:
        return []
    can_build = shutil.which("cc") is not None
    return [s for s in _SETS if can_build and s in flags and hasattr(library, _symbols(s)[0])]


def erfc(instruction_set: str, x: NDArray[Any], out: NDArray[Any]) -> None:
    """For contiguous arrays of one type, which hold a whole number of vectors."""
    loop = getattr(_loops(instruction_set), x.dtype.name)
    loop(x.ctypes, out.ctypes, ctypes.c_size_t(x.nbytes))


def _symbols(instruction_set: str) -> tuple[str, str]:
    size, letter = _SETS[instruction_set]
    return f"_ZGV{letter}N{size // 8}v_erfc", f"_ZGV{letter}N{size // 4}v_erfcf"


@functools.cache
def _loops(instruction_set: str) -> ctypes.CDLL:
    double, single = _symbols(instruction_set)
    macros = [f"-DBYTES={_SETS[instruction_set][0]}", f"-DERFC={double}", f"-DERFCF={single}"]
    with tempfile.TemporaryDirectory() as folder:
        build = ["cc", "-O2", "-shared", "-fPIC", f"-m{instruction_set}", *macros]
        source, target = Path(__file__).with_suffix(".c"), f"{folder}/loops.so"
        subprocess.run([*build, source, "-o", target, "-lmvec"], check=True)
        return ctypes.CDLL(target)
