# What the noise of many curves looks like (docs/methods.md, "The checks").
#
# All of it comes from differences of neighbours, which a trend or a violation hardly reaches. Each
# check returns, for each curve, the size of an effect and the chance that sound data show as much.
# The data are scaled to be under 1 in size. `ranks` and w are as in _compiled.pyx.

cdef enum:
    STRETCH = 64  # neighbours that tell a jump from noise, and the fewest values for most checks
    FEW_STEPS = 6
    BINS = 20
    MOST_RUNS = 128
    LEAST_IN_A_RANGE = 8
SHORTEST_CHECKED = STRETCH

# A step of three standard deviations, in mean absolute steps: 3 sqrt(pi / 2).
cdef double JUMP = 3.76
cdef double ROUNDING = 1e-13
cdef double FLANK = 5  # a change of four, over two steps, is on the flank of a peak
cdef double WORTH_A_SECOND_LOOK = 0.05  # no check acts on a larger chance
# That of u_i and u_{i+1} in `_lag_one`, for independent values: -1 / (2 + 2 / 81).
cdef double INDEPENDENT = -81.0 / 164


cdef struct Sign:
    double size, chance


cdef inline double _normal_sf(double z) noexcept nogil:
    return erfc(z / sqrt(2)) / 2


def serial_correlation(double[:, ::1] means):
    """The correlation of neighbours in each sample of means, which is used up.

    Slow dependence may hardly show between neighbours. So the means of pairs are checked too, then
    those of pairs of pairs, and so on, with Bonferroni's correction for the number of looks.
    """
    found = np.empty((2, means.shape[0]))
    cdef double[::1] sizes = found[0], chances = found[1]
    cdef Py_ssize_t sample, count, looks, i
    cdef Sign best, sign
    with nogil:
        for sample in range(means.shape[0]):
            answer_ctrl_c(sample, means.shape[1])
            count, looks = means.shape[1], 1
            best = _away_from_peaks(&means[sample, 0], count)
            while count >= 4 * STRETCH and looks < 3:
                count, looks = count // 2, looks + 1
                for i in range(count):
                    means[sample, i] = (means[sample, 2 * i] + means[sample, 2 * i + 1]) / 2
                sign = _away_from_peaks(&means[sample, 0], count)
                if sign.chance < best.chance:
                    best = sign
            sizes[sample], chances[sample] = best.size, best.chance * looks
    return found


def binned(const double[:, ::1] series):
    """Return the means of each series in at most 128 equal runs, and their serial correlation."""
    cdef Py_ssize_t run = (series.shape[1] - 1) // MOST_RUNS + 1, sample, k, i
    means, found = np.zeros((series.shape[0], series.shape[1] // run)), np.empty((2, len(series)))
    cdef double[:, ::1] bins = means, signs = found
    cdef double total
    cdef Sign sign
    with nogil:
        for sample in range(series.shape[0]):
            answer_ctrl_c(sample, series.shape[1])
            for k in range(bins.shape[1]):
                total = 0
                for i in range(k * run, (k + 1) * run):
                    total += series[sample, i]
                bins[sample, k] = total / run
            sign = _away_from_peaks(&bins[sample, 0], bins.shape[1])
            signs[0, sample], signs[1, sample] = sign.size, sign.chance
    return means, found


cdef Sign _away_from_peaks(const double* values, Py_ssize_t count) noexcept nogil:
    """Tall peaks correlate the few rows that they cover, and dependent errors correlate all."""
    cdef Sign sign = _lag_one(values, count, INFINITY)
    if sign.chance > WORTH_A_SECOND_LOOK:
        return sign
    cdef double typical = INFINITY, total, change
    cdef Py_ssize_t i, kept
    for _ in range(4):  # each mean leaves out what the one before shows to be a jump
        total, kept = 0, 0
        for i in range(2, count):
            change = fabs(values[i] - values[i - 2])
            if ROUNDING < change <= JUMP * typical:
                total, kept = total + change, kept + 1
        typical = total / max(kept, 1)
    return _lag_one(values, count, FLANK * typical)


cdef Sign _lag_one(const double* values, Py_ssize_t count, double flank) noexcept nogil:
    """Von Neumann's ratio, made proof against trends, jumps and a changing variance.

    u_i is a difference of neighbours less the mean of the nine around it, so it keeps no quadratic
    trend. Errors with the correlation rho raise the correlation of u_i and u_{i+1} by about rho/2.
    Terms are left out near a jump, and near a change of over `flank` in two steps.
    """
    cdef Py_ssize_t stretch, start, i, last_jump = -1
    cdef double jump, products = 0, squares = 0, fourths = 0, u, following = 0, span = -1
    for stretch in range((count - 2) // STRETCH + 1):
        start = 1 + stretch * STRETCH
        jump = JUMP * _mean_step(values, max(min(start - 1, count - STRETCH), 0), count, &span)
        for i in range(start, min(start + STRETCH, count)):
            if fabs(values[i] - values[i - 1]) > jump:
                last_jump = i
            if flank < INFINITY and i >= 2 and fabs(values[i] - values[i - 2]) > flank:
                last_jump = i
            if i < 9:
                continue
            u = following
            following = (values[i - 4] - values[i - 5]) - (values[i] - values[i - 9]) / 9
            if i >= 10 and i - last_jump >= 10:
                products += u * following
                squares += u * u + following * following
                fourths += (u * u) * (u * u) + (following * following) * (following * following)
    if not squares > count * ROUNDING * ROUNDING:
        return Sign(0, 1)
    cdef double r = 2 * products / squares, standard_error = sqrt(fourths / 3) / squares
    # Fisher's transformation takes out the skew of r in a short series.
    cdef double excess = (atanh(r) - atanh(INDEPENDENT)) * (1 - INDEPENDENT * INDEPENDENT)
    return Sign(2 * (r - INDEPENDENT), _normal_sf(excess / standard_error))


cdef inline double _mean_step(const double* values, Py_ssize_t start, Py_ssize_t count,
                              double* span) noexcept nogil:
    """That of one stretch. `span` is the range of all the values, or negative until it is needed.

    Steps of 0 are left out if a few of the others would cover that range. Such a y has no room for
    a staircase, and its changes are noise, however seldom they come.
    """
    cdef double total = 0, step
    cdef Py_ssize_t i, moves = 0, steps = min(count, <Py_ssize_t>STRETCH) - 1
    for i in range(start, start + steps):
        step = fabs(values[i + 1] - values[i])
        total, moves = total + step, moves + (step > ROUNDING)
    if moves == steps or not moves:
        return total / steps
    if span[0] < 0:
        low, high = _extremes(values, count)
        span[0] = high - low
    return total / (moves if span[0] * moves < FEW_STEPS * total else steps)


def local_errors(const double[:, ::1] y, const double[::1] scales, const double[:, ::1] w,
                 const double[::1] ranks, const double[:, ::1] means, const double[:, ::1] sizes,
                 const Py_ssize_t[::1] chosen, const Py_ssize_t[::1] groups):
    """Return the size of the error of each `chosen` row, and its variance if sigma is 1.

    A row is compared with one of its replicates, or else with the groups on either side. `groups`
    are those of the chosen rows. `means` and `sizes` are each group's mean and weight, or are None
    where every group is one row of weight 1.
    """
    found = np.empty((2, y.shape[0], chosen.shape[0]))
    cdef double[:, ::1] errors = found[0], variances = found[1]
    cdef Py_ssize_t last = ranks.shape[0] - 2, sample, k, i, group, other, start, stop
    cdef const double* ws
    cdef double error, variance, share, scale
    with nogil:
        for sample in range(y.shape[0]):
            answer_ctrl_c(sample, chosen.shape[0])
            ws, scale = of_sample(w, sample), scales[sample]
            for k in range(chosen.shape[0]):
                i, group = chosen[k], groups[k]
                start, stop = <Py_ssize_t>ranks[group], <Py_ssize_t>ranks[group + 1]
                variance = 1 / weight(ws, i)
                if stop - start > 1:
                    other = _another_row(i, start, stop)
                    error = scale * y[sample, i] - scale * y[sample, other]
                    variance += 1 / weight(ws, other)
                else:
                    share, error = 0.5 if 0 < group < last else 1, 0
                    for other in range(group - 1, group + 2, 2):
                        if not 0 <= other <= last:
                            continue
                        if means is None:
                            error += share * (scale * y[sample, i] - scale * y[sample, other])
                        else:
                            error += share * (means[sample, group] - means[sample, other])
                        variance += share * share / weight(of_sample(sizes, sample), other)
                errors[sample, k], variances[sample, k] = fabs(error), variance
    return found


cdef inline Py_ssize_t _another_row(Py_ssize_t i, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """Replicates are sorted, so a hash picks one (Knuth's multiplier, and one xorshift)."""
    cdef uint64_t mixed = (<uint64_t>i + 1) * 0x9E3779B97F4A7C15ULL
    mixed = (mixed ^ (mixed >> 32)) * 0x9E3779B97F4A7C15ULL >> 32
    cdef Py_ssize_t other = start + <Py_ssize_t>(mixed % <uint64_t>(stop - start - 1))
    return other + (other >= i)


def changing_spread(const double[:, ::1] errors, const double[::1] shares):
    """The ratio of the errors in the most extreme range of x to those outside it.

    shares[k] is the share of the rows that come before the group of error k.
    """
    found = np.empty((2, errors.shape[0]))
    cdef double[::1] sizes = found[0], chances = found[1], scores = np.empty(errors.shape[1])
    cdef Py_ssize_t[::1] ends = np.searchsorted(shares, np.arange(BINS + 1) / <double>BINS)
    cdef Py_ssize_t sample
    cdef Sign sign
    with nogil:
        for sample in range(errors.shape[0]):
            answer_ctrl_c(sample, errors.shape[1])
            sign = Sign(1, 1)
            if _write_scores(&errors[sample, 0], errors.shape[1], &scores[0]):
                sign = _most_extreme_range(&scores[0], &ends[0])
            sizes[sample], chances[sample] = sign.size, sign.chance
    return found


cdef bint _write_scores(const double* errors, Py_ssize_t n, double* scores) noexcept nogil:
    """Roots of the errors are nearly normal. A cap keeps outliers from counting as a change.

    Returns whether the errors are more than rounding.
    """
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        scores[i] = sqrt(errors[i])
        total += scores[i]
    for i in range(n):
        scores[i] = min(scores[i], 2 * total / n)
    return total > n * 1e-6


cdef Sign _most_extreme_range(const double* scores, const Py_ssize_t* ends) noexcept nogil:
    """Of all runs of bins, with Bonferroni's correction. Bin b ends at ends[b]."""
    cdef double[BINS + 1] sums
    cdef Py_ssize_t n = ends[BINS], first, last, i
    cdef double inside, part, contrast, largest = 0, ratio = 1
    sums[0] = 0
    for last in range(1, BINS + 1):
        sums[last] = sums[last - 1]
        for i in range(ends[last - 1], ends[last]):
            sums[last] += scores[i]
    for first in range(BINS):
        for last in range(first + 1, BINS + 1):
            inside, part = ends[last] - ends[first], sums[last] - sums[first]
            if inside < LEAST_IN_A_RANGE or n - inside < LEAST_IN_A_RANGE:
                continue
            contrast = (part - sums[BINS] * inside / n) ** 2 / (inside * (n - inside) / n)
            if contrast > largest:
                largest = contrast
                ratio = (part / inside / ((sums[BINS] - part) / (n - inside))) ** 2
    cdef double z = sqrt(largest / _long_run_variance(scores, n, sums[BINS] / n))
    return Sign(max(ratio, 1 / ratio), BINS * (BINS + 1) * _normal_sf(z))


cdef double _long_run_variance(const double* scores, Py_ssize_t n, double mean) noexcept nogil:
    """Scores share rows, which doubles the variance of their sum; or more, for sparse counts."""
    cdef double squares = 0, by_lags = 0
    cdef Py_ssize_t i
    for i in range(n):
        squares += (scores[i] - mean) ** 2
    for i in range(3, n):
        # c0 + 2 c1 + 2 c2 from differences, since the covariances end at lag 2.
        by_lags += (2.5 * (scores[i] - scores[i - 3]) ** 2 - (scores[i] - scores[i - 1]) ** 2
                    - (scores[i] - scores[i - 2]) ** 2)
    return max(2 * squares / n, by_lags / (n - 3), 4e-4 * mean * mean)  # equal scores have none
