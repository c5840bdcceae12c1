cpdef double student_sf(double t, double freedom) noexcept nogil
cpdef double fisher_mid_p(double earlier, double m, double later, double n) noexcept nogil
