"""The least concave majorant of points sorted by x, in linear time.

x may repeat where y increases, except at the first point. Products of a difference in x and
one in y must not overflow.
"""

from libc.math cimport INFINITY, NAN, fabs, frexp, ldexp

from bbcm.monotonicity._matrices cimport answer_ctrl_c, of_sample

import numpy as np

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
