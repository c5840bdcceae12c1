cdef enum:
    # Weights are read times 2 to this power. That brings those from 1e-140 to 1 where their fourth
    # powers fit in a double.
    LIFT_EXPONENT = 232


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
    # What a band adds to the variance, for a rare value that the block may have missed: `grain`;
    # or where all nearby y are equal, `blindness` times the square of such a value's distance.
    double grain, blindness


cdef class ScaledCurves:
    cdef const double[:, ::1] y, w, counts, scatter
    cdef const double[::1] ranks, edges, scales, origins, sigmas
    cdef Curve curve(self, Py_ssize_t sample) noexcept nogil


cdef class Blocks:
    cdef const Py_ssize_t[::1] ends
    cdef unsigned char[:, ::1] reaches  # the bytes of a `Reaches` for each block
    cdef object scratch(self, ScaledCurves curves)
    cdef double fill(self, Curve curve, double* scratch, Estimate* out,
                     bint is_for_a_band) except -1 nogil


cdef Reach reach_of(const double* edges, Py_ssize_t groups, Py_ssize_t low, Py_ssize_t high,
                    double margin) noexcept nogil


cdef inline Py_ssize_t group_at(const double* edges, Py_ssize_t groups, double rank) noexcept nogil:
    """The group that holds that rank, by a binary search without branches."""
    cdef Py_ssize_t low = 0, half
    while groups > 1:  # it is one of so many from `low`
        half = groups // 2
        low, groups = low + half * (edges[low + half] <= rank), groups - half
    return low
