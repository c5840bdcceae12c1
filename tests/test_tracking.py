"""The verdicts of `make bench-check`, on made-up measurements, and its worker."""

import re
import shutil
from contextlib import closing
from pathlib import Path

import pytest
import track
from support import run_python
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
    tries = iter(ratios)
    assert track.verdict(track.settled(next(tries), lambda: next(tries)), MB, MB) == expected
    assert next(tries, None) is None


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [(50 * MB, 55 * MB, ""), (50 * MB, 61 * MB, "LARGER"), (100, 9000, "")],
)
def test_memory(old, new, expected):
    assert track.verdict(1, old, new) == expected


@pytest.mark.skipif(not shutil.which("git"), reason="needs Git")
def test_an_unknown_revision_is_refused():
    with pytest.raises(RuntimeError, match="rev-parse"):
        track.built("no-such-revision")


def test_a_worker_times_a_case_and_finds_its_peak():
    with closing(Worker(Path(bbcm.__file__).parents[1])) as worker:
        assert 8 * MB < worker.load("rvs")["peak"] < 9 * MB
        assert worker.time() > 0


MADE_UP_RUN = """
import sys
sys.path.insert(0, "benchmarks")
import pytest, track, worker

class MadeUp:
    def __init__(self, library):
        self.is_base = library == "base"
    def load(self, name):
        self.seconds = 1.2 if name == "finite_sf" and not self.is_base else 1.0
        is_lacking = name == "moment" and self.is_base
        return {"error": "new"} if is_lacking else {"items": 1, "seconds": 1, "peak": 1}
    def time(self):
        return self.seconds
    def close(self):
        pass

track.built, worker.Worker = str, MadeUp
sys.exit(pytest.main(["-q", "benchmarks/test_base.py", "--base=base", "-k", sys.argv[1]]))
"""


@pytest.mark.parametrize(
    ("cases", "status", "line"),
    [("rvs or moment", 0, r"moment +not in the base"), ("finite_sf", 1, r"\+20% .* SLOWER")],
)
def test_a_new_case_is_listed_and_a_slow_one_fails(cases, status, line):
    done = run_python("-c", MADE_UP_RUN, cases)
    assert done.returncode == status, done.stdout
    assert re.search(line, done.stdout)
