"""Builds a wheel for Windows: the kernels as setup.py does for MSVC, and the rest with MinGW."""

from __future__ import annotations

import importlib.metadata
import os
import runpy
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from setuptools import Extension

from windows.system import HOME, MINGW, ROOT, WORK, clang, install_for_windows

_TAG = "cp311-cp311-win_amd64"
# All that the kernels use of MSVC's headers. MinGW's own need __GNUC__, which this target lacks.
_C_LIBRARY = {
    "math.h": """
        #define INFINITY __builtin_inff()
        #define NAN __builtin_nanf("")
        double fabs(double), sqrt(double);
    """,
    "string.h": "void *memcpy(void *, const void *, size_t), *memset(void *, int, size_t);",
    "stdlib.h": "void *malloc(size_t), free(void *);",
    "malloc.h": "void *_aligned_malloc(size_t, size_t), _aligned_free(void *);",
}


def build() -> Path:
    """As a released wheel is, it is compiled against NumPy 2, and runs on NumPy 1 too."""
    os.chdir(ROOT)
    install_for_windows(WORK / "numpy", f"numpy=={np.__version__}")
    setup = runpy.run_path("setup.py")
    modules = setup["extensions"]()
    _compile_kernels(setup, modules)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return _pack(list(pool.map(_link, modules)), setup["numpy_notices"]())


def _compile_kernels(setup: dict, modules: list[Extension]) -> None:
    """setup.py finds a program named clang, which here must be shown the C library's headers."""
    (folder := WORK / "clang").mkdir(exist_ok=True)
    for name, text in _C_LIBRARY.items():
        (folder / name).write_text(f"#include <stddef.h>\n{text}")
    (folder / "clang").write_text(f'#!/bin/sh\nexec "{clang()}" -idirafter "{folder}" "$@"\n')
    (folder / "clang").chmod(0o755)
    os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"
    for module in modules:
        setup["give_kernels_to_clang"](module, "win-amd64", WORK / "kernels")
    if not any(module.extra_objects for module in modules):
        sys.exit("Clang did not compile the kernels")


def _link(module: Extension) -> tuple[Path, str]:
    """Return the compiled module, and its name in the wheel."""
    target, numpy = WORK / "modules" / f"{module.name}.pyd", WORK / "numpy" / "numpy"
    target.parent.mkdir(exist_ok=True)
    inputs = [*module.sources, *module.extra_objects]
    newest = max(Path(path).stat().st_mtime for path in (*inputs, *module.depends, __file__))
    if not target.exists() or target.stat().st_mtime < newest:
        includes = (HOME / "include", numpy / "_core" / "include", "src/bbcm/_kernels")
        libraries = [HOME / "python311.dll"]
        if "npyrandom" in module.libraries:
            libraries += [numpy / "random" / "lib" / "npyrandom.lib", "-lucrt"]
        flags = ["-shared", "-static-libgcc", "-O2", "-ffp-contract=off", "-w", "-DMS_WIN64"]
        flags += ["-Wl,-u,___chkstk_ms,--defsym,__chkstk=___chkstk_ms"]  # MSVC's name for it
        flags += [f"-I{folder}" for folder in includes]
        flags += [f"-D{name}={value}" for name, value in module.define_macros]
        done = subprocess.run(
            [MINGW, *flags, *inputs, *libraries, "-o", target],
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            sys.exit(f"{module.name} did not build:\n{done.stderr}")
    return target, f"{module.name.replace('.', '/')}.pyd"


def _pack(compiled: list[tuple[Path, str]], notices: str) -> Path:
    installed = importlib.metadata.distribution("bbcm")
    stem = f"bbcm-{installed.version}"
    with zipfile.ZipFile(path := WORK / f"{stem}-{_TAG}.whl", "w") as wheel:
        for source in (ROOT / "src" / "bbcm").rglob("*"):
            if source.suffix in (".py", ".pyi", ".typed"):
                wheel.write(source, source.relative_to(ROOT / "src"))
        wheel.writestr("bbcm/NUMPY_LICENSES.txt", notices)
        for source, name in compiled:
            wheel.write(source, name)
        texts = {
            "METADATA": f"Metadata-Version: 2.1\nName: bbcm\nVersion: {installed.version}\n",
            "WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: false\nTag: {_TAG}\n",
            "entry_points.txt": installed.read_text("entry_points.txt"),
            "RECORD": "",
        }
        for name, text in texts.items():
            wheel.writestr(f"{stem}.dist-info/{name}", text)
    return path
