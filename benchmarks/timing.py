"""What both kinds of benchmark share."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any


def seconds_of(run: Callable[[], Any]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def rounds_for(seconds_a_round: float, budget: float) -> int:
    return max(3, min(60, int(budget / seconds_a_round)))


def paired_ratio(tops: Sequence[float], bottoms: Sequence[float]) -> float:
    """The two were timed in turns, so each pair met the same noise."""
    return statistics.median(top / bottom for top, bottom in zip(tops, bottoms, strict=True))


def duration(seconds: float) -> str:
    units = (("s", 1), ("ms", 1e-3), ("us", 1e-6))
    name, size = next((unit for unit in units if seconds >= unit[1]), ("ns", 1e-9))
    return f"{seconds / size:.3g} {name}"
