"""The ufuncs against bbcm.certified, in every table row and at every seam, on every kernel."""

import re

import accuracy
import numpy as np
import pytest
from proof import singles
from support import ROOT, output_of, run_python
from table_specs import TABLES

import bbcm
from bbcm._dispatch import supported

MARK = re.compile(r"mark\.kernel\b")


@pytest.mark.parametrize("function", accuracy.TRUTH)
def test_under_one_ulp(function):
    x, errors = accuracy.measure(function, per_row=1, seed=2)
    for kernel, error in errors.items():
        worst = np.abs(error).argmax()
        assert abs(error[worst]) < 1, f"{kernel} at {x[worst]!r}"


def test_every_table_of_the_law_is_measured():
    measured = {name for names in accuracy.TABLES_READ.values() for name in names}
    others = {"log_mantissa", "excursion_centre", "excursion_left"}
    others |= {f"{name}_single" for name in singles.FUNCTIONS}  # `make prove` tries every argument
    assert measured | others == {table.name for table in TABLES}


@pytest.mark.parametrize("kernel", [name for name in supported() if name != bbcm.kernel()])
def test_the_other_kernels_pass_the_kernel_tests(kernel):
    """Only their files are collected, and this run starts no workers of its own."""
    files = [p for p in (ROOT / "tests").rglob("test_*.py") if MARK.search(p.read_text("utf-8"))]
    options = ["-q", "-m", "kernel", "-o", "addopts=", "-p", "no:cacheprovider"]
    settings = {"BBCM_KERNEL": kernel, "PYTEST_ADDOPTS": "", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = run_python("-m", "pytest", *options, *files, **settings)
    assert done.returncode == 0, done.stdout


def test_choosing_a_kernel():
    program = "import bbcm; print(bbcm.kernel())"
    assert output_of(program, BBCM_KERNEL="") == supported()[0]
    assert output_of(program, BBCM_KERNEL="baseline") == "baseline"
    assert "BBCM_KERNEL must be one of" in run_python("-c", program, BBCM_KERNEL="gpu").stderr
