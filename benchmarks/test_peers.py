"""Each case in turns with what a user could do without bbcm: `make bench`."""

import math
from contextlib import ExitStack, closing
from statistics import median

import pytest
import track
from cases import CASES, THREADED
from cases.threads import floor_beside
from timing import duration, in_turns, paired_ratio, record, workers_clock
from worker import WORKING_TREE, Worker

ROW = "{:<32}{:>9}{:>12}  {:<42}{:>9}{:>13}{:>7} {}".format
SECONDS_A_CASE = 3


def measure(name):
    """What the case says of itself, its seconds, and each peer's; all from new processes."""
    with ExitStack() as stack:
        own = stack.enter_context(closing(Worker(WORKING_TREE, name)))
        assert "error" not in own.about, own.about["error"]
        peers = [
            stack.enter_context(closing(Worker(WORKING_TREE, name, peer)))
            for peer in range(len(own.about["peers"]))
        ]
        seconds, *theirs = in_turns([own, *peers], SECONDS_A_CASE)
        assert own.is_right(), f"{name} gives a wrong answer"
    return own.about, seconds, theirs


def standing(name, about, seconds, theirs, peer):
    """How many times faster than that peer the case is, and the floor of that, or None."""
    _, items, floor = about["peers"][peer]
    if floor and name.endswith(THREADED):
        floor = floor_beside(paired_ratio(*theirs[-2:]), floor)
    return paired_ratio(theirs[peer], seconds) * about["items"] / items, floor


def settled(name, measured, peer):
    """The same; but under the floor, the median of tries in new processes, by their margin."""
    tries = [standing(name, *measured, peer)]

    def margin(ratio, floor):
        return ratio / floor if floor else math.inf

    def again():
        tries.append(standing(name, *measure(name), peer))
        return margin(*tries[-1])

    if margin(*tries[0]) < 1:
        track.majority(margin(*tries[0]), again, 1)
    return sorted(tries, key=lambda one: margin(*one))[len(tries) // 2]


@pytest.mark.benchmark(timer=workers_clock)
def test_beside_peers(benchmark, report, name):
    if not benchmark.enabled:
        case = CASES[name]()
        assert case.is_right(benchmark(case.run))
        for peer in case.peers:
            peer.run()
        return
    about, seconds, theirs = measure(name)
    record(benchmark, seconds)
    if not report:
        report.append(ROW("case", "bbcm", "first call", "peer", "", "times faster", "floor", ""))
    label = (name, *(duration(s / about["items"]) for s in (median(seconds), about["seconds"])))
    missed = []
    for peer, (peer_name, items, has_floor) in enumerate(about["peers"]):
        if peer_name.startswith("the control"):
            continue
        ratio, floor = settled(name, (about, seconds, theirs), peer)
        benchmark.extra_info[peer_name] = ratio
        shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
        verdict = "MISSED" * (ratio < (floor or 0))
        if has_floor and floor is None:
            verdict = "not measured: the control found no second core"
        time, limit = duration(median(theirs[peer]) / items), f"{floor:.3g}" if floor else ""
        report.append(ROW(*label, peer_name, time, shown, limit, verdict))
        missed += report[-1:] * (verdict == "MISSED")
        label = ("", "", "")
    if missed:
        pytest.fail("\n".join(missed), pytrace=False)
