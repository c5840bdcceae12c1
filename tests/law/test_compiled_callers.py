"""Cython and Numba get the ufuncs' bits. `make package-check` runs this on a wheel too."""

import importlib.util
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bbcm

NAMES = ["cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf", "isf"]
X = np.concatenate(
    [np.geomspace(1e-9, 40, 700), 1 - np.geomspace(1e-16, 1, 90), [-1, 1e300, np.inf, np.nan]]
)


def python(folder, *arguments, **environment):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_cimport_without_the_gil(tmp_path):
    pytest.importorskip("Cython")
    calls = ", ".join(f"{name}(x)" for name in NAMES)
    (tmp_path / "caller.pyx").write_text(
        f"from bbcm.cython_special cimport {', '.join(NAMES)}\n"
        "def every(double x):\n"
        f"    cdef double {', '.join('abcdefgh')}\n"
        "    with nogil:\n"
        f"        {', '.join('abcdefgh')} = {calls}\n"
        f"    return {', '.join('abcdefgh')}\n"
    )
    python(tmp_path, "-m", "Cython.Build.Cythonize", "-3", "-i", "caller.pyx", CFLAGS="-O0 -g0")
    [library] = [path for path in tmp_path.glob("caller.*") if path.suffix in (".so", ".pyd")]
    caller = importlib.util.module_from_spec(
        spec := importlib.util.spec_from_file_location("caller", library)
    )
    spec.loader.exec_module(caller)
    assert_array_equal(
        np.transpose([caller.every(x) for x in X]), [getattr(bbcm, name)(X) for name in NAMES]
    )


@pytest.mark.parametrize("name", NAMES)
def test_no_flag_is_left_raised(name):
    with np.errstate(all="raise"):
        values = np.frompyfunc(getattr(bbcm.cython_special, name), 1, 1)(X)
    assert_array_equal(values.astype(float), getattr(bbcm, name)(X))


@pytest.mark.parametrize("name", NAMES)
def test_numba_on_doubles(name):
    numba, ufunc = pytest.importorskip("numba"), getattr(bbcm, name)
    compiled = numba.njit(lambda x: ufunc(x), nogil=True)
    assert_array_equal([compiled(x) for x in X], ufunc(X))


def test_numba_on_other_types():
    numba = pytest.importorskip("numba")
    compiled, matrix = numba.njit(lambda x: bbcm.sf(x)), X[:790].reshape(10, -1)
    for x in (
        2,
        np.float32(1.1),
        np.array(1.0),
        X,
        matrix.T,
        matrix.astype(np.float32)[:, ::2],
        np.arange(3),
        X[:0],
    ):
        assert_array_equal(compiled(x), bbcm.sf(x))
        assert np.ndim(x) == 0 or compiled(x).dtype == bbcm.sf(x).dtype
    with pytest.raises(numba.TypingError):
        compiled(1j)


def test_numbas_cache_serves_another_process(tmp_path):
    pytest.importorskip("numba")
    (tmp_path / "user.py").write_text(
        "import bbcm, numba\n"
        "@numba.njit(cache=True)\n"
        "def p(x):\n"
        "    return bbcm.sf(x)\n"
        "print(p(8.0), sum(p.stats.cache_hits.values()))\n"
    )
    assert [python(tmp_path, "user.py").split() for _ in range(2)] == [
        [str(bbcm.sf(8.0)), hits] for hits in "01"
    ]
