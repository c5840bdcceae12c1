cdef struct Gap:
    double size
    Py_ssize_t index


cdef Py_ssize_t find_vertices(const double* x, const double* y, Py_ssize_t n,
                              Py_ssize_t* vertices) noexcept nogil

cdef Gap find_gap(const double* x, const double* y, const Py_ssize_t* vertices, Py_ssize_t count,
                  Py_ssize_t first) noexcept nogil

cdef Py_ssize_t vertex_room(Py_ssize_t n) noexcept nogil
