from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t


cdef extern from "dispatch.h" nogil:
    enum: BBCM_PADDING
    Py_ssize_t BBCM_SCHUR_ROOM(Py_ssize_t lags)

    ctypedef struct Function "bbcm_function":
        void (*doubles)(const double*, double*, size_t) noexcept nogil
        void (*singles)(const float*, float*, size_t) noexcept nogil

    ctypedef struct ScanPlan "bbcm_scan":
        const ptrdiff_t* first
        const ptrdiff_t* last
        const ptrdiff_t* counts
        const double* shifts
        const double* values
        ptrdiff_t lengths, thresholds
        double step

    ctypedef struct Kernels "bbcm_kernels":
        const char* name
        Function cdf, sf, pdf, logcdf, logsf, logpdf, ppf, isf
        void (*excursion_factors)(const double*, double, double*, size_t) noexcept nogil
        void (*break_sticks)(const int32_t*, double*, double*, size_t) noexcept nogil
        void (*multiply_factors)(
            double*, const double*, const double*, size_t, double, double, double*
        ) noexcept nogil
        size_t (*drop_finished)(double*, size_t, double) noexcept nogil
        void (*correlate)(
            const double*, const double*, size_t, double, double*, size_t
        ) noexcept nogil
        double (*dot)(const double*, const double*, size_t) noexcept nogil
        void (*partial_autocorrelations)(
            const double*, size_t, size_t, double*, double*
        ) noexcept nogil
        ptrdiff_t (*thresholds_reached)(
            const ScanPlan*, const double*, const double*, const double*, double
        ) noexcept nogil


cdef extern from "float_state.h" nogil:
    ctypedef struct FloatState "bbcm_float_state":
        pass

    # Both return the state to restore. The first also sets the standard mode.
    FloatState use_standard_floats "bbcm_use_standard_floats"()
    FloatState save_floats "bbcm_save_floats"()
    void restore_floats "bbcm_restore_floats"(FloatState)
    void flush_subnormals "bbcm_flush_subnormals"()


cdef const Kernels* chosen_kernels() noexcept nogil
