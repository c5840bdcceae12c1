"""The map on threads, at the edges that the tests of resampling do not reach."""

import itertools
import threading

import pytest

from bbcm._threads import map_on_threads


@pytest.mark.parametrize("threads", [0, 1, 2, 7])  # a huge sample leaves room for no thread at all
@pytest.mark.parametrize("items", [[], [None, 0, ()], range(500)])
def test_results_come_in_order(threads, items):
    assert list(map_on_threads(repr, items, threads)) == list(map(repr, items))


def test_closing_it_ends_the_threads():
    before, results = threading.active_count(), map_on_threads(abs, itertools.count(), 4)
    assert next(results) == 0
    results.close()
    assert threading.active_count() == before
