"""The gaps of diagrams on windows. Window k runs from the point first[k] to last[k].

The diagrams may all share one x or one y.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stddef cimport ptrdiff_t

from bbcm._dispatch cimport Kernels, ScanPlan, chosen_kernels
from bbcm.monotonicity._gap._hull cimport Gap, find_gap, find_vertices, vertex_room
from bbcm.monotonicity._matrices cimport answer_ctrl_c, of_sample

import numpy as np

cdef const Kernels* kernels = chosen_kernels()


def thresholds_reached(const double[:, ::1] x, const double[:, ::1] y, const double[::1] unit,
                       const double[:, ::1] variances, windows, const double[::1] shifts,
                       const double[:, ::1] values, double step):
    """Return how many thresholds each diagram reaches. `bbcm_scan` in dispatch.h has the terms."""
    cdef const Py_ssize_t[::1] first, last, counts
    first, last, counts = windows
    cdef ScanPlan scan = ScanPlan(
        <const ptrdiff_t*>&first[0], <const ptrdiff_t*>&last[0], <const ptrdiff_t*>&counts[0],
        &shifts[0], &values[0, 0], values.shape[0], values.shape[1], step)
    found = np.empty(max(x.shape[0], y.shape[0]), np.intp)
    cdef Py_ssize_t[::1] reached = found
    cdef Py_ssize_t sample
    with nogil:
        for sample in range(reached.shape[0]):
            reached[sample] = kernels.thresholds_reached(
                &scan, of_sample(x, sample), of_sample(y, sample), of_sample(variances, sample),
                unit[sample if unit.shape[0] > 1 else 0])
    return found


def window_gaps(const double[:, ::1] x, const double[:, ::1] y, const Py_ssize_t[::1] first,
                const Py_ssize_t[::1] last, const double[::1] unit, const double[:, ::1] least,
                double step):
    """Return (gap + step) / unit for each diagram and window; or 0, where that is surely under
    `least`. Nearly all windows are, and show it in a fifth of the time that a hull takes.

    If `unit` is None, y counts observations, and a window's unit is the root of its own count.
    """
    cdef Py_ssize_t samples = max(x.shape[0], y.shape[0]), sample, k, start, length, corners
    found = np.zeros((samples, first.shape[0]))
    cdef double[:, ::1] gaps = found
    cdef Py_ssize_t[::1] vertices = np.empty(vertex_room(x.shape[1]), np.intp)
    cdef const double* xs
    cdef const double* ys
    cdef double scale, floor
    with nogil:
        for sample in range(samples):
            for k in range(first.shape[0]):
                start = _top_of_heap(of_sample(x, sample), first[k], last[k])
                xs, ys = of_sample(x, sample) + start, of_sample(y, sample) + start
                length = last[k] - start + 1
                if unit is None:
                    scale = sqrt(ys[length - 1] - of_sample(y, sample)[first[k]])
                else:
                    scale = unit[sample if unit.shape[0] > 1 else 0]
                if x.shape[1] > 100_000:
                    answer_ctrl_c(k, length)
                floor = of_sample(least, sample)[k] * scale
                if length < 2 or _range_about_chord(xs, ys, length) + step < floor:
                    continue
                corners = find_vertices(xs, ys, length, &vertices[0])
                gaps[sample, k] = find_gap(xs, ys, &vertices[0], corners, 1).size + step
                if gaps[sample, k] > 0:
                    gaps[sample, k] /= scale
    return found


def stretches_of(const double[:, ::1] x, const double[:, ::1] y, const Py_ssize_t[::1] samples,
                 const Py_ssize_t[::1] first, const Py_ssize_t[::1] last):
    """Return for window k of the diagram samples[k] three points: that of its largest gap, between
    the two vertices of its majorant around that."""
    found = np.empty((3, samples.shape[0]), np.intp)
    cdef Py_ssize_t[::1] left, place, right, vertices = np.empty(vertex_room(x.shape[1]), np.intp)
    left, place, right = found
    cdef Py_ssize_t k, start, length, corners, corner
    cdef const double* xs
    cdef const double* ys
    cdef Gap gap
    with nogil:
        for k in range(samples.shape[0]):
            start = min(_top_of_heap(of_sample(x, samples[k]), first[k], last[k]), last[k] - 1)
            xs, ys = of_sample(x, samples[k]) + start, of_sample(y, samples[k]) + start
            length = last[k] - start + 1
            answer_ctrl_c(k, length)
            corners = find_vertices(xs, ys, length, &vertices[0])
            gap, corner = find_gap(xs, ys, &vertices[0], corners, 1), 1
            while vertices[corner] < gap.index:
                corner += 1
            left[k], right[k] = start + vertices[corner - 1], start + vertices[corner]
            place[k] = start + gap.index
    return found


cdef inline Py_ssize_t _top_of_heap(const double* x, Py_ssize_t first,
                                    Py_ssize_t last) noexcept nogil:
    """A window that starts among equal x starts above them, as the whole range does."""
    while first < last and x[first + 1] == x[first]:
        first += 1
    return first


cdef inline double _range_about_chord(const double* x, const double* y,
                                      Py_ssize_t n) noexcept nogil:
    """A bound on the gap, since the chord raised to the highest point is concave and above all."""
    cdef double origin = x[0], slope = (y[n - 1] - y[0]) / (x[n - 1] - x[0]), height
    cdef double[4] low, high  # four chains of comparisons run side by side
    cdef Py_ssize_t i, j
    if not fabs(slope) < INFINITY:
        return INFINITY
    for j in range(4):
        i = max(n - 1 - j, 0)
        low[j] = high[j] = y[i] - slope * (x[i] - origin)
    for i in range(n // 4):
        for j in range(4):
            height = y[4 * i + j] - slope * (x[4 * i + j] - origin)
            low[j], high[j] = min(low[j], height), max(high[j], height)
    return max(high[0], high[1], high[2], high[3]) - min(low[0], low[1], low[2], low[3])
