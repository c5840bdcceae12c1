"""Orders many rows by x without comparing them.

`words` is the bits of x as float64 (NumPy's kind "f"), uint64 ("u") or int64 (any other kind).
"""

from libc.stdint cimport uint16_t, uint64_t


import numpy as np

cdef enum:
    SLOT_BITS = 15
    MOST_VALUES = 1 << 13  # a quarter of the slots, so that few collide

cdef uint64_t SIGN = 1ULL << 63


cdef inline uint64_t _key(uint64_t word, char kind) noexcept nogil:
    """An unsigned number in the order of x. The two zeros of a float get the same one."""
    if kind == c"f" and word >= SIGN:
        return -word
    return word if kind == c"u" else word ^ SIGN


cdef class Groups:
    """The groups of equal x, in order: each one's first row, size, and start once sorted."""

    cdef readonly object firsts, sizes, starts
    cdef const uint16_t[::1] numbers
    cdef object ranking

    def __init__(self, numbers, ranking, firsts, sizes):
        """`numbers` names each row's group, and `ranking` lists those names in order of x."""
        self.numbers, self.ranking, self.firsts, self.sizes = numbers, ranking, firsts, sizes
        self.starts = np.cumsum(sizes) - sizes

    def arrange(self, matrix):
        """A counting sort of each sample. It reads in sequence, where `take` misses the cache."""
        cdef Py_ssize_t n = self.numbers.shape[0], sample, i
        cdef const double[:, :] source = np.require(matrix, np.float64, ["ALIGNED"])
        if source.shape[1] != n:
            raise ValueError("matrix must have as many rows as x")
        cdef double[:, ::1] target = np.empty((source.shape[0], n))
        cdef Py_ssize_t[::1] places = np.empty(len(self.ranking) + 1, np.intp)
        for sample in range(source.shape[0]):
            np.asarray(places)[self.ranking] = self.starts
            with nogil:
                for i in range(n):
                    target[sample, places[self.numbers[i]]] = source[sample, i]
                    places[self.numbers[i]] += 1
        return np.asarray(target)


def by_few_values(const uint64_t[::1] words, str kind):
    """Number the distinct values by a hash table, or return None if there are too many."""
    cdef char code = ord(kind)
    cdef Py_ssize_t n = words.shape[0], distinct = 0, i, slot
    cdef uint16_t[::1] slots = np.zeros(1 << SLOT_BITS, np.uint16)  # a value's number, from 1
    cdef uint16_t[::1] numbers = np.empty(n, np.uint16)
    cdef uint64_t[::1] keys = np.empty(MOST_VALUES + 2, np.uint64)
    cdef Py_ssize_t[::1] sizes = np.zeros(MOST_VALUES + 2, np.intp)
    cdef Py_ssize_t[::1] firsts = np.empty(MOST_VALUES + 2, np.intp)
    cdef Py_ssize_t most = min(MOST_VALUES, n // 4)
    cdef uint64_t key
    with nogil:
        for i in range(n):
            key = _key(words[i], code)
            # Fibonacci hashing, after folding the high bits, where floats differ, onto the low.
            slot = ((key ^ (key >> 29)) * 0x9E3779B97F4A7C15ULL) >> (64 - SLOT_BITS)
            while slots[slot] and keys[slots[slot]] != key:
                slot = (slot + 1) & ((1 << SLOT_BITS) - 1)
            if not slots[slot]:
                distinct += 1
                if distinct > most:
                    break
                slots[slot], keys[distinct], firsts[distinct] = distinct, key, i
            numbers[i] = slots[slot]
            sizes[slots[slot]] += 1
    if distinct > most:
        return None
    ranking = np.argsort(keys[1:distinct + 1]) + 1
    return Groups(numbers, ranking, np.asarray(firsts)[ranking], np.asarray(sizes)[ranking])


def pack(const uint64_t[::1] words, str kind, int index_bits):
    """Return for each row the leading bits of its key, above `index_bits` bits of its index."""
    cdef char code = ord(kind)
    cdef uint64_t[::1] packed = np.empty(words.shape[0], np.uint64)
    cdef uint64_t low = _key(words[0], code), high = low, key
    cdef int dropped = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(words.shape[0]):
            key = _key(words[i], code)
            low, high = min(low, key), max(high, key)
        while (high - low) >> dropped >> (64 - index_bits):
            dropped += 1
        for i in range(words.shape[0]):
            packed[i] = (_key(words[i], code) - low) >> dropped << index_bits | <uint64_t>i
    return np.asarray(packed)


def sort_short_groups(double[:, :] y, const double[::1] ranks, Py_ssize_t longest):
    """Sort each sample, in place, within each group of at most `longest` rows. Return whether any
    group is longer. Group g is the rows ranks[g] to ranks[g + 1] - 1."""
    cdef Py_ssize_t sample, group, start, stop, i, j
    cdef bint has_longer = False
    cdef double value
    with nogil:
        for sample in range(y.shape[0]):
            for group in range(ranks.shape[0] - 1):
                start, stop = <Py_ssize_t>ranks[group], <Py_ssize_t>ranks[group + 1]
                has_longer |= stop - start > longest
                for i in range(start + 1, stop if stop - start <= longest else 0):
                    value, j = y[sample, i], i
                    while j > start and y[sample, j - 1] > value:
                        y[sample, j], j = y[sample, j - 1], j - 1
                    y[sample, j] = value
    return has_longer
