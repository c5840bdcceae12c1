/* The kernels as the Cython modules see them: one set of functions for each target. */
#ifndef BBCM_DISPATCH_H
#define BBCM_DISPATCH_H

#include <stddef.h>
#include <stdint.h>

/* Clang has GCC's extensions even where it stands in for MSVC, and does not define __GNUC__. */
#if defined(__GNUC__) || defined(__clang__)
#define BBCM_HAS_GNU_C 1
#endif
/* BBCM_PLAIN_C builds as a compiler without vector extensions does. */
#if defined(BBCM_HAS_GNU_C) && !defined(BBCM_PLAIN_C)
#define BBCM_HAS_BASELINE_TARGET 1
#endif
/* On Windows, GCC spills 32-byte vectors to a stack that it aligns to only 16. */
#if defined(BBCM_HAS_BASELINE_TARGET) && defined(__x86_64__) \
    && (defined(__clang__) || !defined(_WIN32))
#define BBCM_HAS_AVX2_TARGET 1
#endif

/* The most elements that a kernel may touch past the end of a scratch array. */
#define BBCM_PADDING 32
/* Two arrays of the widest vectors, and room to align them. */
#define BBCM_SCHUR_ROOM(lags) (8 * (lags) + 8)

typedef void (*bbcm_array_function)(const double *x, double *out, size_t n);

/* One function of the law, for packed arrays of each type. out may be x. */
typedef struct {
    bbcm_array_function doubles;
    void (*singles)(const float *x, float *out, size_t n);
} bbcm_function;

/* A scan, and some thresholds for it in rising order. Window k is the points first[k] to last[k];
   there are counts[m] of the m-th length, in order along x. A window's value is its
   (gap + step) / (unit sqrt(variance)) + shifts[k], and it reaches threshold j if that is at least
   values[m thresholds + j]. */
typedef struct {
    const ptrdiff_t *first, *last, *counts;
    const double *shifts, *values;
    ptrdiff_t lengths, thresholds;
    double step;
} bbcm_scan;

typedef struct {
    const char *name;
    bbcm_function cdf, sf, pdf, logcdf, logsf, logpdf, ppf, isf;
    void (*excursion_factors)(const double *length, double scale, double *out, size_t n);
    void (*break_sticks)(const int32_t *draws, double *rest, double *length, size_t n);
    void (*multiply_factors)(double *product, const double *factor, const double *rest, size_t n,
                             double shortest, double pivot, double *sums);
    size_t (*drop_finished)(double *rest, size_t n, double shortest);
    void (*correlate)(const double *x, const double *weight, size_t width, double scale,
                      double *out, size_t n);
    double (*dot)(const double *x, const double *y, size_t n);
    void (*partial_autocorrelations)(const double *covariances, size_t count, size_t lags,
                                     double *partials, double *scratch);
    /* Without `variances`, y counts observations, and a window's variance is its own count. */
    ptrdiff_t (*thresholds_reached)(const bbcm_scan *scan, const double *x, const double *y,
                                    const double *variances, double unit);
} bbcm_kernels;

/* The targets that this processor runs, fastest first; NULL past the last. */
const bbcm_kernels *bbcm_supported_kernels(int rank);

#endif
