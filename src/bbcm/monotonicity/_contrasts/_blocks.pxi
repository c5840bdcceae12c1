# The mean of y on blocks of rows, with a variance from each block's own neighbourhood.
#
# docs/methods.md, "A block's variance", has the formulas. The names here are its own: a block's
# own, adjacent and pooled variances, and the moderated variance and the excess that they give.
#
# Layout. Rows are in order of x, and tied x form groups; `Curve` describes a curve's arrays. The
# groups are cut into P pieces, which end wherever a block or one of its margins does:
#
#     rows     . . | . | . . . | . | . | . .      group g is the rows ranks[g] to ranks[g + 1] - 1
#     pieces   ------- | ----- | -----------      piece j is the groups ends[j] to ends[j + 1] - 1
#
# A `Run` holds the sums over some neighbouring groups. pieces[j] is the run of piece j, without the
# steps across its ends, and leaves[j] has the step to the next piece too. So the pieces first to
# last - 1 are the leaves first to last - 2, and then pieces[last - 1].
#
# Running sums of y would cancel after a large jump or a heavy row, so none is ever subtracted. With
# weights, any run of pieces is joined from a tree:
#
#     nodes[P + j]           leaves[j]
#     nodes[j], 0 < j < P    nodes[2 j] joined with nodes[2 j + 1]
#
# Without weights the sums simply add, and any run is two entries of a disjoint sparse table. Its
# row r > 0 cuts the pieces into spans of 2^r, and holds the sum from each piece to the middle of
# its span. Two pieces whose numbers first differ in bit r - 1 lie on either side of such a middle.
#
# `Blocks` finds the pieces once for a design. For each curve, `_sum_pieces` passes once over the
# rows, and `_estimate` reads three runs for each block.

cdef double ADJACENT_MARGIN = 4, LEAST_POOLED_MARGIN = 16, MOST_BORROWED = 32, EXCESS = 1.5
cdef double LONG = 128  # an adjacent margin changes nothing in a longer block
cdef double FREEDOM_OF_A_STEP = 2.0 / 3  # neighbouring steps share a row
cdef double KNOWN = 1e15  # degrees of freedom, at which Student's law is the normal one
# Weights are read times this. That brings those from 1e-140 to 1 where their fourth powers fit in a
# double.
cdef double LIFT = 2.0 ** 232
cdef double ROUNDING = 2.0 ** -44  # values of the scaled y that are this near are equal


cdef struct Curve:
    # An entry for each row. A row of a summary table stands for `counts` observations, whose
    # weights sum to w, and whose weighted sum of squares about y is `scatter`.
    const double* y
    const double* w  # NULL for ones, like `counts`
    const double* counts
    const double* scatter  # NULL for zeros
    # 0, and then an entry for each group of tied x:
    const double* ranks  # the rows up to its end
    const double* edges  # the observations up to its end
    Py_ssize_t groups
    double scale, origin  # y is read as scale y - origin
    double sigma  # of a scaled row of weight 1, if it is known; otherwise 0


cdef struct Reach:
    # A block with its margins: the whole groups first to last - 1, and a share of one more at
    # each side.
    Py_ssize_t first, last
    double before, after


cdef struct Estimate:
    double mean, variance, freedom  # of a block's mean
    double own_variance, own_freedom  # the same, from the block's rows alone
    double size, weight  # its observations, and their lifted weight
    # What a band adds to the variance for half of a rare event that the block may have missed.
    # Where all nearby y are equal, the event's size is unknown, and the second is for a size of 1.
    double pseudo_count, unit_pseudo_count


cdef struct Run:
    # Rice's terms are the deviations within a group, and the steps beside a group of one row. With
    # e such a term of w (y - mean), and g the same term of w:
    double squares, cross, spread  # the sums of e^2, e g and g^2, which let the mean move
    double terms, freedom, ties  # their number, their freedom, and how many are between equal y
    double mean, w, w2, w3, w4  # of y; and the sums of the weights' powers


cdef struct Sums:
    double squares, total  # of an unweighted run: its Rice's terms, and its y


cdef struct Counts:
    double terms, freedom, ties  # as in a `Run`. They are small, so running sums serve


cdef struct Span:
    int32_t first, last  # the pieces first to last - 1
    int32_t row  # the entry of the sparse table at which their row starts


cdef struct Margins:
    Span left, right
    double before, after  # the share of one more piece at each side


cdef struct Reaches:
    Span own
    Margins adjacent, pooled
    double size  # of the block, in observations


cdef struct Tree:
    Py_ssize_t count  # P
    Run* pieces
    Run* nodes  # with weights; and without them:
    Sums* table
    Counts* before  # before[2 j] is of the leaves before j, and before[2 j + 1] adds pieces[j]


ESTIMATE = np.dtype([(name, float) for name in (
    "mean", "variance", "freedom", "own_variance", "own_freedom", "size", "weight",
    "pseudo_count", "unit_pseudo_count")])


cdef class ScaledCurves:
    """Curves that share their ties. The arrays are those of `Curve`, indexed [sample, row]."""

    cdef const double[:, ::1] y, w, counts, scatter
    cdef const double[::1] ranks, edges, scales, origins, sigmas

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
    cdef unsigned char[:, ::1] reaches  # the bytes of a `Reaches` for each block

    def __init__(self, const double[::1] edges, const Py_ssize_t[:, :] blocks):
        cdef Py_ssize_t groups = edges.shape[0] - 1, count = blocks.shape[0], low, high, j
        self.reaches = np.empty((count, sizeof(Reaches)), np.uint8)  # first, so as to leave no hole
        cdef unsigned char[:, ::1] memory = np.empty((2 * count, sizeof(Reach)), np.uint8)
        cdef Reach* margins = <Reach*>&memory[0, 0]  # two for each block, counted in groups
        cdef double size
        for j in range(count):
            low, high = blocks[j, 0], blocks[j, 1]
            size = edges[high] - edges[low]
            margins[2 * j] = reach_of(&edges[0], groups, low, high,
                                      ADJACENT_MARGIN * (size <= LONG))
            margins[2 * j + 1] = reach_of(&edges[0], groups, low, high,
                                          max(LEAST_POOLED_MARGIN, <int64_t>(size + 1) // 2))

        marks = np.zeros(groups + 1, bool)
        cdef unsigned char[::1] is_end = marks.view(np.uint8)
        is_end[0] = is_end[groups] = True
        for j in range(count):
            is_end[blocks[j, 0]] = is_end[blocks[j, 1]] = True
        for j in range(2 * count):  # a group that a margin cuts is a piece of its own
            is_end[margins[j].first] = is_end[margins[j].first - (margins[j].before > 0)] = True
            is_end[margins[j].last] = is_end[margins[j].last + (margins[j].after > 0)] = True
        self.ends = marks.nonzero()[0]

        # Every block and margin starts and stops at the end of a piece, so it can count pieces.
        cdef Py_ssize_t pieces = self.ends.shape[0] - 1
        cdef int32_t[::1] piece_at = np.empty(groups + 1, np.int32)
        for j in range(pieces + 1):
            piece_at[self.ends[j]] = j
        cdef Reaches* reaches = <Reaches*>&self.reaches[0, 0]
        cdef Span own
        for j in range(count):
            reaches[j].own = own = _span(piece_at[blocks[j, 0]], piece_at[blocks[j, 1]], pieces)
            reaches[j].adjacent = _margins(margins[2 * j], own, &piece_at[0], pieces)
            reaches[j].pooled = _margins(margins[2 * j + 1], own, &piece_at[0], pieces)
            reaches[j].size = edges[blocks[j, 1]] - edges[blocks[j, 0]]

    def estimates(self, ScaledCurves curves):
        """Return an ESTIMATE for each block of a single curve, for its band."""
        cdef double[::1] scratch = self.scratch(curves)
        with nogil:
            self.fill(curves.curve(0), <Estimate*>&scratch[0], True)
        return np.frombuffer(scratch, ESTIMATE, self.reaches.shape[0]).copy()

    cdef object scratch(self, ScaledCurves curves):
        """Room for each block's estimate, and then the memory that `fill` needs. In two arrays,
        glibc would give their pages back after each call, which triples a large scan's time."""
        cdef Py_ssize_t count = self.ends.shape[0] - 1, size = 3 * sizeof(Run)
        if curves.w is None:
            size = sizeof(Run) + 2 * sizeof(Counts) + (_bit_length(count - 1) + 1) * sizeof(Sums)
        return np.empty((self.reaches.shape[0] * sizeof(Estimate) + count * size) // sizeof(double))

    cdef double fill(self, Curve curve, Estimate* out, bint is_for_a_band) except -1 nogil:
        """Write each block's estimate, and return the degrees of freedom of the whole curve."""
        cdef Py_ssize_t count = self.ends.shape[0] - 1, j
        cdef Run* pieces = <Run*>(out + self.reaches.shape[0])
        cdef Tree tree = Tree(count, pieces, pieces + count, NULL, NULL)
        cdef const Reaches* reaches = <Reaches*>&self.reaches[0, 0]
        if curve.w == NULL:
            tree.before = <Counts*>tree.nodes
            tree.table = <Sums*>(tree.before + 2 * count)
        cdef double freedom = _sum_pieces(tree, &curve, &self.ends[0])
        if curve.w == NULL:
            _fill_table(tree)
            for j in range(self.reaches.shape[0]):
                _estimate_unweighted(tree, &reaches[j], &out[j], is_for_a_band)
        else:
            for j in range(count - 1, 0, -1):
                tree.nodes[j] = tree.nodes[2 * j]
                _join(&tree.nodes[j], &tree.nodes[2 * j + 1])
            for j in range(self.reaches.shape[0]):
                _estimate_weighted(tree, &reaches[j], &out[j], is_for_a_band)
        if not curve.sigma:
            return freedom
        for j in range(self.reaches.shape[0]):
            out[j].variance = out[j].own_variance = curve.sigma ** 2 * (LIFT / out[j].weight)
            out[j].freedom = out[j].own_freedom = KNOWN
        return KNOWN


cdef inline int _bit_length(Py_ssize_t number) noexcept nogil:
    """The exponent of the number as a double, since C has no portable count of leading zeros."""
    cdef double value = number + 0.5
    cdef int64_t bits
    memcpy(&bits, &value, sizeof(bits))
    return (bits >> 52) - 1022


cdef inline Span _span(int32_t first, int32_t last, Py_ssize_t pieces) noexcept nogil:
    return Span(first, last, _bit_length(first ^ (last - 1)) * pieces if first < last else 0)


cdef inline Margins _margins(Reach reach, Span own, const int32_t* piece_at,
                             Py_ssize_t pieces) noexcept nogil:
    return Margins(_span(piece_at[reach.first], own.first, pieces),
                   _span(own.last, piece_at[reach.last], pieces), reach.before, reach.after)


cdef Reach reach_of(const double* edges, Py_ssize_t groups, Py_ssize_t low, Py_ssize_t high,
                    double margin) noexcept nogil:
    """Add a margin to each side of a block. If the data end within one, the other is longer."""
    cdef double n = edges[groups], left = edges[low] - margin, right = edges[high] + margin
    left, right = max(left - max(right - n, 0), 0), min(right - min(left, 0), n)
    left, right = _groups_up_to(edges, groups, left), _groups_up_to(edges, groups, right)
    cdef Py_ssize_t first = <Py_ssize_t>left + (<Py_ssize_t>left < left)
    return Reach(first, <Py_ssize_t>right, first - left, right - <Py_ssize_t>right)


cdef inline Py_ssize_t group_at(const double* edges, Py_ssize_t groups, double rank) noexcept nogil:
    """The group that holds that rank, by a binary search without branches."""
    cdef Py_ssize_t low = 0, half
    while groups > 1:  # it is one of so many from `low`
        half = groups // 2
        low, groups = low + half * (edges[low + half] <= rank), groups - half
    return low


cdef inline double _groups_up_to(const double* edges, Py_ssize_t groups,
                                 double rank) noexcept nogil:
    """Count the groups up to that rank, with a fraction for the one that it cuts."""
    cdef Py_ssize_t low
    if edges[groups] == groups:  # no ties
        return rank
    low = group_at(edges, groups, rank)
    return low + (rank - edges[low]) / (edges[low + 1] - edges[low])


cdef double _sum_pieces(Tree tree, Curve* curve, const Py_ssize_t* ends) except -1 nogil:
    """Fill the pieces and the leaves from left to right, and return the curve's freedom. Without
    weights, the leaves go to the last row of the table, which no run reads.

    Unless the curve is plain, `following` is the first group that has not yet been joined to a
    finished run: as piece j starts, the group ends[j].
    """
    cdef bint is_plain = curve.w == NULL and curve.ranks[curve.groups] == curve.groups
    cdef Py_ssize_t j, group, stop
    cdef double rise
    cdef Counts counts = Counts(0, 0, 0)
    cdef Sums* leaves = tree.table + _bit_length(tree.count - 1) * tree.count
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
                        _join(&step, &following)
                    _join(&run, &step)
        if curve.w != NULL:
            tree.nodes[tree.count + j] = run
        else:
            tree.table[j] = Sums(tree.pieces[j].squares, tree.pieces[j].mean * tree.pieces[j].w)
            leaves[j] = Sums(run.squares, tree.table[j].total)
            tree.before[2 * j], tree.before[2 * j + 1] = counts, _plus(counts, &tree.pieces[j])
        counts = _plus(counts, &run)
    return counts.freedom


cdef inline Counts _plus(Counts counts, const Run* run) noexcept nogil:
    return Counts(counts.terms + run.terms, counts.freedom + run.freedom, counts.ties + run.ties)


cdef void _fill_table(Tree tree) noexcept nogil:
    """Fill the sparse table from the pieces in its first row. Its last holds the leaves, and
    each of those is read before it is overwritten."""
    cdef Py_ssize_t rows = _bit_length(tree.count - 1) + 1, r, half, middle, j
    cdef const Sums* leaves = tree.table + (rows - 1) * tree.count
    cdef Sums* row
    cdef Sums sums
    for r in range(1, rows):
        row, half = tree.table + r * tree.count, 1 << (r - 1)
        middle = half
        while middle < tree.count:
            sums = Sums(0, 0)
            for j in range(middle - 1, middle - half - 1, -1):
                row[j] = sums = _added(sums, leaves[j])
            sums = Sums(0, 0)
            for j in range(middle, min(middle + half, tree.count)):
                row[j], sums = _added(sums, tree.table[j]), _added(sums, leaves[j])
            middle += 2 * half


cdef inline Sums _added(Sums a, Sums b) noexcept nogil:
    return Sums(a.squares + b.squares, a.total + b.total)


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
    """The step from that group to the next. It counts as noise unless both have replicates."""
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


cdef inline void _join(Run* a, const Run* b) noexcept nogil:
    """Add b to a."""
    a.terms, a.freedom, a.ties = a.terms + b.terms, a.freedom + b.freedom, a.ties + b.ties
    cdef double ratio = (b.mean - a.mean) / (a.w + b.w)
    cdef double p = ratio * b.w, q = -ratio * a.w  # how far each one's mean moves
    cdef double a_cross = a.cross - p * a.spread, b_cross = b.cross - q * b.spread
    cdef double[2] means = [a.mean + p, b.mean + q]
    a.squares += b.squares - p * (a.cross + a_cross) - q * (b.cross + b_cross)
    # A step from the heavier one's mean stays between the two, however it rounds.
    a.cross, a.spread, a.mean = a_cross + b_cross, a.spread + b.spread, means[b.w > a.w]
    a.w, a.w2, a.w3, a.w4 = a.w + b.w, a.w2 + b.w2, a.w3 + b.w3, a.w4 + b.w4


cdef inline void _join_span(Run* run, Tree tree, Span span, bint has_weights) noexcept nogil:
    """Add those pieces, without the steps across the two ends. Without weights, Rice's terms
    ignore the mean, which then holds the sum of w y."""
    cdef Py_ssize_t first = span.first, last = span.last - 1
    cdef Sums sums
    if first > last:
        return
    if not has_weights:
        sums = tree.table[span.row + last]
        if span.row:
            sums = _added(sums, tree.table[span.row + first])
        run.squares, run.mean = run.squares + sums.squares, run.mean + sums.total
        run.terms += tree.before[2 * last + 1].terms - tree.before[2 * first].terms
        run.freedom += tree.before[2 * last + 1].freedom - tree.before[2 * first].freedom
        run.ties += tree.before[2 * last + 1].ties - tree.before[2 * first].ties
        return
    _join(run, &tree.pieces[last])
    first, last = first + tree.count, last + tree.count
    while first < last:  # the nodes first to last - 1 of one level are still to be added
        if first & 1:
            _join(run, &tree.nodes[first])
        if last & 1:
            _join(run, &tree.nodes[last - 1])
        first, last = (first + 1) >> 1, last >> 1


cdef inline void _join_share(Run* a, const Run* b, double share) noexcept nogil:
    """Add to a that share of b, which is a group that a margin cuts."""
    cdef Run part = Run(share * b.squares, share * b.cross, share * b.spread, share * b.terms,
                        share * b.freedom, share * b.ties, b.mean, share * b.w, 0, 0, 0)
    _join(a, &part)


cdef inline Run _with_margins(Run run, Tree tree, const Margins* margins,
                              bint has_weights) noexcept nogil:
    """The steps across the block's ends stay out, or a violation would be its own noise."""
    if margins.before:
        _join_share(&run, &tree.pieces[margins.left.first - 1], margins.before)
    if margins.after:
        _join_share(&run, &tree.pieces[margins.right.last], margins.after)
    _join_span(&run, tree, margins.left, has_weights)
    _join_span(&run, tree, margins.right, has_weights)
    run.w2 = run.w3 = run.w4 = 0  # nothing reads them, and so the compiler need not sum them
    return run


cdef inline void _estimate_unweighted(Tree tree, const Reaches* reaches, Estimate* out,
                                      bint is_for_a_band) noexcept nogil:
    cdef double k = reaches.size
    cdef Run block = Run(0, 0, 0, 0, 0, 0, 0, k * LIFT, k * LIFT * LIFT, 0, 0)
    _join_span(&block, tree, reaches.own, False)
    block.mean /= block.w
    if k == 1:
        out[0] = _without_evidence(&block, k)
        return
    _estimate(&block, _with_margins(block, tree, &reaches.adjacent, False),
              _with_margins(block, tree, &reaches.pooled, False), _mean_square(block),
              block.freedom, k, out, is_for_a_band)


cdef inline void _estimate_weighted(Tree tree, const Reaches* reaches, Estimate* out,
                                    bint is_for_a_band) noexcept nogil:
    cdef Run block = Run(0, 0, 0, 0, 0, 0, tree.pieces[reaches.own.last - 1].mean, 0, 0, 0, 0)
    _join_span(&block, tree, reaches.own, True)
    # A heavy row drags the mean towards itself, and leaves this share of the squares.
    cdef double kept = 1 - 2 * block.w3 / (block.w * block.w2) + block.w2 / block.w ** 2
    cdef double k = reaches.size
    if not kept > 1e-9:
        out[0] = _without_evidence(&block, k)
        return
    _estimate(&block, _with_margins(block, tree, &reaches.adjacent, True),
              _with_margins(block, tree, &reaches.pooled, True),
              _mean_square(block) * max(1, (1 - 1 / k) / kept),
              block.freedom * (block.w2 / block.w4) * (block.w2 / k), k, out, is_for_a_band)


cdef inline Estimate _without_evidence(const Run* block, double k) noexcept nogil:
    """The estimate, of infinite variance, for a block whose effective size is one row."""
    return Estimate(block.mean, INFINITY, 1, INFINITY, 1, k, block.w, 0, 0)


cdef inline void _estimate(const Run* block, Run adjacent, Run pooled, double own,
                           double own_freedom, double k, Estimate* out,
                           bint is_for_a_band) noexcept nogil:
    """Write the estimate for a block of k observations, whose own rows give the variance `own`."""
    # The moderated variance borrows from the pooled one. The excess is what lies beyond it.
    cdef double borrowed = min(pooled.freedom - block.freedom, MOST_BORROWED)
    cdef double freedom = borrowed + own_freedom
    cdef double moderated = (borrowed * _mean_square(pooled) + own_freedom * own) / freedom
    cdef double largest = max(own, _mean_square(adjacent))
    cdef double excess = EXCESS * max(largest - EXCESS * moderated, 0), part
    if excess:
        part = excess / (moderated + excess)
        freedom = 1 / ((1 - part) ** 2 / freedom
                       + part ** 2 / (adjacent.freedom if largest > own else own_freedom))
    cdef double scale = k / block.w ** 2, unequal = pooled.terms - pooled.ties
    out[0] = Estimate(block.mean, (moderated + excess) * scale, freedom, own * scale, own_freedom,
                      k, block.w, 0, 0)
    if is_for_a_band and unequal > 0.25:
        out.pseudo_count = _mean_square(pooled) * pooled.ties / unequal / k * scale
    elif is_for_a_band:
        out.unit_pseudo_count = (block.w2 / block.w ** 2) ** 2 / 2


cdef inline double _mean_square(Run run) noexcept nogil:
    return max(run.squares, 0) / run.terms
