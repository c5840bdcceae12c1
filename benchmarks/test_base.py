"""Each case on the working tree, in turns with another revision: `make bench-check`."""

from contextlib import closing, contextmanager
from statistics import median

import pytest
import track
from cases import CASES
from timing import duration, paired_ratio, rounds_for
from worker import Worker

ROW = "{:<28}{:>9}{:>9}{:>8}{:>10}{:>10}  {}".format
SECONDS_A_CASE = 1.5
# The time that the working tree's worker has reported, so that the pipe's delay is left out.
_clock = [0.0]


@contextmanager
def new_workers(base):
    with closing(Worker(base)) as old, closing(Worker(track.ROOT / "src")) as new:
        yield old, new


@pytest.fixture(scope="session")
def base(pytestconfig):
    if not (revision := pytestconfig.getoption("base")):
        pytest.skip("needs --base")
    try:
        return track.built(revision)
    except RuntimeError as error:
        pytest.exit(f"cannot build BASE={revision}: {error}")


@pytest.fixture(scope="session")
def workers(base, report):
    report.append(ROW("case", "base", "now", "change", "base MB", "now MB", ""))
    with new_workers(base) as pair:
        yield pair


@pytest.mark.benchmark(timer=lambda: _clock[0])
@pytest.mark.parametrize("name", CASES)
def test_against_base(request, report, base, workers, name):
    old, new = workers
    before, after = old.load(name), new.load(name)
    assert "error" not in after, after["error"]
    if "error" in before:
        report.append(f"{name:<28}not in the base: {before['error']:.60}")
        return
    benchmark = request.getfixturevalue("benchmark")  # only now, as it warns if it goes unused
    rounds, old_times = rounds_for(before["seconds"] + after["seconds"], SECONDS_A_CASE), []

    def time_new():
        _clock[0] += new.time()

    def again():
        with new_workers(base) as pair:
            for worker in pair:
                worker.load(name)
            # More rounds than at first, and each build goes first in half of them.
            forth = [[worker.time() for worker in pair] for _ in range(max(rounds, 6))]
            back = [[worker.time() for worker in pair[::-1]][::-1] for _ in forth]
        olds, news = zip(*forth, *back, strict=True)
        return paired_ratio(news, olds)

    benchmark.pedantic(time_new, setup=lambda: old_times.append(old.time()), rounds=rounds)
    ratio = track.settled(paired_ratio(benchmark.stats.stats.data, old_times), again)
    verdict = track.verdict(ratio, before["peak"], after["peak"])
    benchmark.extra_info.update(ratio=ratio, peak=after["peak"], base_peak=before["peak"])
    seconds = median(old_times) / before["items"]
    peaks = (f"{found['peak'] / 1e6:.1f}" for found in (before, after))
    report.append(
        ROW(
            name, duration(seconds), duration(seconds * ratio), f"{ratio - 1:+.0%}", *peaks, verdict
        )
    )
    if verdict:
        pytest.fail(report[-1], pytrace=False)
