"""The C kernels, built as other compilers and C libraries would build them."""

import shutil
import subprocess

import pytest
from support import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="needs GCC")
KERNELS = ROOT / "src" / "bbcm" / "_kernels"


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
    assert (
        "bbcm"
        in gcc("-fsyntax-only", flag, KERNELS / "target_scalar.c")
        .stderr.partition("error")[2]
        .splitlines()[0]
    )
