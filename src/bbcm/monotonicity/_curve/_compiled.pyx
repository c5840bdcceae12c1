"""The cumulative sum diagrams of many curves, whether they are data or draws.

A curve is y[sample], in order of x. `ranks` is 0, then the number of observations up to the end
of each group of tied x. w is the weights, or None for ones. y is read as scale (y - y[0]), which is
exact where y has a large offset; the sign of the scale makes the null hypothesis "decreasing".
"""

from libc.math cimport INFINITY, atanh, erfc, fabs, frexp, ldexp, log1p, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from bbcm._dispatch cimport BBCM_PADDING, BBCM_SCHUR_ROOM, Kernels, chosen_kernels
from bbcm.monotonicity._gap cimport Gap, find_gap, find_vertices, vertex_room
from bbcm.monotonicity._matrices cimport answer_ctrl_c, of_sample, weight

import numpy as np

from bbcm.monotonicity._gap import work_array

cdef const Kernels* kernels = chosen_kernels()

include "_noise.pxi"
include "_levinson.pxi"

cdef struct Curve:
    const double* y
    const double* w
    double scale, origin  # the second is scale y[0]
    const double* ranks
    Py_ssize_t n, groups


cdef struct Moments:
    double centre  # the weighted mean
    double within  # the sum of squares within groups
    double squares  # that, plus the one of the steps between neighbouring groups' means


def power_scales(const double[:, ::1] y, double sign, double noise):
    """Return for each curve the signed power of two that brings it under 1, and its least and
    greatest value; and a list of the curves that vary, but by at most `noise` times their size."""
    scales, ranges = np.empty(y.shape[0]), np.empty((y.shape[0], 2))
    cdef double[::1] out = scales
    cdef double[:, ::1] extremes = ranges
    cdef double low, high, size, largest = 0
    cdef Py_ssize_t sample
    cdef int exponent
    nearly_constant = []
    with nogil:
        for sample in range(y.shape[0]):
            low, high = _extremes(&y[sample, 0], y.shape[1])
            extremes[sample, 0], extremes[sample, 1], size = low, high, max(-low, high)
            frexp(size, &exponent)
            out[sample], largest = ldexp(sign, min(-exponent, 1000)), max(largest, size)
            if low < high and high / size - low / size <= noise:
                with gil:
                    nearly_constant.append(sample)
    if largest == INFINITY:
        raise ValueError("y must be finite, but holds inf")
    return scales, ranges, nearly_constant


cdef inline (double, double) _extremes(const double* y, Py_ssize_t n) noexcept nogil:
    cdef double[4] low, high  # four chains of comparisons run side by side
    cdef Py_ssize_t i, j
    for j in range(4):
        low[j] = high[j] = y[max(n - 1 - j, 0)]
    for i in range(n // 4):
        for j in range(4):
            low[j], high[j] = min(low[j], y[4 * i + j]), max(high[j], y[4 * i + j])
    return min(low[0], low[1], low[2], low[3]), max(high[0], high[1], high[2], high[3])


def cumulate(const double[:, ::1] y, const double[:, ::1] w, const double[::1] ranks,
             const double[:, ::1] times, const double[::1] scales, double[:, ::1] residuals):
    """Return for each curve: its sums of w (y - centre), at 0 and at the end of each group; their
    gap over `times`, and its index; its `Moments`; and the residual sum of squares.

    `scales` is None for ones. `residuals` gets y less its monotone fit, and may be y itself. If it
    is None there is no fit, and the last array means nothing.
    """
    cdef Py_ssize_t samples = y.shape[0], points = ranks.shape[0], sample, corners
    sums, indices = work_array((samples, points)), np.empty(samples, np.intp)
    numbers = np.empty((5, samples))
    cdef double[:, ::1] heights = sums, out = numbers
    cdef double* gaps = &out[0, 0]
    cdef double* centres = &out[1, 0]
    cdef double* within = &out[2, 0]
    cdef double* squares = &out[3, 0]
    cdef double* unexplained = &out[4, 0]
    cdef Py_ssize_t[::1] places = indices, vertices = np.empty(vertex_room(points), np.intp)
    cdef Curve curve = Curve(NULL, NULL, 1, 0, &ranks[0], y.shape[1], points - 1)
    cdef const double* x
    cdef Moments moments
    cdef Gap gap
    with nogil:
        for sample in range(samples):
            answer_ctrl_c(sample, curve.n)
            curve.y, curve.w, x = &y[sample, 0], of_sample(w, sample), of_sample(times, sample)
            curve.scale = 1 if scales is None else scales[sample]
            curve.origin = curve.scale * curve.y[0]
            if curve.w == NULL and curve.groups == curve.n:
                moments = _sum_singles(curve, &heights[sample, 0])
            else:
                moments = _sum_groups(curve, &heights[sample, 0])
            corners = find_vertices(x, &heights[sample, 0], points, &vertices[0])
            gap = find_gap(x, &heights[sample, 0], &vertices[0], corners, 1)
            gaps[sample], places[sample] = gap.size, gap.index
            centres[sample], within[sample] = moments.centre, moments.within
            squares[sample] = moments.squares
            if residuals is not None:
                unexplained[sample] = _subtract_fit(curve, moments.centre, x, &heights[sample, 0],
                                                    &vertices[0], corners, &residuals[sample, 0])
    return sums, numbers[0], indices, numbers[1], numbers[2], numbers[3], numbers[4]


def group_times(const double[:, ::1] w, const double[::1] ranks):
    """Return the sums of w, at 0 and at the end of each group."""
    times = np.zeros((w.shape[0], ranks.shape[0]))
    cdef double[:, ::1] out = times
    cdef Py_ssize_t sample, group, i
    cdef double size
    with nogil:
        for sample in range(w.shape[0]):
            for group in range(ranks.shape[0] - 1):
                size = 0
                for i in range(<Py_ssize_t>ranks[group], <Py_ssize_t>ranks[group + 1]):
                    size += w[sample, i]
                out[sample, group + 1] = out[sample, group] + size
    return times


cdef inline double _value(Curve curve, Py_ssize_t i) noexcept nogil:
    return curve.scale * curve.y[i] - curve.origin


cdef Moments _sum_singles(Curve curve, double* heights) noexcept nogil:
    """`_sum_groups` without ties or weights, where it is several times quicker."""
    cdef double centre, height = 0, squares = 0, value, last = 0
    cdef double[4] totals = [0, 0, 0, 0]  # four chains of additions run side by side
    cdef Py_ssize_t i, j
    for i in range(curve.n // 4):
        for j in range(4):
            totals[j] += _value(curve, 4 * i + j)
    for i in range(curve.n // 4 * 4, curve.n):
        totals[0] += _value(curve, i)
    centre = (totals[0] + totals[1] + (totals[2] + totals[3])) / curve.n
    heights[0] = 0
    for i in range(curve.n):
        value = _value(curve, i)
        height += value - centre
        heights[i + 1] = height
        squares += (value - last) * (value - last)
        last = value
    return Moments(centre, 0, squares / 2)


cdef Moments _sum_groups(Curve curve, double* heights) noexcept nogil:
    cdef double centre = 0, size = 0, squares = 0, within = 0
    cdef double total, mean, square, scatter, last_mean = 0, last_size = 0
    cdef Py_ssize_t i, group, start, stop
    cdef bint varies
    for i in range(curve.n):
        centre += weight(curve.w, i) * _value(curve, i)
        size += weight(curve.w, i)
    centre /= size
    heights[0] = 0
    for group in range(curve.groups):
        start, stop = <Py_ssize_t>curve.ranks[group], <Py_ssize_t>curve.ranks[group + 1]
        size = total = scatter = 0
        for i in range(start, stop):
            total += weight(curve.w, i) * (_value(curve, i) - centre)
            size += weight(curve.w, i)
        mean, varies = total / size, False
        for i in range(start, stop):
            square = weight(curve.w, i) * (_value(curve, i) - centre - mean) ** 2
            squares += square
            scatter += square
            varies |= curve.y[i] != curve.y[start]
        within += scatter if varies else 0  # equal replicates leave only the mean's rounding
        squares += (mean - last_mean) ** 2 * size * last_size / (size + last_size)
        last_mean, last_size = mean, size
        heights[group + 1] = heights[group] + total
    return Moments(centre, within, squares)


cdef double _subtract_fit(Curve curve, double centre, const double* times, const double* heights,
                          const Py_ssize_t* vertices, Py_ssize_t corners,
                          double* residuals) noexcept nogil:
    """The monotone fit is the slope of the majorant. Returns the weighted sum of squares."""
    cdef double level
    cdef Py_ssize_t face, left, right, i
    for face in range(corners - 1):
        left, right = vertices[face], vertices[face + 1]
        level = centre + (heights[right] - heights[left]) / (times[right] - times[left])
        for i in range(<Py_ssize_t>curve.ranks[left], <Py_ssize_t>curve.ranks[right]):
            residuals[i] = _value(curve, i) - level
    if curve.w == NULL:
        return kernels.dot(residuals, residuals, curve.n)
    cdef double squares = 0
    for i in range(curve.n):
        squares += curve.w[i] * residuals[i] * residuals[i]
    return squares


def cluster_sandwich(const double[::1] y, const double[::1] w, const Py_ssize_t[::1] clusters,
                     const Py_ssize_t[:, ::1] blocks, const double[:, ::1] pulls,
                     const double[:, ::1] levers):
    """Return each block's variance, and its effective number of clusters.

    A block is a range of rows. Cluster c moves its mean by its share of the block's residuals, with
    the correction HC2, less pulls[c] @ levers[block] through the covariates, of which there may be
    none. Only the block's own clusters are visited, so the squares of that last term are left out:
    the caller adds them for all clusters at once.
    """
    found = np.zeros((2, blocks.shape[0]))
    cdef double[::1] variances = found[0], counts = found[1]
    # For each cluster, its sums of w and of w (y - first). Both are 0 between blocks, and those of
    # the block in hand are listed in `present`.
    cdef double[:, ::1] sums = np.zeros((np.max(clusters) + 1, 2))
    cdef Py_ssize_t[::1] present = np.empty(sums.shape[0] + 1, np.intp)
    cdef const double* ws = NULL
    cdef Py_ssize_t block, i, j, c, count
    cdef double first, size, total, share, move, pull, squares
    if w is not None:
        ws = &w[0]
    with nogil:
        for block in range(blocks.shape[0]):
            answer_ctrl_c(block, (blocks[block, 1] - blocks[block, 0]) * (1 + pulls.shape[1]))
            first, count, size, total, squares = y[blocks[block, 0]], 0, 0, 0, 0
            for i in range(blocks[block, 0], blocks[block, 1]):
                c = present[count] = clusters[i]
                count += sums[c, 0] == 0
                sums[c, 0] += weight(ws, i)
                sums[c, 1] += weight(ws, i) * (y[i] - first)
            for c in present[:count]:
                size, total = size + sums[c, 0], total + sums[c, 1]
            for c in present[:count]:
                share, pull = sums[c, 0] / size, 0
                move = (sums[c, 1] - share * total) / size / sqrt(max(1 - share, 1e-9))
                for j in range(pulls.shape[1]):
                    pull += pulls[c, j] * levers[block, j]
                variances[block] += move * (move - 2 * pull)
                squares += share * share
                sums[c, 0] = sums[c, 1] = 0
            counts[block] = 1 / squares
    return found
