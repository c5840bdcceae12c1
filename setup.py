"""Builds the compiled modules. Everything else is in pyproject.toml."""

import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

PACKAGE = Path("src/bbcm")
KERNELS = PACKAGE / "_kernels"
# What this header declares is in NumPy's static library npyrandom.
DISTRIBUTIONS = "numpy/random/distributions.h"
# NumPy's own, that of numpy.random, and that of its distributions, with the ziggurat from Julia.
NUMPY_NOTICES = (
    r"dist-info/(licenses/)?LICENSE\.txt",
    r"numpy/random/LICENSE\.md",
    r"numpy/random/src/distributions/LICENSE\.md",
)
# Cython's own support code, compiled once: a copy in each module doubles the time of a build.
SHARED = "bbcm._cyutility"
# These too link code that changes the arithmetic of the whole process.
MODE_SETTERS = ("-mdaz-ftz", "-mpc32", "-mpc64")

# MSVC has no vector extensions, so Clang compiles the kernels for it. The objects need no runtime
# library of Clang's, and name none of MSVC's.
CLANG_FOR_MSVC = (
    "--target=x86_64-pc-windows-msvc",
    "-std=c11",
    "-O3",
    "-fno-fast-math",
    "-ffp-contract=off",
)
# For that target, <immintrin.h> declares only the instructions that the command line allows.
CLANG_FOR_AVX2 = ("-mavx2", "-mfma")
SLOW_KERNEL = (
    "bbcm: building only the slow kernel, 'scalar', as {}. It takes 4 to 10 times as long. For the "
    "vector kernels, install LLVM or Visual Studio's Clang tools on x86-64, and build again."
)


def find_clang() -> str | None:
    """On the path, or where LLVM's and Visual Studio's installers put it."""
    roots = {"PROGRAMFILES": "C:/Program Files", "PROGRAMFILES(X86)": "C:/Program Files (x86)"}
    folders = [
        folder
        for variable, default in roots.items()
        for pattern in ("LLVM/bin", "Microsoft Visual Studio/*/*/VC/Tools/Llvm/x64/bin")
        for folder in Path(os.environ.get(variable, default)).glob(pattern)
    ]
    return shutil.which("clang") or shutil.which("clang", path=os.pathsep.join(map(str, folders)))


def compile_kernels(clang: str, sources: list[str], folder: Path) -> list[str]:
    """Return the objects, for MSVC's linker."""
    folder.mkdir(parents=True, exist_ok=True)
    objects = [str(folder / f"{Path(source).stem}.obj") for source in sources]
    for source, target in zip(sources, objects, strict=True):
        flags = CLANG_FOR_MSVC + CLANG_FOR_AVX2 * source.endswith("target_avx2.c")
        subprocess.run([clang, *flags, "-c", source, "-o", target], check=True)
    return objects


def give_kernels_to_clang(module: Extension, platform: str, folder: Path) -> None:
    """Replace a module's kernels by Clang's objects; or else leave them, and say so."""
    kernels = [source for source in module.sources if Path(source).parent == KERNELS]
    if not kernels:
        return
    if platform != "win-amd64":
        cause = f"the platform is {platform}"
    elif (clang := find_clang()) is None:
        cause = "Clang was not found"
    else:
        try:
            module.extra_objects = compile_kernels(clang, kernels, folder)
        except (OSError, subprocess.CalledProcessError):
            cause = f"{clang} failed"
        else:
            module.sources = [source for source in module.sources if source not in kernels]
            return
    module.define_macros = [*module.define_macros, ("BBCM_PLAIN_C", "1")]
    print(SLOW_KERNEL.format(cause), file=sys.stderr)


def numpy_notices() -> str:
    """The licences of the code that is linked in from NumPy's npyrandom, as this NumPy has them."""
    files = importlib.metadata.files("numpy") or []
    texts = [f"bbcm's compiled modules hold code from NumPy {np.__version__}, under these terms."]
    for ending in NUMPY_NOTICES:
        found = [file for file in files if re.search(ending, file.as_posix())]
        if not found:
            print(
                f"bbcm: this NumPy lacks {ending}, so do not distribute this build", file=sys.stderr
            )
        # What follows the rule is about libraries that NumPy's own wheel bundles.
        texts += [file.read_text("utf-8").partition("\n----")[0].strip() for file in found[:1]]
    return "\n\n\n".join(texts) + "\n"


class BuildPackage(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            Path(self.build_lib, "bbcm", "NUMPY_LICENSES.txt").write_text(numpy_notices(), "utf-8")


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
                give_kernels_to_clang(module, self.plat_name, Path(self.build_temp, "kernels"))
            else:
                module.extra_compile_args = ["-O3", "-fno-fast-math", "-ffp-contract=off"]
                module.extra_link_args = ["-O3", "-fno-fast-math", "-fno-unsafe-math-optimizations"]
                if "CFLAGS" not in os.environ:  # debug information doubles the time of a build
                    module.extra_compile_args.append("-g0")
                module.libraries = [*module.libraries, "m"]
        # An editable install does not pass `options` on to this command.
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()


def extension(source: Path) -> Extension:
    name = ".".join(source.relative_to(PACKAGE.parent).with_suffix("").parts)
    kernels = sorted(KERNELS.glob("*.c")) if name == "bbcm._dispatch" else []
    return Extension(
        name,
        [path.as_posix() for path in (source, *kernels)],
        include_dirs=[KERNELS.as_posix(), np.get_include()],
        define_macros=[
            ("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"),
            ("NPY_TARGET_VERSION", "NPY_1_23_API_VERSION"),  # NumPy 1.24's
            ("BBCM_BUILD_NUMPY", np.__version__),
        ],
    )


def included(source: Path) -> set[Path]:
    """The headers that a C file includes in quotes, and all that ours include in turn."""
    headers = set()
    for name in re.findall(r'^\s*#\s*include "(.+?)"', source.read_text("utf-8"), re.MULTILINE):
        header = (source.parent if KERNELS in source.parents else KERNELS) / name
        headers |= {header, *included(header)} if header.exists() else {Path(name)}
    return headers


def add_dependencies(module: Extension) -> Extension:
    """Read them from the C, which holds all that the .pyx, .pxi and .pxd files ask for."""
    headers = set().union(*(included(Path(source)) for source in module.sources))
    module.depends = sorted(path.as_posix() for path in headers if KERNELS in path.parents)
    if Path(DISTRIBUTIONS) in headers:
        module.library_dirs = [str(Path(np.__file__).parent / "random" / "lib")]
        module.libraries = ["npyrandom"]
    return module


def remove_stale_modules(modules: list[Extension]) -> None:
    """A compiled module whose source is gone would still be imported, or put in a wheel."""
    names = {module.name for module in modules}
    for root in (PACKAGE.parent, *Path("build").glob("lib.*")):
        for path in (*root.glob("bbcm/**/*.so"), *root.glob("bbcm/**/*.pyd")):
            name = ".".join([*path.parent.relative_to(root).parts, path.name.partition(".")[0]])
            if name not in names:
                path.unlink()


def extensions() -> list[Extension]:
    # The kernels take longest to compile, so they start first.
    sources = sorted(PACKAGE.rglob("*.pyx"), key=lambda path: (path.stem != "_dispatch", path))
    modules = cythonize(
        [*map(extension, sources), Extension(SHARED, [(PACKAGE / "_cyutility.c").as_posix()])],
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
            "freethreading_compatible": True,  # docs/development.md lists the shared state
        },
    )
    return [add_dependencies(module) for module in modules]


if __name__ == "__main__":  # `make windows-check` takes the definitions alone
    compiled = extensions()
    remove_stale_modules(compiled)
    setup(cmdclass={"build_ext": BuildExtensions, "build_py": BuildPackage}, ext_modules=compiled)
