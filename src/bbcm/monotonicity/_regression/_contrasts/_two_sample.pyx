"""The tests of a later block's mean against an earlier one's: Welch's, and Fisher's."""

from libc.math cimport erfc, rint, sqrt

from bbcm.monotonicity._matrices cimport answer_ctrl_c
from bbcm.monotonicity._regression._contrasts._blocks cimport Estimate
from bbcm.monotonicity._regression._contrasts._distributions cimport fisher_mid_p, student_sf

import numpy as np

cdef double PLAINLY_HOLDS = -2, LEAST_SHARE_OF_POOLED = 0.8


def adjusted_pvalues(const Estimate[:, ::1] blocks, const Py_ssize_t[:, ::1] pairs,
                     const double[::1] shares, const double[::1] most_freedom,
                     const double[::1] steps, const double[::1] origins, double rounding,
                     const double[::1] added):
    """Return the adjusted p-value and the t of each curve's contrasts, which are pairs of blocks.

    A curve whose y is 0 or its step gets Fisher's test; any other has the step 0. `origins` were
    taken from the means, and `rounding` is the relative error that y itself may have. `added` is a
    further variance for each contrast, from covariates.
    """
    found = np.ones((2, blocks.shape[0], pairs.shape[0]))
    cdef double[:, ::1] pvalues = found[0], t = found[1]
    cdef double[::1] freedom = np.empty(pairs.shape[0])
    cdef Py_ssize_t sample, j
    cdef double total, rise, unseen, first, second, p
    cdef Estimate a, b
    with nogil:
        for sample in range(blocks.shape[0]):
            answer_ctrl_c(sample, pairs.shape[0])
            total = 0
            for j in range(pairs.shape[0]):
                a, b = blocks[sample, pairs[j, 0]], blocks[sample, pairs[j, 1]]
                rise, unseen = b.mean - a.mean, (rounding * (a.mean + origins[sample])) ** 2
                first = a.variance + a.blindness * rise * rise + (a.blindness > 0) * unseen
                second = b.variance + b.blindness * rise * rise + (b.blindness > 0) * unseen
                t[sample, j] = rise / sqrt(5e-324 + added[j] + max(
                    first + second,
                    LEAST_SHARE_OF_POOLED * (first * a.size / b.size + second * b.size / a.size)))
                freedom[j] = min(_satterthwaite(first, a.freedom, second, b.freedom),
                                 most_freedom[sample])
                total += shares[j] * (t[sample, j] > PLAINLY_HOLDS)
            for j in range(pairs.shape[0]):
                if not t[sample, j] > 0:
                    continue
                a, b = blocks[sample, pairs[j, 0]], blocks[sample, pairs[j, 1]]
                p = total / shares[j]
                if steps[sample]:
                    p *= fisher_mid_p(rint(a.mean / steps[sample] * a.size), a.size,
                                      rint(b.mean / steps[sample] * b.size), b.size)
                elif p * erfc(t[sample, j] / sqrt(2)) < 2:  # Student's tail is over the normal's
                    p = max(p * student_sf(t[sample, j], freedom[j]), _plain_welch(a, b))
                pvalues[sample, j] = min(p, 1)
    return found


cdef inline double _plain_welch(Estimate a, Estimate b) noexcept nogil:
    """It borrows no variance, so it bounds the p-value where that changes within a few rows."""
    if not a.own_variance + b.own_variance:
        return 0
    return student_sf((b.mean - a.mean) / sqrt(a.own_variance + b.own_variance),
                      _satterthwaite(a.own_variance, a.own_freedom, b.own_variance, b.own_freedom))


cdef inline double _satterthwaite(double first, double f, double second, double g) noexcept nogil:
    """The degrees of freedom of a sum of two variances."""
    cdef double part = first / (first + second)
    return 1 / (part * part / f + (1 - part) * (1 - part) / g)
