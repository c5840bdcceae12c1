"""Each case in turns with what a user could do without bbcm: `make bench`."""

from contextlib import ExitStack, closing
from statistics import median

import pytest
import track
from cases import CASES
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


def times_faster(about, seconds, theirs, peer):
    return paired_ratio(theirs[peer], seconds) * about["items"] / about["peers"][peer][1]


@pytest.mark.benchmark(timer=workers_clock)
@pytest.mark.parametrize("name", CASES)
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
    for peer, (peer_name, items, floor) in enumerate(about["peers"]):
        ratio = times_faster(about, seconds, theirs, peer)
        if floor and ratio < floor:
            ratio = track.majority(ratio, lambda p=peer: times_faster(*measure(name), p), floor)
        benchmark.extra_info[peer_name] = ratio
        shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
        verdict = "MISSED" * (ratio < (floor or 0))
        time = duration(median(theirs[peer]) / items)
        report.append(
            ROW(
                *label,
                peer_name,
                time,
                shown,
                f"{floor:.2g}" if floor and floor < 10 else floor or "",
                verdict,
            )
        )
        missed += report[-1:] * bool(verdict)
        label = ("", "", "")
    if missed:
        pytest.fail("\n".join(missed), pytrace=False)
