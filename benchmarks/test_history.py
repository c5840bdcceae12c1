"""Each case on several revisions, in turns: `make bench-history`."""

import functools
from contextlib import ExitStack, closing

import counting
import pytest
import track
from timing import in_turns, record, workers_clock
from worker import Worker

TRIES = 3  # in new processes, whose luck is a part of the noise


@pytest.fixture(scope="session")
def builds(pytestconfig):
    try:
        return {one: track.built(one) for one in pytestconfig.getoption("revisions").split()}
    except RuntimeError as error:
        pytest.exit(f"cannot build REVISIONS: {error}", 1)


@pytest.fixture(scope="session")
def counts(request, builds, report):
    """Each revision's instructions, for the chosen cases."""
    chosen = [item.callspec.params["name"] for item in request.session.items]
    try:
        return dict(zip(builds, counting.counts_of_builds(builds.values(), chosen), strict=True))
    except RuntimeError as error:
        report.append(f"The history has times alone: {error}")
        return {}


@pytest.fixture(scope="session")
def tries_of(builds):
    """For a case: its items, and each try's seconds on each revision that can run it."""

    @functools.cache
    def measure(name):
        items, tries = 1, {}
        for _ in range(TRIES):
            with ExitStack() as stack:
                workers = {
                    revision: stack.enter_context(closing(Worker(library, name)))
                    for revision, library in builds.items()
                }
                able = {key: one for key, one in workers.items() if "error" not in one.about}
                if not able:
                    break
                times = in_turns(list(able.values()), track.SECONDS_A_TRY)
                for (revision, worker), seconds in zip(able.items(), times, strict=True):
                    items = worker.about["items"]
                    tries.setdefault(revision, []).append(seconds)
        return items, tries

    return measure


@pytest.mark.benchmark(timer=workers_clock)
def test_history(request, counts, tries_of, name, revision):
    items, tries = tries_of(name)
    if revision not in tries:
        pytest.skip("this revision cannot run the case")
    benchmark = request.getfixturevalue("benchmark")
    record(benchmark, [seconds for one in tries[revision] for seconds in one])
    benchmark.extra_info.update(
        items=items,
        rounds_of_tries=list(map(len, tries[revision])),
        revisions=request.config.getoption("revisions").split(),
    )
    if (count := counts.get(revision, {}).get(name)) and not count.error:
        benchmark.extra_info["instructions"] = count.per_item
