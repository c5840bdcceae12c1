"""The one loop that resamples: in blocks, on threads, and with a progress bar."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, Protocol, TypeVar

import numpy as np

from bbcm._arguments import Seed, generator
from bbcm._dispatch import standard_floats
from bbcm._law import current_workers
from bbcm._progress import Bar

MAX_RESAMPLES = 10**9
# A block of draws takes under a megabyte, unless one draw does. Ctrl-C is answered between blocks.
_NUMBERS_IN_A_BLOCK = 120_000
_NUMBERS_IN_A_TURN = 600_000  # of one thread among several
_NUMBERS_IN_ALL_THREADS = 2**27

Measure = TypeVar("Measure")


class Source(Protocol):
    size: int  # about how many numbers one draw holds

    def draw(self, rng: np.random.Generator, count: int) -> Any:
        """An array with an entry for each draw, or a tuple of such arrays and None."""


class Resampling:
    """A call that makes no draws neither reads its seed nor shows its bar."""

    def __init__(self, draws: int, seed: Seed, bar: Bar) -> None:
        """The bar expects that many draws for each sample, until it is told otherwise."""
        self.draws, self._seed, self.bar = draws, seed, bar

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        return generator(self._seed)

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
        has_failed, rng = False, self.rng

        def work(blocks_a_turn: int) -> None:
            nonlocal has_failed
            try:
                with standard_floats(), np.errstate(all="ignore"):  # each thread has its own
                    while not has_failed:
                        with drawing:
                            if not (firsts := list(islice(pending, blocks_a_turn))):
                                return
                            counts = [min(block, draws - first) for first in firsts]
                            noise = [source.draw(rng, count) for count in counts]
                        noise = _joined(noise)
                        found = measure(noise)
                        del noise  # before the next block is drawn
                        with keeping:
                            keep(firsts[0], found)
                            self.bar.advance(sum(counts))
            except BaseException:
                has_failed = True
                raise

        threads = min(current_workers(), len(starts), _NUMBERS_IN_ALL_THREADS // source.size)
        if threads <= 1:
            return work(1)
        from concurrent.futures import ThreadPoolExecutor

        # Each call of compiled code hands over the GIL, and waking a thread can take 100 us. So
        # threads measure several blocks at once, as long as each still gets a few turns.
        turn = min(_NUMBERS_IN_A_TURN // (block * source.size), len(starts) // (4 * threads)) or 1
        with ThreadPoolExecutor(threads - 1) as pool:
            try:
                others = [pool.submit(work, turn) for _ in range(threads - 1)]
                work(turn)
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


def _joined(blocks: Sequence[Any]) -> Any:
    if len(blocks) == 1 or blocks[0] is None:
        return blocks[0]
    if isinstance(blocks[0], tuple):
        return tuple(map(_joined, zip(*blocks, strict=True)))
    return np.concatenate(blocks)


@contextlib.contextmanager
def resampling_of(draws: int, rng: Seed, progress: bool, samples: int) -> Iterator[Resampling]:
    with Bar(progress, draws * samples, "draws", unit_scale=True) as bar:
        yield Resampling(draws, rng, bar)
        bar.finish()
