"""The diagram of rounded values, each of which stands for a cell.

Cells come in runs, one for each step of rounding: run r is starts[r] to starts[r + 1], in order of
x, and cell j spans low[j] to high[j]. sums[j] is the mass of all the cells before j.
"""

from libc.string cimport memset

import numpy as np


cdef class Cells:
    """Spreads each cell's mass evenly over it."""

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
