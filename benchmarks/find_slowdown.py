"""Names the commit that slowed a case: `make bench-bisect`."""

from __future__ import annotations

import argparse
import math
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import track
from cases import CASES

CANNOT_TELL = 125  # the exit status that makes `git bisect run` skip a commit


def first_bad_commit(repository: Path, good: str, bad: str, judge: list[str]) -> str:
    """Bisect in a scratch clone. The command `judge` finds the commit to try in BISECT_HEAD."""
    with tempfile.TemporaryDirectory() as clone:
        subprocess.run(["git", "clone", "-q", "--shared", "-n", repository, clone], check=True)
        git = partial(subprocess.run, cwd=clone, text=True, check=True)
        git(["git", "bisect", "start", "--no-checkout", bad, good])
        if git(["git", "bisect", "run", *judge], check=False).returncode:
            raise RuntimeError("the commits that are left cannot be built or timed")
        log = git(["git", "log", "-1", "--format=%h %s", "refs/bisect/bad"], capture_output=True)
    return log.stdout.strip()


def slowdown_of(revision: str, good: str, case: str, limit: float) -> float:
    measure = partial(track.slowdown, track.built(good), track.built(revision), case)
    ratio = track.majority(measure(), measure, limit)
    print(f"{case} takes {ratio:.2f} times as long at {revision[:12]}", flush=True)
    return ratio


def judge(good: str, case: str, limit: float) -> int:
    commit = subprocess.check_output(["git", "rev-parse", "BISECT_HEAD"], text=True).strip()
    try:
        return int(slowdown_of(commit, good, case, limit) > limit)
    except RuntimeError as error:
        print(error, file=sys.stderr)
        return CANNOT_TELL


def search(good: str, bad: str, case: str) -> str:
    good, bad = track.commit_of(good), track.commit_of(bad)
    if (ratio := slowdown_of(bad, good, case, track.SLOWER)) <= track.SLOWER:
        raise RuntimeError(f"{case} is not over {track.SLOWER - 1:.0%} slower than at GOOD")
    limit = f"--judge={math.sqrt(ratio)}"  # half of the way, so noise misleads the least
    command = [sys.executable, str(Path(__file__).resolve()), good, bad, case, limit]
    return first_bad_commit(track.ROOT, good, bad, command)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("good", "bad", "case"):
        parser.add_argument(name)
    parser.add_argument("--judge", type=float, help="the limit, in a step of `git bisect run`")
    given = parser.parse_args()
    if not given.good or given.case not in CASES:
        parser.error(f"it needs GOOD=revision, and ONLY= one of {', '.join(CASES)}")
    if given.judge:
        sys.exit(judge(given.good, given.case, given.judge))
    try:
        print(f"\n{given.case} was slowed by {search(given.good, given.bad, given.case)}")
    except (RuntimeError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
