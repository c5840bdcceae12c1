"""The points of the empirical cdfs of many unrounded samples."""

from bbcm.monotonicity._matrices cimport answer_ctrl_c

import numpy as np


def keep_inside(double[:, ::1] slots, double lowest, double near, double near_reach, double far,
                double far_reach):
    """Turn each row, a free slot and then a sorted sample, into `near` and the values in (near, far].

    Values from `lowest` to `near_reach` stand for `near`, and those up to `far_reach` for `far`.
    Returns for each row how many values lay under the support, how many on `near`, how many in
    the rest of it, and how many of the last equal the one before.
    """
    found = np.empty((4, slots.shape[0]), np.intp)
    cdef Py_ssize_t[::1] under, on_near, beyond, ties
    under, on_near, beyond, ties = found
    cdef Py_ssize_t length = slots.shape[1], row, start, i, kept, tied
    cdef double* x
    with nogil:
        for row in range(slots.shape[0]):
            answer_ctrl_c(row, length)
            x, i = &slots[row, 0], 1
            while i < length and x[i] < lowest:
                i += 1
            start = i
            while i < length and x[i] <= near_reach:
                i += 1
            under[row], on_near[row] = start - 1, i - start
            x[0], kept, tied = near, 0, 0
            while i < length and x[i] <= far_reach:
                kept += 1
                x[kept] = min(x[i], far)
                tied += x[kept] == x[kept - 1]
                i += 1
            beyond[row], ties[row] = kept, tied
    return found
