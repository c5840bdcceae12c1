"""A map on a pool of threads, which the caller joins."""

from __future__ import annotations

import concurrent.futures
import contextlib
import itertools
import threading
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_NO_MORE = object()


def map_on_threads(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    setting: Callable[[], AbstractContextManager[Any]] = contextlib.nullcontext,
) -> Generator[Result, None, None]:
    """Yield work(item) for each item, in order. Close the generator, which ends the threads.

    `Executor.map` would read all the items first, on one thread. Here the threads take turns to
    read them, so each works on what is in its own cache, and within its own `setting()`.
    """
    if threads < 2:  # an idle pool would add 2% to a short run of draws
        with setting():
            yield from map(work, items)
        return
    # Not enumerate, which holds on to its last item: a block of draws.
    pending, numbers = iter(items), itertools.count()
    reading, is_over = threading.Lock(), threading.Event()
    results: dict[int, Result] = {}

    def work_on_one() -> bool:
        with reading:
            item: Any = _NO_MORE if is_over.is_set() else next(pending, _NO_MORE)
            number = next(numbers)
        if item is not _NO_MORE:
            results[number] = work(item)
        return item is not _NO_MORE

    def assist() -> None:
        with setting():
            while work_on_one():
                pass

    assistants, yielded = [], 0
    with contextlib.ExitStack() as stack:
        # Where no thread can start, as when the interpreter is ending, the caller works alone.
        with contextlib.suppress(RuntimeError):
            pool = stack.enter_context(concurrent.futures.ThreadPoolExecutor(threads))
            stack.callback(is_over.set)
            for _ in range(threads - 1):
                assistants.append(pool.submit(assist))
                assistants[-1].add_done_callback(lambda _: is_over.set())
        with setting():
            while work_on_one():
                while yielded in results:
                    yield results.pop(yielded)
                    yielded += 1
    for assistant in assistants:
        assistant.result()  # raises its error
    yield from (results[number] for number in sorted(results))
