"""The laws of the regression statistic under a constant mean (docs/methods.md).

w is one row of weights, or None. A bootstrap's `observed` is what it draws, but for the data.
"""

from libc.math cimport sqrt
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_normal_fill

from bbcm.monotonicity._cusum cimport Curve, row_or_null, weight
from bbcm.monotonicity._resampling cimport Null, draw_signs

import numpy as np

# Set by simulation (`make sizes`): how many rows on each side lend their residuals to a variance,
# and a power that restores the peaks which that smoothing flattens.
cdef double AROUND_A_ROW = 2, AROUND_TIES = 10, SHARPENING = 0.3


cdef class _CurveNull(Null):
    cdef Curve curve
    cdef double[::1] y
    cdef const double[:, ::1] weights  # keeps w alive
    cdef const double* w
    cdef readonly double observed

    def __init__(self, ranks, w):
        self.curve, self.weights = Curve(ranks, w is not None), w
        self.w = row_or_null(self.weights, 0)
        self.y, self.work = np.empty(self.curve.n), self.curve.n


cdef class GaussianErrors(_CurveNull):
    """Independent errors with the given deviations, or else the variances 1 / w.

    `sigma` says how each draw is scaled: "known", "replicates" or "differences".
    """

    cdef const double[::1] deviations
    cdef bint is_known, from_replicates

    def __init__(self, ranks, w, str sigma, deviations=None):
        super().__init__(ranks, w)
        self.is_known, self.from_replicates = sigma == "known", sigma == "replicates"
        self.deviations = w[0] ** -0.5 if deviations is None and w is not None else deviations

    cdef double draw(self, bitgen_t* state) noexcept nogil:
        cdef Py_ssize_t i
        random_standard_normal_fill(state, self.curve.n, &self.y[0])
        if self.deviations is not None:
            for i in range(self.curve.n):
                self.y[i] *= self.deviations[i]
        self.curve.measure(&self.y[0], self.w, 1)
        return self.curve.statistic(1 if self.is_known else self.curve.sigma(self.from_replicates))


cdef class UnequalErrors(GaussianErrors):
    """The bootstrap: each row's variance is estimated from the local residuals around it."""

    cdef readonly bint has_noise

    def __init__(self, ranks, w, const double[::1] y, double scale, bint from_replicates):
        super().__init__(ranks, w, "replicates" if from_replicates else "differences")
        cdef Curve curve = self.curve
        cdef double[::1] own = np.zeros(curve.groups), deviations = np.empty(curve.n)
        cdef Py_ssize_t group, i, start, stop
        cdef double variance
        curve.measure(&y[0], self.w, scale)
        self.observed = curve.statistic(curve.sigma(from_replicates))
        cdef double typical = curve.sigma(False) ** 2
        with nogil:
            for group in range(curve.groups):
                start, stop = <Py_ssize_t>curve.ranks[group], <Py_ssize_t>curve.ranks[group + 1]
                for i in range(start, stop):
                    own[group] += weight(self.w, i) / (stop - start) * (
                        curve.local_residual(&y[0], self.w, scale, group, i) ** 2)
            for group in range(curve.groups):
                start, stop = <Py_ssize_t>curve.ranks[group], <Py_ssize_t>curve.ranks[group + 1]
                if stop - start > 1:  # a few replicates may agree by chance
                    variance = max(own[group], _nearby(curve, &own[0], group, AROUND_TIES))
                else:
                    variance = _nearby(curve, &own[0], group, AROUND_A_ROW)
                    variance *= (variance / typical) ** SHARPENING if variance > 0 else 0
                for i in range(start, stop):
                    deviations[i] = sqrt(variance / weight(self.w, i))
        self.deviations = deviations
        self.has_noise = np.any(deviations)


cdef double _nearby(Curve curve, const double* variances, Py_ssize_t group,
                    double extra) noexcept nogil:
    """The mean over a group's rows and `extra` more on each side, or twice that on one."""
    cdef const double* ranks = &curve.ranks[0]
    cdef double rows = curve.n, size = ranks[group + 1] - ranks[group]
    cdef double span = min(size + 2 * extra, rows), total = 0
    cdef double low = min(max(ranks[group] - extra, 0), rows - span)
    while ranks[group] > low:
        group -= 1
    while group < curve.groups and ranks[group] < low + span:
        total += variances[group] * (min(ranks[group + 1], low + span) - max(ranks[group], low))
        group += 1
    return total / span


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
