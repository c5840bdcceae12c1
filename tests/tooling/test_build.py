"""The C kernels, built as other compilers and C libraries would build them."""

import ctypes
import os
import platform
import re
import shutil
import subprocess

import numpy as np
import pytest
from proof.agreement import check_function
from proof.arithmetic import UnprovedError
from proof.operations import TARGETS
from support import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix" or not shutil.which("gcc"), reason="needs GCC")
KERNELS = ROOT / "src" / "bbcm" / "_kernels"
UNSEEN_BY_CLANG = ("-funsafe-math-optimizations", "-fsingle-precision-constant")


def gcc(*arguments):
    command = ["gcc", "-std=c11", f"-I{KERNELS}", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_plain_c_with_a_nan_that_is_no_constant(tmp_path):
    (tmp_path / "library.h").write_text("""
        #include <math.h>
        #undef NAN
        static volatile double zero;
        #define NAN (zero / zero)
    """)
    (tmp_path / "main.c").write_text("""
        #include <stdio.h>
        #include "dispatch.h"
        int main(void) {
            double x = 8;
            for (int rank = 0; bbcm_supported_kernels(rank); rank++) {
                bbcm_supported_kernels(rank)->sf.doubles(&x, &x, 1);
                printf("%s %.8e", bbcm_supported_kernels(rank)->name, x);
            }
        }
    """)
    sources = [tmp_path / "main.c", *KERNELS.glob("*.c")]
    options = ["-DBBCM_PLAIN_C", "-include", tmp_path / "library.h", "-o", tmp_path / "main"]
    built = gcc(*options, *sources, "-lm")
    assert built.returncode == 0, built.stderr
    assert subprocess.check_output([tmp_path / "main"], text=True) == "scalar 1.02489559e-55"


@pytest.mark.parametrize(
    "flag",
    [
        "-ffast-math",
        "-Ofast",
        "-funsafe-math-optimizations",
        "-ffinite-math-only",
        "-fsingle-precision-constant",
    ],
)
def test_unsound_arithmetic_is_refused(flag):
    if flag in UNSEEN_BY_CLANG and "clang" in gcc("--version").stdout:  # on macOS, gcc is Clang
        pytest.skip("Clang ignores this flag, or sets no macro for it; setup.py undoes it")
    assert (
        "bbcm"
        in gcc("-fsyntax-only", flag, KERNELS / "target_scalar.c")
        .stderr.partition("error")[2]
        .splitlines()[0]
    )


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_source_itself_turns_contraction_off(tmp_path, compiler):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")

    def fuses(start):
        source = tmp_path / "sum.c"
        source.write_text(start + "double f(double a, double b, double c) { return a * b + c; }")
        flags = ["-O2", "-S", "-o-", f"-I{KERNELS}"] + ["-mfma"] * (platform.machine() == "x86_64")
        return bool(
            re.search("fmadd", subprocess.check_output([compiler, *flags, source]).decode())
        )

    if not fuses(""):
        pytest.skip("this compiler does not fuse by default")
    assert not fuses('#define LANES 1\n#include "vector.h"\n')


def test_a_slip_in_one_binade_of_the_c_is_found(tmp_path):
    """The model is compared with isf, built alone: as it is, and with a wrong least normal."""
    copy = shutil.copytree(KERNELS, tmp_path / "kernels")
    (copy / "alone.c").write_text("""
        #define LANES 1
        #include "quantile.h"
        #include "tables.c"
        void isf(double *p, size_t n) { isf_array(p, p, n); }
    """)

    def check(name):
        built = gcc("-shared", "-fPIC", copy / "alone.c", "-o", tmp_path / name)
        assert built.returncode == 0, built.stderr
        library = ctypes.CDLL(tmp_path / name)

        def isf(p):
            p = np.array(p)
            library.isf(ctypes.c_void_p(p.ctypes.data), ctypes.c_size_t(p.size))
            return p

        check_function("isf", TARGETS["scalar"], isf)

    check("right.so")
    header = copy / "elementary.h"
    header.write_text(header.read_text().replace("0x1p-1022", "0x1p-1023"))
    with pytest.raises(UnprovedError, match=r"differs at \d+ points from 1.1\d+e-308"):
        check("wrong.so")
