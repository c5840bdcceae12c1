"""The one loop that resamples: in blocks, on threads, and with a progress bar."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from bbcm._arguments import generator
from bbcm._dispatch import standard_floats
from bbcm._law import current_workers
from bbcm._progress import Bar, progress_bar

MAX_RESAMPLES = 10**9
# A block of draws takes under a megabyte, unless one draw does. Ctrl-C is answered between blocks.
_NUMBERS_IN_A_BLOCK = 120_000
_NUMBERS_IN_ALL_THREADS = 2**27

Measure = TypeVar("Measure")


class Source(Protocol):
    size: int  # about how many numbers one draw holds

    def draw(self, rng: np.random.Generator, count: int) -> Any: ...


class Resampling(NamedTuple):
    draws: int
    rng: np.random.Generator
    bar: Bar  # which expects that many draws for each sample, until it is told otherwise

    def run(
        self,
        source: Source,
        draws: int,
        measure: Callable[[Any], Measure],
        keep: Callable[[int, Measure], None],
    ) -> None:
        """Draw blocks of noise, measure each, and keep that with the number of its first draw.

        The blocks take their random numbers in turn, so they are the same on any number of
        threads. Only `measure` runs on several at once.
        """
        block = max(1, _NUMBERS_IN_A_BLOCK // source.size)
        starts = range(0, draws, block)
        pending, drawing, keeping = iter(starts), threading.Lock(), threading.Lock()
        has_failed = False

        def work() -> None:
            nonlocal has_failed
            try:
                with standard_floats(), np.errstate(all="ignore"):  # each thread has its own
                    while not has_failed:
                        with drawing:
                            if (start := next(pending, None)) is None:
                                return
                            noise = source.draw(self.rng, count := min(block, draws - start))
                        found = measure(noise)
                        del noise  # before the next block is drawn
                        with keeping:
                            keep(start, found)
                            self.bar.advance(count)
            except BaseException:
                has_failed = True
                raise

        threads = min(current_workers(), len(starts), _NUMBERS_IN_ALL_THREADS // source.size)
        if threads <= 1:
            return work()
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(threads - 1) as pool:
            try:
                others = [pool.submit(work) for _ in range(threads - 1)]
                work()
                for other in others:
                    other.result()
            finally:
                has_failed = True  # if Ctrl-C came outside `work`

    def extra(self, source: Source, draws: int, measure: Callable[[Any], Any]) -> Any:
        """The measures of some draws that no p-value counts, in order."""
        self.bar.expect(draws)
        found: dict[int, Any] = {}
        self.run(source, draws, measure, found.__setitem__)
        return np.concatenate([found[start] for start in sorted(found)])

    def expect(self, simulations: int, samples: int) -> None:
        """So many samples need so many simulations, where the bar expected one each."""
        self.bar.expect((simulations - samples) * self.draws)


@contextlib.contextmanager
def resampling_of(draws: int, rng: Any, progress: bool, samples: int) -> Iterator[Resampling]:
    source = generator(rng)
    with progress_bar(progress, draws * samples, "draws", unit_scale=True) as bar:
        yield Resampling(draws, source, bar)
        bar.finish()
