/* The kernels as the Cython modules see them: one set of functions for each target. */
#ifndef BBCM_DISPATCH_H
#define BBCM_DISPATCH_H

#include <stddef.h>
#include <stdint.h>

/* BBCM_PLAIN_C builds as a compiler without vector extensions does. */
#if defined(__GNUC__) && !defined(BBCM_PLAIN_C)
#define BBCM_HAS_BASELINE_TARGET 1
#endif
#if defined(BBCM_HAS_BASELINE_TARGET) && defined(__x86_64__)
#define BBCM_HAS_AVX2_TARGET 1
#endif

/* The most elements that a kernel may touch past the end of a scratch array. */
#define BBCM_PADDING 32

typedef void (*bbcm_array_function)(const double *x, double *out, size_t n);

/* One function of the law, for packed arrays of each type. out may be x. */
typedef struct {
    bbcm_array_function doubles;
    void (*singles)(const float *x, float *out, size_t n);
} bbcm_function;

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
} bbcm_kernels;

/* The targets that this processor runs, fastest first; NULL past the last. */
const bbcm_kernels *bbcm_supported_kernels(int rank);

#endif
