# The law of M for compiled callers: `from bbcm.cython_special cimport sf`.

cpdef double cdf(double x) noexcept nogil
cpdef double sf(double x) noexcept nogil
cpdef double pdf(double x) noexcept nogil
cpdef double logcdf(double x) noexcept nogil
cpdef double logsf(double x) noexcept nogil
cpdef double logpdf(double x) noexcept nogil
cpdef double ppf(double x) noexcept nogil
cpdef double isf(double x) noexcept nogil
