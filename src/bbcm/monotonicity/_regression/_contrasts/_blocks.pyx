"""The mean of y on blocks of rows, with a variance from each block's own neighbourhood.

docs/methods.md, "A block's variance", has the formulas. y, `scales`, w and `ranks` are as in
_cusum.pyx, and y is read as scale y - origin.

Running sums would cancel after a large jump or a heavy row. So the rows are summed once into
pieces, which end wherever a block or a margin does, and a tree of pieces gives any run by joining.
"""

from libc.math cimport INFINITY, ceil, fabs
from libc.stdint cimport int32_t

from bbcm.monotonicity._matrices cimport answer_ctrl_c, of_sample, weight

import numpy as np

cdef double CLOSE_MARGIN = 4, LEAST_MARGIN = 16, MOST_BORROWED = 32, EXCESS = 1.5
cdef double LONG = 128  # a close margin changes nothing in a longer block
cdef double LIFT = 2.0 ** LIFT_EXPONENT
cdef double ROUNDING = 2.0 ** -44  # values of y that are this close are equal


cdef struct Run:
    # Rice's terms are the deviations within a group, and the steps beside a group of one row.
    # With e such a term of w (y - mean) and g that of w, the sums of e^2, e g and g^2:
    double squares, cross, spread
    double terms, freedom, ties  # the last counts the terms between equal y
    double mean, w, w2, w3, w4  # the sums of the weights' powers


ESTIMATE = np.dtype([(name, float) for name in (
    "mean", "variance", "freedom", "own_variance", "own_freedom", "size", "weight", "grain",
    "blindness")])
_RUN, _REACH = np.dtype(",".join("d" * (sizeof(Run) // 8))), np.dtype("p,p,d,d")


cdef inline void _join(Run* a, const Run* b) noexcept nogil:
    """Add b to a. A step from the heavier one's mean stays between the two, however it rounds."""
    cdef double ratio = (b.mean - a.mean) / (a.w + b.w), p = ratio * b.w, q = -ratio * a.w
    cdef double a_cross = a.cross - p * a.spread, b_cross = b.cross - q * b.spread
    cdef double[2] means = [a.mean + p, b.mean + q]
    a.squares += b.squares - p * (a.cross + a_cross) - q * (b.cross + b_cross)
    a.cross, a.spread, a.mean = a_cross + b_cross, a.spread + b.spread, means[b.w > a.w]
    a.terms, a.freedom, a.ties = a.terms + b.terms, a.freedom + b.freedom, a.ties + b.ties
    a.w, a.w2, a.w3, a.w4 = a.w + b.w, a.w2 + b.w2, a.w3 + b.w3, a.w4 + b.w4


cdef inline void _join_share(Run* a, Run b, double share) noexcept nogil:
    """Of a group that a margin cuts."""
    b = Run(share * b.squares, share * b.cross, share * b.spread, share * b.terms,
            share * b.freedom, share * b.ties, b.mean, share * b.w, 0, 0, 0)
    _join(a, &b)


cdef inline Run _group(Curve* curve, Py_ssize_t group) noexcept nogil:
    """Its rows are in order of y, so equal ones are neighbours."""
    cdef Py_ssize_t start = <Py_ssize_t>curve.ranks[group], i
    cdef Py_ssize_t stop = <Py_ssize_t>curve.ranks[group + 1]
    cdef double size = curve.edges[group + 1] - curve.edges[group], equal = 0, count, w, e, g
    cdef double first = curve.scale * curve.y[start], shift = 0
    cdef Run run = Run(0, 0, 0, size - 1, size - 1, 0, 0, 0, 0, 0, 0)
    for i in range(start, stop):
        count, w = weight(curve.counts, i), LIFT * weight(curve.w, i)
        run.w, shift = run.w + w, shift + w * (curve.scale * curve.y[i] - first)
        g = w if curve.counts == NULL else w / count
        run.w2, run.w3, run.w4 = run.w2 + w * g, run.w3 + w * g * g, run.w4 + w * g * g * g
    if size == 1:
        run.mean = first - curve.origin
        return run
    shift /= run.w
    run.mean = first - curve.origin + shift
    for i in range(start, stop):
        count = weight(curve.counts, i)
        w = LIFT * weight(curve.w, i) / count
        e, g = w * (curve.scale * curve.y[i] - first - shift), w - run.w / size
        run.squares += count * e * e + (0 if curve.scatter == NULL else w * LIFT * curve.scatter[i])
        run.cross, run.spread = run.cross + count * e * g, run.spread + count * g * g
        if curve.scatter != NULL and curve.scatter[i] > 0:
            equal = 0
            continue
        if i > start and fabs(curve.scale * (curve.y[i] - curve.y[i - 1])) > ROUNDING:
            equal = 0
        run.ties += count * (2 * equal + count - 1) / size  # the chance that two rows are equal
        equal += count
    return run


cdef inline Run _step(Curve* curve, Py_ssize_t group, Run before, Run after) noexcept nogil:
    """From that group to the next. Between two groups with replicates it is not noise."""
    cdef const double* edges = curve.edges + group
    cdef double m = edges[1] - edges[0], n = edges[2] - edges[1]
    if m > 1 and n > 1:
        return Run(0, 0, 0, 0, 0, 0, before.mean, 0, 0, 0, 0)
    cdef double earlier = before.w / m, later = after.w / n, factor = m * n / (m + n)
    cdef double rise = after.mean - before.mean, e = min(earlier, later) * rise, g = later - earlier
    return Run(factor * e * e, factor * e * g, factor * g * g, 1, 2.0 / 3,
               fabs(rise) <= ROUNDING, after.mean if g > 0 else before.mean, 0, 0, 0, 0)


cdef Run _singles(Curve* curve, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """A piece without ties or weights, where this is several times quicker than joining."""
    cdef double first = curve.scale * curve.y[start], last = 0, total = 0, squares = 0, value
    cdef double size = stop - start, square = LIFT * LIFT
    cdef Py_ssize_t i, ties = 0
    for i in range(start + 1, stop):
        value = curve.scale * curve.y[i] - first
        total, squares = total + value, squares + (value - last) * (value - last)
        ties, last = ties + (fabs(value - last) <= ROUNDING), value
    return Run(squares * square / 2, 0, 0, size - 1, (size - 1) * 2 / 3, ties,
               first - curve.origin + total / size,
               size * LIFT, size * square, size * square * LIFT, size * square * square)


cdef inline double _group_at(Curve* curve, double rank) noexcept nogil:
    """The number of groups up to that rank, with a fraction for the one that it cuts."""
    cdef Py_ssize_t low = 0, high = curve.groups, middle
    if curve.edges[high] == high:
        return rank
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if curve.edges[middle] <= rank else (low, middle)
    return low + (rank - curve.edges[low]) / (curve.edges[high] - curve.edges[low])


cdef Reach reach_of(Curve* curve, Py_ssize_t low, Py_ssize_t high, double margin) noexcept nogil:
    """What an end of the data cuts from one margin goes to the other."""
    cdef double n = curve.edges[curve.groups]
    cdef double left = curve.edges[low] - margin, right = curve.edges[high] + margin
    left, right = max(left - max(right - n, 0), 0), min(right - min(left, 0), n)
    left, right = _group_at(curve, left), _group_at(curve, right)
    return Reach(<Py_ssize_t>ceil(left), <Py_ssize_t>right,
                 ceil(left) - left, right - <Py_ssize_t>right)


cdef class ScaledCurves:
    """Curves that share their ties. The arrays are those of `Curve`, indexed [sample, row]."""

    def __init__(self, y, w, counts, scatter, ranks, edges, scales, origins):
        self.y, self.w, self.counts, self.scatter = y, w, counts, scatter
        self.ranks, self.edges, self.scales, self.origins = ranks, edges, scales, origins

    cdef Curve curve(self, Py_ssize_t sample) noexcept nogil:
        return Curve(&self.y[sample, 0], of_sample(self.w, sample), of_sample(self.counts, sample),
                     of_sample(self.scatter, sample), &self.ranks[0], &self.edges[0],
                     self.ranks.shape[0] - 1, self.scales[sample], self.origins[sample])


cdef class Blocks:
    """A block (low, high) is the groups low to high - 1. `edges` counts the observations."""

    cdef Curve curve
    cdef ScaledCurves curves
    cdef const Py_ssize_t[::1] ends  # of the pieces, in groups
    cdef Reach[:, ::1] reaches  # of each block: alone, with the close margin, and with the wide one
    cdef Run[::1] pieces, tree  # the leaves follow the nodes; each is a piece and the next step

    def __init__(self, ScaledCurves curves, blocks):
        cdef const Py_ssize_t[:] low = blocks[:, 0], high = blocks[:, 1]
        cdef const double[::1] ranks = curves.ranks, edges = curves.edges
        self.curves, self.curve = curves, curves.curve(0)
        self.reaches = np.empty((low.shape[0], 3), _REACH)
        marks = np.zeros(ranks.shape[0], bool)
        cdef unsigned char[::1] is_end = marks.view(np.uint8)
        cdef Py_ssize_t j, k
        cdef double[3] margins
        cdef double size
        cdef Reach* reach
        is_end[0] = is_end[self.curve.groups] = True
        for j in range(low.shape[0]):
            size = edges[high[j]] - edges[low[j]]
            margins = [0, CLOSE_MARGIN * (size <= LONG), max(LEAST_MARGIN, ceil(size / 2))]
            for k in range(3):
                reach = &self.reaches[j, k]
                reach[0] = reach_of(&self.curve, low[j], high[j], margins[k])
                is_end[reach.first] = is_end[reach.first - (reach.before > 0)] = True
                is_end[reach.last] = is_end[reach.last + (reach.after > 0)] = True
        self.ends = np.flatnonzero(marks)
        cdef int32_t[::1] numbers = np.empty(ranks.shape[0], np.int32)
        for j in range(self.ends.shape[0]):
            numbers[self.ends[j]] = j
        for j in range(low.shape[0]):  # from here on, a reach counts pieces
            for k in range(3):
                reach = &self.reaches[j, k]
                reach.first, reach.last = numbers[reach.first], numbers[reach.last]
        runs = np.empty((3, self.ends.shape[0] - 1), _RUN)
        self.pieces, self.tree = runs[0], runs[1:].ravel()

    def estimates(self):
        """Return an ESTIMATE for each curve and block, and each curve's degrees of freedom."""
        cdef Py_ssize_t samples = self.curves.y.shape[0], sample, j
        found, freedom = np.empty((samples, self.reaches.shape[0]), ESTIMATE), np.empty(samples)
        cdef Estimate[:, ::1] out = found
        cdef double[::1] total_freedom = freedom
        with nogil:
            for sample in range(samples):
                self.curve = self.curves.curve(sample)
                self._grow()
                total_freedom[sample] = self._run(0, self.pieces.shape[0]).freedom
                for j in range(out.shape[1]):
                    out[sample, j] = self._estimate(&self.reaches[j, 0])
        return found, freedom

    cdef int _grow(self) except -1 nogil:
        cdef Curve* curve = &self.curve
        cdef Py_ssize_t count = self.pieces.shape[0], j, group, start, stop
        cdef Run piece, step, last, following = _group(curve, 0)
        for j in range(count):
            start, stop, piece = self.ends[j], self.ends[j + 1], following
            answer_ctrl_c(j, 1)
            if curve.w == NULL and curve.ranks[curve.groups] == curve.groups:
                piece, following = _singles(curve, start, stop), _group(curve, stop - 1)
            else:
                for group in range(start, stop - 1):
                    last, following = following, _group(curve, group + 1)
                    step = _step(curve, group, last, following)
                    _join(&step, &following)
                    _join(&piece, &step)
            self.pieces[j] = piece
            if stop < curve.groups:
                last, following = following, _group(curve, stop)
                step = _step(curve, stop - 1, last, following)
                _join(&piece, &step)
            self.tree[count + j] = piece
        for j in range(count - 1, 0, -1):
            self.tree[j] = self.tree[2 * j]
            _join(&self.tree[j], &self.tree[2 * j + 1])
        return 0

    cdef inline void _add(self, Run* run, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Join the pieces first to last - 1, without the steps across the two ends."""
        if first == last:
            return
        _join(run, &self.pieces[last - 1])
        first, last = first + self.pieces.shape[0], last - 1 + self.pieces.shape[0]
        while first < last:
            if first & 1:
                _join(run, &self.tree[first])
            if last & 1:
                _join(run, &self.tree[last - 1])
            first, last = (first + 1) >> 1, last >> 1

    cdef inline Run _run(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Run run = Run(0, 0, 0, 0, 0, 0, self.pieces[last - 1].mean, 0, 0, 0, 0)
        self._add(&run, first, last)
        return run

    cdef inline Run _with_margins(self, Run run, Reach block, Reach reach) noexcept nogil:
        """The steps across the block's ends stay out, or a violation would be its own noise."""
        self._add(&run, reach.first, block.first)
        self._add(&run, block.last, reach.last)
        if reach.before:
            _join_share(&run, self.pieces[reach.first - 1], reach.before)
        if reach.after:
            _join_share(&run, self.pieces[reach.last], reach.after)
        run.w2 = run.w3 = run.w4 = 0  # nothing reads them, and so the compiler need not sum them
        return run

    cdef Estimate _estimate(self, Reach* reaches) noexcept nogil:
        cdef Run block = self._run(reaches[0].first, reaches[0].last)
        cdef Run close = self._with_margins(block, reaches[0], reaches[1])
        cdef Run wide = self._with_margins(block, reaches[0], reaches[2])
        cdef double k = (self.curve.edges[self.ends[reaches[0].last]]
                         - self.curve.edges[self.ends[reaches[0].first]])
        # A heavy row drags the mean towards itself, and leaves this share of the squares.
        cdef double kept = 1 - 2 * block.w3 / (block.w * block.w2) + block.w2 / block.w ** 2
        if not kept > 1e-9:  # in effect it is one row, which is no evidence
            return Estimate(block.mean, INFINITY, 1, INFINITY, 1, k, block.w, 0, 0)
        cdef double own = _mean_square(block) * max(1, (1 - 1 / k) / kept)
        cdef double f = block.freedom * (block.w2 / block.w4) * (block.w2 / k)
        cdef double borrowed = min(wide.freedom - block.freedom, MOST_BORROWED)
        cdef double base = (borrowed * _mean_square(wide) + f * own) / (borrowed + f)
        cdef double largest = max(own, _mean_square(close))
        cdef double excess = EXCESS * max(largest - EXCESS * base, 0)
        cdef double part = excess / (base + excess) if excess else 0
        cdef double freedom = 1 / ((1 - part) ** 2 / (borrowed + f)
                                   + part ** 2 / (close.freedom if largest > own else f))
        # Where most y are equal, a block may have missed the rare others: add half of one.
        cdef double unequal = wide.terms - wide.ties, scale = k / block.w ** 2
        cdef double grain = _mean_square(wide) * wide.ties / unequal / k if unequal > 0.25 else 0
        cdef double blindness = 0 if unequal > 0.25 else (block.w2 / block.w ** 2) ** 2 / 2
        return Estimate(block.mean, (base + excess) * scale, freedom, own * scale, f, k, block.w,
                        grain * scale, blindness)


cdef inline double _mean_square(Run run) noexcept nogil:
    return max(run.squares, 0) / run.terms
