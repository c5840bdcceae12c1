"""Threads for the ufuncs, and for the draws of the tests."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

from bbcm._arguments import integer
from bbcm._law._ufuncs import WORKERS
from bbcm._naming import public

_MAX_THREADS = 1024


def thread_count(workers: object) -> int:
    """Check `workers`. A negative number counts back from the cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    count = integer(workers, "workers", -cores, _MAX_THREADS)
    if count == 0:
        raise ValueError("workers must not be 0; use 1 for no extra threads, or -1 for all cores")
    return count if count > 0 else cores + 1 + count


def current_workers() -> int:
    return WORKERS.get()


@public("bbcm")
def set_workers(workers: int) -> contextlib._GeneratorContextManager[None]:
    """Allow several threads inside a ``with`` block, like ``scipy.fft.set_workers``.

    They serve the ufuncs, and the resampling of `density_test` and `regression_test`. The results
    are the same for any number. The manual's page "Many samples and long tests" has the rules.

    Parameters
    ----------
    workers : int
        The largest number of threads that one call may use, up to 1,024. A negative number counts
        back from the cores that the process may use: -1 is all of them, and -2 is all but one.

    Returns
    -------
    context manager
        It restores the earlier setting when the block ends. It also works as a decorator.

    Examples
    --------
    >>> import bbcm, numpy as np
    >>> x = np.linspace(0, 3, 10**6)
    >>> with bbcm.set_workers(2):
    ...     p = bbcm.cdf(x)
    >>> np.array_equal(p, bbcm.cdf(x))
    True
    """
    return _using(thread_count(workers))


@contextlib.contextmanager
def _using(workers: int) -> Iterator[None]:
    earlier = WORKERS.get()
    WORKERS.set(workers)
    try:
        yield
    finally:
        WORKERS.set(earlier)
