"""How the benchmarks take their times, and hand them to pytest-benchmark."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any


def seconds_of(run: Callable[[], Any]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def in_turns(workers: Sequence[Any], budget: float) -> list[list[float]]:
    """Each worker's seconds in some rounds, about `budget` in all. The order alternates."""
    rounds = int(budget / sum(worker.about["seconds"] for worker in workers))
    times: dict[Any, list[float]] = {worker: [] for worker in workers}
    for turn in range(max(4, min(60, rounds))):
        for worker in workers[:: -1 if turn % 2 else 1]:
            times[worker].append(worker.time())
    return list(times.values())


_elapsed = [0.0]


def workers_clock() -> float:
    """The timer for pytest-benchmark: it moves only by the times that `record` is given."""
    return _elapsed[0]


def record(benchmark: Any, seconds: Sequence[float]) -> None:
    """Make a worker's times the rounds of that fixture, for its tables and its JSON."""
    pending = iter(seconds)

    def replay() -> None:
        _elapsed[0] += next(pending)

    benchmark.pedantic(replay, rounds=len(seconds))


def paired_ratio(tops: Sequence[float], bottoms: Sequence[float]) -> float:
    """The two were timed in turns, so each pair met the same noise."""
    return statistics.median(ratios_of(tops, bottoms))


def ratios_of(tops: Sequence[float], bottoms: Sequence[float]) -> list[float]:
    return [top / bottom for top, bottom in zip(tops, bottoms, strict=True)]


def duration(seconds: float) -> str:
    units = (("s", 1), ("ms", 1e-3), ("us", 1e-6))
    name, size = next((unit for unit in units if seconds >= unit[1]), ("ns", 1e-9))
    return f"{seconds / size:.3g} {name}"
