"""What setup.py finds for itself: the modules, what each depends on, and what is left over."""

import runpy
import shutil
from pathlib import Path

import pytest
from support import ROOT, output_of

FILES = {
    "_kernels/outer.h": '#include "tables/inner.h"',
    "_kernels/tables/inner.h": "",
    "_kernels/other.h": "",
    "plain.pyx": "",
    "parts/_compiled.pyx": 'include "draws.pxi"',
    "parts/draws.pxi": (
        "from numpy.random.c_distributions cimport random_standard_exponential\n"
        'cdef extern from "outer.h":\n    pass'
    ),
}


def test_a_module_depends_on_what_it_includes_and_no_more(tmp_path):
    pytest.importorskip("Cython")
    for name, text in (FILES | {"__init__.py": "", "parts/__init__.py": ""}).items():
        (path := tmp_path / "src" / "bbcm" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    shutil.copy(ROOT / "setup.py", tmp_path)
    program = (
        f"import os, runpy; os.chdir({str(tmp_path)!r})\n"
        "for m in runpy.run_path('setup.py')['extensions']():\n"
        "    print(m.name, *m.libraries, *map(os.path.basename, m.depends))"
    )
    assert output_of(program).splitlines()[-3:] == [
        "bbcm.parts._compiled npyrandom outer.h inner.h",
        "bbcm.plain",
        "bbcm._cyutility",
    ]


def test_a_compiled_module_goes_with_its_source(tmp_path, monkeypatch):
    pytest.importorskip("Cython")
    setup = runpy.run_path(str(ROOT / "setup.py"))
    monkeypatch.chdir(tmp_path)
    kept = [Path("src/bbcm/a/_kept.cpython-311-x86_64-linux-gnu.so"), Path("src/bbcm/a/_kept.pyd")]
    stale = [Path("src/bbcm/_kept.so"), Path("build/lib.linux-x86_64/bbcm/a/_gone.abi3.so")]
    for path in kept + stale:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    setup["remove_stale_modules"]([setup["extension"](Path("src/bbcm/a/_kept.pyx"))])
    assert [path for path in kept + stale if path.exists()] == kept


def test_the_makefile_builds_with_the_tools_that_pip_does():
    project = pytest.importorskip("tomllib").loads((ROOT / "pyproject.toml").read_text("utf-8"))
    assert project["dependency-groups"]["build"] == project["build-system"]["requires"]
