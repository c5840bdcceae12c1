from bbcm.monotonicity._regression._contrasts._blocks cimport Curve, Estimate, ScaledCurves


cdef struct Moments:
    double count, mean
    double m2, m3, m4  # the sums of the powers of the deviations from that mean


cdef struct Face:
    # A run of rows on which the monotone fit is level: it is first + level.
    double stop, first, level


cdef class Floor:
    cdef ScaledCurves curves
    cdef const double[:, ::1] times, heights  # of their diagrams
    cdef const Py_ssize_t[:, ::1] blocks
    cdef const double[::1] margins
    cdef Py_ssize_t sample  # the one that the rest belongs to
    cdef Curve curve
    cdef Py_ssize_t face_count
    cdef Py_ssize_t[::1] vertices
    cdef double[:, ::1] faces, tree  # a row is a `Face`, or `Moments`

    cdef double tail(self, Py_ssize_t sample, const Py_ssize_t* pair, const Estimate* estimates,
                     double harmless) except -1 nogil
