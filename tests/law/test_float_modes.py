"""The law gives the same bits in any floating-point mode, and restores the caller's mode."""

import inspect
import pickle
import platform
import shutil
import subprocess
import warnings

import pytest
from support import ROOT, output_of, run_python

import bbcm
from bbcm._dispatch import standard_floats


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """It sets the modes. Only other processes load it, and take the risk."""
    if not shutil.which("cc") or platform.machine() not in ("x86_64", "aarch64", "arm64"):
        pytest.skip("needs a C compiler, on x86-64 or ARM64")
    source, built = ROOT / "tests" / "float_modes.c", tmp_path_factory.mktemp("modes") / "modes.so"
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", built, "-lm"], check=True)
    return built


def test_every_entry_in_every_mode(library, tmp_path):
    done = run_python(ROOT / "tests" / "float_modes.py", library, tmp_path / "outcomes")
    assert done.returncode == 0, done.stderr
    outcomes = pickle.loads((tmp_path / "outcomes").read_bytes())
    standard = outcomes.pop("standard")
    assert len(outcomes) == 4
    for mode, results in outcomes.items():
        differing = {name for name in standard if results[name] != standard[name]}
        assert differing == {"unguarded arithmetic"}, mode


# Each mode has a process of its own, forked once the other libraries are loaded.
FIRST_LOADED = """
import ctypes, os, sys, numpy as np, scipy.stats, flint
modes = ctypes.CDLL({library!r})
for mode in (modes.standard, modes.upward, modes.downward, modes.flush):
    if not os.fork():
        break
    assert os.wait()[1] == 0
else:
    sys.exit()
mode()
import bbcm.certified, bbcm.cli, bbcm.finite, bbcm.monotonicity, bbcm.montecarlo
import bbcm.scipy, bbcm.stehfest
modes.standard()
for name in sorted(name for name in sys.modules if name.startswith("bbcm")):
    for key, value in vars(sys.modules[name]).items():
        if isinstance(value, (float, np.ndarray)):
            print(name, key, np.asarray(value).tolist())
print(bbcm.finite.sf([0.5, 1.1, 3], 300).tolist(), bbcm.certified.cdf(0.4).mid().man_exp())
print("the end")
"""


def test_the_mode_at_import_leaves_no_trace(library):
    printed = output_of(FIRST_LOADED.format(library=str(library)))
    standard, *others = (part.strip().splitlines() for part in printed.split("the end")[:-1])
    assert len(standard) > 50
    assert others == [standard] * 3


def test_the_decorator_keeps_a_functions_face():
    assert pickle.loads(pickle.dumps(bbcm.rvs)) is bbcm.rvs
    assert (bbcm.rvs.__module__, bbcm.rvs.__name__) == ("bbcm", "rvs")
    assert list(inspect.signature(bbcm.rvs).parameters) == ["size", "rng"]


def test_a_warning_still_points_at_the_caller():
    @standard_floats()
    def warn():
        warnings.warn("here", stacklevel=2)

    with pytest.warns(UserWarning, match="here") as caught:
        warn()
    assert (caught[0].filename, caught[0].lineno) == (__file__, inspect.currentframe().f_lineno - 1)
