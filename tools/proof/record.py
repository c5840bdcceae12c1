"""What was proved, and of which files. The tests fail if those change without a new proof."""

from __future__ import annotations

import ast
import hashlib
from collections.abc import Iterable
from pathlib import Path

RECORD = Path(__file__).resolve().with_name("record.json")
ROOT = RECORD.parents[2]
# The code between a caller and a kernel, which chooses the kernel and sets the mode.
LOOPS = ("_dispatch.pxd", "_dispatch.pyx", "_law/_ufuncs.pyx", "_numba.py", "cython_special.pyx")
# The definitions in setup.py that hold every flag of the compiler and the linker.
FLAGS = ("MODE_SETTERS", "CLANG_FOR_MSVC", "CLANG_FOR_AVX2", "BuildExtensions")


def digests(root: Path = ROOT) -> dict[str, str]:
    package, tools = root / "src" / "bbcm", root / "tools"
    texts = {
        "kernels": _joined(package.glob("_kernels/*.[ch]")),
        "tables": _joined(package.glob("_kernels/tables/*.h")),
        "loops": _joined(package / name for name in LOOPS),
        "flags": _definitions(root / "setup.py", FLAGS),
        "proof": _joined([*tools.glob("proof/*.py"), tools / "prove.py"]),
    }
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}


def _joined(paths: Iterable[Path]) -> str:
    return "".join(path.read_text("utf-8") for path in sorted(paths))


def _definitions(path: Path, names: Iterable[str]) -> str:
    """The source of some top-level classes and assignments."""
    text, sources = path.read_text("utf-8"), {}
    for node in ast.parse(text).body:
        if isinstance(node, (ast.ClassDef, ast.Assign)):
            name = node.name if isinstance(node, ast.ClassDef) else ast.unparse(node.targets[0])
            sources[name] = ast.get_source_segment(text, node)
    return "\n".join(sources[name] for name in names)
