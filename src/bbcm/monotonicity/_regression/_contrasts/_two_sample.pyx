"""The tests of a later block's mean against an earlier one's: Welch's, and Fisher's."""

from libc.math cimport INFINITY, erfc, fabs, rint, sqrt

from bbcm.monotonicity._matrices cimport answer_ctrl_c
from bbcm.monotonicity._regression._contrasts._blocks cimport Estimate
from bbcm.monotonicity._regression._contrasts._distributions cimport fisher_mid_p, student_sf
from bbcm.monotonicity._regression._contrasts._floor cimport Floor

import numpy as np

cdef double PLAINLY_HOLDS = -2 - 1e-7  # a discrete y may give -2 exactly, but for rounding
cdef double LEAST_SHARE_OF_POOLED = 0.8, SHARE_OF_THE_FLOOR = 0.25


def welch(const Estimate[:, ::1] blocks, const Py_ssize_t[:, ::1] pairs, const double[::1] added,
          const double[::1] most_freedom, const double[::1] origins, double rounding,
          bint is_known):
    """Return the t of each curve's contrasts, which are pairs of blocks, and its freedom.

    `added` is a further variance for each contrast, from covariates. `origins` were taken from the
    means, and two means whose relative difference is at most `rounding` are equal. Blocks without
    noise may hold what a subtraction left over, so theirs is relative to the largest y, about 1.
    `is_known` says that the blocks' variances come from a known sigma.
    """
    found = np.zeros((2, blocks.shape[0], pairs.shape[0]))
    cdef double[:, ::1] t = found[0], freedom = found[1]
    cdef Py_ssize_t sample, j
    cdef double rise, pooled, variance, size
    cdef const Estimate* a
    cdef const Estimate* b
    with nogil:
        for sample in range(blocks.shape[0]):
            for j in range(pairs.shape[0]):
                a, b = &blocks[sample, pairs[j, 0]], &blocks[sample, pairs[j, 1]]
                pooled = a.variance * a.size / b.size + b.variance * b.size / a.size
                pooled = 0 if is_known else LEAST_SHARE_OF_POOLED * pooled
                variance = max(a.variance + b.variance, pooled) + added[j]
                rise = b.mean - a.mean
                size = fabs(a.mean + origins[sample]) if a.own_variance + b.own_variance else 1
                if fabs(rise) > rounding * size:
                    t[sample, j] = rise / sqrt(variance)
                freedom[sample, j] = min(
                    most_freedom[sample],
                    _satterthwaite(a.variance, a.freedom, b.variance, b.freedom))
    return found


def adjusted_pvalues(const Estimate[:, ::1] blocks, const Py_ssize_t[:, ::1] pairs,
                     const double[::1] shares, const double[:, ::1] t,
                     const double[:, ::1] freedom, const double[::1] steps, Floor floor,
                     bint is_known):
    """Return each contrast's p-value, over its share of the level.

    A curve whose y is 0 or its step gets Fisher's test; any other has the step 0.
    """
    found = np.ones((blocks.shape[0], pairs.shape[0]))
    cdef double[:, ::1] pvalues = found
    cdef Py_ssize_t sample, j
    cdef double total, factor, p, tail
    cdef const Estimate* a
    cdef const Estimate* b
    with nogil:
        for sample in range(blocks.shape[0]):
            answer_ctrl_c(sample, pairs.shape[0])
            total = 0
            for j in range(pairs.shape[0]):
                total += shares[j] * (t[sample, j] > PLAINLY_HOLDS)
            for j in range(pairs.shape[0]):
                if not t[sample, j] > 0:
                    continue
                a, b = &blocks[sample, pairs[j, 0]], &blocks[sample, pairs[j, 1]]
                p = factor = total / shares[j]
                if steps[sample]:
                    p *= fisher_mid_p(rint(a.mean / steps[sample] * a.size), a.size,
                                      rint(b.mean / steps[sample] * b.size), b.size)
                elif p * erfc(t[sample, j] / sqrt(2)) < 2:  # Student's tail is over the normal's
                    p = max(p * student_sf(t[sample, j], freedom[sample, j]), _plain_welch(a, b))
                    if p < 1:
                        factor *= SHARE_OF_THE_FLOOR
                        tail = floor.tail(sample, &pairs[j, 0], &blocks[sample, 0], p / factor)
                        if is_known:  # Cantelli's inequality holds for errors of any shape
                            tail = min(tail, 1 / (1 + t[sample, j] ** 2))
                        p = max(p, factor * tail)
                pvalues[sample, j] = min(p, 1)
    return found


cdef inline double _plain_welch(const Estimate* a, const Estimate* b) noexcept nogil:
    """It borrows no variance, so it bounds the p-value where that changes within a few rows."""
    return student_sf((b.mean - a.mean) / sqrt(a.own_variance + b.own_variance),
                      _satterthwaite(a.own_variance, a.own_freedom, b.own_variance, b.own_freedom))


cdef inline double _satterthwaite(double first, double f, double second, double g) noexcept nogil:
    """The degrees of freedom of a sum of two variances."""
    cdef double part = first / (first + second) if 0 < first + second < INFINITY else f / (f + g)
    return 1 / (part * part / f + (1 - part) * (1 - part) / g)
