/* ppf and isf, from the smaller tail q = min(p, 1 - p), which is exact. */
#ifndef BBCM_QUANTILE_H
#define BBCM_QUANTILE_H

#include "routes.h"

INLINE place quantile_place(const table *T, vec p, bits is_right_tail)
{
    vec q = maximum(minimum(1.0 - p, p), under_first(T));
    place at = locate_at(T, q, minimum(q, last_inside(T)));
    at.row += is_right_tail & (uint64_t)((T->count + 2) * sizeof(table_row));
    at.slope = choose(MASK(p > 0.5), splat(-1), splat(1));
    return at;
}

/* For q < 2^-54 the quantile is a slow function of -log q. */
INLINE vec quantile_tail(const table *T, vec q, double at_zero)
{
    vec low, high = negative_log(q, &low);
    place at = locate_at(T, high, clamp(high + low, splat(T->low), last_inside(T)));
    at.t += low;
    return choose(MASK(q > 0.0), value_at(at),
                  choose(MASK(q == 0.0), splat(at_zero), splat(NAN)));
}

INLINE void quantile_tails(const table *T, double at_zero, int is_complement, double *p, size_t n)
{
    for (size_t i = 0; i < n; i += LANES)
        store(p + i, quantile_tail(T, is_complement ? 1.0 - load(p + i) : load(p + i), at_zero));
}

INLINE place ppf_place(const table *T, vec p)
{
    return quantile_place(T, p, MASK(p > 0.5));
}

INLINE place isf_place(const table *T, vec p)
{
    return quantile_place(T, p, MASK(p < 0.5));
}

static void ppf_below(double *p, size_t n) { quantile_tails(&ppf_tail, 0, 0, p, n); }
static void isf_above(double *p, size_t n) { quantile_tails(&ppf_tail, 0, 1, p, n); }
static void isf_below(double *p, size_t n) { quantile_tails(&isf_tail, INFINITY, 0, p, n); }
static void ppf_above(double *p, size_t n) { quantile_tails(&isf_tail, INFINITY, 1, p, n); }

#define QUANTILE(name, number, suffix)                                                          \
    ARRAY_FUNCTION(name##suffix, number, 0, 1 - quantile_centre.low, quantile_centre,           \
                   name##_place, value_at, name##_below, name##_above)

QUANTILE(ppf, double, _array)
QUANTILE(isf, double, _array)
QUANTILE(ppf, float, _singles)
QUANTILE(isf, float, _singles)

#endif
