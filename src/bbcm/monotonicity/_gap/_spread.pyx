"""The local spread of many curves, and the variances that it gives a scan's windows.

`ranks` and w are as in _cusum.pyx. `precisions` are the rows' inverse variances up to a factor,
and like `emphasis` are None exactly when w is.
"""

from libc.float cimport DBL_EPSILON

from bbcm.monotonicity._matrices cimport answer_ctrl_c, of_sample, weight

import numpy as np


def local_sums(const double[:, ::1] y, const double[::1] w, const double[::1] precisions,
               const double[::1] ranks, const double[::1] counts, const double[::1] emphasis,
               const double[:, ::1] scatter):
    """Return two running sums over the groups of each curve: of w y, and of the local squares.

    Those of a group are its squares about its mean, times their precisions. For a lone observation
    they are Rice's: the mean square of its standardised steps to the groups beside it.
    Either is multiplied by the group's `emphasis`. In a summary table, a row stands for `counts`
    observations and adds `scatter`.
    """
    cdef Py_ssize_t points = ranks.shape[0], sample
    found = np.empty((y.shape[0], points)), np.empty((y.shape[0], points))
    cdef double[:, ::1] heights = found[0], squares = found[1]
    cdef bint is_plain = w is None and y.shape[1] == points - 1
    cdef double[:, ::1] groups = np.empty((2, 0 if is_plain else points))
    with nogil:
        for sample in range(y.shape[0]):
            answer_ctrl_c(sample, y.shape[1])
            heights[sample, 0] = squares[sample, 0] = 0
            if is_plain:
                _sum_singles(&y[sample, 0], points - 1, &heights[sample, 0], &squares[sample, 0])
                continue
            _sum_groups(&y[sample, 0], _start(w), _start(precisions), of_sample(scatter, sample),
                        &ranks[0], points - 1, &heights[sample, 0], &squares[sample, 0],
                        &groups[0, 0], &groups[1, 0])
            _add_steps(&groups[0, 0], &groups[1, 0], &ranks[0], _start(counts), _start(emphasis),
                       points - 1, &squares[sample, 0])
    return found


cdef inline const double* _start(const double[::1] values) noexcept nogil:
    if values is None:
        return NULL
    return &values[0]


cdef void _sum_singles(const double* y, Py_ssize_t n, double* heights,
                       double* squares) noexcept nogil:
    """The two functions below without ties or weights, where this is several times quicker."""
    cdef double height = 0, total = 0, before = (y[1] - y[0]) ** 2 / 4, after
    cdef Py_ssize_t i
    for i in range(n - 1):
        after = (y[i + 1] - y[i]) ** 2 / 4
        height, total, before = height + y[i], total + (before + after), after
        heights[i + 1], squares[i + 1] = height, total
    heights[n], squares[n] = height + y[n - 1], total + 2 * before


cdef void _sum_groups(const double* y, const double* w, const double* precisions,
                      const double* scatter, const double* ranks, Py_ssize_t groups,
                      double* heights, double* squares, double* means,
                      double* variances) noexcept nogil:
    """Write each group's own squares, its mean, and the variance of that."""
    cdef Py_ssize_t group, start, i
    cdef double height = 0, size, total, square, deviation
    for group in range(groups):
        start = <Py_ssize_t>ranks[group]
        size = total = square = 0
        for i in range(start, <Py_ssize_t>ranks[group + 1]):
            deviation = y[i] - y[start]  # so that equal rows have no spread at all
            height += weight(w, i) * y[i]
            size += weight(precisions, i)
            total += weight(precisions, i) * deviation
        variances[group] = 1 / size
        total *= variances[group]
        for i in range(start, <Py_ssize_t>ranks[group + 1]):
            square += weight(precisions, i) * (y[i] - y[start] - total) ** 2
            square += 0 if scatter == NULL else scatter[i]
        heights[group + 1], squares[group + 1], means[group] = height, square, y[start] + total


cdef void _add_steps(const double* means, const double* variances, const double* ranks,
                     const double* counts, const double* emphasis, Py_ssize_t groups,
                     double* squares) noexcept nogil:
    """Give each lone observation its square, and turn the squares into their running sum."""
    cdef Py_ssize_t group
    cdef double before, after = _step(means, variances), total = 0
    for group in range(groups):
        before = after
        if group + 1 < groups:
            after = _step(means + group, variances + group)
        if (ranks[group + 1] - ranks[group]) * weight(counts, <Py_ssize_t>ranks[group]) == 1:
            squares[group + 1] = (before + after) / 2
        total += weight(emphasis, group) * squares[group + 1]
        squares[group + 1] = total


cdef inline double _step(const double* means, const double* variances) noexcept nogil:
    return (means[1] - means[0]) ** 2 / (variances[0] + variances[1])


def window_variances(const double[:, ::1] squares, tuple own_ranges, tuple pooled_ranges,
                     const double[:, ::1] parts, const double[::1] wholes, const double[::1] least):
    """Return for each curve the variance of each window's sum.

    `squares` are running sums. A range of them is its first point, its last, and its degrees of
    freedom. Window k has the mean square of its own range, or that of its stretches if that is
    more. Stretch s adds the mean square of its range, times parts[s, k], to the window's variance.
    `wholes` are the sums of those parts. No variance is under least[k].
    """
    cdef const Py_ssize_t[::1] first, last, starts, stops
    cdef const double[::1] freedom, pooled_freedom
    first, last, freedom = own_ranges
    starts, stops, pooled_freedom = pooled_ranges
    found = np.zeros((squares.shape[0], first.shape[0]))
    cdef double[:, ::1] variances = found
    cdef Py_ssize_t windows = first.shape[0], sample, k, s
    cdef const double* sums
    cdef double* out
    cdef double pooled, own
    with nogil:
        for sample in range(squares.shape[0]):
            sums, out = &squares[sample, 0], &variances[sample, 0]
            for s in range(parts.shape[0]):
                pooled = _mean_square(sums, pooled_freedom[s], starts[s], stops[s])
                for k in range(windows):
                    out[k] += parts[s, k] * pooled
            for k in range(windows):
                own = wholes[k] * _mean_square(sums, freedom[k], first[k], last[k])
                out[k] = max(own, out[k], least[k])
    return found


cdef inline double _mean_square(const double* squares, double freedom, Py_ssize_t first,
                                Py_ssize_t last) noexcept nogil:
    """With as much again as the running sum may have lost, after a huge step."""
    cdef double lost = DBL_EPSILON * squares[last] * (last - first)
    return (squares[last] - squares[first] + lost) / freedom
