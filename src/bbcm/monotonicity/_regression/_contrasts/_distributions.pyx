"""Tails of Student's, the hypergeometric and the binomial law, since SciPy is optional."""

from libc.math cimport INFINITY, M_PI, erfc, exp, fabs, floor, log, log1p, sqrt, tanh, tgamma

import numpy as np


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


def student_isf(const double[:] tails, const double[:] freedom):
    """Return the t whose upper tail is each of these, which are under 1/2.

    log sf is concave in log t, so Newton's method converges from any start.
    """
    found = np.empty(tails.shape[0])
    cdef double[::1] out = found
    cdef double t, f, tail, log_density, step
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            t, f, step = sqrt(-2 * log(tails[i])), freedom[i], 1
            while fabs(step) > 1e-7 and t < 1e100:  # the error is then the step's square
                tail = student_sf(t, f)
                log_density = _log_gamma_ratio(f / 2) - (f + 1) / 2 * log1p(t * t / f)
                step = log(tail / tails[i]) * tail * sqrt(M_PI * f) / (t * exp(log_density))
                t *= exp(step)
            out[i] = t if t < 1e100 else INFINITY
    return found


def least_log_odds(const double[:] tails, const double[:] ones, const double[:] trials):
    """Return the log odds at which so many ones or more have that chance, which is under 1/2:
    Clopper and Pearson's lower limit. The tail's logarithm is concave in it, as above."""
    found = np.full(tails.shape[0], -np.inf)
    cdef double[::1] out = found
    cdef double s, n, ratio, spread, step
    cdef Py_ssize_t i, count
    with nogil:
        for i in range(out.shape[0]):
            s, n, step, count = ones[i], trials[i], 1, 0
            if not s:
                continue
            spread = sqrt(1 / s + 1 / (n - s + 1))
            out[i] = log(s / (n - s + 1)) - sqrt(-2 * log(tails[i])) * spread
            while fabs(step) > 1e-7 * spread and count < 50:  # the error is then its square
                ratio = _binomial_tail_over_term(s, n, exp(out[i]))
                step = (log(tails[i] / ratio) - _log_binomial_term(s, n, exp(out[i]))) * ratio / s
                step *= 1 + exp(out[i])
                out[i], count = out[i] + step, count + 1
    return found


cdef double _binomial_tail_over_term(double s, double n, double odds) noexcept nogil:
    """P(X >= s) / P(X = s), which is 2F1(s - n, 1; s + 1; -odds), by Gauss's continued fraction."""
    cdef double total = 1, c = 1, d = 0, j = 0, term, m
    while j < 2 or fabs(c * d - 1) > 3e-16 and j < 1e6:
        j, m = j + 1, floor((j + 1) / 2)
        term = (s - n + m) * (s + m) if j % 2 else m * (n + m)
        term *= odds / ((s + j - 1) * (s + j))
        c, d = 1 + term / c, 1 / (1 + term * d)
        total *= c * d
    return 1 / total


cdef double _log_binomial_term(double s, double n, double odds) noexcept nogil:
    """log P(X = s), in Loader's form, where no large terms cancel."""
    if s == n:
        return -n * log1p(1 / odds)
    cdef double excess = (s - (n - s) * odds) / (1 + odds)
    cdef double deviance = _deviance(n - s, -excess) + (
        _deviance(s, excess) if 2 * excess < s else s * log(s * (1 + odds) / (n * odds)) - excess)
    return (_stirling_error(n) - _stirling_error(s) - _stirling_error(n - s) - deviance
            - log(2 * M_PI * s * (n - s) / n) / 2)


cdef inline double _stirling_error(double n) noexcept nogil:
    """log n! less Stirling's formula."""
    if n < 30:
        return log(tgamma(n + 1) / sqrt(2 * M_PI * n)) + n - n * log(n)
    cdef double s = 1 / (n * n)
    return (1.0 / 12 - s * (1.0 / 360 - s * (1.0 / 1260 - s / 1680))) / n
