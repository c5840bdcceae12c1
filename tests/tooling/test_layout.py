"""The tools that guard the source: the check of imports, and the list of mutations."""

import pytest
from check_imports import faults, read_sources
from mutations import MUTATIONS
from support import ROOT


@pytest.mark.parametrize(
    ("module", "line", "fault"),
    [
        ("_law._moments", "from bbcm.finite import sf", "not in a lower layer"),
        ("stehfest._weights", "    from bbcm import (\n cdf, certified)", "not in a lower layer"),
        ("_core", "from bbcm.monotonicity._gap._compiled cimport Gap", "not in a lower layer"),
        ("finite._tails", "from ..cli import main", "not in a lower layer"),
        ("stehfest._weights", "from bbcm._balls._inputs import read", "reaches into"),
        ("cli._main", "import os, bbcm.certified._plan", "reaches into"),
        ("cli._main", "from bbcm.finite import _queue", "reaches into"),
        (
            "monotonicity._report._axis",
            "from bbcm.monotonicity._report._result import x",
            "a cycle",
        ),
        (
            "monotonicity._gap._scan",
            "from bbcm.monotonicity._curve import x",
            "not in a lower",
        ),
        ("monotonicity._methods", "from bbcm.monotonicity._gap._scan import x", "reaches into"),
        ("monotonicity._curve._series._fit", "", "too deep"),
        ("finite.__init__", "def f(): ...", "defines code"),
        ("utilities", "", "has no layer"),
    ],
)
def test_faults_are_found(module, line, fault):
    sources = read_sources()
    assert not list(faults(sources))
    sources[module] = f"{sources.get(module, '')}\n{line}\n"
    assert fault in "\n".join(faults(sources))


@pytest.mark.parametrize("mutation", MUTATIONS, ids=lambda mutation: mutation.old[:30])
def test_each_mutation_names_one_place_in_the_code(mutation):
    assert (ROOT / mutation.file).read_text("utf-8").count(mutation.old) == 1
