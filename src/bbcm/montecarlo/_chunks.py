"""Running chunks of work, in order, on threads or on a caller's map."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bbcm._arguments import generator
from bbcm._law import thread_count
from bbcm._progress import Tick, progress_bar
from bbcm._threads import map_on_threads

Workers: TypeAlias = int | Callable[..., Iterable[Any]]

MAX_J = 10**9  # sticks in one draw
# Maps read their whole input at once, so they get this many chunks at a time.
_WAVE = 256


class Chunk(NamedTuple):
    """Draws `start` to `start + size`. Its stream depends on neither the worker nor the order."""

    entropy: tuple[int, ...]
    start: int
    size: int

    def bit_generator(self) -> np.random.BitGenerator:
        # SFC64 is NumPy's fastest generator, and the draws are a third of the work.
        return np.random.SFC64(np.random.SeedSequence(self.entropy, spawn_key=(self.start,)))


def draw_entropy(rng: Any) -> tuple[int, ...]:
    """256 bits from the caller's generator, which thereby moves on."""
    return tuple(generator(rng).integers(2**32, size=8).tolist())


def chunks(entropy: tuple[int, ...], total: int, size: int) -> Iterator[Chunk]:
    return (Chunk(entropy, start, min(size, total - start)) for start in range(0, total, size))


def check_workers(workers: Workers) -> Workers:
    """Return a map-like callable, or a count of threads."""
    if callable(workers):
        return workers
    if not isinstance(workers, numbers.Real):
        raise TypeError(
            f"workers must be an integer or a map-like callable, not {type(workers).__name__}"
        )
    return thread_count(workers)


@contextmanager
def runner(workers: Workers, progress: bool, total: int) -> Iterator[Runner]:
    """A Runner whose threads and progress bar end with the block, on Ctrl-C too."""

    def mapper(work: Callable[[Chunk], Any], wave: list[Chunk]) -> Iterable[Any]:
        if callable(workers):
            return workers(work, wave)
        last_wave.close()
        return last_wave.enter_context(closing(map_on_threads(work, wave, min(workers, len(wave)))))

    with progress_bar(progress, total, "draws", unit_scale=True) as bar, ExitStack() as last_wave:
        yield Runner(mapper, bar.advance)


class Runner(NamedTuple):
    mapper: Callable[..., Iterable[Any]]
    tick: Tick

    def run(
        self, work: Callable[[Chunk], Any], todo: Iterator[Chunk]
    ) -> Iterator[tuple[Chunk, Any]]:
        """Yield each chunk with its result, in order."""
        while wave := list(itertools.islice(todo, _WAVE)):
            results = iter(self.mapper(partial(_labelled, work), wave))
            for chunk in wave:
                start, result = next(results, (None, None))
                if start != chunk.start:
                    raise ValueError("workers must return one result for each item, in order")
                self.tick(chunk.size)
                yield chunk, result


def _labelled(work: Callable[[Chunk], Any], chunk: Chunk) -> tuple[int, Any]:
    return chunk.start, work(chunk)
