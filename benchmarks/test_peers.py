"""Each case in turns with what a user could do without bbcm: `make bench`."""

from statistics import median

import pytest
from cases import CASES
from cases.case import settle_allocator
from timing import duration, paired_ratio, rounds_for, seconds_of

ROW = "{:<28}{:>9}  {:<40}{:>9}{:>13}{:>7} {}".format
SECONDS_A_CASE = 3


@pytest.mark.parametrize("name", CASES)
def test_beside_peers(benchmark, report, name):
    settle_allocator()
    case = CASES[name]()
    runs = [peer.run for peer in case.peers]
    if not benchmark.enabled:
        assert case.is_right(benchmark(case.run))
        for run in runs:
            run()
        return
    assert case.is_right(case.run())
    first_round = sum(map(seconds_of, [case.run, *runs]))
    rounds = []

    def time_peers():
        rounds.append([seconds_of(run) for run in runs])

    benchmark.pedantic(case.run, setup=time_peers, rounds=rounds_for(first_round, SECONDS_A_CASE))
    own = [seconds / case.items for seconds in benchmark.stats.stats.data]
    if not report:
        report.append(ROW("case", "bbcm", "peer", "", "times faster", "floor", ""))
    label = (name, duration(median(own)))
    for peer, times in zip(case.peers, zip(*rounds, strict=True), strict=True):
        theirs = [seconds / (peer.items or case.items) for seconds in times]
        ratio = benchmark.extra_info[peer.name] = paired_ratio(theirs, own)
        shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
        verdict = "missed" * (ratio < (peer.floor or 0))
        report.append(
            ROW(*label, peer.name, duration(median(theirs)), shown, peer.floor or "", verdict)
        )
        label = ("", "")
