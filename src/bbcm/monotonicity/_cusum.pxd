from bbcm.monotonicity._hull cimport Gap


cdef class Curve:
    cdef readonly Py_ssize_t n, groups
    cdef const double[::1] ranks
    cdef double[::1] heights, weighted_times, means, sizes
    cdef Py_ssize_t[::1] vertices
    cdef const double* times
    cdef Py_ssize_t corners
    cdef Gap gap
    cdef double centre, squares, within

    cdef void measure(self, const double* y, const double* w, double scale) noexcept nogil
    cdef void _sum_singles(self, const double* y, double scale) noexcept nogil
    cdef void _sum_groups(self, const double* y, const double* w, double scale) noexcept nogil
    cdef double sigma(self, bint from_replicates) noexcept nogil
    cdef double statistic(self, double sigma) noexcept nogil
    cdef double fit_residuals(self, const double* y, const double* w, double scale,
                              double* out) noexcept nogil
    cdef double local_residual(self, const double* y, const double* w, double scale,
                               Py_ssize_t group, Py_ssize_t i) noexcept nogil
    cdef double mean(self, const double* y, const double* w, double scale,
                     Py_ssize_t group) noexcept nogil
    cdef double size(self, const double* w, Py_ssize_t group) noexcept nogil


cdef inline double weight(const double* w, Py_ssize_t i) noexcept nogil:
    return 1 if w == NULL else w[i]


cdef inline const double* row_or_null(const double[:, ::1] w, Py_ssize_t row) noexcept nogil:
    """A matrix of one row serves every row."""
    if w is None:
        return NULL
    return &w[row if w.shape[0] > 1 else 0, 0]
