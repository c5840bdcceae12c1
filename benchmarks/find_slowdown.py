"""Names the commit that slowed a case: `make bench-bisect`."""

from __future__ import annotations

import argparse
import math
import statistics
import subprocess
import sys
import tempfile
import traceback
from functools import partial
from pathlib import Path

import counting
import selection
import track
from cases import CASES, why_not_counted

# What `git bisect run` makes of an exit status. It would take Python's own 1 for a bad commit.
GOOD, BAD, SKIP, ABORT = 0, 1, 125, 128


def first_bad_commit(repository: Path, good: str, bad: str, judge: list[str]) -> str:
    """Bisect in a scratch clone. The command `judge` finds the commit to try in BISECT_HEAD."""
    with tempfile.TemporaryDirectory() as clone:
        subprocess.run(["git", "clone", "-q", "--shared", "-n", repository, clone], check=True)
        git = partial(subprocess.run, cwd=clone, text=True, check=True)
        if git(["git", "merge-base", "--is-ancestor", good, bad], check=False).returncode:
            raise RuntimeError("GOOD must be an ancestor of BAD")
        # With a single suspect, Git has nothing to try, and sets no BISECT_HEAD.
        if (
            int(git(["git", "rev-list", "--count", bad, f"^{good}"], capture_output=True).stdout)
            > 1
        ):
            git(["git", "bisect", "start", "--no-checkout", bad, good])
            if git(["git", "bisect", "run", *judge], check=False).returncode:
                raise RuntimeError("the commits that are left, listed above, cannot be measured")
            bad = "refs/bisect/bad"
        return git(["git", "log", "-1", "--format=%h %s", bad], capture_output=True).stdout.strip()


def slowdown_of(revision: str, good: str, case: str, by: str, limit: float) -> float:
    builds = track.built(good), track.built(revision)
    if by == "count":
        old, new = (counting.counts(build, [case])[case] for build in builds)
        if error := old.error or new.error:
            raise RuntimeError(f"a build cannot run {case}: {error}")
        ratio = new.per_item / old.per_item
    else:

        def measure() -> float:
            return statistics.median(track.slowdowns(*builds, case))

        ratio = track.majority(measure(), measure, limit)
    print(f"{case} has {ratio:.3f} times GOOD's {by} at {revision[:12]}", flush=True)
    return ratio


def judge(good: str, case: str, by: str, limit: float) -> int:
    try:
        commit = subprocess.check_output(["git", "rev-parse", "BISECT_HEAD"], text=True).strip()
        return BAD if slowdown_of(commit, good, case, by, limit) > limit else GOOD
    except (RuntimeError, BrokenPipeError) as error:  # it cannot be built, or its worker dies
        print(error, file=sys.stderr)
        return SKIP
    except BaseException:
        traceback.print_exc()
        return ABORT


def search(good: str, bad: str, case: str, by: str) -> str:
    good, bad = track.commit_of(good), track.commit_of(bad)
    least = counting.GROWN if by == "count" else track.SLOWER
    if (ratio := slowdown_of(bad, good, case, by, least)) <= least:
        raise RuntimeError(f"the {by} of {case} is not over {least - 1:.0%} more than at GOOD")
    limit = f"--judge={math.sqrt(ratio)}"  # half of the way, so noise misleads the least
    command = [sys.executable, str(Path(__file__).resolve()), good, bad, case, f"--by={by}", limit]
    return first_bad_commit(track.ROOT, good, bad, command)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("good", "bad", "case"):
        parser.add_argument(name)
    parser.add_argument("--by", choices=["time", "count"], default="time")
    parser.add_argument("--judge", type=float, help="the limit, in a step of `git bisect run`")
    given = parser.parse_args()
    if not given.good:
        parser.error("it needs GOOD=revision")
    if given.case not in CASES:
        parser.error(f"ONLY must be one case's whole name. {selection.advice(given.case)}")
    if given.by == "count" and (reason := why_not_counted(given.case)):
        parser.error(f"{given.case} is not counted: {reason}")
    if given.judge:
        sys.exit(judge(given.good, given.case, given.by, given.judge))
    try:
        print(f"\n{given.case} was slowed by {search(given.good, given.bad, given.case, given.by)}")
    except (RuntimeError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
