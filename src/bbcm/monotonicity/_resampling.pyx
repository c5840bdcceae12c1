"""The one loop that resamples. Each method is a Null, which draws its statistic."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint64_t

from bbcm._bit_generator cimport state_of

import numpy as np

cdef enum:
    WORK_PER_SIGNAL_CHECK = 1 << 20


cdef class Null:
    """A law under the null hypothesis. `work` is about how many numbers one draw touches."""

    cdef double draw(self, bitgen_t* state) noexcept nogil:
        return 0

    def pvalues(self, statistics, int64_t resamples, source):
        """Return (1 + k) / (1 + resamples) for each statistic, where k draws reach it."""
        # In small or rounded samples the law has atoms; rounding must not decide those ties.
        lowered = np.asarray(statistics, np.float64) * (1 - 1e-12) - 1e-12
        order = np.argsort(lowered)
        cdef const double[::1] thresholds = lowered[order]
        # reached[j] counts the draws that reach exactly j of the sorted thresholds.
        cdef int64_t[::1] reached = np.zeros(thresholds.shape[0] + 1, np.int64)
        cdef int64_t done = 0, stop, step = <int64_t>(WORK_PER_SIGNAL_CHECK / self.work) + 1
        bit_generator = source.bit_generator
        cdef bitgen_t* state = state_of(bit_generator)
        while done < resamples:
            PyErr_CheckSignals()
            stop = min(resamples, done + step)
            with bit_generator.lock, nogil:
                while done < stop:
                    reached[_count_up_to(&thresholds[0], thresholds.shape[0],
                                         self.draw(state))] += 1
                    done += 1
        pvalues = np.empty(order.size)
        pvalues[order] = (1 + resamples - np.cumsum(reached[:order.size])) / (1 + resamples)
        return pvalues


cdef inline Py_ssize_t _count_up_to(const double* ordered, Py_ssize_t n,
                                    double value) noexcept nogil:
    """A nan, which is 0 / 0 in a degenerate draw, reaches all: that can only raise p."""
    cdef Py_ssize_t low = 0, middle
    while low < n:
        middle = (low + n) // 2
        if ordered[middle] > value:
            n = middle
        else:
            low = middle + 1
    return low


cdef void draw_signs(bitgen_t* state, const double* sizes, double* out,
                     Py_ssize_t count) noexcept nogil:
    """Give each size a random sign."""
    cdef uint64_t bits = 0
    cdef Py_ssize_t i
    for i in range(count):
        if i % 64 == 0:
            bits = state.next_uint64(state.state)
        out[i] = sizes[i] * (1 - 2 * <int>(bits & 1))
        bits >>= 1
