"""The two loops of the local bootstrap that NumPy would make slowly."""

from libc.stdint cimport uint32_t, uint64_t

from bbcm.monotonicity._matrices cimport answer_ctrl_c

import numpy as np

cdef enum:
    NEIGHBOURS = 9


def running_medians(const double[::1] values, const double[::1] weights):
    """Return the weighted median of the nine values nearest to each, itself among them."""
    cdef Py_ssize_t n = values.shape[0], width = min(n, <Py_ssize_t>NEIGHBOURS), i, j, k, start
    found = np.empty(n)
    cdef double[::1] medians = found
    cdef Py_ssize_t[NEIGHBOURS] order
    cdef double above, below
    with nogil:
        for i in range(n):
            answer_ctrl_c(i, NEIGHBOURS)
            start, above, below = min(max(i - width // 2, 0), n - width), 0, 0
            for j in range(start, start + width):  # an insertion sort
                k, above = j - start, above + weights[j]
                while k and values[order[k - 1]] > values[j]:
                    order[k], k = order[k - 1], k - 1
                order[k] = j
            for k in range(width):
                above, below = above - weights[order[k]], below + weights[order[k]]
                if below >= above:
                    break
            medians[i] = values[order[k]]
            if below == above:
                medians[i] = (medians[i] + values[order[k + 1]]) / 2
    return found


def resample_within(const uint32_t[:, ::1] bits, const double[::1] residuals,
                    const Py_ssize_t[::1] ends, const double[::1] deviations):
    """Return for each row of each draw a residual of its own stretch, times its deviation.

    Its 32 random bits choose which. Stretch s is the rows ends[s] to ends[s + 1].
    """
    drawn = np.empty((bits.shape[0], residuals.shape[0]))
    cdef double[:, ::1] errors = drawn
    cdef Py_ssize_t draw, s, i
    cdef const uint32_t* random
    cdef const double* pool
    cdef double* out
    cdef uint64_t size
    with nogil:
        for draw in range(bits.shape[0]):
            random, out = &bits[draw, 0], &errors[draw, 0]
            for s in range(ends.shape[0] - 1):
                pool, size = &residuals[ends[s]], ends[s + 1] - ends[s]
                for i in range(ends[s], ends[s + 1]):
                    out[i] = pool[random[i] * size >> 32]
            if deviations is not None:
                for i in range(residuals.shape[0]):
                    out[i] *= deviations[i]
    return drawn
