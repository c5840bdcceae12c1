"""The one loop that resamples: in blocks, on threads, and with a progress bar."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeVar

import numpy as np

from bbcm._arguments import Seed, generator
from bbcm._dispatch import standard_floats
from bbcm._law import current_workers
from bbcm._progress import Bar
from bbcm._threads import map_on_threads
from bbcm.monotonicity._resampling._buffers import Buffers

MAX_RESAMPLES = 10**9
# A block of draws takes under a megabyte, unless one draw does. Ctrl-C is answered between blocks.
_NUMBERS_IN_A_BLOCK = 120_000
_NUMBERS_IN_ALL_THREADS = 2**27

Measure = TypeVar("Measure")


class Source(Protocol):
    size: int  # about how many numbers one draw holds

    def draw(self, rng: np.random.Generator, count: int) -> Any:
        """The random numbers of so many draws."""


class Resampling:
    """The draws of one call: their number, generator, threads and progress bar.

    A call that makes no draws shows no bar.
    """

    def __init__(self, draws: int, seed: Seed, bar: Bar) -> None:
        """The bar expects that many draws for each sample, until it is told otherwise."""
        self.draws, self._seed, self.bar = draws, seed, bar
        self._buffers: dict[int, list[Buffers]] = {}  # idle ones, for the last size of draws alone

    def __enter__(self) -> Resampling:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:
            self.bar.finish()
        self.bar.__exit__()

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        return generator(self._seed)

    def run(
        self,
        source: Source,
        draws: int,
        measure: Callable[[Any], Measure],
        keep: Callable[[Measure], None],
    ) -> None:
        """Draw blocks of noise, measure each, and keep the measures in order.

        The blocks take their random numbers in turn, so they are the same on any number of
        threads. Only `measure` runs on several at once, and only the caller's thread keeps.
        """
        block, rng = max(1, _NUMBERS_IN_A_BLOCK // source.size), self.rng
        starts = range(0, draws, block)
        threads = min(current_workers(), len(starts), _NUMBERS_IN_ALL_THREADS // source.size)
        idle = self._buffers.get(source.size, [])
        idle += [Buffers() for _ in range(max(threads, 1) - len(idle))]
        self._buffers = {source.size: idle}

        @contextlib.contextmanager
        def setting() -> Iterator[None]:
            with standard_floats(), np.errstate(all="ignore"), (buffers := idle.pop()):
                yield
            idle.append(buffers)

        blocks = (source.draw(rng, min(block, draws - start)) for start in starts)
        measures = map_on_threads(measure, blocks, threads, setting)
        with contextlib.closing(measures):
            for start, found in zip(starts, measures, strict=True):
                keep(found)
                self.bar.advance(min(block, draws - start))

    def extra(self, source: Source, draws: int, measure: Callable[[Any], Any]) -> Any:
        """The measures of some draws that no p-value counts, in order."""
        self.bar.expect(draws)
        found: list[Any] = []
        self.run(source, draws, measure, found.append)
        return np.concatenate(found)

    def expect(self, simulations: int, samples: int) -> None:
        """Tell the bar that so many samples need so many simulations, and not one each."""
        self.bar.expect((simulations - samples) * self.draws)


def resampling_of(draws: int, rng: Seed, progress: bool, samples: int) -> Resampling:
    return Resampling(draws, rng, Bar(progress, draws * samples, "draws", unit_scale=True))
