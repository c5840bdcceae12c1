"""What a benchmark is."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple


class Peer(NamedTuple):
    name: str
    run: Callable[[], Any]
    items: int | None = None  # if it does fewer than the case, to keep the rounds short
    floor: float | None = None  # `make bench` fails under this ratio; but see threads.py


class Case(NamedTuple):
    run: Callable[[], Any]
    is_right: Callable[[Any], Any]  # of what `run` returns
    peers: list[Peer]
    items: int = 1


COUNTING = "BBCM_BENCH_COUNTING"  # the variable that is set in a process that counts
THREADED = "_two_workers"  # ends a name; every other case runs on one core
CASES: dict[str, Callable[[], Case]] = {}


def case(**variants: tuple[Any, ...]) -> Callable[[Callable[..., Case]], Callable[..., Case]]:
    """Register a function under its own name, or under each in `variants` with its arguments."""

    def register(make: Callable[..., Case]) -> Callable[..., Case]:
        for name, arguments in (variants or {make.__name__: ()}).items():
            CASES[name] = partial(make, *arguments)
        return make

    return register


def sized(timed: int, counted: int) -> int:
    """A size. Under Callgrind a call takes 50 times as long, and a smaller one counts as well."""
    return counted if os.environ.get(COUNTING) else timed


def near(value: Any, expected: float, tolerance: float) -> bool:
    return abs(float(value) - expected) <= tolerance


def why_not_counted(name: str) -> str:
    """Empty for a case that is counted."""
    if name.endswith(THREADED):
        return "Valgrind runs one thread at a time"
    if name.endswith(("_1e7", "_ten_million", "_grid_1e5", "seasonal_1e5")):
        return "another case differs only in size"
    return "it runs in another process" if name == "import_bbcm" else ""
