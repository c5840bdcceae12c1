"""The verdicts of the benchmarks, on made-up measurements; their worker, history and bisection."""

import math
import os
import platform
import re
import shutil
import subprocess
from contextlib import closing
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import counting
import find_slowdown
import libmvec
import numpy as np
import pytest
import selection
import track
from cases import CASES
from cases.monotonicity import tells_apart
from find_slowdown import first_bad_commit
from support import ROOT, run_python
from worker import Worker

import bbcm

MB = 10**6


@pytest.mark.parametrize(
    ("ratios", "expected"),
    [
        ([1.03], ""),
        ([1.5, 1.0, 1.01, 0.98], ""),
        ([1.3, 1.3, 1.0, 1.0, 1.05], ""),
        ([1.2, 1.19, 1.22], "SLOWER"),
        ([1.09, 1.2, 1.1, 1.21, 1.2], "SLOWER"),
    ],
    ids=["no change", "noise", "lasting noise", "a fifth slower", "hidden by noise at first"],
)
def test_times(ratios, expected):
    tries = iter([ratio] * 4 for ratio in ratios)
    assert track.verdict(track.settled(next(tries), lambda: next(tries))[1], MB, MB) == expected
    assert next(tries, None) is None


@pytest.mark.parametrize(
    ("change", "noise", "rounds", "least", "most"),
    [(1, 0.4, 4, 0, 0.005), (1.3, 0.4, 60, 0.99, 1), (1.2, 0.08, 4, 0.97, 1)],
    ids=["a long case on a busy machine", "a short one, slower", "a long one on a quiet machine"],
)
def test_noise_is_told_from_a_slowdown(change, noise, rounds, least, most):
    rng = np.random.default_rng(0)

    def one_try():
        return (change * rng.lognormal(0, noise, rounds)).tolist()

    assert least <= np.mean([track.settled(one_try(), one_try)[1] for _ in range(600)]) <= most


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [(50 * MB, 55 * MB, ""), (50 * MB, 61 * MB, "LARGER"), (100, 9000, "")],
)
def test_memory(old, new, expected):
    assert track.verdict(False, old, new) == expected


@pytest.mark.skipif(not shutil.which("git"), reason="needs Git")
def test_an_unknown_revision_is_refused():
    with pytest.raises(RuntimeError, match=r"(?s)rev-parse.*The releases are .*0\.4\.0"):
        track.built("no-such-revision")


def test_a_version_means_its_release(monkeypatch):
    monkeypatch.setattr(track, "_run", lambda *command: command[-1])
    assert track.commit_of("0.4.0") == "13b2f3d^{commit}"
    assert track.commit_of("HEAD~2") == "HEAD~2^{commit}"


def test_only_takes_a_list_and_names_near_matches():
    assert selection.picked("") == list(CASES)
    assert selection.picked("moment, rvs,") == ["rvs", "moment"]
    assert selection.listing("rvs,finite_sf").split()[:2] == ["benchmarks/cases/law.py", "rvs"]
    done = run_python("-m", "pytest", "benchmarks/test_peers.py", "--only=rvs,cfd")
    assert done.returncode
    assert re.search("no case has 'cfd' in its name. The nearest names are .*cdf", done.stderr)


@pytest.mark.skipif(not shutil.which("make"), reason="needs Make")
def test_make_help_lists_every_target():
    targets = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    shown = subprocess.check_output(["make", "help"], cwd=ROOT, text=True)
    assert re.findall(r"^  (\S+)", shown, re.MULTILINE) == targets


def test_a_worker_times_a_case_checks_it_and_finds_its_peak():
    with closing(Worker(Path(bbcm.__file__).parents[1], "rvs")) as worker:
        assert worker.time() > 0
        assert worker.is_right()
        assert 8 * MB < worker.peak() < 9 * MB


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="reads the resident memory")
def test_the_peak_counts_memory_that_tracemalloc_is_not_told_of():
    done = run_python(
        "-c",
        "import mmap, worker\n"
        "def run(): mmap.mmap(-1, 10**7).write(filling)\n"
        "filling = bytes(10**7); print(worker.traced_peak(run), worker.resident_peak(run))",
        PYTHONPATH=str(ROOT / "benchmarks"),
    )
    traced, resident = map(int, done.stdout.split())
    assert traced < MB < 9 * MB < resident < 12 * MB


def test_a_wrong_answer_is_noticed():
    assert not CASES["cdf"]().is_right(np.full(10**6, 0.5))
    for pvalue in (0, 0.5, 1):

        def constant(y, pvalue=pvalue):
            return SimpleNamespace(pvalue=pvalue)

        assert not tells_apart(partial(constant, np.arange(9.0)), constant(None))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("instruction_set", libmvec.instruction_sets())
def test_the_vectorised_peer_does_all_of_its_work(instruction_set, dtype):
    x = np.linspace(0.33, 2.54, 160, dtype=dtype)
    out = np.zeros_like(x)
    libmvec.erfc(instruction_set, x, out)
    np.testing.assert_allclose(out, list(map(math.erfc, x)), rtol=4 * np.finfo(dtype).eps)


MADE_UP_RUN = """
import sys
sys.path.insert(0, "benchmarks")
import pytest, worker
from collections import Counter

class MadeUp:
    def __init__(self, library, name, peer=None):
        self.seconds = 1.2 if name == "finite_sf" and library != "base" and peer is None else 1.0
        self.about = {"items": 1, "seconds": 1, "peers": [("a peer", 1, 0.9)]}
        if name.endswith("_two_workers"):  # the second has a lock, and the third no second core
            self.about["peers"] = [("one thread", 1, 0.5), *[("the control", 1, None)] * 2]
            times = {"cdf": (0.6, 1, 1, 0.5), "montecarlo": (1, 1, 1, 0.5)}
            own, *theirs = times.get(name.partition("_")[0], [1] * 4)
            self.seconds = own if peer is None else theirs[peer]
        if name == "moment" and library == "base":
            self.about = {"error": "new"}
    def time(self):
        return self.seconds
    peak = is_right = close = time

worker.Worker = MadeUp
import counting, track
track.built = str

def counts(library, names):
    def count(name):
        more = 3 * (name == "concave_majorant" and library != "base")
        is_new = name == "moment" and library == "base"
        return counting.Count(2, Counter(sweep=90 + more, other=10), "new" * is_new)
    return {name: count(name) for name in names}

counting.counts = counts
sys.exit(pytest.main(["-q", *sys.argv[1:]]))
"""


@pytest.mark.parametrize(
    ("file", "cases", "status", "line"),
    [
        ("base", "rvs,moment", 0, r"moment +not in the base"),
        ("base", "finite_sf", 1, r"\+20% .* SLOWER"),
        ("base", "moment", 1, "no case was compared"),
        (
            "counts",
            "rvs,moment,two_workers",
            0,
            r"(?s)rvs +50.0 +50.0 +\+0.0%.*left out: Valg",
        ),
        ("counts", "concave", 1, r"\+3.0%  GREW\n +\+1.5 an item, \+3.0%: sweep"),
        ("counts", "moment,two_workers", 1, "no case was compared"),
        ("peers", "cdf_two_workers", 0, r"one thread .* 1.67 +1.5"),
        ("peers", "montecarlo_two_workers", 1, r"1 +1.5 MISSED"),
        ("peers", "series_2000_two_workers", 0, "not measured"),
        ("peers", "rvs", 0, r"a peer .* 1 +0.9"),
        ("peers", "finite_sf", 1, r"0.833 +0.9 MISSED"),
    ],
)
def test_a_slow_case_fails_and_a_new_one_is_listed(file, cases, status, line):
    base = ["--base=base"] * (file != "peers")
    done = run_python("-c", MADE_UP_RUN, f"benchmarks/test_{file}.py", *base, "--only", cases)
    assert done.returncode == status, done.stdout
    assert re.search(line, done.stdout)


def test_the_history_has_a_chart_for_each_case_and_marks_the_step(tmp_path):
    results = tmp_path / "results.json"
    options = (
        "--revisions=base a b",
        "--only=finite_sf,moment,concave",
        f"--benchmark-json={results}",
    )
    assert run_python("-c", MADE_UP_RUN, "benchmarks/test_history.py", *options).returncode == 0
    assert run_python("benchmarks/history_page.py", results).returncode == 0
    page = (tmp_path / "index.html").read_text("utf-8")
    assert page.count("<svg") == page.count(">instructions<") == 3
    assert re.findall("<li>.*?</li>", page) == [
        '<li><a href="#concave_majorant">concave_majorant</a>: '
        '<span class="slower">1.03 times more instructions</span>, '
        "from base to a</li>",
        '<li><a href="#finite_sf">finite_sf</a>: <span class="slower">1.2 times slower</span>, '
        "from base to a</li>",
    ]
    assert not re.search("<script|<link|<img", page)


@pytest.mark.skipif(not shutil.which("git"), reason="needs Git")
def test_bisection_names_the_commit_and_leaves_the_checkout_alone(tmp_path):
    def git(*arguments):
        who = ("-c", "user.name=test", "-c", "user.email=test@example.org")
        return subprocess.check_output(["git", *who, *arguments], cwd=tmp_path, text=True).strip()

    git("init", "-q")
    for number in range(9):
        (tmp_path / "seconds").write_text("2" if number >= 6 else "1")
        git("add", ".")
        git("commit", "-q", "--allow-empty", "-m", f"Change {number}")
    files = sorted(tmp_path.rglob("*"))
    judge = ["sh", "-c", "test $(git show BISECT_HEAD:seconds) = 1"]
    found = first_bad_commit(tmp_path, git("rev-parse", "@~8"), git("rev-parse", "@"), judge)
    assert found == git("log", "-1", "--format=%h Change 6", "@~2")
    assert sorted(tmp_path.rglob("*")) == files
    ends = git("rev-parse", "@~3"), git("rev-parse", "@~2")
    assert first_bad_commit(tmp_path, *ends, ["false"]) == found
    with pytest.raises(RuntimeError, match="ancestor"):
        first_bad_commit(tmp_path, *ends[::-1], judge)


@pytest.mark.parametrize(("error", "status"), [(RuntimeError, 125), (KeyError, 128)])
def test_a_commit_that_cannot_be_measured_is_not_blamed(monkeypatch, error, status):
    def fail(*_):
        raise error

    monkeypatch.setattr(subprocess, "check_output", lambda *_, **__: "a commit")
    monkeypatch.setattr(find_slowdown, "slowdown_of", fail)
    assert find_slowdown.judge("good", "cdf", "time", 1.1) == status


def test_a_build_may_print_on_import_and_gets_its_bytecode(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(bbcm.__file__).parent, tmp_path / "bbcm", ignore=ignored)
    with (tmp_path / "bbcm" / "__init__.py").open("a") as file:
        file.write("print('hello')\n")
    for name in ("moment", "import_bbcm")[: 1 + hasattr(os, "fork")]:
        with closing(Worker(tmp_path, name)) as worker:
            assert worker.is_right()
    assert list(tmp_path.glob("bbcm/monotonicity/__pycache__/*.pyc"))


def test_without_valgrind_the_counter_says_what_to_install(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    with pytest.raises(RuntimeError, match=r"apt-get install valgrind.*conda-forge"):
        counting.counts(Path(), ["cdf"])


DUMP = """ob=/lib/one.so
fn=caller
10 5
cfn=callee
calls=1 20
11 7
{} 30
fn=callee
20 7
totals: 42
"""


def test_a_count_must_add_up_to_callgrinds_own_total():
    assert counting.read_dump(DUMP.format(12)) == {"caller (one)": 35, "callee (one)": 7}
    for dump in (DUMP.format("+1"), DUMP.format("*"), DUMP.format(12).partition("totals")[0]):
        with pytest.raises(RuntimeError, match="Callgrind's totals"):
            counting.read_dump(dump)


@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="Valgrind cannot run it")
@pytest.mark.skipif(not shutil.which("valgrind"), reason="needs Valgrind, which .ci/run installs")
def test_the_counter_counts_a_case_and_names_its_functions():
    found = counting.counts(Path(bbcm.__file__).parents[1], ["concave_majorant", "no such case"])
    assert "KeyError" in found["no such case"].error
    assert 15 < found["concave_majorant"].per_item < 100
    assert "find_vertices (_compiled)" in found["concave_majorant"].functions
