"""A map on a pool of threads, which the caller joins."""

from __future__ import annotations

import concurrent.futures
import contextlib
import threading
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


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
    pending, reading, is_over = enumerate(items), threading.Lock(), threading.Event()
    results: dict[int, Result] = {}

    def work_on_one() -> bool:
        with reading:
            taken = None if is_over.is_set() else next(pending, None)
        if taken:
            number, item = taken
            results[number] = work(item)
        return bool(taken)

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
