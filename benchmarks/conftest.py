"""Times each function in turns with its peer, so that both meet the same noise."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

import bbcm

_results: dict[str, dict[str, Any]] = {}


@pytest.fixture(scope="session", autouse=True)
def _settled_allocator() -> None:
    """Once glibc has freed a large block it keeps smaller ones for reuse. Until then NumPy's
    temporaries cost page faults, and a peer's time would depend on what ran before it."""
    np.empty(30 << 20, np.uint8)


@pytest.fixture
def versus(benchmark: Any, request: pytest.FixtureRequest) -> Callable[..., Any]:
    """Benchmark `ours`, and record how many times faster it is than `peer`, item for item.

    `floor` is the ratio that the project aims to stay above. If the real peer is too slow to
    repeat, `timed_once` is its seconds, for the report; `peer` is then a small piece of the same
    work, and gives the steadier ratio that is tracked. Returns what `ours` returned.
    """

    def run(
        ours: Callable[[], Any],
        peer: Callable[[], Any],
        peer_name: str,
        *,
        items: int = 1,
        peer_items: int | None = None,
        floor: float | None = None,
        rounds: int = 25,
        timed_once: float | None = None,
    ) -> Any:
        peer_seconds = []

        def time_peer() -> None:
            start = time.perf_counter()
            peer()
            peer_seconds.append(time.perf_counter() - start)

        if benchmark.enabled and rounds > 3:
            ours()  # caches and page tables
        result = benchmark.pedantic(ours, setup=time_peer, rounds=rounds)
        if benchmark.enabled:
            own = [seconds / items for seconds in benchmark.stats.stats.data]
            peers = [seconds / (peer_items or items) for seconds in peer_seconds]
            tracked = statistics.median(p / o for p, o in zip(peers, own, strict=True))
            benchmark.extra_info.update(
                seconds=statistics.median(own),
                peer=peer_name,
                peer_seconds=timed_once or statistics.median(peers),
                ratio=timed_once / statistics.median(own) if timed_once else tracked,
                tracked=tracked,
                floor=floor,
            )
            _results[request.node.name.removeprefix("test_")] = benchmark.extra_info
        return result

    return run


def _duration(seconds: float) -> str:
    units = (("s", 1), ("ms", 1e-3), ("us", 1e-6))
    name, size = next((unit for unit in units if seconds >= unit[1]), ("ns", 1e-9))
    return f"{seconds / size:.3g} {name}"


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter: Any) -> None:
    if not _results:
        return
    terminalreporter.section(f"per item, beside the peer (kernel: {bbcm.kernel()})")
    row = "{:<30} {:>9}  {:<34} {:>9} {:>8} {:>6} {}".format
    terminalreporter.line(row("benchmark", "bbcm", "peer", "", "ratio", "floor", ""))
    for name, result in _results.items():
        ours, peer = _duration(result["seconds"]), _duration(result["peer_seconds"])
        ratio, floor = result["ratio"], result["floor"]
        verdict = "missed" if floor and ratio < floor else ""
        shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
        terminalreporter.line(row(name, ours, result["peer"], peer, shown, floor or "", verdict))
