"""The tests of a later block's mean against an earlier one's: Welch's, and Fisher's."""

from libc.math cimport M_PI, erfc, exp, fabs, log, log1p, rint, sqrt, tanh

from bbcm.monotonicity._matrices cimport answer_ctrl_c
from bbcm.monotonicity._noise._blocks cimport Estimate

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


cpdef double student_sf(double t, double freedom) noexcept nogil:
    """Return P(T > t) for t >= 0. It is t pdf(t) times a hypergeometric function, either way."""
    cdef double a = freedom / 2, r = t / sqrt(freedom), z = 1 / (r * r), n = 0
    cdef double log_base = log1p(r * r) if r < 1e100 else 2 * log(r)
    cdef double front = exp(_log_gamma_ratio(a) - a * log_base) / sqrt(M_PI * (1 + z))
    cdef double term = 1, total = 0, c = 1, d = 0
    if t * t < min(freedom, 4):  # 1/2 - front 2F1(a + 1/2, 1; 3/2; 1 / (1 + z))
        while term > 1e-17 * total:
            total, term, n = total + term, term * (a + 0.5 + n) / (1.5 + n) / (1 + z), n + 1
        return 0.5 - front * total
    # Gauss's continued fraction for 2F1(1/2, 1; a + 1; -z), by Lentz's method. No term is negative.
    total = 1
    while n < 2 or fabs(c * d - 1) > 3e-16 and n < 1000:
        term = z / (a + n) * (a + n / 2) * ((n + 1) / 2) / (a + n + 1)
        c, d, n = 1 + term / c, 1 / (1 + term * d), n + 1
        total *= c * d
    return front * (1 + z) / freedom / total


cdef inline double _log_gamma_ratio(double a) noexcept nogil:
    """log(Gamma(a + 1/2) / Gamma(a)). The difference of two lgamma would cancel for a large a."""
    cdef double product = 1, s
    while a < 25:
        product, a = product * a / (a + 0.5), a + 1
    s = 1 / (a * a)
    return log(product * sqrt(a)) - (0.125 - s * (1.0 / 192 - s * (1.0 / 640 - s * 17 / 14336))) / a


cpdef double fisher_mid_p(double earlier, double m, double later, double n) noexcept nogil:
    """Return the mid-p of `later` ones in n rows, against a smaller share of `earlier` in m."""
    cdef double a = later, b = n - later, c = earlier, d = m - earlier, total = m + n
    cdef double variance = m * n / total ** 3 * (a + c) * (b + d), excess = (a * d - b * c) / total
    cdef double above = 0.5, below = 0.5, term = 1, k = 0
    if variance > 100:  # the saddlepoint approximation, in Barndorff-Nielsen's form
        k = sqrt(2 * (_deviance(a, excess) + _deviance(b, -excess)
                      + _deviance(c, -excess) + _deviance(d, excess)))
        a, b, c, d = a + (a == 0) / 6.0, b + (b == 0) / 6.0, c + (c == 0) / 6.0, d + (d == 0) / 6.0
        term = 2 * tanh(log(a / c * d / b) / 2) * sqrt(a * b * c * d / variance) / total
        return erfc((k + (log(term / k) / k if k > 0.01 else 0)) / sqrt(2)) / 2
    while term > 1e-17 * above:  # the other tables' chances, over that of this one
        term *= (b - k) * (c - k) / ((a + k + 1) * (d + k + 1))
        above, k = above + term, k + 1
    term, k = 1, 0
    while 1e-17 * below < term < 1e300:
        term *= (a - k) * (d - k) / ((b + k + 1) * (c + k + 1))
        below, k = below + term, k + 1
    return above / (above + below)


cdef inline double _deviance(double count, double excess) noexcept nogil:
    """Half of a cell's part in the deviance, where the count has that excess over its mean."""
    return -count * log1p(-excess / count) - excess if count else -excess
