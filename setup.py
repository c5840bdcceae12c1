"""Builds the compiled modules. Everything else is in pyproject.toml."""

import os
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("src/bbcm")
KERNELS = PACKAGE / "_kernels"
HEADERS = sorted(path.as_posix() for path in KERNELS.rglob("*.h"))
RANDOM = {
    "library_dirs": [str(Path(np.__file__).parent / "random" / "lib")],
    "libraries": ["npyrandom"],
}
# Cython's own support code, compiled once: a copy in each module doubles the time of a build.
SHARED = "bbcm._cyutility"
# These too link code that changes the arithmetic of the whole process.
MODE_SETTERS = ("-mdaz-ftz", "-mpc32", "-mpc64")


class BuildExtensions(build_ext):
    def build_extensions(self) -> None:
        is_msvc = self.compiler.compiler_type == "msvc"
        if not is_msvc:
            linker = self.compiler.linker_so
            self.compiler.linker_so = [flag for flag in linker if flag not in MODE_SETTERS]
        # The last flag wins, so these undo -Ofast and its kin from the environment. The kernels'
        # error-free sums need each operation as written, and at the link those flags add code
        # that makes the whole process flush subnormals.
        for module in self.extensions:
            if is_msvc:
                module.extra_compile_args = ["/std:c11", "/fp:precise"]
            else:
                module.extra_compile_args = ["-O3", "-fno-fast-math", "-ffp-contract=off"]
                module.extra_link_args = ["-O3", "-fno-fast-math", "-fno-unsafe-math-optimizations"]
                if "CFLAGS" not in os.environ:  # debug information doubles the time of a build
                    module.extra_compile_args.append("-g0")
                module.libraries = [*module.libraries, "m"]
        super().build_extensions()


def extension(name: str, *c_sources: Path, **options: list[str]) -> Extension:
    return Extension(
        f"bbcm.{name}",
        [path.as_posix() for path in (PACKAGE / f"{name.replace('.', '/')}.pyx", *c_sources)],
        include_dirs=[KERNELS.as_posix(), np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        depends=HEADERS,
        **options,
    )


setup(
    cmdclass={"build_ext": BuildExtensions},
    options={"build_ext": {"parallel": 2}},
    ext_modules=cythonize(
        [
            extension("_dispatch", *sorted(KERNELS.glob("*.c"))),
            Extension(SHARED, [(PACKAGE / "_cyutility.c").as_posix()]),
            extension("_law._ufuncs"),
            extension("cython_special"),
            extension("_core", **RANDOM),
            extension("monotonicity._inputs._grouping"),
            extension("monotonicity._gap._hull"),
            extension("monotonicity._gap._cusum"),
            extension("monotonicity._gap._cells"),
            extension("monotonicity._gap._spread"),
            extension("monotonicity._gap._steps"),
            extension("monotonicity._gap._windows"),
            extension("monotonicity._noise._density_draws", **RANDOM),
            extension("monotonicity._noise._levinson"),
            extension("monotonicity._noise._local_draws"),
            extension("monotonicity._noise._signs"),
            extension("monotonicity._regression._diagnostics"),
            extension("finite._queue"),
        ],
        build_dir="build/cython",
        include_path=["src"],
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "initializedcheck": False,
        },
    ),
)
