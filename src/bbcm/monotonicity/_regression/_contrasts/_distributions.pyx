"""Fisher's exact test, for two blocks of a binary y."""

from libc.math cimport erfc, log, sqrt, log1p, tanh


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
