"""Rademacher weights for the wild bootstraps."""

from libc.stdint cimport uint64_t
from numpy.random cimport bitgen_t

from bbcm._bit_generator cimport state_of

import numpy as np


def with_random_signs(rng, Py_ssize_t count, const double[::1] values,
                      const Py_ssize_t[::1] clusters=None, Py_ssize_t cluster_count=0):
    """Return `count` draws of the values, each with a random sign: its own, or its cluster's."""
    drawn = np.empty((count, values.shape[0]))
    cdef double[:, ::1] out = drawn
    cdef double[::1] signs = np.empty(values.shape[0] if clusters is None else cluster_count)
    cdef bitgen_t* state = state_of(rng.bit_generator)
    cdef Py_ssize_t draw, i
    with rng.bit_generator.lock, nogil:
        for draw in range(count):
            _fill(state, &signs[0], signs.shape[0])
            if clusters is None:
                for i in range(values.shape[0]):
                    out[draw, i] = values[i] * signs[i]
            else:
                for i in range(values.shape[0]):
                    out[draw, i] = values[i] * signs[clusters[i]]
    return drawn


cdef inline void _fill(bitgen_t* state, double* signs, Py_ssize_t count) noexcept nogil:
    cdef double[2] both = [1, -1]
    cdef uint64_t bits
    cdef Py_ssize_t start, i
    for start in range(0, count, 64):
        bits = state.next_uint64(state.state)
        for i in range(start, min(start + 64, count)):
            signs[i] = both[bits & 1]
            bits >>= 1
