# What the compiled loops over many samples share. A matrix is indexed [sample, row].

from cpython.exc cimport PyErr_CheckSignals


cdef inline const double* of_sample(const double[:, ::1] matrix, Py_ssize_t sample) noexcept nogil:
    """A matrix of one sample serves them all, and None gives NULL."""
    if matrix is None:
        return NULL
    return &matrix[sample if matrix.shape[0] > 1 else 0, 0]


cdef inline double weight(const double* w, Py_ssize_t i) noexcept nogil:
    return 1 if w == NULL else w[i]


cdef inline int answer_ctrl_c(Py_ssize_t step, Py_ssize_t work) except -1 nogil:
    """Call it at each step of a loop, with about how many numbers a step touches."""
    if step % 1024 == 1023 or work > 1024 and step % ((1 << 20) // work + 1) == 0:
        with gil:
            PyErr_CheckSignals()
    return 0
