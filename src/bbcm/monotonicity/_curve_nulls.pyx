"""The laws of the regression statistic under a constant mean (docs/methods.md).

w is one row of weights, or None. A bootstrap's `observed` is what it draws, but for the data.
"""

from libc.math cimport sqrt
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_normal_fill

from bbcm.monotonicity._cusum cimport Curve, row_or_null
from bbcm.monotonicity._resampling cimport Null, draw_signs

import numpy as np


cdef class _CurveNull(Null):
    cdef Curve curve
    cdef double[::1] y
    cdef const double[:, ::1] weights  # keeps w alive
    cdef const double* w
    cdef readonly double observed

    def __init__(self, ranks, w):
        self.curve, self.weights = Curve(ranks), w
        self.w = row_or_null(self.weights, 0)
        self.y, self.work = np.empty(self.curve.n), self.curve.n


cdef class GaussianErrors(_CurveNull):
    """Independent errors of variance 1 / w. `sigma` is "known", "replicates" or "differences"."""

    cdef bint is_known, from_replicates

    def __init__(self, ranks, w, str sigma):
        super().__init__(ranks, w)
        self.is_known, self.from_replicates = sigma == "known", sigma == "replicates"

    cdef double draw(self, bitgen_t* state) noexcept nogil:
        cdef Py_ssize_t i
        random_standard_normal_fill(state, self.curve.n, &self.y[0])
        if self.w != NULL:
            for i in range(self.curve.n):
                self.y[i] /= sqrt(self.w[i])
        self.curve.measure(&self.y[0], self.w, 1)
        cdef double sigma = 1 if self.is_known else self.curve.sigma(self.from_replicates)
        return self.curve.statistic(sigma)


cdef class RowSigns(_CurveNull):
    """The wild bootstrap: local residuals with random signs, and sigma estimated in each draw."""

    cdef double[::1] residuals
    cdef bint from_replicates

    def __init__(self, ranks, w, const double[::1] y, double scale, bint from_replicates):
        super().__init__(ranks, w)
        self.residuals, self.from_replicates = np.empty(self.curve.n), from_replicates
        self.observed = self._statistic(&y[0], scale)
        cdef Py_ssize_t group, i = 0
        for group in range(self.curve.groups):
            while i < self.curve.ranks[group + 1]:
                self.residuals[i] = self.curve.local_residual(&y[0], self.w, scale, group, i)
                i += 1

    cdef double _statistic(self, const double* y, double scale) noexcept nogil:
        self.curve.measure(y, self.w, scale)
        return self.curve.statistic(self.curve.sigma(self.from_replicates))

    cdef double draw(self, bitgen_t* state) noexcept nogil:
        draw_signs(state, &self.residuals[0], &self.y[0], self.curve.n)
        return self._statistic(&self.y[0], 1)


cdef class ClusterSigns(_CurveNull):
    """The wild cluster bootstrap: one sign for all of a cluster's residuals.

    They are those of the monotone fit, since local ones would lose what a cluster shares.
    `clusters` numbers each row's cluster, and `inflations` makes up for each cluster's leverage.
    """

    cdef double[::1] residuals, signs
    cdef const double[::1] inflations
    cdef const Py_ssize_t[::1] clusters

    def __init__(self, ranks, w, const double[::1] y, double scale, clusters, inflations):
        super().__init__(ranks, w)
        self.clusters, self.inflations = clusters, inflations
        self.residuals, self.signs = np.empty(self.curve.n), np.empty(inflations.size)
        self.observed = self._statistic(&y[0], scale, &self.residuals[0])

    cdef double _statistic(self, const double* y, double scale, double* out) noexcept nogil:
        self.curve.measure(y, self.w, scale)
        cdef double squares = self.curve.fit_residuals(y, self.w, scale, out)
        return self.curve.statistic(sqrt(squares / self.curve.n))

    cdef double draw(self, bitgen_t* state) noexcept nogil:
        cdef Py_ssize_t i
        draw_signs(state, &self.inflations[0], &self.signs[0], self.signs.shape[0])
        for i in range(self.curve.n):
            self.y[i] = self.signs[self.clusters[i]] * self.residuals[i]
        return self._statistic(&self.y[0], 1, &self.y[0])
