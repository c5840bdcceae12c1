"""Puts rows in order of x, and groups its ties."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns._compiled import by_few_values, pack, sort_short_groups

# Under this many rows, argsort is as quick as anything.
_MANY_ROWS = 4096
_SHORT_GROUP = 16  # rows, up to which an insertion sort is as quick as NumPy's
_SORTED_AT_ONCE = 1 << 18  # rows of short samples; NumPy answers no Ctrl-C within a call


class _Order(NamedTuple):
    arrange: Callable[[Floats], Floats] | None  # sorts each sample's rows; None if x is sorted
    starts: Indices | None  # where each group of tied x starts once sorted; None without ties
    firsts: Indices | None  # one row of each group; None if x is sorted and has no ties


def in_order(x: NDArray[Any]) -> _Order:
    order = None
    if (x[1:] >= x[:-1]).all():
        rises = x[1:] > x[:-1]
    elif x.size < _MANY_ROWS or x.itemsize > 8:
        x = x[order := x.argsort()]
        rises = x[1:] > x[:-1]
    elif (groups := by_few_values(words := _words(x), x.dtype.kind)) is not None:
        return _Order(groups.arrange, groups.starts, groups.firsts)
    else:
        order, rises = _by_packed_keys(x, words)
    starts = None if rises.all() else np.concatenate([[True], rises]).nonzero()[0]
    if order is None:
        return _Order(None, starts, starts)
    arrange = operator.methodcaller("take", order, axis=1)
    return _Order(arrange, starts, order if starts is None else order[starts])


def tally(x: Floats) -> tuple[Floats, Indices]:
    """The distinct values in order, and how often each occurs."""
    if x.size >= _MANY_ROWS and (groups := by_few_values(_words(x), "f")) is not None:
        return x[groups.firsts], groups.sizes
    return np.unique(x, return_counts=True)


def stable_order(*keys: NDArray[Any]) -> Indices:
    """numpy.lexsort of each sample of these matrices, in steps short enough to answer Ctrl-C."""
    matrices = np.broadcast_arrays(*keys)
    samples, n = matrices[0].shape
    if n < _MANY_ROWS:
        step = _SORTED_AT_ONCE // (n + 1)
        parts = ([key[at : at + step] for key in matrices] for at in range(0, samples, step))
        return np.ascontiguousarray(np.concatenate(list(map(np.lexsort, parts))))
    orders = np.empty((samples, n), np.intp)
    for order, first, *others in zip(orders, *matrices, strict=True):
        order[:] = _stable_argsort(first)
        for key in others:
            order[:] = order[_stable_argsort(key[order])]
    return orders


def numbered(x: NDArray[Any]) -> tuple[Indices, Indices]:
    """Number the distinct values in order. Return the first row of each, and each row's number."""
    if x.size < _MANY_ROWS or x.itemsize > 8 or x.dtype.kind in "cV":
        return np.unique(x, return_index=True, return_inverse=True)[1:]
    order, rises = _by_packed_keys(x, _words(x))
    numbers = np.zeros(x.size, np.intp)
    numbers[order[1:]] = rises.cumsum()
    return order[np.append(True, rises)], numbers


def distinct_pairs(first: Floats, second: Floats) -> Floats:
    """The distinct pairs (first[i], second[i]) in increasing order, as the columns of a matrix."""
    pairs = np.array([first, second])[:, stable_order(second[None], first)[0]]
    return np.asarray(pairs[:, np.append(True, (pairs[:, 1:] != pairs[:, :-1]).any(axis=0))])


def _stable_argsort(x: NDArray[Any]) -> Indices:
    if x.itemsize not in (4, 8):  # NumPy sorts narrower ones in linear time
        return x.argsort(kind="stable")
    return _by_packed_keys(x, _words(x))[0]


def _words(x: NDArray[Any]) -> NDArray[np.uint64]:
    wide = x.astype(np.float64 if x.dtype.kind == "f" else np.int64, copy=False)
    return np.require(wide, None, ["C_CONTIGUOUS", "ALIGNED"]).view(np.uint64)


def _by_packed_keys(
    x: NDArray[Any], words: NDArray[np.uint64]
) -> tuple[Indices, NDArray[np.bool_]]:
    """The order of x, and where x rises in that order.

    NumPy sorts values many times faster than indices. So sort words that hold the leading bits of x
    above the row's index, and look at x itself only where those bits are equal.
    """
    index_bits = (x.size - 1).bit_length()
    packed, mask = pack(words, x.dtype.kind, index_bits), np.uint64((1 << index_bits) - 1)
    packed.sort()
    rises = (packed[1:] ^ packed[:-1]) > mask
    order = np.bitwise_and(packed, mask, out=packed).view(np.int64)
    places = np.flatnonzero(~(np.append(True, rises) & np.append(rises, True)))
    close = x[order[places]]
    if not (close[1:] >= close[:-1]).all():
        within = close.argsort(kind="stable")
        order[places], close = order[places[within]], close[within]
    rises[places[:-1]] = close[1:] > close[:-1]
    return order.astype(np.intp, copy=False), rises


def sort_within_ties(y: Floats, ranks: Floats) -> None:
    """Sort each sample of y, in place, within each group."""
    if not sort_short_groups(y, ranks, _SHORT_GROUP):
        return
    starts = ranks[:-1].astype(np.intp)
    sizes = np.diff(ranks).astype(np.intp)
    # NumPy's vector sort takes all the groups of one size at once.
    for size in np.unique(sizes[sizes > _SHORT_GROUP]).tolist():
        firsts = starts[sizes == size]
        if size >= 256:
            for start in firsts.tolist():
                y[:, start : start + size].sort()
        else:
            places = firsts[:, None] + np.arange(size)
            y[:, places] = np.sort(y.take(places, axis=1))
