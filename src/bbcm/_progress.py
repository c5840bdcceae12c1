"""The bar of `progress=True`."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeAlias

# Takes the number of items just finished.
Tick: TypeAlias = Callable[[int], Any]


def no_tick(_: int) -> None:
    pass


class Bar:
    """It appears when it is first advanced, and ends with its block, on Ctrl-C too.

    If it cannot be drawn, as when standard error is closed or None, the work goes on without it.
    """

    def __init__(
        self, is_shown: bool = False, total: int = 0, unit: str = "", **options: Any
    ) -> None:
        self._is_shown, self._total, self._options = is_shown, total, options | {"unit": f" {unit}"}
        self._shown: Any = None

    def __enter__(self) -> Bar:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown is not None:
            with contextlib.suppress(Exception):
                self._shown.close()

    def advance(self, count: int) -> None:
        if not self._is_shown:
            return
        try:
            if self._shown is None:
                self._shown = _tqdm()(total=self._total, miniters=1, **self._options)
            self._shown.total = self._total
            self._shown.update(count)
        except Exception:
            self._is_shown = False

    def expect(self, more: int) -> None:
        """Change the total."""
        self._total += more

    def finish(self) -> None:
        """What has not been done was not needed."""
        if self._shown is not None:
            self._shown.total = self._shown.n


@functools.cache
def _tqdm() -> Any:
    from tqdm.auto import tqdm
    from tqdm.std import TqdmDefaultWriteLock

    class Display(tqdm):  # type: ignore[misc]
        monitor_interval = 0  # or a thread of tqdm's own would draw it too
        # The half of tqdm's lock that is for threads, so that a user's bars still take turns with
        # this one. To make the other half would fix multiprocessing's start method.
        _lock = TqdmDefaultWriteLock.th_lock

        def refresh(self, *_: Any, **__: Any) -> Any:
            with self._lock:  # tqdm's own acquire and release would leave it held on Ctrl-C
                return super().refresh(nolock=True)

        def display(self, *arguments: Any, **options: Any) -> Any:
            """It must not raise: `tqdm.write` and a finalizer call it too."""
            with contextlib.suppress(Exception):
                if hasattr(self, "container"):  # a notebook's widget keeps its first length
                    self.container.children[1].max = self.total
                return super().display(*arguments, **options)

    return Display


def progress_bar(is_shown: bool, total: int, unit: str, **options: Any) -> Bar:
    """One that appears at once."""
    bar = Bar(is_shown, total, unit, **options)
    bar.advance(0)
    return bar
