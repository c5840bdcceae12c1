"""The contrasts of a design, and their tests: Welch's, and for a binary y Fisher's."""

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_IsValid
from libc.math cimport INFINITY, erfc, exp, expm1, fabs, log, log1p, rint, sqrt, tanh
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from bbcm.monotonicity._gap cimport Gap, find_gap, find_vertices, vertex_room
from bbcm.monotonicity._matrices cimport answer_ctrl_c, of_sample, weight

import numpy as np
from scipy.special import cython_special

ctypedef double (*OfOne)(double, int skip_dispatch) noexcept nogil
ctypedef double (*OfTwo)(double, double, int skip_dispatch) noexcept nogil


cdef void* _of_scipy(str name, int arguments) except NULL:
    """Find a function of doubles. A cimport would tie the build to one version of SciPy, since the
    exported name gains a prefix once a function also takes other types."""
    cdef bytes signature = b"double (" + b"double, " * arguments + b"int __pyx_skip_dispatch)"
    for key, capsule in cython_special.__pyx_capi__.items():
        bare = key.removeprefix("__pyx_fuse_").lstrip("0123456789_")
        if bare == name and PyCapsule_IsValid(capsule, signature):
            return PyCapsule_GetPointer(capsule, signature)
    raise ImportError(f"this version of scipy.special.cython_special has no {name} for doubles")


cdef OfOne erfcx = <OfOne>_of_scipy("erfcx", 1)
cdef OfTwo stdtr = <OfTwo>_of_scipy("stdtr", 2)

include "_blocks.pxi"
include "_bootstrap_bound.pxi"

# Moment selection: a contrast whose t is under this is clearly true, and the others share out its
# Bonferroni weight. A discrete y may give -2 exactly, but for rounding.
cdef double LEAST_SELECTED = -2 - 1e-7
cdef double LEAST_SHARE_OF_POOLED = 0.8  # Welch's variance is at least this share of Student's
cdef double SHARE_OF_THE_BOUND = 0.25  # a p-value is at least this share of the bootstrap's
cdef Py_ssize_t ESTIMATE_SIZE = sizeof(Estimate) // sizeof(double)


def test_contrasts(Blocks blocks, const Py_ssize_t[:, ::1] pairs, const double[::1] shares,
                   ScaledCurves curves, const double[::1] steps, BootstrapBound bound,
                   const double[::1] added, double inflation, double most_freedom):
    """Return each curve's least adjusted p-value, and the contrast that has it: of equal ones, that
    with the largest t. Then, for the last curve, that t and its freedom; every contrast's adjusted
    p-value; and every block's mean.

    A curve whose y is 0 or its step gets Fisher's test; any other has the step 0. Covariates
    multiply each block's variance by `inflation`, and give each contrast the `added` one, if any.
    """
    cdef Py_ssize_t samples = curves.y.shape[0], count = pairs.shape[0], sample, j, best = 0
    least, deciding = np.empty(samples), np.empty(samples, np.intp)
    cdef Py_ssize_t block_count = blocks.reaches.shape[0]
    found, room = np.empty(2 * count), blocks.scratch(curves)
    cdef double[::1] least_pvalues = least, pvalues = found, scratch = room
    cdef Py_ssize_t[::1] best_contrasts = deciding
    cdef Estimate* estimates = <Estimate*>&scratch[0]
    cdef double* t = &pvalues[count]
    cdef double freedom = 0, total
    cdef Curve curve
    with nogil:
        for sample in range(samples):
            answer_ctrl_c(sample, count)
            curve = curves.curve(sample)
            freedom = min(blocks.fill(curve, estimates, False), most_freedom)
            for j in range(block_count if inflation != 1 else 0):
                estimates[j].variance *= inflation
                estimates[j].own_variance *= inflation
            total, best = 0, 0
            for j in range(count):
                t[j] = _welch(&estimates[pairs[j, 0]], &estimates[pairs[j, 1]],
                              0 if added is None else added[j], &curve)
                total += shares[j] * (t[j] > LEAST_SELECTED)
            for j in range(count):
                pvalues[j] = 1
                if steps[sample] and t[j] > 0:
                    pvalues[j] = min(_fisher(&estimates[pairs[j, 0]], &estimates[pairs[j, 1]],
                                             steps[sample]) * (total / shares[j]), 1)
                elif _may_be_small(t[j], total, shares[j]):
                    pvalues[j] = _student(estimates, &pairs[j, 0], t[j], freedom,
                                          total / shares[j], bound, sample, curve.sigma > 0)
                if pvalues[j] < pvalues[best] or pvalues[j] == pvalues[best] and t[j] > t[best]:
                    best = j
            least_pvalues[sample], best_contrasts[sample] = pvalues[best], best
    freedom = _freedom(&estimates[pairs[best, 0]], &estimates[pairs[best, 1]], freedom)
    means = room[:block_count * ESTIMATE_SIZE:ESTIMATE_SIZE].copy()
    return least, deciding, t[best], freedom, found[:count], means


cdef inline double _welch(const Estimate* a, const Estimate* b, double added,
                          const Curve* curve) noexcept nogil:
    """Welch's t, or 0 if the rise is only rounding. Blocks without noise may hold what a
    subtraction left over, so their rounding is relative to the largest y, which is about 1."""
    cdef double rise = b.mean - a.mean, pooled = 0
    cdef double size = fabs(a.mean + curve.origin) if a.own_variance + b.own_variance else 1
    if not curve.sigma:
        pooled = (a.variance * a.size ** 2 + b.variance * b.size ** 2) / (a.size * b.size)
    cdef double variance = max(a.variance + b.variance, LEAST_SHARE_OF_POOLED * pooled) + added
    return rise / sqrt(variance) if fabs(rise) > ROUNDING * size else 0


cdef inline bint _may_be_small(double t, double total, double share) noexcept nogil:
    """Is the normal tail, which is under Student's, under share / total? Its values at 2 and 2.5
    decide that for nearly every contrast."""
    cdef double least_tail = 0.0227 if t < 2 else 0.0062 * (t < 2.5)
    if (least_tail * total >= share) | (not t > 0):
        return False
    return total * erfc(t / sqrt(2)) < 2 * share


cdef inline double _fisher(const Estimate* a, const Estimate* b, double step) noexcept nogil:
    return fisher_mid_p(rint(a.mean / step * a.size), a.size, rint(b.mean / step * b.size), b.size)


cdef double _student(const Estimate* estimates, const Py_ssize_t* pair, double t,
                     double most_freedom, double factor, BootstrapBound bound, Py_ssize_t sample,
                     bint is_sigma_known) except -1 nogil:
    """The adjusted p-value, which is `factor` times the contrast's own."""
    cdef const Estimate* a = &estimates[pair[0]]
    cdef const Estimate* b = &estimates[pair[1]]
    cdef double p = factor * stdtr(_freedom(a, b, most_freedom), -t, 0), tail
    if p < 1:
        p = max(p, _plain_welch(a, b))
        factor *= SHARE_OF_THE_BOUND
        tail = bound.tail(sample, pair, estimates, p / factor)
        if is_sigma_known:  # Cantelli's inequality holds for errors of any shape
            tail = min(tail, 1 / (1 + t * t))
        p = max(p, factor * tail)
    return min(p, 1)


cdef inline double _plain_welch(const Estimate* a, const Estimate* b) noexcept nogil:
    """Welch's p-value from the blocks' own variances guards against a sudden change of variance."""
    return stdtr(_satterthwaite(a.own_variance, a.own_freedom, b.own_variance, b.own_freedom),
                 (a.mean - b.mean) / sqrt(a.own_variance + b.own_variance), 0)


cdef inline double _freedom(const Estimate* a, const Estimate* b, double most) noexcept nogil:
    return min(most, _satterthwaite(a.variance, a.freedom, b.variance, b.freedom))


cdef inline double _satterthwaite(double first, double f, double second, double g) noexcept nogil:
    """The degrees of freedom of a sum of two variances."""
    cdef double part = first / (first + second) if 0 < first + second < INFINITY else f / (f + g)
    return 1 / (part * part / f + (1 - part) * (1 - part) / g)


def largest_gaps(ScaledCurves curves, const Py_ssize_t[:, ::1] blocks,
                 const Py_ssize_t[:, ::1] pairs, const Py_ssize_t[::1] chosen):
    """Return for each curve the gap on the stretch of its chosen contrast, over the root of the
    stretch's weight; and the gap's place. The whole diagram may have lost that stretch's digits."""
    gaps, places = np.empty(chosen.shape[0]), np.empty(chosen.shape[0], np.intp)
    cdef double[::1] sizes = gaps
    cdef Py_ssize_t[::1] points = places
    cdef Py_ssize_t sample, low, count, group, i, j, longest = 0
    for j in chosen:
        longest = max(longest, blocks[pairs[j, 1], 1] - blocks[pairs[j, 0], 0] + 1)
    cdef double[::1] both = np.empty(2 * longest)
    cdef Py_ssize_t[::1] vertices = np.empty(vertex_room(longest), np.intp)
    cdef double* times = &both[0]
    cdef double* heights = &both[longest]
    cdef double first, time, height
    cdef Curve curve
    cdef Gap gap
    with nogil:
        for sample in range(chosen.shape[0]):
            curve, low = curves.curve(sample), blocks[pairs[chosen[sample], 0], 0]
            count, i = blocks[pairs[chosen[sample], 1], 1] - low, <Py_ssize_t>curve.ranks[low]
            first = curve.scale * curve.y[i]
            times[0] = heights[0] = time = height = 0
            for group in range(1, count + 1):
                while i < curve.ranks[low + group]:
                    time += weight(curve.w, i)
                    height += weight(curve.w, i) * (curve.scale * curve.y[i] - first)
                    i += 1
                times[group], heights[group] = time, height
            gap = find_gap(times, heights, &vertices[0],
                           find_vertices(times, heights, count + 1, &vertices[0]), 1)
            sizes[sample], points[sample] = gap.size / sqrt(time), low + gap.index
    return gaps, places


def origins_of(const double[:, ::1] y, const double[:, ::1] ranges, const double[::1] scales):
    """Return the point of each scaled curve's range that is nearest to 0, and 0; but for a curve of
    two values, the lower and the step up to the other."""
    found = np.zeros((2, y.shape[0]))
    cdef double[:, ::1] out = found
    cdef Py_ssize_t sample, i
    cdef double low, high
    for sample in range(y.shape[0]):
        low, high, i = ranges[sample, 0], ranges[sample, 1], 0
        while i < y.shape[1] and (y[sample, i] == low) | (y[sample, i] == high):
            i += 1
        low, high = low * scales[sample], high * scales[sample]
        low, high = min(low, high), max(low, high)
        out[0, sample] = low if i == y.shape[1] else min(max(0, low), high)
        out[1, sample] = (high - low) * (i == y.shape[1])
    return found[0], found[1]


def distinct_contrasts(const double[::1] edges, const double[:, ::1] places,
                       const Py_ssize_t[::1] families, const double[::1] shares,
                       bint has_single_rows):
    """Return the blocks, the pairs and the shares of `_Contrasts`.

    `places` are the ranks at which the two blocks of each member of the families start and end.
    Ties make members equal, and a family spreads its share over those that are distinct.
    """
    cdef Py_ssize_t count = places.shape[0], points = edges.shape[0], j, a, b, c, d, family
    found = np.empty(2 * count, np.int64)
    cdef int64_t[::1] keys = found  # of both blocks of each member
    for j in range(count):
        a, b = _nearest_edge(edges, places[j, 0]), _nearest_edge(edges, places[j, 1])
        c, d = _nearest_edge(edges, places[j, 2]), _nearest_edge(edges, places[j, 3])
        b = min(max(b, 1), points - 2)
        c = min(max(c, b), points - 2)
        keys[j] = <int64_t>min(a, b - 1) << 32 | b
        keys[count + j] = <int64_t>c << 32 | max(d, c + 1)

    # Each key becomes the number of its block.
    cdef const Py_ssize_t[::1] order = found.argsort()
    blocks, pairs = np.empty((2 * count, 2), np.intp), np.empty((count, 2), np.intp)
    totals = np.zeros(count)
    cdef Py_ssize_t[:, ::1] ends = blocks, members = pairs
    cdef Py_ssize_t block_count = 0, kept = 0
    cdef int64_t last = -1
    for j in order:
        if keys[j] != last:
            last = keys[j]
            ends[block_count, 0], ends[block_count, 1] = last >> 32, last & 0xFFFFFFFFLL
            block_count += 1
        keys[j] = block_count - 1

    # And then the first keys become those of a contrast and its family, in order. However long
    # the curve, it has under 2^16 blocks.
    for j in range(count):
        keys[j] = keys[j] << 32 | keys[count + j] << 16 | families[j]
    found[:count].sort()
    cdef double[::1] sizes = np.zeros(shares.shape[0]), sums = totals
    for j in range(count):
        sizes[keys[j] & 0xFFFF] += j == 0 or keys[j] != keys[j - 1]
    last = -1
    for j in range(count):
        a, b, family = keys[j] >> 32, keys[j] >> 16 & 0xFFFF, keys[j] & 0xFFFF
        if j and keys[j] == keys[j - 1] or not has_single_rows and min(
                edges[ends[a, 1]] - edges[ends[a, 0]], edges[ends[b, 1]] - edges[ends[b, 0]]) <= 1:
            continue
        kept, last = kept + (keys[j] >> 16 != last), keys[j] >> 16
        members[kept - 1, 0], members[kept - 1, 1] = a, b
        sums[kept - 1] += shares[family] / sizes[family]
    return blocks[:block_count], pairs[:kept], totals[:kept]


cdef inline Py_ssize_t _nearest_edge(const double[::1] edges, double rank) noexcept nogil:
    cdef Py_ssize_t groups = edges.shape[0] - 1, low
    rank = min(max(rank, 0), edges[groups])
    if edges[groups] == groups:  # no ties
        return <Py_ssize_t>(rank + 0.5)
    low = group_at(&edges[0], groups, rank)
    return low + (edges[low] + edges[low + 1] <= 2 * rank)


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
