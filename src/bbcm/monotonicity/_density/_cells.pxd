cdef class Cells:
    cdef double[::1] low, high
    cdef Py_ssize_t[::1] starts

    cdef void spread(self, const double* sums, const double* x, Py_ssize_t count,
                     double* out) noexcept nogil
