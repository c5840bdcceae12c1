"""The diagrams of a density's samples, and the draws that NumPy would make slowly."""

from libc.math cimport ceil, exp, log1p
from libc.stdint cimport int64_t
from libc.string cimport memset
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport binomial_t, random_binomial, random_standard_exponential

from bbcm._bit_generator cimport state_of
from bbcm.monotonicity._matrices cimport answer_ctrl_c

import numpy as np

from bbcm.monotonicity._gap import work_array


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


cdef class Cells:
    """The cells that rounded values stand for. Each one's mass is spread evenly over it.

    Cells come in runs, one for each step of rounding: run r is starts[r] to starts[r + 1], in order
    of x, and cell j spans low[j] to high[j]. sums[j] is the mass of all the cells before j.
    """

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


def sums_before(double[:, ::1] values):
    """Replace each value of each draw by the sum of those before it, and return them."""
    cdef Py_ssize_t draw, i
    cdef double total
    with nogil:
        for draw in range(values.shape[0]):
            total = 0
            for i in range(values.shape[1]):
                values[draw, i], total = total, total + values[draw, i]
    return np.asarray(values)


cdef enum:
    MOST_INVERTED = 30  # NumPy inverts the binomial's cdf up to this mean
    LARGEST_COUNT = 128  # which is then passed with a chance under 1e-39


def multinomial_sums(rng, Py_ssize_t count, int64_t n, const double[::1] chances):
    """Return the running sums of what rng.multinomial(n, chances, count) would give.

    Each count is binomial, given those before it. NumPy's search of that cdf waits for a division
    at each step, and this one does not; the two part only if a uniform is within rounding of a sum.
    """
    cdef Py_ssize_t cells = chances.shape[0], draw, j
    found = work_array((count, cells))
    found.fill(n)
    cdef double[:, ::1] sums = found
    cdef double[::1] shares = work_array((cells,)), logs = work_array((cells,))
    cdef double[::1] reciprocals = 1 / np.arange(1.0, LARGEST_COUNT + 1)
    cdef bitgen_t* state = state_of(rng.bit_generator)
    cdef binomial_t binomial
    cdef double rest = 1, p, odds, term, uniform
    cdef int64_t left, k
    binomial.has_binomial = 0
    for j in range(cells):
        shares[j], rest = chances[j] / rest, rest - chances[j]
        logs[j] = log1p(-shares[j])
    with rng.bit_generator.lock, nogil:
        for draw in range(count):
            left = n
            for j in range(cells - 1):
                p = shares[j]
                if 0 < p <= 0.5 and p * left <= MOST_INVERTED:
                    uniform, k = state.next_double(state.state), 0
                    term, odds = exp(left * logs[j]), p / (1 - p)
                    while uniform > term and k < min(left, <int64_t>LARGEST_COUNT):
                        uniform -= term
                        term *= (left - k) * odds * reciprocals[k]
                        k += 1
                else:
                    k = random_binomial(state, p, left, &binomial)
                left -= k
                if left <= 0:
                    break
                sums[draw, j] = n - left
    return found


def signed_clusters(const double[:, ::1] signs, const Py_ssize_t[::1] clusters,
                    const double[::1] counts, const Py_ssize_t[::1] ends, Cells cells,
                    const double[::1] x, const double[::1] fit):
    """Return at x, for each draw of signs, the sum over clusters of sign (diagram - size fit).

    Observation i has the mass counts[i] and the cluster clusters[i]. The first ends[j] of them lie
    up to x[j]; or, given `cells`, in the cells before j. `ends` is None for 0, 1, 2, ...
    """
    drawn = work_array((signs.shape[0], x.shape[0]))
    cdef double[:, ::1] y = drawn
    cdef Py_ssize_t n = clusters.shape[0], draw, i
    cdef double[::1] running = work_array((0 if ends is None else n + 1,))
    cdef double[::1] sums = np.empty(0 if cells is None else ends.shape[0])
    cdef double total
    with nogil:
        for draw in range(signs.shape[0]):
            total = _running_sums(&signs[draw, 0], &clusters[0], &counts[0], n,
                                  &y[draw, 0] if ends is None else &running[0])
            if cells is not None:
                for i in range(ends.shape[0]):
                    sums[i] = running[ends[i]]
                cells.spread(&sums[0], &x[0], x.shape[0], &y[draw, 0])
            elif ends is not None:
                for i in range(x.shape[0]):
                    y[draw, i] = running[ends[i]]
            for i in range(x.shape[0]):
                y[draw, i] -= total * fit[i]
    return drawn


cdef inline double _running_sums(const double* signs, const Py_ssize_t* clusters,
                                 const double* counts, Py_ssize_t n, double* out) noexcept nogil:
    """Write n + 1 sums of the signed counts, from 0, and return the last."""
    cdef double total = 0, first
    cdef Py_ssize_t i
    out[0] = 0
    for i in range(0, n - 1, 2):  # two at a time, so that the chain of additions is half as long
        first = signs[clusters[i]] * counts[i]
        out[i + 1] = total + first
        total += first + signs[clusters[i + 1]] * counts[i + 1]
        out[i + 2] = total
    out[n] = out[n - 1] + signs[clusters[n - 1]] * counts[n - 1]
    return out[n]


cdef struct Lattice:
    double observations, cells, first_edge, step

LATTICE = np.dtype([(name, float) for name in ("observations", "cells", "first_edge", "step")])


cdef inline int64_t _binomial(bitgen_t* state, double p, int64_t n,
                              binomial_t* cache) noexcept nogil:
    return random_binomial(state, p, n, cache) if 0 < p < 1 else 0 if p <= 0 else n


cdef class LatticeSampler:
    """Uniform observations from 0 on, rounded to some lattices, with the dtype LATTICE."""

    cdef const Lattice[::1] lattices
    cdef Cells cells
    cdef double[::1] sums, spare
    cdef binomial_t binomial
    cdef readonly Py_ssize_t room  # no draw occupies more cells

    def __init__(self, lattices):
        self.room = room = int(np.minimum(lattices["observations"], lattices["cells"]).sum()) + 1
        self.lattices, self.sums, self.spare = lattices, np.zeros(room), np.empty(2 * room)
        self.cells = Cells(np.empty(room), np.empty(room), np.zeros(len(lattices) + 1, np.intp))

    def draw(self, rng, Py_ssize_t count, grid):
        """Return x, y and the length of each diagram: on `grid`, or else at its cells' edges."""
        cdef bint has_grid = grid is not None
        shape = (count, grid.size if has_grid else 2 * self.room)
        drawn = (work_array(shape), work_array(shape),
                 np.full(count, shape[1] if has_grid else 1, np.intp))
        drawn[0][:] = grid if has_grid else 0
        cdef double[:, ::1] x, y
        cdef Py_ssize_t[::1] lengths
        x, y, lengths = drawn
        cdef bitgen_t* state = state_of(rng.bit_generator)
        cdef Py_ssize_t draw, run
        with rng.bit_generator.lock, nogil:
            for draw in range(count):
                for run in range(self.lattices.shape[0]):
                    self.cells.starts[run + 1] = self.cells.starts[run]
                    if self.lattices[run].cells <= self.lattices[run].observations:
                        self._fill_each_cell(state, run)
                    else:
                        self._place_each_observation(state, run)
                    if not has_grid:
                        lengths[draw] = self._merge_edges(run, &x[draw, 0], lengths[draw])
                self.cells.spread(&self.sums[0], &x[draw, 0], lengths[draw], &y[draw, 0])
        return drawn

    cdef void _fill_each_cell(self, bitgen_t* state, Py_ssize_t run) noexcept nogil:
        cdef int64_t left = <int64_t>self.lattices[run].observations, mass
        cdef double cell = 0, last = self.lattices[run].cells - 1, low = 0, high
        while left:
            high = self._edge(run, cell)
            mass = _binomial(state, (high - low) / (self._edge(run, last) - low), left,
                             &self.binomial)
            self._add(run, cell, mass)
            left, cell, low = left - mass, cell + 1, high

    cdef void _place_each_observation(self, bitgen_t* state, Py_ssize_t run) noexcept nogil:
        """Sorted uniforms are running sums of exponentials, over their total."""
        cdef Py_ssize_t n = <Py_ssize_t>self.lattices[run].observations, i
        cdef double total = 0, last = self.lattices[run].cells - 1, scale, cell
        for i in range(n + 1):
            total += random_standard_exponential(state)
            self.spare[i] = total
        scale = self._edge(run, last) / total
        for i in range(n):
            cell = ceil((scale * self.spare[i] - self.lattices[run].first_edge)
                        / self.lattices[run].step)
            self._add(run, min(max(cell, 0), last), 1)

    cdef inline double _edge(self, Py_ssize_t run, double cell) noexcept nogil:
        """The cell's upper edge."""
        return self.lattices[run].first_edge + cell * self.lattices[run].step if cell >= 0 else 0

    cdef inline void _add(self, Py_ssize_t run, double cell, double mass) noexcept nogil:
        cdef Py_ssize_t stop = self.cells.starts[run + 1]
        if stop > self.cells.starts[run] and self.cells.high[stop - 1] == self._edge(run, cell):
            self.sums[stop] += mass
            return
        self.cells.low[stop] = self._edge(run, cell - 1)
        self.cells.high[stop] = self._edge(run, cell)
        self.sums[stop + 1] = self.sums[stop] + mass
        self.cells.starts[run + 1] += 1

    cdef Py_ssize_t _merge_edges(self, Py_ssize_t run, double* x, Py_ssize_t count) noexcept nogil:
        """Merge a run's edges into the `count` sorted points of x, and return the new count."""
        cdef Py_ssize_t old = 1, merged = 1, half
        cdef double edge
        for half in range(1, count):
            self.spare[half] = x[half]
        for half in range(2 * self.cells.starts[run], 2 * self.cells.starts[run + 1]):
            edge = self.cells.high[half // 2] if half % 2 else self.cells.low[half // 2]
            while old < count and self.spare[old] <= edge:
                x[merged] = self.spare[old]
                merged, old = merged + 1, old + 1
            if edge > x[merged - 1]:
                x[merged] = edge
                merged += 1
        while old < count:
            x[merged] = self.spare[old]
            merged, old = merged + 1, old + 1
        return merged
