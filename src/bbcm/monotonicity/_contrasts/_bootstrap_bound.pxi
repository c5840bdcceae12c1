# A saddlepoint bootstrap p-value of a contrast, which the scan takes as a lower bound: how often
# resampling the nearby residuals would give so large a rise.
#
# docs/methods.md, "The bootstrap bound", has the formulas. A row's score is w (y - fit), for the
# monotone fit.
#
# Running sums of the scores' powers would cancel after an outlier. So, as in _blocks.pxi, a tree
# gives the moments of any run of rows by joining. With L leaves, tree[L + j] holds the rows from
# j LEAF on, and tree[j] joins tree[2 j] and tree[2 j + 1].

cdef struct Moments:
    double count, mean
    double m2, m3, m4  # the sums of the powers of the deviations from that mean


cdef struct Face:
    # A run of rows on which the monotone fit is level: it is first + level.
    double stop, first, level


cdef enum:
    LEAF = 32

cdef double LEAST_JUMP = 1e-3  # in SDs of a row; the sum of smaller ones is as good as Gaussian
cdef double LARGEST_EXPONENT = 500


cdef struct Jumps:
    double size, up, down  # a block's mean moves by `size`, at those two Poisson rates


cdef class BootstrapBound:
    """A block (low, high) is the groups low to high - 1. A curve is read only if it is needed.

    The residuals come from a block and each of the `margins` in turn, and the least tail counts.
    Without a margin the tail is 0.
    """

    cdef ScaledCurves curves
    cdef const double[:, ::1] times, heights  # of their diagrams
    cdef const Py_ssize_t[:, ::1] blocks
    cdef const double[::1] margins
    cdef Py_ssize_t sample  # the one that the rest belongs to
    cdef Curve curve
    cdef Py_ssize_t face_count
    cdef Py_ssize_t[::1] vertices
    cdef double[:, ::1] faces, tree  # a row is a `Face`, or `Moments`

    def __init__(self, ScaledCurves curves, times, heights, blocks, margins):
        self.curves, self.times, self.heights, self.blocks = curves, times, heights, blocks
        self.sample, self.margins = -1, margins

    cdef double tail(self, Py_ssize_t sample, const Py_ssize_t* pair, const Estimate* estimates,
                     double harmless) except -1 nogil:
        """Return the tail probability for the two blocks in `pair`, of which the later has the
        larger mean. The search ends at a tail under `harmless`, which cannot change the p-value."""
        if not self.margins.shape[0]:
            return 0
        if sample != self.sample:
            self.sample, self.curve = sample, self.curves.curve(sample)
            _fit(self)
            _grow(self)
        cdef double rise = estimates[pair[1]].mean - estimates[pair[0]].mean, least = 1
        cdef Jumps[2] both
        cdef Py_ssize_t margin, side, block
        for margin in range(self.margins.shape[0]):
            for side in range(2):
                block = pair[side]
                both[side] = _jumps(_around(self, block, self.margins[margin]), estimates[block])
            both[0].up, both[0].down = both[0].down, both[0].up  # the earlier mean is subtracted
            least = min(least, _saddlepoint_tail(rise, both))
            if least <= harmless:
                break
        return least


cdef inline Face* _faces(BootstrapBound bound) noexcept nogil:
    return <Face*>&bound.faces[0, 0]


cdef inline Moments* _tree(BootstrapBound bound) noexcept nogil:
    return <Moments*>&bound.tree[0, 0]


cdef int _fit(BootstrapBound bound) except -1 nogil:
    """The fit is level between the majorant's vertices. Each level is summed from its own rows,
    since the diagram's slopes lose digits to a large jump elsewhere."""
    cdef Curve curve = bound.curve
    cdef const double* times = of_sample(bound.times, bound.sample)
    if not bound.face_count:  # the first curve that needs a bound
        with gil:
            bound.vertices = np.empty(vertex_room(curve.groups + 1), np.intp)
            bound.faces = np.empty((0, 3))
            bound.tree = np.empty((2 * (bound.curves.y.shape[1] // LEAF) + 1, 5))
    cdef Py_ssize_t* vertices = &bound.vertices[0]
    bound.face_count = find_vertices(times, &bound.heights[bound.sample, 0], curve.groups + 1,
                                     vertices) - 1
    if bound.face_count > bound.faces.shape[0]:
        with gil:
            bound.faces = np.empty((2 * bound.face_count, 3))
    cdef Py_ssize_t face, start = 0, stop, i
    cdef double first, total, size
    for face in range(bound.face_count):
        stop = <Py_ssize_t>curve.ranks[vertices[face + 1]]
        first, total, size = curve.scale * curve.y[start], 0, 0
        for i in range(start, stop):
            total += weight(curve.w, i) * (curve.scale * curve.y[i] - first)
            size += weight(curve.w, i)
        _faces(bound)[face], start = Face(stop, first, total / size), stop
    return 0


cdef void _write_scores(BootstrapBound bound, Py_ssize_t start, Py_ssize_t stop,
                        double* scores) noexcept nogil:
    cdef Curve curve = bound.curve
    cdef Py_ssize_t face = 0, last = bound.face_count - 1, middle, i
    while face < last:  # that of the row `start` is from `face` to `last`
        middle = (face + last) // 2
        face, last = (middle + 1, last) if _faces(bound)[middle].stop <= start else (face, middle)
    cdef Py_ssize_t row = start
    cdef Face fit
    while row < stop:
        fit, face = _faces(bound)[face], face + 1
        for i in range(row, min(stop, <Py_ssize_t>fit.stop)):
            scores[i - start] = LIFT * (curve.scale * curve.y[i] - fit.first - fit.level)
        row = <Py_ssize_t>fit.stop
    if curve.w != NULL:
        for i in range(start, stop):
            scores[i - start] *= curve.w[i] / weight(curve.counts, i)


cdef void _grow(BootstrapBound bound) noexcept nogil:
    cdef Py_ssize_t leaves = bound.tree.shape[0] // 2, j
    for j in range(leaves):
        _tree(bound)[leaves + j] = _of_few_rows(bound, j * LEAF, (j + 1) * LEAF)
    for j in range(leaves - 1, 0, -1):
        _tree(bound)[j] = _joined(_tree(bound)[2 * j], _tree(bound)[2 * j + 1])


cdef Moments _of_few_rows(BootstrapBound bound, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The moments of under 2 LEAF rows, whose powers about the first row lose few digits. A row of
    a summary table stands for Gaussian observations."""
    cdef Curve* curve = &bound.curve
    cdef double[2 * LEAF] scores
    cdef double s1 = 0, s2 = 0, s3 = 0, s4 = 0, d, k, variance
    cdef Moments found = Moments(0, 0, 0, 0, 0)
    cdef Py_ssize_t i, count = stop - start
    _write_scores(bound, start, stop, scores)
    if curve.counts != NULL:
        for i in range(count):
            k = curve.counts[start + i]
            variance = LIFT * curve.scatter[start + i] * LIFT * curve.w[start + i] / k ** 2
            found = _joined(found, Moments(k, scores[i], k * variance, 0, 3 * k * variance ** 2))
    elif count:
        for i in range(1, count):
            d = scores[i] - scores[0]
            s1, s2, s3, s4 = s1 + d, s2 + d * d, s3 + d * d * d, s4 + (d * d) * (d * d)
        d = s1 / count
        found = Moments(count, scores[0] + d, s2 - d * s1, s3 - d * (3 * s2 - 2 * d * s1),
                        s4 - d * (4 * s3 - d * (6 * s2 - 3 * d * s1)))
    return found


cdef inline Moments _joined(Moments a, Moments b) noexcept nogil:
    if not a.count or not b.count:
        return a if a.count else b
    cdef double count = a.count + b.count, step = (b.mean - a.mean) / count
    cdef double p = -step * b.count, q = step * a.count  # their means, less the joint one
    return Moments(
        count, a.mean - p, a.m2 + b.m2 + a.count * p * p + b.count * q * q,
        a.m3 + p * (3 * a.m2 + a.count * p * p) + b.m3 + q * (3 * b.m2 + b.count * q * q),
        a.m4 + p * (4 * a.m3 + p * (6 * a.m2 + a.count * p * p))
        + b.m4 + q * (4 * b.m3 + q * (6 * b.m2 + b.count * q * q)))


cdef Moments _of_groups(BootstrapBound bound, Py_ssize_t first, Py_ssize_t last,
                        double share) noexcept nogil:
    """The moments of that share of each of the groups first to last - 1."""
    cdef Py_ssize_t start = <Py_ssize_t>bound.curve.ranks[first]
    cdef Py_ssize_t stop = <Py_ssize_t>bound.curve.ranks[last]
    cdef Py_ssize_t low = (start + LEAF - 1) // LEAF, high = stop // LEAF
    cdef Moments found
    if low >= high:
        found = _of_few_rows(bound, start, stop)
    else:
        found = _joined(_of_few_rows(bound, start, low * LEAF),
                        _of_few_rows(bound, high * LEAF, stop))
        low, high = low + bound.tree.shape[0] // 2, high + bound.tree.shape[0] // 2
        while low < high:
            if low & 1:
                found = _joined(found, _tree(bound)[low])
            if high & 1:
                found = _joined(found, _tree(bound)[high - 1])
            low, high = (low + 1) >> 1, high >> 1
    return Moments(share * found.count, found.mean, share * found.m2, share * found.m3,
                   share * found.m4)


cdef Moments _around(BootstrapBound bound, Py_ssize_t block, double margin) noexcept nogil:
    cdef Reach reach = reach_of(bound.curve.edges, bound.curve.groups, bound.blocks[block, 0],
                                bound.blocks[block, 1], margin)
    cdef Moments found = _of_groups(bound, reach.first, reach.last, 1)
    if reach.before:
        found = _joined(found, _of_groups(bound, reach.first - 1, reach.first, reach.before))
    if reach.after:
        found = _joined(found, _of_groups(bound, reach.last, reach.last + 1, reach.after))
    return found


cdef Jumps _jumps(Moments scores, Estimate block) noexcept nogil:
    """Find Poisson jumps with the scores' second and third cumulants, and at least their fourth."""
    if not scores.m2 > 0:
        return Jumps(0, 0, 0)
    cdef double k2 = scores.m2 / scores.count, k3_over_k2 = scores.m3 / scores.m2
    cdef double k4_over_k2 = scores.m4 / scores.m2 - 3 * k2
    cdef double size = max(fabs(k3_over_k2), sqrt(max(LEAST_JUMP ** 2 * k2, k4_over_k2)))
    cdef double rate = block.size * (k2 / size) / size / 2
    return Jumps(size / block.weight, rate * (1 + k3_over_k2 / size),
                 rate * (1 - k3_over_k2 / size))


cdef (double, double, double) _cumulant_function(double u, const Jumps* both) noexcept nogil:
    """K(u) for the sum of the jumps less its mean, and its first two derivatives."""
    cdef double k0 = 0, k1 = 0, k2 = 0, v, grown, shrunk
    cdef Jumps one
    for one in both[:2]:
        v = u * one.size
        grown = expm1(min(v, LARGEST_EXPONENT))
        shrunk = -grown / (1 + grown)  # expm1(-v)
        k0 += one.up * (grown - v) + one.down * (shrunk + v)
        k1 += one.size * (one.up * grown - one.down * shrunk)
        k2 += one.size * one.size * (one.up * (1 + grown) + one.down / (1 + grown))
    return k0, k1, k2


cdef double _saddlepoint_tail(double rise, Jumps* both) noexcept nogil:
    """exp(K(u) - u) erfcx(u sqrt(K''(u) / 2)) / 2, where K'(u) = 1, in units of the rise."""
    both[0].size, both[1].size = both[0].size / rise, both[1].size / rise
    cdef double k0, k1, k2 = _cumulant_function(0, both)[2], following
    if not 1e-100 < k2 < 1e100:  # beside the rise, the jumps are nothing or everything
        return 0 if k2 < 1 else 0.5
    cdef double u = min(1 / k2, 5 / max(both[0].size, both[1].size)), low = 0, high = INFINITY
    # Newton's method on log K', which is nearly linear far out. The root stays in (low, high).
    for _ in range(100):
        k0, k1, k2 = _cumulant_function(u, both)
        if k0 - u < -750:  # Chernoff's bound holds at any u, and has underflowed
            return 0
        low, high = (low, u) if k1 > 1 else (u, high)
        following = u - log(k1) * k1 / k2
        if fabs(following - u) < 1e-8 * u:
            break
        u = min(following, 16 * u) if low < following < high else min((low + high) / 2, 16 * u)
    return exp(k0 - u) * erfcx(u * sqrt(k2 / 2), 0) / 2
