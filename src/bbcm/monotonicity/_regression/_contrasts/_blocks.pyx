"""The mean of y on blocks of rows, with a variance from each block's own neighbourhood.

docs/methods.md, "A block's variance", has the formulas. The names here are its own: a block's own,
close and wide variances, and the base, the excess and the grain.

Layout. Rows are in order of x, and tied x form groups; _blocks.pxd describes a curve's arrays. The
groups are cut into P pieces, which end wherever a block or one of its margins does:

    rows     . . | . | . . . | . | . | . .      group g is the rows ranks[g] to ranks[g + 1] - 1
    pieces   ------- | ----- | -----------      piece j is the groups ends[j] to ends[j + 1] - 1

A `Run` holds the sums over some neighbouring groups. Running sums would cancel after a large jump
or a heavy row, so none is ever subtracted. Instead any run of pieces is joined from a tree:

    pieces[j]              the run of piece j, without the steps across its ends
    nodes[P + j]           the same, and the step from piece j to the next
    nodes[j], 0 < j < P    nodes[2 j] joined with nodes[2 j + 1]

So the pieces first to last - 1 are the leaves first to last - 2, and then pieces[last - 1].
`Blocks` finds the pieces once for a design. For each curve, `_grow` fills the tree in one pass over
the rows, and `_estimate` reads three runs from it for each block.
"""

from libc.math cimport INFINITY, ceil, fabs
from libc.stdint cimport int32_t

from bbcm.monotonicity._matrices cimport answer_ctrl_c, of_sample, weight

import numpy as np

cdef double CLOSE_MARGIN = 4, LEAST_WIDE_MARGIN = 16, MOST_BORROWED = 32, EXCESS = 1.5
cdef double LONG = 128  # a close margin changes nothing in a longer block
cdef double FREEDOM_OF_A_STEP = 2.0 / 3  # neighbouring steps share a row
cdef double KNOWN = 1e15  # degrees of freedom, at which Student's law is the normal one
cdef double LIFT = 2.0 ** LIFT_EXPONENT
cdef double ROUNDING = 2.0 ** -44  # values of the scaled y that are this close are equal


cdef struct Run:
    # Rice's terms are the deviations within a group, and the steps beside a group of one row. With
    # e such a term of w (y - mean), and g the same term of w:
    double squares, cross, spread  # the sums of e^2, e g and g^2, which let the mean move
    double terms, freedom, ties  # their number, their freedom, and how many are between equal y
    double mean, w, w2, w3, w4  # of y; and the sums of the weights' powers


cdef struct Reaches:
    Reach own, close, wide  # a block alone, and with its two margins; in pieces


cdef struct Tree:
    Run* pieces
    Run* nodes
    Py_ssize_t count  # P


ESTIMATE = np.dtype([(name, float) for name in (
    "mean", "variance", "freedom", "own_variance", "own_freedom", "size", "weight", "grain",
    "blindness")])


cdef class ScaledCurves:
    """Curves that share their ties. The arrays are those of `Curve`, indexed [sample, row]."""

    def __init__(self, y, w, counts, scatter, ranks, edges, scales, origins, sigmas=None):
        self.y, self.w, self.counts, self.scatter, self.sigmas = y, w, counts, scatter, sigmas
        self.ranks, self.edges, self.scales, self.origins = ranks, edges, scales, origins

    cdef Curve curve(self, Py_ssize_t sample) noexcept nogil:
        return Curve(&self.y[sample, 0], of_sample(self.w, sample), of_sample(self.counts, sample),
                     of_sample(self.scatter, sample), &self.ranks[0], &self.edges[0],
                     self.ranks.shape[0] - 1, self.scales[sample], self.origins[sample],
                     0 if self.sigmas is None else self.sigmas[sample])


cdef class Blocks:
    """The pieces of some blocks, for any curves with those `edges`. It never changes.

    A block (low, high) is the groups low to high - 1.
    """

    cdef const Py_ssize_t[::1] ends
    cdef object reaches  # the bytes of a `Reaches` for each block

    def __init__(self, const double[::1] edges, const Py_ssize_t[:, :] blocks):
        cdef Py_ssize_t groups = edges.shape[0] - 1, count = 3 * blocks.shape[0], low, high, j
        self.reaches = np.empty((blocks.shape[0], sizeof(Reaches)), np.uint8)
        cdef Reach* reaches = <Reach*>_start(self.reaches)
        cdef double size
        # Three reaches for each block: own, close and wide. They count groups until the last loop.
        for j in range(blocks.shape[0]):
            low, high = blocks[j, 0], blocks[j, 1]
            size = edges[high] - edges[low]
            reaches[3 * j] = Reach(low, high, 0, 0)
            reaches[3 * j + 1] = reach_of(&edges[0], groups, low, high,
                                          CLOSE_MARGIN * (size <= LONG))
            reaches[3 * j + 2] = reach_of(&edges[0], groups, low, high,
                                          max(LEAST_WIDE_MARGIN, ceil(size / 2)))

        marks = np.zeros(groups + 1, bool)
        cdef unsigned char[::1] is_end = marks.view(np.uint8)
        is_end[0] = is_end[groups] = True
        for j in range(count):  # a group that a margin cuts is a piece of its own
            is_end[reaches[j].first] = is_end[reaches[j].first - (reaches[j].before > 0)] = True
            is_end[reaches[j].last] = is_end[reaches[j].last + (reaches[j].after > 0)] = True
        self.ends = np.flatnonzero(marks)

        # Every reach now starts and stops at the end of a piece, so it can count pieces.
        cdef int32_t[::1] piece_at = np.empty(groups + 1, np.int32)
        for j in range(self.ends.shape[0]):
            piece_at[self.ends[j]] = j
        for j in range(count):
            reaches[j].first = piece_at[reaches[j].first]
            reaches[j].last = piece_at[reaches[j].last]

    def estimates(self, ScaledCurves curves):
        """Return an ESTIMATE for each curve and block, and each curve's degrees of freedom."""
        cdef Py_ssize_t samples = curves.y.shape[0], count = self.ends.shape[0] - 1, sample, j
        found, freedom = np.empty((samples, len(self.reaches)), ESTIMATE), np.empty(samples)
        cdef Estimate[:, ::1] out = found
        cdef double[::1] total_freedom = freedom
        memory = np.empty((3 * count, sizeof(Run)), np.uint8)
        cdef Tree tree = Tree(<Run*>_start(memory), <Run*>_start(memory) + count, count)
        cdef const Reaches* reaches = <Reaches*>_start(self.reaches)
        cdef Curve curve
        cdef double size
        with nogil:
            for sample in range(samples):
                curve = curves.curve(sample)
                _grow(tree, &curve, &self.ends[0])
                total_freedom[sample] = (KNOWN if curve.sigma
                                         else _of_pieces(tree, 0, count, False).freedom)
                for j in range(out.shape[1]):
                    size = (curve.edges[self.ends[reaches[j].own.last]]
                            - curve.edges[self.ends[reaches[j].own.first]])
                    out[sample, j] = _estimate(tree, &reaches[j], size, curve.w != NULL)
                    if curve.sigma:
                        _take_as_known(&out[sample, j], curve.sigma)
        return found, freedom


cdef inline void* _start(unsigned char[:, ::1] memory) noexcept:
    return &memory[0, 0]


cdef Reach reach_of(const double* edges, Py_ssize_t groups, Py_ssize_t low, Py_ssize_t high,
                    double margin) noexcept nogil:
    """What an end of the data cuts from one margin goes to the other."""
    cdef double n = edges[groups], left = edges[low] - margin, right = edges[high] + margin
    left, right = max(left - max(right - n, 0), 0), min(right - min(left, 0), n)
    left, right = _groups_up_to(edges, groups, left), _groups_up_to(edges, groups, right)
    return Reach(<Py_ssize_t>ceil(left), <Py_ssize_t>right,
                 ceil(left) - left, right - <Py_ssize_t>right)


cdef inline double _groups_up_to(const double* edges, Py_ssize_t groups,
                                 double rank) noexcept nogil:
    """With a fraction for the one that this rank cuts."""
    cdef Py_ssize_t low = 0, high = groups, middle
    if edges[groups] == groups:  # no ties
        return rank
    while high - low > 1:  # edges[low] <= rank <= edges[high]
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= rank else (low, middle)
    return low + (rank - edges[low]) / (edges[high] - edges[low])


cdef int _grow(Tree tree, Curve* curve, const Py_ssize_t* ends) except -1 nogil:
    """Fill the pieces and the leaves from left to right, and then the nodes from the bottom up.

    Unless the curve is plain, `following` is the first group that has not yet been joined to a
    finished run: as piece j starts, the group ends[j].
    """
    cdef bint is_plain = curve.w == NULL and curve.ranks[curve.groups] == curve.groups
    cdef Py_ssize_t j, group, stop
    cdef double rise
    cdef Run run, step, last, following = _of_group(curve, 0)
    for j in range(tree.count):
        answer_ctrl_c(j, 1)
        stop = ends[j + 1]
        if is_plain:
            tree.pieces[j] = run = _of_singles(curve, ends[j], stop)
            if stop < curve.groups:
                rise = curve.scale * curve.y[stop] - curve.scale * curve.y[stop - 1]
                run.squares += (LIFT * rise) ** 2 / 2
                run.terms, run.freedom = run.terms + 1, run.freedom + FREEDOM_OF_A_STEP
                run.ties += fabs(rise) <= ROUNDING
        else:
            run = following
            # At the top, `run` is the groups ends[j] to `group`, with the steps between them.
            for group in range(ends[j], stop):
                if group + 1 == stop:
                    tree.pieces[j] = run
                if group + 1 < curve.groups:
                    last, following = following, _of_group(curve, group + 1)
                    step = _of_step(curve, group, last, following)
                    if group + 1 < stop:
                        _join(&step, &following, True)
                    _join(&run, &step, True)
        tree.nodes[tree.count + j] = run
    for j in range(tree.count - 1, 0, -1):
        tree.nodes[j] = tree.nodes[2 * j]
        _join(&tree.nodes[j], &tree.nodes[2 * j + 1], curve.w != NULL)
    return 0


cdef inline Run _of_group(Curve* curve, Py_ssize_t group) noexcept nogil:
    """Two passes: for the weights and the mean, and then for the terms about that mean.

    The rows are in order of y, so equal ones are neighbours. y is taken from the first.
    """
    cdef Py_ssize_t start = <Py_ssize_t>curve.ranks[group], i
    cdef Py_ssize_t stop = <Py_ssize_t>curve.ranks[group + 1]
    cdef double size = curve.edges[group + 1] - curve.edges[group], count, w, e, g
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

    cdef double equal = 0  # the observations before row i that equal it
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


cdef inline Run _of_step(Curve* curve, Py_ssize_t group, Run before, Run after) noexcept nogil:
    """From that group to the next. Between two groups with replicates it is not noise."""
    cdef const double* edges = curve.edges + group
    cdef double m = edges[1] - edges[0], n = edges[2] - edges[1]
    if m > 1 and n > 1:
        return Run(0, 0, 0, 0, 0, 0, before.mean, 0, 0, 0, 0)
    cdef double earlier = before.w / m, later = after.w / n, factor = m * n / (m + n)
    cdef double rise = after.mean - before.mean, e = min(earlier, later) * rise, g = later - earlier
    return Run(factor * e * e, factor * e * g, factor * g * g, 1, FREEDOM_OF_A_STEP,
               fabs(rise) <= ROUNDING, after.mean if g > 0 else before.mean, 0, 0, 0, 0)


cdef inline Run _of_singles(Curve* curve, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """A piece without ties or weights, where this is several times quicker than joining."""
    cdef double first = curve.scale * curve.y[start], last = 0, total = 0, squares = 0, value
    cdef double size = stop - start
    cdef Py_ssize_t i, ties = 0
    for i in range(start + 1, stop):
        value = curve.scale * curve.y[i] - first
        total, squares = total + value, squares + (value - last) * (value - last)
        ties, last = ties + (fabs(value - last) <= ROUNDING), value
    return Run(squares * LIFT * LIFT / 2, 0, 0, size - 1, (size - 1) * FREEDOM_OF_A_STEP, ties,
               first - curve.origin + total / size, size * LIFT, 0, 0, 0)


cdef inline void _join(Run* a, const Run* b, bint has_weights) noexcept nogil:
    """Add b to a. Without weights, Rice's terms ignore the mean, and w2 to w4 are not kept."""
    a.terms, a.freedom, a.ties = a.terms + b.terms, a.freedom + b.freedom, a.ties + b.ties
    if not has_weights:
        a.squares, a.w = a.squares + b.squares, a.w + b.w
        a.mean += (b.mean - a.mean) * (b.w / a.w)
        return
    cdef double ratio = (b.mean - a.mean) / (a.w + b.w)
    cdef double p = ratio * b.w, q = -ratio * a.w  # how far each one's mean moves
    cdef double a_cross = a.cross - p * a.spread, b_cross = b.cross - q * b.spread
    cdef double[2] means = [a.mean + p, b.mean + q]
    a.squares += b.squares - p * (a.cross + a_cross) - q * (b.cross + b_cross)
    # A step from the heavier one's mean stays between the two, however it rounds.
    a.cross, a.spread, a.mean = a_cross + b_cross, a.spread + b.spread, means[b.w > a.w]
    a.w, a.w2, a.w3, a.w4 = a.w + b.w, a.w2 + b.w2, a.w3 + b.w3, a.w4 + b.w4


cdef inline void _join_pieces(Run* run, Tree tree, Py_ssize_t first, Py_ssize_t last,
                              bint has_weights) noexcept nogil:
    """Add the pieces first to last - 1, without the steps across the two ends."""
    if first == last:
        return
    _join(run, &tree.pieces[last - 1], has_weights)
    first, last = first + tree.count, last - 1 + tree.count
    while first < last:  # the nodes first to last - 1 of one level are still to be added
        if first & 1:
            _join(run, &tree.nodes[first], has_weights)
        if last & 1:
            _join(run, &tree.nodes[last - 1], has_weights)
        first, last = (first + 1) >> 1, last >> 1


cdef inline void _join_share(Run* a, const Run* b, double share, bint has_weights) noexcept nogil:
    """Of a group that a margin cuts."""
    cdef Run part = Run(share * b.squares, share * b.cross, share * b.spread, share * b.terms,
                        share * b.freedom, share * b.ties, b.mean, share * b.w, 0, 0, 0)
    _join(a, &part, has_weights)


cdef inline Run _of_pieces(Tree tree, Py_ssize_t first, Py_ssize_t last,
                           bint has_weights) noexcept nogil:
    cdef Run run = Run(0, 0, 0, 0, 0, 0, tree.pieces[last - 1].mean, 0, 0, 0, 0)
    _join_pieces(&run, tree, first, last, has_weights)
    return run


cdef inline Run _with_margins(Run run, Tree tree, Reach own, Reach reach,
                              bint has_weights) noexcept nogil:
    """The steps across the block's ends stay out, or a violation would be its own noise."""
    _join_pieces(&run, tree, reach.first, own.first, has_weights)
    _join_pieces(&run, tree, own.last, reach.last, has_weights)
    if reach.before:
        _join_share(&run, &tree.pieces[reach.first - 1], reach.before, has_weights)
    if reach.after:
        _join_share(&run, &tree.pieces[reach.last], reach.after, has_weights)
    run.w2 = run.w3 = run.w4 = 0  # nothing reads them, and so the compiler need not sum them
    return run


cdef Estimate _estimate(Tree tree, const Reaches* reaches, double k,
                        bint has_weights) noexcept nogil:
    """For a block of k observations."""
    cdef Run block = _of_pieces(tree, reaches.own.first, reaches.own.last, has_weights)
    cdef Run close = _with_margins(block, tree, reaches.own, reaches.close, has_weights)
    cdef Run wide = _with_margins(block, tree, reaches.own, reaches.wide, has_weights)
    if not has_weights:
        block.w2 = block.w * LIFT
        block.w3, block.w4 = block.w2 * LIFT, block.w2 * LIFT * LIFT

    # A heavy row drags the mean towards itself, and leaves this share of the squares.
    cdef double kept = 1 - 2 * block.w3 / (block.w * block.w2) + block.w2 / block.w ** 2
    if not kept > 1e-9:  # in effect it is one row, which is no evidence
        return Estimate(block.mean, INFINITY, 1, INFINITY, 1, k, block.w, 0, 0)
    cdef double own = _mean_square(block) * max(1, (1 - 1 / k) / kept)
    cdef double own_freedom = block.freedom * (block.w2 / block.w4) * (block.w2 / k)

    # The base borrows from the wide variance; the excess is what the block has beyond that.
    cdef double borrowed = min(wide.freedom - block.freedom, MOST_BORROWED)
    cdef double base_freedom = borrowed + own_freedom
    cdef double base = (borrowed * _mean_square(wide) + own_freedom * own) / base_freedom
    cdef double largest = max(own, _mean_square(close))
    cdef double excess = EXCESS * max(largest - EXCESS * base, 0)
    cdef double excess_freedom = close.freedom if largest > own else own_freedom
    cdef double part = excess / (base + excess) if excess else 0
    cdef double freedom = 1 / ((1 - part) ** 2 / base_freedom + part ** 2 / excess_freedom)

    # For a band. Where most y are equal, a block may have missed others: the grain is half of one.
    cdef double unequal = wide.terms - wide.ties, scale = k / block.w ** 2, grain = 0, blindness = 0
    if unequal > 0.25:
        grain = _mean_square(wide) * wide.ties / unequal / k
    else:
        blindness = (block.w2 / block.w ** 2) ** 2 / 2
    return Estimate(block.mean, (base + excess) * scale, freedom, own * scale, own_freedom, k,
                    block.w, grain * scale, blindness)


cdef inline void _take_as_known(Estimate* block, double sigma) noexcept nogil:
    block.variance = block.own_variance = sigma * sigma * (LIFT / block.weight)
    block.freedom = block.own_freedom = KNOWN


cdef inline double _mean_square(Run run) noexcept nogil:
    return max(run.squares, 0) / run.terms
