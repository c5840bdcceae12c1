"""The points of the empirical cdfs of many unrounded samples."""

from bbcm.monotonicity._matrices cimport answer_ctrl_c

import numpy as np


def keep_inside(double[:, ::1] slots, double lowest, double near, double near_reach, double far,
                double far_reach, Py_ssize_t first_few):
    """Turn each sample, a free slot and then sorted values, into `near` and the values past that.

    Values from `lowest` to `near_reach` stand for `near`, and those up to `far_reach` for `far`.
    Returns, for each, how many values lay under the support, how many on `near`, and how many
    in the rest of it. Then those that need a closer look: they have ties, or their first value
    is a quarter of the way to the `first_few`-th. Then the largest size of any point.
    """
    counts = np.empty((3, slots.shape[0]), np.intp)
    cdef Py_ssize_t[:, ::1] out = counts
    cdef Py_ssize_t length = slots.shape[1], sample, start, past_near, i, kept
    cdef double largest = abs(near)
    cdef double* x
    cdef bint has_ties
    suspects = []
    with nogil:
        for sample in range(slots.shape[0]):
            answer_ctrl_c(sample, length)
            x, i = &slots[sample, 0], 1
            while i < length and x[i] < lowest:
                i += 1
            start = i
            while i < length and x[i] <= near_reach:
                i += 1
            past_near, x[0], kept, has_ties = i, near, 0, False
            while i < length and x[i] <= far_reach:
                kept += 1
                x[kept] = min(x[i], far)
                has_ties |= x[kept] == x[kept - 1]
                i += 1
            out[0, sample], out[1, sample], out[2, sample] = start - 1, past_near - start, kept
            largest = max(largest, x[kept])
            if has_ties or kept >= first_few and 4 * (x[1] - near) > x[first_few] - near:
                with gil:
                    suspects.append(sample)
    if largest == np.inf:
        raise ValueError("sample must be finite inside the support, but holds inf")
    return counts[0], counts[1], counts[2], suspects, largest
