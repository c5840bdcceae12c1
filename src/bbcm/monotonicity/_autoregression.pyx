"""The regression statistic under serial dependence (docs/methods.md, "Serial dependence")."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, cos, log, sin, sqrt
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_normal_fill

from bbcm.monotonicity._cusum cimport Curve
from bbcm.monotonicity._resampling cimport Null

import numpy as np

cdef enum:
    MAX_ORDER = 12
    FILLING_ROUNDS = 30

# How many of the slowest cosines a violation may take up.
TREND_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
# In units of the BIC. They were tuned on simulations, to add about a point of false alarms under
# the most persistent noise of `make sizes`.
cdef double COST_OF_A_COSINE = 1.5, EVIDENCE_PER_LOG = 12, MOST_EVIDENCE = 11
cdef double LESS_IN_RESIDUALS = 7


cdef struct Process:
    int order
    double long_run_sigma
    # Row k predicts a value from the k before it, with an error of deviations[k].
    double coefficients[MAX_ORDER + 1][MAX_ORDER]
    double deviations[MAX_ORDER + 1]


cdef void _covariances(const double* e, Py_ssize_t n, double* out, int highest) noexcept nogil:
    cdef double[MAX_ORDER + 1] sums
    cdef Py_ssize_t i, lag
    for lag in range(MAX_ORDER + 1):
        sums[lag] = 0
    for i in range(n):
        for lag in range(min(highest + 1, n - i)):
            sums[lag] += e[i] * e[i + lag]
    for lag in range(MAX_ORDER + 1):
        out[lag] = sums[lag] / n


cdef double _fit(const double* covariances, Py_ssize_t n, int lowest, int highest,
                 Process* out) noexcept nogil:
    """Yule-Walker by Levinson's recursion, at the order with the least BIC, which is returned."""
    cdef double variance = covariances[0], gain = 1, least = INFINITY, total, reflection, bic
    cdef int j, k
    out.order, out.long_run_sigma, out.deviations[0] = 0, 0, sqrt(variance)
    for k in range(1, highest + 1):
        total = covariances[k]
        for j in range(k - 1):
            total -= out.coefficients[k - 1][j] * covariances[k - 1 - j]
        reflection = total / variance
        for j in range(k - 1):
            out.coefficients[k][j] = (out.coefficients[k - 1][j]
                                      - reflection * out.coefficients[k - 1][k - 2 - j])
        out.coefficients[k][k - 1] = reflection
        variance *= 1 - reflection * reflection
        gain *= 1 - reflection  # 1 less the sum of the coefficients
        out.deviations[k] = sqrt(variance)
        bic = n * log(variance) + k * log(n)
        if k >= lowest and bic < least:
            least, out.order, out.long_run_sigma = bic, k, out.deviations[k] / gain
    return least


cdef double _spectrum(const Process* process, double frequency) noexcept nogil:
    """The variance of the process's coefficient on a cosine of unit norm."""
    cdef double real = 1, imaginary = 0
    cdef int j
    for j in range(process.order):
        real -= process.coefficients[process.order][j] * cos((j + 1) * frequency)
        imaginary += process.coefficients[process.order][j] * sin((j + 1) * frequency)
    return process.deviations[process.order] ** 2 / (real * real + imaginary * imaginary)


cdef double _fit_without_slowest(const double* covariances, Py_ssize_t n, int size, int order,
                                 Process* out) noexcept nogil:
    """Whittle's fit to a series that lacks its `size` slowest cosines, and its BIC on the others.

    Each round fills in the missing power from the last fit. Left as zeros, it would pass for
    negative correlation.
    """
    cdef double[MAX_ORDER + 1] filled
    cdef double bic = _fit(covariances, n, order, order, out), power, missing = 0
    cdef int _, k, lag
    for _ in range(FILLING_ROUNDS):
        missing = 0
        for lag in range(order + 1):
            filled[lag] = covariances[lag]
        for k in range(1, size + 1):
            power = _spectrum(out, M_PI * k / n)
            missing += log(power)
            for lag in range(order + 1):
                filled[lag] += power * cos(M_PI * k * lag / n) / n
        bic = _fit(filled, n, order, order, out)
    return bic - missing


cdef double _evidence_of_trend(series, int highest, Process* best) except? -1:
    """How much lower the BIC is when the slowest cosines get variances of their own.

    Writes the process that fits the rest. `series` must have mean 0, and is used up.
    """
    cdef double[::1] rest = series
    cdef Py_ssize_t n = rest.shape[0]
    cdef double[MAX_ORDER + 1] covariances
    cdef double least = INFINITY, bic, floor
    cdef Process candidate
    cdef int size, order
    _covariances(&rest[0], n, covariances, highest)
    cdef double without_trend = _fit(covariances, n, 1, highest, best)
    phases, powers = (np.arange(n) + 0.5) * (np.pi / n), []
    for size in range(1, min(max(TREND_SIZES), n // 4) + 1):
        PyErr_CheckSignals()
        wave = np.cos(size * phases) * sqrt(2.0 / n)
        coefficient = (series * wave).sum()
        series -= coefficient * wave
        powers.append(coefficient * coefficient)
        if size not in TREND_SIZES:
            continue
        _covariances(&rest[0], n, covariances, highest)
        for order in range(1, highest + 1):
            bic = _fit_without_slowest(covariances, n, size, order, &candidate)
            floor = _spectrum(&candidate, 0)
            for power in powers:
                bic += log(power + floor) + COST_OF_A_COSINE
            if bic < least:
                least, best[0] = bic, candidate
    return without_trend - least


cdef class Autoregression(Null):
    """A Gaussian autoregression fitted to the monotone fit's residuals, and again in each draw.

    `observed` is the data's gap over the long-run deviation.
    """

    cdef Curve curve
    cdef Process process
    cdef double[::1] y
    cdef int highest
    cdef readonly double observed

    def __init__(self, ranks, const double[::1] y, double scale):
        self.curve = Curve(ranks, False)
        self.y, self.work = np.empty(self.curve.n), self.curve.n
        self.highest = max(1, min(MAX_ORDER, <int>(sqrt(self.curve.n) / 3)))
        self.curve.measure(&y[0], NULL, scale)
        self._fit_residuals(&y[0], scale, &self.process)
        if self.curve.gap.size > 0:
            self._set_trend_aside(scale * np.asarray(y) - scale * y[0] - self.curve.centre)
        self.observed = self.curve.statistic(self.process.long_run_sigma)

    cdef _set_trend_aside(self, centred):
        """A violation stays in the residuals, where it would pass for slow noise."""
        cdef Process detrended
        # The more dependence there is to explain away, the more evidence it takes.
        cdef double local_sigma = sqrt(np.square(np.diff(self.y)).mean() / 2)
        cdef double needed = EVIDENCE_PER_LOG * log(self.process.long_run_sigma / local_sigma)
        needed = min(max(needed, 0), MOST_EVIDENCE)
        # A violation is smoother in y than in the residuals, but y shows a monotone trend too.
        in_residuals = _evidence_of_trend(np.asarray(self.y), self.highest, &detrended)
        if (in_residuals > needed - LESS_IN_RESIDUALS
                and _evidence_of_trend(centred, self.highest, &detrended) > needed):
            self.process = detrended

    cdef void _fit_residuals(self, const double* y, double scale, Process* out) noexcept nogil:
        cdef double[MAX_ORDER + 1] covariances
        self.curve.fit_residuals(y, NULL, scale, &self.y[0])
        _covariances(&self.y[0], self.curve.n, covariances, self.highest)
        _fit(covariances, self.curve.n, 1, self.highest, out)

    cdef double draw(self, bitgen_t* state) noexcept nogil:
        cdef double* y = &self.y[0]
        cdef Py_ssize_t i, j, known
        cdef double value
        cdef Process refitted
        random_standard_normal_fill(state, self.curve.n, y)
        for i in range(self.curve.n):
            known = min(i, self.process.order)  # so the process is stationary from its start
            value = self.process.deviations[known] * y[i]
            for j in range(known):
                value += self.process.coefficients[known][j] * y[i - 1 - j]
            y[i] = value
        self.curve.measure(y, NULL, 1)
        self._fit_residuals(y, 1, &refitted)
        return self.curve.statistic(refitted.long_run_sigma)
