"""The law gives the same bits in any floating-point mode, and restores the caller's mode."""

import inspect
import pickle
import platform
import shutil
import subprocess
import warnings

import pytest
from support import ROOT, run_python

import bbcm
from bbcm._dispatch import standard_floats


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """For each mode, what tests/float_modes.py computed. Another process takes the risk."""
    if not shutil.which("cc") or platform.machine() not in ("x86_64", "aarch64", "arm64"):
        pytest.skip("needs a C compiler, on x86-64 or ARM64")
    folder = tmp_path_factory.mktemp("modes")
    source, library = ROOT / "tests" / "float_modes.c", folder / "modes.so"
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True)
    done = run_python(ROOT / "tests" / "float_modes.py", library, folder / "outcomes")
    assert done.returncode == 0, done.stderr
    return pickle.loads((folder / "outcomes").read_bytes())


def test_every_entry_in_every_mode(outcomes):
    """One test, so that a parallel run makes the outcomes once."""
    standard = outcomes.pop("standard")
    assert len(outcomes) == 4
    for mode, results in outcomes.items():
        differing = {name for name in standard if results[name] != standard[name]}
        assert differing == {"unguarded arithmetic"}, mode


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
