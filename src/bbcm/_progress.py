"""The bar of `progress=True`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

# Takes the number of items just finished.
Tick: TypeAlias = Callable[[int], Any]


def no_tick(_: int) -> None:
    pass


class Bar:
    """Without a tqdm to drive, it does nothing."""

    def __init__(self, shown: Any = None) -> None:
        self._shown = shown
        self.advance: Tick = no_tick if shown is None else shown.update

    def expect(self, more: int) -> None:
        """Change the total."""
        if self._shown is not None:
            self._shown.total += more

    def finish(self) -> None:
        """What has not been done was not needed."""
        if self._shown is not None:
            self._shown.total = self._shown.n


@contextmanager
def progress_bar(is_shown: bool, total: int, unit: str, **options: Any) -> Iterator[Bar]:
    """The bar ends with the block, on Ctrl-C too."""
    if not is_shown:
        yield Bar()
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=f" {unit}", **options) as shown:
        yield Bar(shown)
