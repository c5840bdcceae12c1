"""The bar of `progress=True`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

# Takes the number of items just finished.
Tick: TypeAlias = Callable[[int], Any]


def no_tick(_: int) -> None:
    pass


@contextmanager
def progress_bar(is_shown: bool, total: int, unit: str, **options: Any) -> Iterator[Tick]:
    """The bar ends with the block, on Ctrl-C too."""
    if not is_shown:
        yield no_tick
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=f" {unit}", **options) as bar:
        yield bar.update
