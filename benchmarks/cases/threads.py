"""The gain from a second thread, judged against what NumPy gains in the same run.

A shared machine may have only a part of its second core to give. So such a case has three peers:
itself on one thread, and the control on one thread and on two. The first one's floor is a share of
the control's gain.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from cases.case import Peer

SHARE = 0.5
# Threads take their random numbers in turn, so that a seed keeps its p-value. A method that spends
# over half of its time on them cannot gain much.
SHARE_IF_BOUND_BY_DRAWS = 0.2
LEAST_CONTROL = 1.4  # under this gain, there was no second core to measure with


def thread_peers(alone, share=SHARE, size=10**5, passes=1000):
    """The control is numpy.sqrt, which releases the GIL, in passes over an array of that size.

    The default fits in cache, as blocks of draws do. A larger one can be bound by memory, and then
    misses a second core that is there.
    """
    halves = [(np.ones(size // 2), np.ones(size // 2)) for _ in range(2)]

    def work(arrays):
        for _ in range(passes):
            np.sqrt(*arrays)

    def on_two():
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(work, halves[0])
            work(halves[1])
            other.result()

    return [
        Peer("one thread", alone, floor=share),
        Peer("the control, on one thread", lambda: list(map(work, halves))),
        Peer("the control, on two", on_two),
    ]


def floor_beside(control_gain, share):
    """None if it cannot be told."""
    return 1 + share * (min(control_gain, 2) - 1) if control_gain >= LEAST_CONTROL else None
