"""A map on threads, of which the caller is one."""

from __future__ import annotations

import contextlib
import itertools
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

    The threads take turns to read `items`, and each runs within its own `setting()`. The caller
    works too, so it finishes alone where no thread can start, as when the interpreter is ending.
    """
    pending, numbers, reading = iter(items), itertools.count(), threading.Lock()
    results: dict[int, Result] = {}
    errors: list[BaseException] = []
    is_over = False

    def work_on_one() -> bool:
        with reading:
            item: Any = _NO_MORE if is_over or errors else next(pending, _NO_MORE)
            number = next(numbers)
        if item is not _NO_MORE:
            results[number] = work(item)
        return item is not _NO_MORE

    def assist() -> None:
        try:
            with setting():
                while work_on_one():
                    pass
        except BaseException as error:
            errors.append(error)

    assistants, yielded = [], 0
    try:
        with contextlib.suppress(RuntimeError):  # no more threads can be started
            for _ in range(threads - 1):
                (thread := threading.Thread(target=assist)).start()
                assistants.append(thread)
        with setting():
            while work_on_one():
                while yielded in results:
                    yield results.pop(yielded)
                    yielded += 1
    finally:
        is_over = True
        for thread in assistants:
            thread.join()
    if errors:
        raise errors[0]
    yield from (results[number] for number in sorted(results))


_NO_MORE = object()
