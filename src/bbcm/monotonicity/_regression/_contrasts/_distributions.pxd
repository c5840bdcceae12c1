cpdef double fisher_mid_p(double earlier, double m, double later, double n) noexcept nogil
