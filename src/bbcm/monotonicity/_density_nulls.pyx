"""The laws of the density test's gap under its null hypothesis (docs/methods.md).

A gap is in observations. Cells come in runs, one for each step of rounding: run r is
starts[r] to starts[r + 1], in order of x, and cell j spans low[j] to high[j]. sums[j] is the mass
of all the cells before j.
"""

from libc.math cimport ceil
from libc.stdint cimport int64_t
from libc.string cimport memset
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport binomial_t, random_binomial, random_standard_exponential

from bbcm.monotonicity._hull cimport gap_size, vertex_room
from bbcm.monotonicity._resampling cimport Null, draw_signs

import numpy as np


cdef class Cells:
    """Spreads each cell's mass evenly over it."""

    cdef double[::1] low, high
    cdef Py_ssize_t[::1] starts

    def __init__(self, low, high, starts):
        self.low, self.high, self.starts = low, high, starts

    cdef void spread(self, const double* sums, const double* x, Py_ssize_t count,
                     double* out) noexcept nogil:
        cdef Py_ssize_t run, cell, stop, k
        memset(out, 0, count * sizeof(double))
        for run in range(self.starts.shape[0] - 1):
            cell, stop = self.starts[run], self.starts[run + 1]
            for k in range(count):
                while cell < stop and self.high[cell] <= x[k]:
                    cell += 1
                out[k] += sums[cell] - sums[self.starts[run]]
                if cell < stop and self.low[cell] < x[k]:
                    out[k] += ((sums[cell + 1] - sums[cell])
                               * ((x[k] - self.low[cell]) / (self.high[cell] - self.low[cell])))

    def heights(self, const double[::1] sums, const double[::1] x):
        """Return the mass up to each of the sorted x."""
        cdef double[::1] out = np.empty(x.shape[0])
        with nogil:
            self.spread(&sums[0], &x[0], x.shape[0], &out[0])
        return np.asarray(out)


cdef class _DiagramNull(Null):
    cdef double[::1] x, y
    cdef Py_ssize_t[::1] vertices
    cdef binomial_t binomial

    def __init__(self, x):
        self.x, self.y, self.work = x, np.empty(x.size), x.size
        self.vertices = np.empty(vertex_room(x.size), np.intp)

    cdef double gap(self, Py_ssize_t count) noexcept nogil:
        return gap_size(&self.x[0], &self.y[0], count, &self.vertices[0])


cdef class Multinomial(_DiagramNull):
    """n observations counted at the points x, where their cdf is `cdf`."""

    cdef const double[::1] cdf
    cdef int64_t n

    def __init__(self, x, cdf, int64_t n):
        super().__init__(x)
        self.cdf, self.n = cdf, n
        self.work *= 10

    cdef double draw(self, bitgen_t* state) noexcept nogil:
        cdef int64_t left = self.n
        cdef double before = 0
        cdef Py_ssize_t k
        for k in range(self.x.shape[0]):
            if left:
                left -= _binomial(state, (self.cdf[k] - before) / (1 - before), left,
                                  &self.binomial)
            before, self.y[k] = self.cdf[k], self.n - left
        return self.gap(self.x.shape[0])


cdef inline int64_t _binomial(bitgen_t* state, double p, int64_t n,
                              binomial_t* cache) noexcept nogil:
    return random_binomial(state, p, n, cache) if 0 < p < 1 else 0 if p <= 0 else n


cdef class RoundedUniform(_DiagramNull):
    """Uniform observations from 0 on, rounded to lattices, and measured on `grid` or at the edges.

    A row of `lattices` is (observations, cells, upper edge of the first cell, step).
    """

    cdef const double[:, ::1] lattices
    cdef Cells cells
    cdef double[::1] sums, spare
    cdef bint has_grid

    def __init__(self, lattices, grid):
        room = int(lattices[:, :2].min(axis=1).sum()) + 1
        self.has_grid = grid is not None
        super().__init__(grid if self.has_grid else np.zeros(2 * room))
        self.lattices, self.sums, self.spare = lattices, np.zeros(room), np.empty(2 * room)
        self.cells = Cells(np.empty(room), np.empty(room), np.zeros(len(lattices) + 1, np.intp))
        self.work = self.work * len(lattices) + 10 * room

    cdef double draw(self, bitgen_t* state) noexcept nogil:
        cdef Py_ssize_t run, count = self.x.shape[0] if self.has_grid else 1
        for run in range(self.lattices.shape[0]):
            self.cells.starts[run + 1] = self.cells.starts[run]
            if self.lattices[run, 1] <= self.lattices[run, 0]:
                self._fill_each_cell(state, run)
            else:
                self._place_each_observation(state, run)
            if not self.has_grid:
                count = self._merge_edges(run, count)
        self.cells.spread(&self.sums[0], &self.x[0], count, &self.y[0])
        return self.gap(count)

    cdef void _fill_each_cell(self, bitgen_t* state, Py_ssize_t run) noexcept nogil:
        cdef int64_t left = <int64_t>self.lattices[run, 0], mass
        cdef double cell = 0, last = self.lattices[run, 1] - 1, low = 0, high
        while left:
            high = self._edge(run, cell)
            mass = _binomial(state, (high - low) / (self._edge(run, last) - low), left,
                             &self.binomial)
            self._add(run, cell, mass)
            left, cell, low = left - mass, cell + 1, high

    cdef void _place_each_observation(self, bitgen_t* state, Py_ssize_t run) noexcept nogil:
        """Sorted uniforms are running sums of exponentials, over their total."""
        cdef Py_ssize_t n = <Py_ssize_t>self.lattices[run, 0], i
        cdef double total = 0, last = self.lattices[run, 1] - 1, scale, cell
        for i in range(n + 1):
            total += random_standard_exponential(state)
            self.spare[i] = total
        scale = self._edge(run, last) / total
        for i in range(n):
            cell = ceil((scale * self.spare[i] - self.lattices[run, 2]) / self.lattices[run, 3])
            self._add(run, min(max(cell, 0), last), 1)

    cdef inline double _edge(self, Py_ssize_t run, double cell) noexcept nogil:
        return self.lattices[run, 2] + cell * self.lattices[run, 3] if cell >= 0 else 0

    cdef inline void _add(self, Py_ssize_t run, double cell, double mass) noexcept nogil:
        cdef Py_ssize_t stop = self.cells.starts[run + 1]
        if stop > self.cells.starts[run] and self.cells.high[stop - 1] == self._edge(run, cell):
            self.sums[stop] += mass
            return
        self.cells.low[stop] = self._edge(run, cell - 1)
        self.cells.high[stop] = self._edge(run, cell)
        self.sums[stop + 1] = self.sums[stop] + mass
        self.cells.starts[run + 1] += 1

    cdef Py_ssize_t _merge_edges(self, Py_ssize_t run, Py_ssize_t count) noexcept nogil:
        """Merge a run's edges into the `count` sorted points of x, and return the new count."""
        cdef Py_ssize_t old = 1, merged = 1, half
        cdef double edge
        for half in range(1, count):
            self.spare[half] = self.x[half]
        for half in range(2 * self.cells.starts[run], 2 * self.cells.starts[run + 1]):
            edge = self.cells.high[half // 2] if half % 2 else self.cells.low[half // 2]
            while old < count and self.spare[old] <= edge:
                self.x[merged] = self.spare[old]
                merged, old = merged + 1, old + 1
            if edge > self.x[merged - 1]:
                self.x[merged] = edge
                merged += 1
        while old < count:
            self.x[merged] = self.spare[old]
            merged, old = merged + 1, old + 1
        return merged


cdef class ClusterSigns(_DiagramNull):
    """The sum over clusters of a random sign times (its own diagram less its share of the fit).

    Row i has the mass counts[i] and the cluster clusters[i]. The first ends[j] rows lie up to
    x[j]; or, given `cells`, in the cells before j. `fit` is the majorant at x, as a proportion.
    """

    cdef const double[::1] counts, fit, inflations
    cdef const Py_ssize_t[::1] clusters, ends
    cdef double[::1] signs, running, sums
    cdef Cells cells

    def __init__(self, x, fit, clusters, counts, ends, Cells cells, inflations):
        super().__init__(x)
        self.fit, self.clusters, self.counts, self.ends = fit, clusters, counts, ends
        self.cells, self.inflations = cells, inflations
        self.signs, self.sums = np.empty(inflations.size), np.empty(ends.size)
        self.running = np.zeros(clusters.size + 1)
        self.work = self.work * (1 if cells is None else cells.starts.shape[0]) + clusters.size

    cdef double draw(self, bitgen_t* state) noexcept nogil:
        cdef double* signs = &self.signs[0]
        cdef double* running = &self.running[0]
        cdef double* y = &self.y[0]
        cdef const Py_ssize_t* clusters = &self.clusters[0]
        cdef const Py_ssize_t* ends = &self.ends[0]
        cdef const double* counts = &self.counts[0]
        cdef const double* fit = &self.fit[0]
        cdef Py_ssize_t rows = self.clusters.shape[0], points = self.x.shape[0], i
        cdef double total = 0, first
        draw_signs(state, &self.inflations[0], signs, self.signs.shape[0])
        # Two rows at a time, so that the chain of additions is half as long.
        for i in range(0, rows - 1, 2):
            first = signs[clusters[i]] * counts[i]
            running[i + 1] = total + first
            total += first + signs[clusters[i + 1]] * counts[i + 1]
            running[i + 2] = total
        total = running[rows] = running[rows - 1] + signs[clusters[rows - 1]] * counts[rows - 1]
        if self.cells is None:
            for i in range(points):
                y[i] = running[ends[i]] - total * fit[i]
        else:
            for i in range(self.ends.shape[0]):
                self.sums[i] = running[ends[i]]
            self.cells.spread(&self.sums[0], &self.x[0], points, y)
            for i in range(points):
                y[i] -= total * fit[i]
        return self.gap(points)
