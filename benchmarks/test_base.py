"""Each case on the working tree, in turns with another revision: `make bench-check`."""

from contextlib import closing
from statistics import median

import pytest
import track
from timing import duration, in_turns, ratios_of, record, workers_clock
from worker import WORKING_TREE, Worker

ROW = "{:<32}{:>9}{:>9}{:>8}{:>10}{:>10}  {}".format


@pytest.mark.benchmark(timer=workers_clock)
def test_against_base(request, report, base, compared, name):
    if not report:
        report.append(ROW("time an item", "base", "now", "change", "base MB", "now MB", ""))
    with closing(Worker(base, name)) as old, closing(Worker(WORKING_TREE, name)) as new:
        assert "error" not in new.about, new.about["error"]
        if "error" in old.about:
            report.append(f"{name:<32}not in the base: {old.about['error']:.60}")
            return
        before, after = in_turns([old, new], track.SECONDS_A_TRY)
        peaks = old.peak(), new.peak()
    compared.append(name)
    benchmark = request.getfixturevalue("benchmark")  # only now, as it warns if it goes unused
    record(benchmark, after)
    ratio, is_slower = track.settled(
        ratios_of(after, before), lambda: track.slowdowns(base, WORKING_TREE, name)
    )
    verdict = track.verdict(is_slower, *peaks)
    doubt = "too noisy to tell" * (ratio > track.SLOWER and not is_slower)
    benchmark.extra_info.update(ratio=ratio, base_peak=peaks[0], peak=peaks[1])
    seconds = median(before) / old.about["items"]
    times, megabytes = map(duration, (seconds, seconds * ratio)), (f"{p / 1e6:.1f}" for p in peaks)
    report.append(ROW(name, *times, f"{ratio - 1:+.0%}", *megabytes, verdict or doubt))
    if verdict:
        pytest.fail(report[-1], pytrace=False)
