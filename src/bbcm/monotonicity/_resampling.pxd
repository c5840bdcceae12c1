from numpy.random cimport bitgen_t


cdef class Null:
    cdef readonly double work
    cdef double draw(self, bitgen_t* state) noexcept nogil


cdef void draw_signs(bitgen_t* state, const double* sizes, double* out,
                     Py_ssize_t count) noexcept nogil
