# Autoregressions, given by their partial autocorrelations: the Durbin-Levinson recursion.
#
# Any partial autocorrelations inside (-1, 1) give a stationary process, so some may be set to 0.

cdef enum:
    BLOCK = BBCM_PADDING  # steps of a long autoregression, which share one pass over its past


cdef inline void _add_lag(double* coefficients, Py_ssize_t order, double partial) noexcept nogil:
    """Turn the best prediction from `order` earlier values into that from one more."""
    cdef Py_ssize_t j
    cdef double near, far
    for j in range((order + 1) // 2):
        near, far = coefficients[j], coefficients[order - 1 - j]
        coefficients[j], coefficients[order - 1 - j] = near - partial * far, far - partial * near
    coefficients[order] = partial


cdef inline double _predict(const double* coefficients, Py_ssize_t order,
                            const double* now) noexcept nogil:
    """Predict from the `order` values before `now`. Two sums halve the chain of additions."""
    cdef double even = 0, odd = 0
    cdef Py_ssize_t j
    for j in range(order - 1, 0, -2):
        even += coefficients[j] * now[-1 - j]
        odd += coefficients[j - 1] * now[-j]
    return even + (coefficients[0] * (now - 1)[0] if order % 2 else 0) + odd


def autocovariances(const double[:, ::1] series, Py_ssize_t lags):
    """Return the autocovariances of each series about 0, from lag 0 to `lags`."""
    cdef Py_ssize_t n = series.shape[1], sample
    found = work_array((series.shape[0], lags + 1 + BBCM_PADDING))
    cdef double[:, ::1] covariances = found
    cdef double[::1] padded = work_array((n + lags + 3 * BBCM_PADDING,))
    with nogil:
        padded[n:] = 0
        for sample in range(series.shape[0]):
            answer_ctrl_c(sample, n * lags)
            memcpy(&padded[0], &series[sample, 0], n * sizeof(double))
            kernels.correlate(&padded[0], &padded[0], n, 1.0 / n, &covariances[sample, 0], lags + 1)
    return np.ascontiguousarray(found[:, :lags + 1])


def partial_autocorrelations(const double[:, ::1] covariances):
    """Turn each sample of autocovariances, from lag 0, into partial autocorrelations from lag 1."""
    cdef Py_ssize_t lags = covariances.shape[1] - 1
    found = work_array((covariances.shape[0], lags))
    cdef double[:, ::1] partials = found
    cdef double[::1] scratch = np.empty(BBCM_SCHUR_ROOM(lags))
    with nogil:
        kernels.partial_autocorrelations(&covariances[0, 0], covariances.shape[0], lags,
                                         &partials[0, 0], &scratch[0])
    return found


def chosen_lags(const double[:, ::1] partials, Py_ssize_t highest_order, double penalty,
                double standing_out):
    """Return the partial autocorrelations with all but some set to 0.

    Kept are those up to the order, from 1, at which log(error variance) + penalty order is least;
    and any later one whose square is over `standing_out`.
    """
    found = work_array((partials.shape[0], partials.shape[1]))
    cdef double[:, ::1] kept = found
    cdef Py_ssize_t sample, k, order
    cdef double criterion, least, partial
    with nogil:
        for sample in range(partials.shape[0]):
            criterion, least, order = 0, 0, 1
            for k in range(1, min(highest_order, partials.shape[1])):
                criterion += log1p(-partials[sample, k] * partials[sample, k]) + penalty
                if criterion < least:
                    least, order = criterion, k + 1
            for k in range(partials.shape[1]):
                partial = partials[sample, k]
                kept[sample, k] = partial if k < order or partial * partial > standing_out else 0
    return found


def innovations_of(const double[::1] series, const double[::1] partials):
    """Return the errors of prediction, each scaled to the variance of the series."""
    found = np.empty(series.shape[0])
    cdef double[::1] innovations = found, coefficients = np.empty(partials.shape[0] + 1)
    cdef Py_ssize_t t, order = 0
    cdef double deviation = 1
    with nogil:
        for t in range(series.shape[0]):
            innovations[t] = (series[t] - _predict(&coefficients[0], order, &series[t])) / deviation
            if order < partials.shape[0]:
                _add_lag(&coefficients[0], order, partials[order])
                deviation *= sqrt(1 - partials[order] * partials[order])
                order += 1
    return found


def autoregress(double[:, ::1] series, const double[::1] partials):
    """Turn such innovations into their series, in place. Each is stationary throughout."""
    cdef double[::1] coefficients = np.empty(partials.shape[0] + 1)
    cdef Py_ssize_t sample, t, order = 0
    cdef double deviation = 1
    cdef Py_ssize_t n = series.shape[1]
    cdef Py_ssize_t stepped = n if partials.shape[0] < BLOCK else min(partials.shape[0], n)
    with nogil:
        for t in range(stepped):  # side by side, as each step waits for the last
            for sample in range(series.shape[0]):
                series[sample, t] = (deviation * series[sample, t]
                                     + _predict(&coefficients[0], order, &series[sample, t]))
            if order < partials.shape[0]:
                _add_lag(&coefficients[0], order, partials[order])
                deviation *= sqrt(1 - partials[order] * partials[order])
                order += 1
    if stepped < n:
        _continue_in_blocks(series, coefficients[:order], deviation)


cdef _continue_in_blocks(double[:, ::1] series, const double[::1] coefficients, double deviation):
    """Continue from the step `order`. The kernel predicts a block from the steps before it, as if
    its own were 0. Then each step of the block adds its part to the later ones."""
    cdef Py_ssize_t order = coefficients.shape[0], n = series.shape[1], sample, start, i, j
    cdef double[::1] weights = np.append(coefficients[::-1], np.zeros(BBCM_PADDING))
    cdef double[::1] known = work_array((n + 3 * BBCM_PADDING,))
    cdef double[BLOCK] block, nearest
    cdef double value
    with nogil:
        memcpy(nearest, &coefficients[0], sizeof(nearest))
        for sample in range(series.shape[0]):
            known[:] = 0
            memcpy(&known[0], &series[sample, 0], order * sizeof(double))
            start = order
            while start < n:
                answer_ctrl_c(start // BLOCK, order)
                kernels.correlate(&known[start - order], &weights[0], order, 1, block, BLOCK)
                for i in range(min(<Py_ssize_t>BLOCK, n - start)):
                    value = block[i] + deviation * series[sample, start + i]
                    series[sample, start + i] = known[start + i] = value
                    for j in range(i + 1, BLOCK):
                        block[j] += nearest[j - i - 1] * value
                start += BLOCK
