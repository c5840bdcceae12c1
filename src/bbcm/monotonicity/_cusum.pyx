"""The regression test's cumulative sum diagram, for the data and for simulated nulls.

`ranks` is 0, then the number of observations up to the end of each group of tied x.
"""

from libc.math cimport sqrt
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_normal_fill

from bbcm._bit_generator cimport state_of
from bbcm.monotonicity._hull cimport find_gap, find_vertices, vertex_room

import numpy as np


cdef double _diagram(const double* y, const double* ranks, Py_ssize_t groups, double scale,
                     double* heights) noexcept nogil:
    """Write the cumulative sums of scale (y - mean), and return scale times the estimated sigma."""
    cdef Py_ssize_t n = <Py_ssize_t>ranks[groups], i, group, start, stop
    # Differences from y[0] are exact where y has a large offset.
    cdef double origin = scale * y[0], centre = 0, height = 0, squares = 0
    cdef double total, mean, size, deviation, last_mean = 0, last_size = 0
    for i in range(n):
        centre += scale * y[i] - origin
    centre /= n
    heights[0] = 0
    if groups == n:
        for i in range(n):
            mean = scale * y[i] - origin
            height += mean - centre
            heights[i + 1] = height
            squares += (mean - last_mean) * (mean - last_mean)
            last_mean = mean
        return sqrt(squares / (2 * (n - 1)))
    for group in range(groups):
        start, stop = <Py_ssize_t>ranks[group], <Py_ssize_t>ranks[group + 1]
        size, total = stop - start, 0
        for i in range(start, stop):
            total += (scale * y[i] - origin) - centre
        mean = total / size
        for i in range(start, stop):
            deviation = (scale * y[i] - origin) - centre - mean
            squares += deviation * deviation
        squares += (mean - last_mean) * (mean - last_mean) * size * last_size / (size + last_size)
        last_mean, last_size = mean, size
        height += total
        heights[group + 1] = height
    return sqrt(squares / (n - 1))


def diagram(const double[::1] y, const double[::1] ranks, double scale):
    """Return the diagram of scale (y - mean) at `ranks`, and |scale| times the estimated sigma."""
    if ranks.shape[0] < 3 or ranks[ranks.shape[0] - 1] != y.shape[0]:
        raise ValueError("ranks must hold two groups or more, and end at the length of y")
    cdef double[::1] heights = np.empty(ranks.shape[0])
    cdef double sigma
    with nogil:
        sigma = _diagram(&y[0], &ranks[0], ranks.shape[0] - 1, scale, &heights[0])
    return np.asarray(heights), sigma


def count_exceedances(bit_generator, const double[::1] ranks, bint estimate_sigma,
                      double threshold, Py_ssize_t resamples):
    """Count the samples of standard normals whose statistic is at least `threshold`."""
    cdef Py_ssize_t points = ranks.shape[0], n = <Py_ssize_t>ranks[points - 1]
    cdef double[::1] y = np.empty(n), heights = np.empty(points)
    cdef Py_ssize_t[::1] vertices = np.empty(vertex_room(points), np.intp)
    cdef bitgen_t* state = state_of(bit_generator)
    cdef Py_ssize_t _, corners, count = 0
    cdef double sigma, gap
    with bit_generator.lock, nogil:
        for _ in range(resamples):
            random_standard_normal_fill(state, n, &y[0])
            sigma = _diagram(&y[0], &ranks[0], points - 1, 1, &heights[0])
            corners = find_vertices(&ranks[0], &heights[0], points, &vertices[0])
            gap = find_gap(&ranks[0], &heights[0], &vertices[0], corners, 0).size
            count += gap >= threshold * sqrt(n) * (sigma if estimate_sigma else 1)
    return count
