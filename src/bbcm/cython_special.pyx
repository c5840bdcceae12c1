"""The eight functions of the law as C functions of a double, which need no GIL.

Each returns exactly what the ufunc of the same name does. In Cython::

    from bbcm.cython_special cimport sf
"""

from bbcm._dispatch cimport (
    FloatState, Function, Kernels, chosen_kernels, restore_floats, use_standard_floats
)

__all__ = ["cdf", "isf", "logcdf", "logpdf", "logsf", "pdf", "ppf", "sf"]

cdef const Kernels* kernels = chosen_kernels()


cdef double _at(const Function* function, double x) noexcept nogil:
    cdef FloatState state = use_standard_floats()
    function.doubles(&x, &x, 1)
    restore_floats(state)
    return x


cdef float _at_single(const Function* function, float x) noexcept nogil:
    """For Numba, whose own conversions to and from a double would follow the caller's mode."""
    cdef FloatState state = use_standard_floats()
    function.singles(&x, &x, 1)
    restore_floats(state)
    return x


cpdef double cdf(double x) noexcept nogil:
    """See `bbcm.cdf`."""
    return _at(&kernels.cdf, x)


cpdef double sf(double x) noexcept nogil:
    """See `bbcm.sf`."""
    return _at(&kernels.sf, x)


cpdef double pdf(double x) noexcept nogil:
    """See `bbcm.pdf`."""
    return _at(&kernels.pdf, x)


cpdef double logcdf(double x) noexcept nogil:
    """See `bbcm.logcdf`."""
    return _at(&kernels.logcdf, x)


cpdef double logsf(double x) noexcept nogil:
    """See `bbcm.logsf`."""
    return _at(&kernels.logsf, x)


cpdef double logpdf(double x) noexcept nogil:
    """See `bbcm.logpdf`."""
    return _at(&kernels.logpdf, x)


cpdef double ppf(double x) noexcept nogil:
    """See `bbcm.ppf`."""
    return _at(&kernels.ppf, x)


cpdef double isf(double x) noexcept nogil:
    """See `bbcm.isf`."""
    return _at(&kernels.isf, x)


# Addresses, for Numba.
_CALLERS = {"at": <size_t>&_at, "at_single": <size_t>&_at_single}
_FUNCTIONS = {
    "cdf": <size_t>&kernels.cdf,
    "sf": <size_t>&kernels.sf,
    "pdf": <size_t>&kernels.pdf,
    "logcdf": <size_t>&kernels.logcdf,
    "logsf": <size_t>&kernels.logsf,
    "logpdf": <size_t>&kernels.logpdf,
    "ppf": <size_t>&kernels.ppf,
    "isf": <size_t>&kernels.isf,
}
