"""Imports, extras, and the examples in the docstrings and the manual."""

import ast
import doctest
import importlib
import inspect
import pkgutil
import re
import shlex

import matplotlib.pyplot as plt
import pytest
from support import ROOT, output_of, run_python

import bbcm
from bbcm.cli import main

SCRIPTS = ("bbcm.__main__", "bbcm._pyinstaller.hook-bbcm")
MODULES = [
    "bbcm",
    *(m.name for m in pkgutil.walk_packages(bbcm.__path__, "bbcm.") if m.name not in SCRIPTS),
]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_examples(text, name):
    """Run the examples in `text`, and return how many there were."""
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    results = doctest.DocTestRunner().run(examples)
    plt.close("all")
    assert not results.failed
    return results.attempted


def test_a_bare_import_is_light():
    program = (
        "import sys, bbcm\n"
        "heavy = {'scipy', 'flint', 'matplotlib', 'tqdm', 'numba'}\n"
        "print(heavy & set(sys.modules))\n"
        "bbcm.density_test([0.2, 0.9], support=(0, 1))\n"
        "print(heavy & set(sys.modules) - {'scipy'})"
    )
    assert output_of(program).split() == ["set()", "set()"]


def test_the_monotonicity_tests_load_on_first_use():
    program = (
        "import sys, bbcm\n"
        "assert set(bbcm.__all__) <= set(dir(bbcm))\n"
        "assert not {'bbcm.monotonicity', 'bbcm.finite'} & set(sys.modules)\n"
        "tests = bbcm.monotonicity\n"
        "from bbcm import *\n"
        "print(density_test is vars(bbcm)['density_test'] is tests.density_test)"
    )
    assert output_of(program) == "True"


def test_a_stored_result_opens_before_anything_else_is_loaded():
    path = ROOT / "tests" / "data" / "stored_v1" / "density.pickle"
    program = f"import pickle; print(type(pickle.load(open({str(path)!r}, 'rb'))).__name__)"
    pytest.importorskip("numpy", "2")
    assert output_of(program) == "MonotonicityResult"


def test_submodules_load_on_first_use():
    assert output_of("import bbcm; print(bbcm.certified.cdf(0), bbcm.finite.sf(9, 2))") == "0 0.0"
    with pytest.raises(AttributeError, match="no attribute 'cfd'"):
        _ = bbcm.cfd


def test_a_missing_extra_says_what_to_install():
    program = "import sys; sys.modules['matplotlib'] = None; import bbcm; "
    done = run_python("-c", program + "bbcm.regression_test([1, 2]).plot()")
    assert "pip install matplotlib" in done.stderr
    assert "bbcm[plot]" in done.stderr


def test_introspection_needs_no_extra():
    program = "import sys; sys.modules['matplotlib'] = None; import bbcm, pydoc; "
    assert "density_test" in output_of(program + "print(pydoc.render_doc(bbcm))")


def test_docstring_examples():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) >= 25


@pytest.mark.parametrize("name", bbcm.__all__)
def test_examples_that_testmod_cannot_find(name):
    """Those of ufuncs, which are no functions; and every public name has a docstring."""
    text = getattr(bbcm, name).__doc__
    assert text
    if type(getattr(bbcm, name)).__name__ == "ufunc":
        assert run_examples(f">>> import bbcm\n\n{text}", name) > 1


@pytest.mark.parametrize(
    "page", [p for p in PAGES if ">>>" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_examples_in_the_manual(page):
    if "MaxGap()" in page.read_text("utf-8"):
        pytest.importorskip("scipy", "1.16")
    assert run_examples(page.read_text("utf-8").replace("```", "\n"), page.name)


def test_commands_in_the_manual(capsys):
    text = "".join(page.read_text("utf-8") for page in PAGES)
    blocks = [block.split("```")[0] for block in text.split("```console\n")[1:]]
    commands = [command for block in blocks for command in block.split("$ bbcm ")[1:]]
    assert commands
    for command in commands:
        arguments, _, expected = command.partition("\n")
        assert main(shlex.split(arguments)) == 0
        assert capsys.readouterr().out == expected


def test_every_approx_states_its_absolute_tolerance():
    """The default of 1e-12 would pass 0.0 for any small value, whatever `rel` says."""
    calls = [
        (path.name, node.lineno, {keyword.arg for keyword in node.keywords})
        for folder in ("tests", "benchmarks")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "approx"
    ]
    assert calls
    assert [call for call in calls if "abs" not in call[2]] == []


PUBLIC = {
    f"{module}.{name}": getattr(importlib.import_module(module), name)
    for module in ("bbcm", "bbcm.certified", "bbcm.finite", "bbcm.montecarlo", "bbcm.stehfest")
    for name in importlib.import_module(module).__all__
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_reference_describes_every_public_name(name):
    item, page = PUBLIC[name], (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert re.search(rf":: {name}\b", page)
    if not inspect.isclass(item):
        assert "Returns\n-------" in inspect.getdoc(item)
        assert "Examples\n--------" in inspect.getdoc(item)
    if inspect.isfunction(inspect.unwrap(item)):
        section = inspect.getdoc(item).partition("Parameters\n")[2].partition("Returns\n")[0]
        described = ", ".join(re.findall(r"^(\w.*) : ", section, re.MULTILINE))
        assert described == ", ".join(inspect.signature(item).parameters)


def test_python_code_imports_each_module_that_compiled_code_does():
    """PyInstaller reads only the Python."""
    package = ROOT / "src" / "bbcm"
    cython = [*package.rglob("*.pyx"), *package.rglob("*.pxi")]
    compiled = "".join(path.read_text("utf-8") for path in cython)
    python = "".join(path.read_text("utf-8") for path in package.rglob("*.py"))
    names = set(re.findall(r"^from bbcm\S*\.(\w+) c?import", compiled, re.MULTILINE))
    names &= {path.stem for path in package.rglob("*.py*") if path.suffix in (".py", ".pyx")}
    assert "_dispatch" in names
    for name in {"_cyutility", *names}:
        assert re.search(rf"^ *from bbcm.*\b{name}\b", python, re.MULTILINE), name


def test_the_version_of_the_builds_numpy_is_reported():
    assert re.match(r"2\.\d+\.\d+", bbcm.versions()["numpy at build"])
