"""The regression test's cumulative sum diagram, for the data and for every resample.

The rows are in order of x. `ranks` is 0, then the number of rows up to the end of each group of
tied x. w is the weights, or NULL for ones. y is read as scale (y - y[0]), which is exact where y
has a large offset; the sign of the scale makes the null "decreasing".
"""

from libc.math cimport sqrt

from bbcm.monotonicity._hull cimport find_gap, find_vertices, vertex_room

import numpy as np


cdef class Curve:
    """Room for the diagram of one y at a time. After `measure`:

    times, heights    the sums of w and of w (y - centre), at 0 and at the end of each group
    vertices, gap     of their majorant, with `corners` vertices
    within, squares   the sum of squares within groups; and with that of neighbouring means
    """

    def __init__(self, const double[::1] ranks, bint has_weights):
        """`measure` may be given weights only if `has_weights`."""
        self.ranks, self.groups = ranks, ranks.shape[0] - 1
        if self.groups < 2:
            raise ValueError("ranks must hold two groups or more")
        self.n = <Py_ssize_t>ranks[self.groups]
        self.heights = np.empty(self.groups + 1)
        room = self.groups + 1 if has_weights or self.groups < self.n else 1
        self.weighted_times, self.means, self.sizes = np.empty(room), np.empty(room), np.empty(room)
        self.vertices = np.empty(vertex_room(self.groups + 1), np.intp)

    cdef void measure(self, const double* y, const double* w, double scale) noexcept nogil:
        self.times = &self.ranks[0] if w == NULL else &self.weighted_times[0]
        self.heights[0] = self.weighted_times[0] = self.within = 0
        if w == NULL and self.groups == self.n:
            self._sum_singles(y, scale)
        else:
            self._sum_groups(y, w, scale)
        self.corners = find_vertices(self.times, &self.heights[0], self.groups + 1,
                                     &self.vertices[0])
        self.gap = find_gap(self.times, &self.heights[0], &self.vertices[0], self.corners, 1)

    cdef void _sum_singles(self, const double* y, double scale) noexcept nogil:
        cdef double origin = scale * y[0], centre = 0, height = 0, squares = 0, value, last = 0
        cdef double* heights = &self.heights[0]
        cdef Py_ssize_t i
        for i in range(self.n):
            centre += scale * y[i] - origin
        centre /= self.n
        for i in range(self.n):
            value = scale * y[i] - origin
            height += value - centre
            heights[i + 1] = height
            squares += (value - last) * (value - last)
            last = value
        self.centre, self.squares = centre, squares / 2

    cdef void _sum_groups(self, const double* y, const double* w, double scale) noexcept nogil:
        cdef double origin = scale * y[0], centre = 0, size = 0, squares = 0, within = 0
        cdef double total, mean, square, scatter, last_mean = 0, last_size = 0
        cdef Py_ssize_t i, group, start, stop
        cdef bint varies
        for i in range(self.n):
            centre += weight(w, i) * (scale * y[i] - origin)
            size += weight(w, i)
        centre /= size
        for group in range(self.groups):
            start, stop = <Py_ssize_t>self.ranks[group], <Py_ssize_t>self.ranks[group + 1]
            size = total = scatter = 0
            for i in range(start, stop):
                total += weight(w, i) * ((scale * y[i] - origin) - centre)
                size += weight(w, i)
            mean = total / size
            varies = False
            for i in range(start, stop):
                square = weight(w, i) * ((scale * y[i] - origin) - centre - mean) ** 2
                squares += square
                scatter += square
                varies |= y[i] != y[start]
            within += scatter if varies else 0  # equal replicates leave only the mean's rounding
            squares += (mean - last_mean) ** 2 * size * last_size / (size + last_size)
            self.means[group] = last_mean = mean
            self.sizes[group] = last_size = size
            self.heights[group + 1] = self.heights[group] + total
            self.weighted_times[group + 1] = self.weighted_times[group] + size
        self.centre, self.squares, self.within = centre, squares, within

    cdef double sigma(self, bint from_replicates) noexcept nogil:
        if from_replicates:
            return sqrt(self.within / (self.n - self.groups))
        return sqrt(self.squares / (self.n - 1))

    cdef double statistic(self, double sigma) noexcept nogil:
        return self.gap.size / (sigma * sqrt(self.times[self.groups])) if self.gap.size > 0 else 0

    cdef double fit_residuals(self, const double* y, const double* w, double scale,
                              double* out) noexcept nogil:
        """Write y less its monotone fit, and return the weighted sum of squares. out may be y."""
        cdef double origin = scale * y[0], squares = 0, level
        cdef Py_ssize_t face, left, right, i
        for face in range(self.corners - 1):
            left, right = self.vertices[face], self.vertices[face + 1]
            level = self.centre + ((self.heights[right] - self.heights[left])
                                   / (self.times[right] - self.times[left]))
            for i in range(<Py_ssize_t>self.ranks[left], <Py_ssize_t>self.ranks[right]):
                out[i] = (scale * y[i] - origin) - level
                squares += weight(w, i) * out[i] * out[i]
        return squares

    cdef double local_residual(self, const double* y, const double* w, double scale,
                               Py_ssize_t group, Py_ssize_t i) noexcept nogil:
        """Row i less the mean of its replicates, or else of the groups on either side.

        It keeps no smooth trend, monotone or not, and is scaled to its own row's variance.
        """
        cdef double residual = (scale * y[i] - scale * y[0]) - self.centre, variance = 1
        if self.ranks[group + 1] - self.ranks[group] > 1:
            variance -= weight(w, i) / self.sizes[group]
            return (residual - self.means[group]) / sqrt(variance) if variance > 1e-8 else 0
        cdef double share = 0.5 if 0 < group < self.groups - 1 else 1
        cdef Py_ssize_t other
        for other in range(group - 1, group + 2, 2):
            if 0 <= other < self.groups:
                residual -= share * self.mean(y, w, scale, other)
                variance += share * share * weight(w, i) / self.size(w, other)
        return residual / sqrt(variance)

    cdef double mean(self, const double* y, const double* w, double scale,
                     Py_ssize_t group) noexcept nogil:
        """A group's mean, less the centre."""
        if w == NULL and self.groups == self.n:
            return (scale * y[group] - scale * y[0]) - self.centre
        return self.means[group]

    cdef double size(self, const double* w, Py_ssize_t group) noexcept nogil:
        return 1 if w == NULL and self.groups == self.n else self.sizes[group]

    def last_diagram(self):
        """The times, heights, vertices and centre of the y last measured. No copy is made."""
        times = self.ranks if self.times == &self.ranks[0] else self.weighted_times
        vertices = np.array(self.vertices[:self.corners])
        return np.asarray(times), np.asarray(self.heights), vertices, self.centre
