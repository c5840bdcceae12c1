"""One pass over many curves: each one's gap, and what its noise looks like.

The two checks of the noise work on differences of neighbours, which a violation hardly reaches
(docs/methods.md, "The warnings").
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, frexp, ldexp, sqrt
from libc.stdint cimport uint64_t

from bbcm.monotonicity._cusum cimport Curve, row_or_null, weight

import numpy as np

cdef enum:
    MOST_CHECKED = 8192  # rows or groups: enough to see whatever would matter
    LEAST_CHECKED = 64  # with fewer, only chance would raise a warning
    STRETCH = LEAST_CHECKED
    BINS = 20
    ROWS_PER_SIGNAL_CHECK = 1 << 20

cdef double SECOND_LOOK = 0.6  # off a z-score, so that looking twice adds few false alarms

FIELDS = ("gap", "index", "total_weight", "squares", "within", "correlation", "correlation_z",
          "spread_ratio", "spread_z", "range", "scale", "variation")
SHORTEST_CHECKED = LEAST_CHECKED


def summarise(Curve curve, const double[:, ::1] y, const double[:, ::1] w, double sign):
    """Return an array for each of FIELDS, with an entry for each row of y.

    "scale" is the signed power of two that brought y under 1, and "variation" is y's range over its
    size, or nan if y is not finite.
    """
    cdef double[:, ::1] found = np.zeros((y.shape[0], len(FIELDS)))
    cdef double[::1] scratch = np.empty(min(curve.n, MOST_CHECKED))
    cdef Py_ssize_t row = 0, stop
    cdef const double* weights
    cdef double* out
    while row < y.shape[0]:
        PyErr_CheckSignals()
        stop = min(y.shape[0], row + ROWS_PER_SIGNAL_CHECK // curve.n + 1)
        with nogil:
            while row < stop:
                out, weights = &found[row, 0], row_or_null(w, row)
                _scale(&y[row, 0], curve.n, sign, out + 10)
                curve.measure(&y[row, 0], weights, out[10])
                out[0], out[1], out[2] = curve.gap.size, curve.gap.index, curve.times[curve.groups]
                out[3], out[4] = curve.squares, curve.within
                _dependence(curve, &y[row, 0], weights, out[10], &scratch[0], out + 5)
                _changing_spread(curve, &y[row, 0], weights, out[10], &scratch[0], out + 7)
                out[9] = _range(curve)
                row += 1
    return dict(zip(FIELDS, np.asarray(found).T))


cdef void _scale(const double* y, Py_ssize_t n, double sign, double* out) noexcept nogil:
    cdef double[4] low, high  # four chains of comparisons run side by side
    cdef Py_ssize_t i, j
    cdef int exponent
    for j in range(4):
        low[j] = high[j] = y[max(n - 1 - j, 0)]
    for i in range(n // 4):
        for j in range(4):
            low[j], high[j] = min(low[j], y[4 * i + j]), max(high[j], y[4 * i + j])
    for j in range(1, 4):
        low[0], high[0] = min(low[0], low[j]), max(high[0], high[j])
    cdef double size = max(-low[0], high[0])
    frexp(size, &exponent)
    out[0] = ldexp(sign, min(-exponent, 1000))
    out[1] = high[0] / size - low[0] / size if size else 0


cdef double _range(Curve curve) noexcept nogil:
    """That of the heights, to within the gap: none is above the vertices, or far under the ends."""
    cdef double highest = 0
    cdef Py_ssize_t corner
    for corner in range(curve.corners):
        highest = max(highest, curve.heights[curve.vertices[corner]])
    return highest + curve.gap.size


cdef void _dependence(Curve curve, const double* y, const double* w, double scale, double* means,
                      double* out) noexcept nogil:
    """Write the correlation of neighbouring groups' errors, and its z-score.

    Slow dependence may hardly show between neighbours, so in a long series pairs are tried too.
    """
    cdef Py_ssize_t count = min(curve.groups, MOST_CHECKED), i
    cdef double[2] of_pairs = [0, 0]
    if count < LEAST_CHECKED:
        return
    for i in range(count):
        means[i] = curve.mean(y, w, scale, (curve.groups - count) // 2 + i)
    _correlation(means, count, out)
    if count >= 6 * LEAST_CHECKED:
        for i in range(count // 2):
            means[i] = (means[2 * i] + means[2 * i + 1]) / 2
        _correlation(means, count // 2, of_pairs)
        if of_pairs[1] - SECOND_LOOK > out[1]:
            out[0], out[1] = of_pairs[0], of_pairs[1] - SECOND_LOOK


cdef void _correlation(const double* means, Py_ssize_t count, double* out) noexcept nogil:
    """u_i is a difference of neighbours less the mean of the nine around it, so it keeps no
    quadratic trend. Under independence u_i and u_{i+1} have the correlation -81/164; errors
    with the correlation r raise that by about r/2.
    """
    cdef Py_ssize_t i, last_jump = -1
    cdef double typical = 0, excess = 0, squares = 0, fourths = 0, u, following
    for i in range(1, count):
        if i % STRETCH == 1:  # nearby, since the variance may change
            typical = _mean_step(means + min(i - 1, count - STRETCH))
        # A jump in the curve is no noise: windows that hold one are left out.
        if fabs(means[i] - means[i - 1]) > 3.7 * typical:
            last_jump = i
        if i >= 10 and i - last_jump >= 10:
            u = (means[i - 5] - means[i - 6]) - (means[i - 1] - means[i - 10]) / 9
            following = (means[i - 4] - means[i - 5]) - (means[i] - means[i - 9]) / 9
            excess += u * following + (81.0 / 328) * (u * u + following * following)
            squares += u * u + following * following
            fourths += u * u * u * u + following * following * following * following
    if squares > count * 1e-26:  # y is under 1 in size, so less than this is rounding
        out[0], out[1] = 4 * excess / squares, excess / sqrt(fourths / 12)
        out[1] -= 85.0 / count  # in a short series the score is skewed


cdef inline double _mean_step(const double* values) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(1, STRETCH):
        total += fabs(values[i] - values[i - 1])
    return total / (STRETCH - 1)


cdef void _changing_spread(Curve curve, const double* y, const double* w, double scale,
                           double* scores, double* out) noexcept nogil:
    """Write the ratio of the noise in some range of x to that outside it, and its z-score.

    The range is the most extreme one. Scores are roots of |residual|, which are nearly normal, and
    are capped so that outliers do not count as a change.
    """
    cdef Py_ssize_t stride = (curve.n - 1) // MOST_CHECKED + 1, count = 0, group = 0, i, first, last
    cdef Py_ssize_t[BINS + 1] ends  # of the bins, in `scores`; a bin holds whole groups
    cdef double[BINS + 1] sums
    cdef double total = 0, cap, inside, share, contrast, largest = 0
    if curve.n < LEAST_CHECKED:
        return
    for i in range(BINS + 1):
        ends[i] = 0
    i = 0
    while i < curve.n:
        group = _group_of(curve, i, group)
        scores[count] = sqrt(_noise(curve, y, w, scale, group, i))
        total += scores[count]
        count += 1
        ends[<Py_ssize_t>(curve.ranks[group] * BINS / curve.n) + 1] = count
        i += stride
    if not total > count * 1e-6:  # as above
        return
    cap, total, sums[0] = 2 * total / count, 0, 0
    for last in range(1, BINS + 1):
        ends[last] = max(ends[last], ends[last - 1])
        for i in range(ends[last - 1], ends[last]):
            scores[i] = min(scores[i], cap)
            total += scores[i]
        sums[last] = total
    for first in range(BINS):
        for last in range(first + 1, BINS + 1):
            inside = ends[last] - ends[first]
            if inside < 8 or count - inside < 8:
                continue
            share = sums[last] - sums[first]
            contrast = (share - total * inside / count) ** 2 / (inside * (count - inside) / count)
            if contrast > largest:
                largest = contrast
                out[0] = (share / inside / ((total - share) / (count - inside))) ** 2
    out[1] = sqrt(largest / max(_long_run_variance(scores, count, total / count), 1e-4 * cap * cap))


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
    return max(2 * squares / n, by_lags / (n - 3))


cdef inline double _noise(Curve curve, const double* y, const double* w, double scale,
                          Py_ssize_t group, Py_ssize_t i) noexcept nogil:
    """The size of row i's error, at unit weight."""
    cdef Py_ssize_t start = <Py_ssize_t>curve.ranks[group]
    cdef Py_ssize_t others = <Py_ssize_t>curve.ranks[group + 1] - start - 1
    if others == 0:
        return fabs(curve.local_residual(y, w, scale, group, i)) * sqrt(weight(w, i))
    # Against one replicate, since a group's mean would tie all its scores together. They are
    # sorted, so a hash picks it (Knuth's multiplier, and one xorshift).
    cdef uint64_t mixed = (<uint64_t>i + 1) * 0x9E3779B97F4A7C15ULL
    mixed = (mixed ^ (mixed >> 32)) * 0x9E3779B97F4A7C15ULL >> 32
    cdef Py_ssize_t other = start + <Py_ssize_t>(mixed % <uint64_t>others)
    other += other >= i
    return fabs(scale * y[i] - scale * y[other]) / sqrt(1 / weight(w, i) + 1 / weight(w, other))


cdef inline Py_ssize_t _group_of(Curve curve, Py_ssize_t row, Py_ssize_t group) noexcept nogil:
    """The group that holds `row`, which is `group` or a later one."""
    if curve.groups == curve.n:
        return row
    while curve.ranks[group + 1] <= row:
        group += 1
    return group
