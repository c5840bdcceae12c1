/* cdf, sf, pdf and their logarithms. tools/table_specs.py gives each table's range.
   `make prove` bounds every error under an ulp, but for far_left and far_right (docs/proof.md). */
#ifndef BBCM_LAW_H
#define BBCM_LAW_H

#include "routes.h"
#include "singles.h"

/* log f(x) = P(x) / x^2 for x < 5/64. Left of its table P is constant to 2^-57. */
INLINE vec far_left(const table *P, vec x)
{
    vec low, high = split_value_at(locate(P, x), &low);
    /* Scaled so that only the last product can overflow, as it does for x <= 2^-520. */
    vec scaled = clamp(x, splat(0x1p-520), splat(1)) * 0x1p200;
    vec square = scaled * scaled, quotient = high / square, product = quotient * square;
    vec residual = ((high - product) - product_error(quotient, square, product))
                   - quotient * product_error(scaled, scaled, square);
    return (quotient + (residual + low) / square) * 0x1p400;
}

/* log f(x) = R(x) - 2 x^2 for x >= 16. Right of its table R is under 2^-59 of the result. */
INLINE vec far_right(const table *R, vec x)
{
    vec scaled = minimum(x, splat(0x1p600)) * 0x1p-200, square = scaled * scaled;
    vec low = value_at(locate(R, x)) * 0x1p-400 - 2.0 * product_error(scaled, scaled, square);
    return (low - 2.0 * square) * 0x1p400;
}

INLINE void left_logarithms(const table *near, const table *far, double *x, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vec v = load(x + i), y = sloped_value_at(locate(near, v));
        bits is_far = MASK(v < near->low);
        store(x + i, lane_flags(is_far) ? choose(is_far, far_left(far, v), y) : y);
    }
}

INLINE void right_logarithms(const table *near, const table *far, double *x, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        vec v = load(x + i), y = sloped_value_at(locate(near, v));
        bits is_far = MASK(v > last_inside(near));
        store(x + i, lane_flags(is_far) ? choose(is_far, far_right(far, v), y) : y);
    }
}

/* These round to 0 at the outer end of their tables. */
NOINLINE void cdf_below(double *x, size_t n) { exponentials(&cdf_left, x, n); }
NOINLINE void pdf_below(double *x, size_t n) { exponentials(&pdf_left, x, n); }
NOINLINE void sf_above(double *x, size_t n) { exponentials(&sf_right, x, n); }
NOINLINE void pdf_above(double *x, size_t n) { exponentials(&pdf_right, x, n); }

static void logcdf_below(double *x, size_t n) { left_logarithms(&cdf_left, &cdf_far_left, x, n); }
static void logpdf_below(double *x, size_t n) { left_logarithms(&pdf_left, &pdf_far_left, x, n); }
static void logsf_above(double *x, size_t n) { right_logarithms(&sf_right, &sf_far_right, x, n); }
static void logpdf_above(double *x, size_t n) { right_logarithms(&pdf_right, &pdf_far_right, x, n); }

/* log(1 - p) = -p (1 + p/2 + ...), and here p < 2^-56. */
INLINE void log_complements(tail_function tail, double *x, size_t n)
{
    tail(x, n);
    for (size_t i = 0; i < n; i += LANES)
        store(x + i, 0.0 - load(x + i));
}

static void logcdf_above(double *x, size_t n) { log_complements(sf_above, x, n); }
static void logsf_below(double *x, size_t n) { log_complements(cdf_below, x, n); }

/* Each defines name_array, and name_singles for float32, from a plan's find, value, left and right.
   A logarithm of float32 is the double's, rounded. */
#define LAW(name, find, value, left, right)                                                     \
    ARRAY_FUNCTION(name##_array, double, 1, name##_centre.high, name##_centre, find, value,     \
                   left, right)                                                                 \
    static void name##_singles(const float *x, float *out, size_t n)                            \
    {                                                                                           \
        single_sweep((single_plan){&name##_single, left, right}, x, out, n);                    \
    }
#define LOGARITHM(name, ...)                                                                    \
    ARRAY_FUNCTION(name##_array, double, 1, name##_centre.high, name##_centre, __VA_ARGS__)     \
    ARRAY_FUNCTION(name##_singles, float, 0, name##_centre.high, name##_centre, __VA_ARGS__)

LAW(cdf, capped_place, value_at, cdf_below, NULL)
LAW(sf, floored_place, value_at, NULL, sf_above)
LAW(pdf, central_place, value_at, pdf_below, pdf_above)
LOGARITHM(logcdf, central_place, sloped_value_at, logcdf_below, logcdf_above)
LOGARITHM(logsf, central_place, value_at, logsf_below, logsf_above)
LOGARITHM(logpdf, central_place, crossing_value_at, logpdf_below, logpdf_above)

#endif
