"""What a benchmark is."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple


class Peer(NamedTuple):
    name: str
    run: Callable[[], Any]
    items: int | None = None  # if it does fewer than the case, to keep the rounds short
    floor: float | None = None  # `make bench` fails under this ratio


class Case(NamedTuple):
    run: Callable[[], Any]
    is_right: Callable[[Any], Any]  # of what `run` returns
    peers: list[Peer]
    items: int = 1


CASES: dict[str, Callable[[], Case]] = {}


def case(**variants: tuple[Any, ...]) -> Callable[[Callable[..., Case]], Callable[..., Case]]:
    """Register a function under its own name, or under each in `variants` with its arguments."""

    def register(make: Callable[..., Case]) -> Callable[..., Case]:
        for name, arguments in (variants or {make.__name__: ()}).items():
            CASES[name] = partial(make, *arguments)
        return make

    return register


def near(value: Any, expected: float, tolerance: float) -> bool:
    return abs(float(value) - expected) <= tolerance
