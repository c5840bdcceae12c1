"""The least concave majorant in linear time, and its gaps on the whole range or on windows.

Points are sorted by x, which may repeat where y increases, except at the first point. Products of a
difference in x and one in y must not overflow. Window k runs from the point first[k] to last[k].
Diagrams may all share one x or one y.
"""

from cpython.ref cimport Py_REFCNT
from libc.math cimport INFINITY, NAN, fabs, frexp, ldexp, sqrt
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy
from numpy.random cimport bitgen_t

from bbcm._bit_generator cimport state_of
from bbcm._dispatch cimport Kernels, ScanPlan, chosen_kernels
from bbcm.monotonicity._matrices cimport answer_ctrl_c, of_sample

from contextvars import ContextVar

import numpy as np

cdef const Kernels* kernels = chosen_kernels()

include "_draws.pxi"

cdef enum:
    LEAST_STRIDE = 8


cdef inline bint _above(const double* x, const double* y, Py_ssize_t left, Py_ssize_t middle,
                        Py_ssize_t right) noexcept nogil:
    """Is the middle point strictly above the chord of the other two?"""
    return ((y[middle] - y[left]) * (x[right] - x[left])
            > (y[right] - y[left]) * (x[middle] - x[left]))


cdef inline Py_ssize_t _push(const double* x, const double* y, Py_ssize_t* chain,
                             Py_ssize_t count, Py_ssize_t point) noexcept nogil:
    while count > 1 and not _above(x, y, chain[count - 2], chain[count - 1], point):
        count -= 1
    chain[count] = point
    return count + 1


cdef Py_ssize_t vertex_room(Py_ssize_t n) noexcept nogil:
    """The length that `find_vertices` needs for its output and its scratch."""
    return n + n // LEAST_STRIDE + 2


cdef Py_ssize_t find_vertices(const double* x, const double* y, Py_ssize_t n,
                              Py_ssize_t* vertices) noexcept nogil:
    """Write the indices of the majorant's vertices, for n >= 1, and return their count."""
    # Andrew's monotone chain mispredicts a branch at most points. So take the majorant of a
    # few points first: nearly all the others lie under it, and fail one predictable test.
    cdef Py_ssize_t stride = LEAST_STRIDE if n < 4096 else 8 * LEAST_STRIDE
    cdef Py_ssize_t* coarse = vertices + n
    cdef Py_ssize_t corners = 0, count = 1, point = 0, face, left, right
    cdef double x0, y0, run, rise
    while point < n - 1:
        corners = _push(x, y, coarse, corners, point)
        point += stride
    corners = _push(x, y, coarse, corners, n - 1)

    vertices[0] = 0
    for face in range(corners - 1):
        left, right = coarse[face], coarse[face + 1]
        x0, y0, run, rise = x[left], y[left], x[right] - x[left], y[right] - y[left]
        for point in range(left + 1, right):
            if (y[point] - y0) * run > rise * (x[point] - x0):
                count = _push(x, y, vertices, count, point)
        count = _push(x, y, vertices, count, right)
    return count


cdef inline double _on_chord(const double* x, const double* y, Py_ssize_t left, Py_ssize_t point,
                             Py_ssize_t right) noexcept nogil:
    """The chord's rise from its left end. A slope could overflow where x is crowded."""
    return (y[right] - y[left]) * ((x[point] - x[left]) / (x[right] - x[left]))


cdef Gap find_gap(const double* x, const double* y, const Py_ssize_t* vertices, Py_ssize_t count,
                  Py_ssize_t first) noexcept nogil:
    """The largest majorant - y and its first index; `first` if there is no gap."""
    cdef Gap largest = Gap(0, first)
    cdef Py_ssize_t face, left, right, point
    cdef double size, x0, y0, slope, error
    for face in range(count - 1):
        left, right = vertices[face], vertices[face + 1]
        x0, y0, slope = x[left], y[left], (y[right] - y[left]) / (x[right] - x[left])
        # The slope rules out most points with no division. It errs by under 8 ulps of the rise,
        # unless it has left the normal numbers.
        error = 1e-15 * fabs(y[right] - y0) if 1e-300 < fabs(slope) < 1e300 else NAN
        for point in range(left + 1, right):
            if slope * (x[point] - x0) + error - (y[point] - y0) < largest.size:
                continue
            size = _on_chord(x, y, left, point, right) - (y[point] - y0)
            if size > largest.size:
                largest = Gap(size, point)
    return largest


def largest_gaps(const double[:, ::1] x, const double[:, ::1] y, const Py_ssize_t[::1] lengths,
                 bint has_steps):
    """Return for each diagram the largest majorant - y, and its index. If y steps up by 1 at each
    point but the first, the gap reaches down to the left limit.

    They may all share one x or one y. A diagram has lengths[sample] points, or all if that is None.
    """
    cdef Py_ssize_t samples = max(x.shape[0], y.shape[0]), length = x.shape[1], sample
    cdef Py_ssize_t[::1] scratch = np.empty(vertex_room(length), np.intp)
    gaps, places = np.empty(samples), np.empty(samples, np.intp)
    cdef double[::1] sizes = gaps
    cdef Py_ssize_t[::1] indices = places
    cdef const double* xs
    cdef const double* ys
    cdef Gap gap
    cdef bint step
    with nogil:
        for sample in range(samples):
            answer_ctrl_c(sample, x.shape[1])
            xs, ys = of_sample(x, sample), of_sample(y, sample)
            if lengths is not None:
                length = lengths[sample]
            step = has_steps and length > 1
            gap = find_gap(xs, ys, &scratch[0], find_vertices(xs, ys, length, &scratch[0]), step)
            sizes[sample], indices[sample] = gap.size + step, gap.index
    return gaps, places


def vertices_of(const double[::1] x, const double[::1] y):
    """Return the indices of the majorant's vertices."""
    if x.shape[0] != y.shape[0] or x.shape[0] == 0:
        raise ValueError("x and y must have one positive length")
    cdef Py_ssize_t[::1] found = np.empty(vertex_room(x.shape[0]), np.intp)
    cdef Py_ssize_t count
    with nogil:
        count = find_vertices(&x[0], &y[0], x.shape[0], &found[0])
    return np.array(found[:count])


def safe_scales(const double[:] lows, const double[:] highs, str name):
    """Return a column of the powers of two that bring samples with those extremes near 2^500, where
    a product of two differences cannot overflow and is farthest from underflow; and whether all the
    samples are of an ordinary size."""
    found = np.empty((lows.shape[0], 1))
    cdef double[:, ::1] scales = found
    cdef bint is_ordinary = True
    cdef double size
    cdef int exponent
    cdef Py_ssize_t sample
    for sample in range(lows.shape[0]):
        size = max(-lows[sample], highs[sample])
        if not size < INFINITY:
            raise ValueError(f"{name} must be finite, but holds {size}")
        frexp(size, &exponent)
        scales[sample, 0] = ldexp(1, min(500 - exponent, 1000))
        is_ordinary &= -50 <= exponent <= 500
    return found, is_ordinary


def lift(const double[:, ::1] x, double[:, ::1] y, const Py_ssize_t[:, ::1] order):
    """Raise each sample of y to its majorant, in place. They may all share one x.

    `order` sorts x, which may have ties. It is None if x rises.
    """
    cdef Py_ssize_t n = y.shape[1], sample, count, i
    cdef Py_ssize_t[::1] vertices = np.empty(vertex_room(n), np.intp)
    # Each distinct x, and the highest y there.
    cdef double[:, ::1] tops = np.empty((2, 1 if order is None else n))
    cdef const double* xs
    cdef const Py_ssize_t* rows
    with nogil:
        for sample in range(y.shape[0]):
            answer_ctrl_c(sample, n)
            xs = of_sample(x, sample)
            if order is None:
                _lift(xs, &y[sample, 0], n, &vertices[0])
                continue
            rows, count = &order[sample if order.shape[0] > 1 else 0, 0], 0
            for i in rows[:n]:
                if not count or xs[i] > tops[0, count - 1]:
                    tops[0, count], tops[1, count], count = xs[i], y[sample, i], count + 1
                tops[1, count - 1] = max(tops[1, count - 1], y[sample, i])
            _lift(&tops[0, 0], &tops[1, 0], count, &vertices[0])
            count = 0
            for i in rows[:n]:
                count += xs[i] > tops[0, count]
                y[sample, i] = tops[1, count]


cdef void _lift(const double* x, double* y, Py_ssize_t n, Py_ssize_t* vertices) noexcept nogil:
    """No value falls, and a vertex stays as it is."""
    cdef Py_ssize_t face, left, right, point
    for face in range(find_vertices(x, y, n, vertices) - 1):
        left, right = vertices[face], vertices[face + 1]
        for point in range(left + 1, right):
            y[point] = max(y[left] + _on_chord(x, y, left, point, right), y[point])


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
    cdef double scale, threshold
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
                threshold = of_sample(least, sample)[k] * scale
                if length < 2 or _range_about_chord(xs, ys, length) + step < threshold:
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
