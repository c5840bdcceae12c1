"""Builds a revision to compare with, and judges what was measured."""

from __future__ import annotations

import math
import statistics
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from timing import in_turns, ratios_of
from worker import ROOT, Worker

SECONDS_A_TRY = 1.5
# Between no change and a fifth, so that noise hides neither.
SLOWER = 1.12
RETRIES = 4
# On a busy machine one try of a long case can be off by a third. So a slowdown must also pass a
# sign test at this level, on the rounds of up to so many tries.
FALSE_ALARM, MOST_TRIES = 1e-3, 9
LARGER, LEAST_BYTES = 1.2, 1 << 20


def releases() -> dict[str, str]:
    """Each line of releases.txt is a commit, and then the version that it was, if it has one."""
    lines = map(str.split, Path(__file__).with_name("releases.txt").read_text().splitlines())
    return {words[-1]: words[0] for words in lines if words}


def commit_of(revision: str) -> str:
    """Of a release's version, or of anything that Git takes."""
    commit = releases().get(revision, revision)
    try:
        return _run("git", "rev-parse", "--verify", f"{commit}^{{commit}}").strip()
    except RuntimeError as error:
        raise RuntimeError(f"{error}The releases are {', '.join(releases())}.") from None


def built(revision: str) -> Path:
    """A folder with that revision's bbcm in it. It is kept for the next time."""
    commit = commit_of(revision)
    library = ROOT / "build" / "base" / f"{commit[:12]}-{sysconfig.get_config_var('SOABI')}"
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=library.parent) as name:
            archive, target = f"{name}/source.tar", f"{name}/library"
            _run("git", "archive", "--prefix=bbcm/", "--output", archive, commit)
            _run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, archive)
            Path(target).rename(library)  # so that a build cut short is never used
    return library


def _run(*command: str) -> str:
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"`{' '.join(command)}` failed:\n{done.stderr}")
    return done.stdout


def slowdowns(old: Path, new: Path, case: str) -> list[float]:
    """In each round of new processes, the time of a case on the new build over that on the old."""
    with closing(Worker(old, case)) as first, closing(Worker(new, case)) as second:
        if error := first.about.get("error") or second.about.get("error"):
            raise RuntimeError(f"a build cannot run {case}: {error}")
        before, after = in_turns([first, second], SECONDS_A_TRY)
    return ratios_of(after, before)


def majority(ratio: float, again: Callable[[], float], limit: float) -> float:
    """A process can be unlucky in its pages for as long as it lives. So a ratio is measured `again`
    in new ones, until a majority of all the tries lies on one side of the limit."""
    ratios = [ratio]
    while max(sum(r > limit for r in ratios), sum(r <= limit for r in ratios)) <= RETRIES / 2:
        ratios.append(again())
    return statistics.median(ratios)


def settled(first: list[float], again: Callable[[], list[float]]) -> tuple[float, bool]:
    """The new time over the old, with more tries if it is suspect; and whether it is SLOWER.
    A try is the ratios of its rounds."""
    tries = [first]

    def once_more() -> float:
        tries.append(again())
        return statistics.median(tries[-1])

    if (ratio := statistics.median(first)) > (1 + SLOWER) / 2:
        ratio = majority(ratio, once_more, SLOWER)
    while ratio > SLOWER and chance_of_noise(tries) > FALSE_ALARM and len(tries) < MOST_TRIES:
        once_more()
        ratio = statistics.median(map(statistics.median, tries))
    return ratio, ratio > SLOWER and chance_of_noise(tries) <= FALSE_ALARM


def chance_of_noise(tries: list[list[float]]) -> float:
    """That so many rounds or more would be slower, if each were a toss of a coin."""
    rounds, slower = sum(map(len, tries)), sum(ratio > 1 for one in tries for ratio in one)
    return sum(math.comb(rounds, k) for k in range(slower, rounds + 1)) / 2**rounds


def verdict(is_slower: bool, old_peak: int, new_peak: int) -> str:
    """Empty if all is well."""
    is_larger = new_peak > max(LARGER * old_peak, old_peak + LEAST_BYTES)
    return " ".join(["SLOWER"] * is_slower + ["LARGER"] * is_larger)
