"""Check that imports run one way, and that no package reaches into another's files.

Off-the-shelf import linters do not read Cython, so this reads the import lines itself.
"""

from __future__ import annotations

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "src" / "bbcm"
# A part may import only from the layers under its own.
LAYERS = (
    ("__main__",),
    ("cli", "scipy", "_ufuncs", "_numba", "_pyinstaller"),
    ("__init__",),
    ("cython_special", "_max_gap"),
    ("monotonicity",),
    ("finite",),
    ("montecarlo", "stehfest", "certified"),
    ("_balls", "_law", "_versions"),
    ("_core",),
    ("_dispatch",),
    ("_progress", "_threads", "_cyutility"),
    ("_startup", "_bit_generator", "_arguments", "_extras", "_naming", "_results"),
)
# The same, within monotonicity/.
MONOTONICITY_LAYERS = (
    ("__init__",),
    ("_regression_test", "_confidence_band", "_majorant", "_density"),
    ("_methods",),
    ("_contrasts",),
    ("_curve",),
    ("_report",),
    ("_gap",),
    ("_columns",),
    ("_warnings", "_matrices"),
)
# The top-level __init__ loads this on first use, and names it for type checkers.
LAZY = {("__init__", "scipy")}
_IMPORT = re.compile(r"^ *(?:from (\S+) c?import (\([^)]*\)|.*)|c?import (.*))", re.MULTILINE)


def imported(text: str, modules: set[str]) -> Iterator[str]:
    """The modules of bbcm that `text` imports, as paths such as "finite._tails"."""
    for source, names, plain in _IMPORT.findall(text):
        if source.startswith("."):
            yield source
        for name in re.findall(r"(?:^|[(,])\s*([\w.]+)", names or plain):
            top, _, path = (f"{source}.{name}" if source else name).partition(".")
            if top == "bbcm":
                parent = path.rpartition(".")[0]
                candidates = (path, f"{path}.__init__", parent, f"{parent}.__init__")
                yield next((module for module in candidates if module in modules), "__init__")


def faults(sources: dict[str, str]) -> Iterator[str]:
    """`sources` gives the text of each module."""
    graph = {module: set(imported(text, set(sources))) for module, text in sources.items()}
    for module in graph:
        if module.endswith(".__init__") and re.search(r"^(def|class) ", sources[module], re.M):
            yield f"{module} defines code, where it should only name it"
        if module.startswith("monotonicity.") and module.count(".") > 2:
            yield f"{module} lies too deep for its imports to be checked"
    yield from _layer_faults(graph, "", LAYERS)
    yield from _layer_faults(graph, "monotonicity.", MONOTONICITY_LAYERS)
    try:
        graphlib.TopologicalSorter({m: t - {m} for m, t in graph.items()}).prepare()
    except graphlib.CycleError as cycle:
        yield f"a cycle: {' -> '.join(cycle.args[1])}"


def _layer_faults(
    graph: dict[str, set[str]], prefix: str, layers: tuple[tuple[str, ...], ...]
) -> Iterator[str]:
    """Of the imports between the parts of the package `prefix`."""
    depths = {part: depth for depth, layer in enumerate(layers) for part in layer}
    for module in (module for module in graph if module.startswith(prefix)):
        part = module.removeprefix(prefix).partition(".")[0]
        if part not in depths:
            yield f"{prefix}{part} has no layer"
            continue
        for target in sorted(target for target in graph[module] if target.startswith(prefix)):
            other, _, file = target.removeprefix(prefix).partition(".")
            if other == part or (module, target) in LAZY:
                continue
            if depths.get(other, -1) <= depths[part]:
                yield f"{module} imports {target}, which is not in a lower layer"
            elif file not in ("", "__init__"):
                yield f"{module} reaches into {target}"


def read_sources() -> dict[str, str]:
    sources: dict[str, str] = {}
    for path in sorted(PACKAGE.rglob("*")):
        if path.suffix in (".py", ".pyi", ".pyx", ".pxd", ".pxi"):
            module = ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
            sources[module] = sources.get(module, "") + path.read_text("utf-8")
    return sources


if __name__ == "__main__":
    sys.exit("\n".join(faults(read_sources())) or None)
