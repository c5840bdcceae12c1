"""Install bbcm by each route into a new environment outside the checkout, and run it there."""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# These compile afresh. The route "built" packs the modules that are compiled already.
ROUTES = ("wheel", "sdist", "git")
# Some environments carry these. The build must undo them.
UNSOUND_FLAGS = "-Ofast -ffast-math -funsafe-math-optimizations"
CALLERS = ("Cython", "numba", "pyinstaller", "pytest", "setuptools")
# PyInstaller would spend much of its time on these, which only tests of the dependencies import.
NEVER_FROZEN = ("Cython", "pytest", "setuptools", "tkinter")
MAIN_JOB = """
import pathlib, sys
import numpy as np
import bbcm

package = pathlib.Path(bbcm.__file__).parent
assert pathlib.Path(sys.prefix) in package.parents, package
assert (package / "py.typed").exists() and (package / "_law" / "_ufuncs.pyi").exists()
notices = (package / "NUMPY_LICENSES.txt").read_text("utf-8")
assert "NumPy Developers" in notices and ("ziggurat" in notices or sys.version_info < (3, 11))
assert sys.float_info.min / 2 > 0 and 18.9 < bbcm.isf(1e-310) < 19, "subnormals are flushed"
x = np.linspace(0.33, 2.54, 10**6)
assert abs(bbcm.cdf(x)[0] / float(bbcm.certified.cdf(0.33)) - 1) < 3e-16
assert (bbcm.set_workers(2)(bbcm.cdf)(x) == bbcm.cdf(x)).all()
assert abs(bbcm.density_test([0.2, 0.9, 0.95], support=(0, 1)).pvalue - 0.233086419753) < 1e-12
assert abs(bbcm.montecarlo.cdf(1, rng=0).estimate - float(bbcm.stehfest.cdf(1, K=10))) < 2e-3
assert bbcm.regression_test([1, 3, 2], method="montecarlo", rng=0).n == 3
"""
FROZEN_JOB = """
import importlib.util, pathlib
import bbcm, bbcm.cli

assert abs(float(bbcm.certified.cdf(1)) - bbcm.cdf(1)) < 1e-15
assert abs(float(bbcm.stehfest.cdf(1, K=10)) - bbcm.cdf(1)) < 2e-3
assert abs(bbcm.montecarlo.cdf(1, rng=0).estimate - bbcm.cdf(1)) < 2e-3
assert abs(bbcm.finite.sf(1, 1000) - bbcm.sf(1)) < 0.05
assert bbcm.cython_special.cdf(1) == bbcm.cdf(1)
assert bbcm.scipy.maxgap.cdf(1) == bbcm.cdf(1) and abs(bbcm.scipy.maxgap.expect() - 1) < 1e-3
assert bbcm.cli.main(["sf", "1", "--digits", "20"]) == 0
assert bbcm.regression_test(range(40), scan=True).pvalue < 0.001
assert bbcm.regression_test(range(40), method="bootstrap", rng=0).pvalue < 0.001
assert bbcm.density_test([0.2, 0.9, 0.95], support=(0, 1)).n == 3
notices = pathlib.Path(bbcm.__file__).with_name("NUMPY_LICENSES.txt").read_text("utf-8")
assert "NumPy Developers" in notices
pathlib.Path("table.csv").write_text("id;Größe\\na;1,5\\n", "cp1252")
assert bbcm.cli.main(["sf", "--column", "Größe", "table.csv"]) == 0
assert not any(map(importlib.util.find_spec, ["numba", "llvmlite"])), "Numba was not asked for"
"""
FROZEN_NUMBA_JOB = """
import numba
import bbcm

assert numba.njit(lambda x: bbcm.cdf(x))(1.0) == bbcm.cdf(1.0)
"""


def run(*command: str | Path, cwd: Path, flags: str = UNSOUND_FLAGS) -> None:
    environment = {**os.environ, "CFLAGS": flags, "LDFLAGS": flags}
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(f"{command[:4]} failed:\n{done.stdout}{done.stderr}")


def requirement(route: str, folder: Path) -> str:
    if route == "git":
        return f"git+{ROOT.as_uri()}"
    source = folder / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info"))
    build = (sys.executable, "-m", "build", "--outdir", folder)
    if route == "built":
        shutil.copytree(ROOT / "build" / "cython", source / "build" / "cython")
        run(*build, "--no-isolation", "--sdist", source, cwd=folder)
        run(*build, "--no-isolation", "--wheel", unpacked_and_compiled(folder), cwd=folder)
    else:  # with no option, build makes the sdist and then the wheel from that sdist
        run(*build, *["--sdist"] * (route == "sdist"), source, cwd=folder)
    shutil.rmtree(source)
    return str(next(folder.glob("*.tar.gz" if route == "sdist" else "*.whl")))


def unpacked_and_compiled(folder: Path) -> Path:
    """The sdist's tree, with this checkout's build where setuptools would have left its own."""
    [sdist] = folder.glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        archive.extractall(folder)
    tree = folder / sdist.name.removesuffix(".tar.gz")
    shutil.copytree(ROOT / "build" / "cython", tree / "build" / "cython", dirs_exist_ok=True)
    library = tree / "build" / f"lib.{sysconfig.get_platform()}-{sys.implementation.cache_tag}"
    for path in (ROOT / "src" / "bbcm").rglob("*.*"):
        name = path.relative_to(ROOT / "src")
        if path.suffix == ".so":
            (library / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, library / name)
        elif path.suffix != ".pyc" and not (tree / "src" / name).exists():
            sys.exit(f"the sdist lacks {name}")
    return tree


def check_frozen(name: str, job: str, programs: Path, folder: Path) -> None:
    (folder / f"{name}.py").write_text(job, "utf-8")
    options = [f"--exclude-module={module}" for module in NEVER_FROZEN]
    run(programs / "pyinstaller", *options, f"{name}.py", cwd=folder, flags="")
    run(folder / "dist" / name / name, cwd=folder)


def check(route: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        venv.create(folder / "env")
        programs = folder / "env" / "bin"
        install = (sys.executable, "-m", "pip", "--python", programs / "python", "install")
        run(*install, requirement(route, folder), cwd=folder)
        run(programs / "python", "-I", "-c", MAIN_JOB, cwd=folder)
        run(programs / "bbcm", "table", "--quantiles", cwd=folder)
        # Last, so that all the above ran on the required dependencies alone.
        run(*install, *CALLERS, cwd=folder)
        shutil.copy(ROOT / "tests" / "law" / "test_compiled_callers.py", folder)
        run(programs / "python", "-m", "pytest", "test_compiled_callers.py", cwd=folder, flags="")
        check_frozen("job", FROZEN_JOB, programs, folder)
        if route != "built":  # freezing Numba takes as long as all the rest
            check_frozen("numba_job", FROZEN_NUMBA_JOB, programs, folder)
    print(f"{route}: installed and ran")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = (*ROUTES, "built")
    parser.add_argument("routes", nargs="*", metavar="ROUTE", help=f"of {', '.join(names)}")
    routes = parser.parse_args().routes or ROUTES
    if not set(routes) <= set(names):
        parser.error(f"ROUTE must be one of {', '.join(names)}")
    for route in routes:
        check(route)


if __name__ == "__main__":
    main()
