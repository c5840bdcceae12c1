/* Takes each chunk of an array by the quickest route: runs, a partition, or a sweep. */
#ifndef BBCM_ROUTES_H
#define BBCM_ROUTES_H

#include "partition.h"
#include "runs.h"

#define SHORTEST_CHUNK 512

/* Are the first elements so close that a row should hold several groups? */
INLINE int looks_ordered(format f, const char *x)
{
    double first = get(f, x), margin = fabs(first) / 128;
    return fabs(get(f, x + f * STEP) - first) <= margin
           && fabs(get(f, x + f * 2 * STEP) - first) <= margin;
}

INLINE void by_chunks(const plan P, int may_partition, sweep_function whole, sweep_function ordered,
                      const char *x, char *out, size_t n)
{
    while (n >= SHORTEST_CHUNK) {
        size_t count = n < CHUNK ? n / BLOCK * BLOCK : CHUNK;
        if (looks_ordered(P.f, x))
            ordered(x, out, count);
        else if (may_partition && is_often_outside(P.T, (const double *)x))
            partition(P, (const double *)x, (double *)out, count);
        else
            whole(x, out, count);
        x += P.f * count, out += P.f * count, n -= count;
    }
    whole(x, out, n);
}

/* Defines `name`, for arrays of `number`. The last arguments are a plan's, up to its tails, and
   those lie under the table and over `high`. */
#define ARRAY_FUNCTION(name, number, may_partition, high, T, ...)                               \
    NOINLINE void name##_sweep(const void *x, void *out, size_t n)                              \
    {                                                                                           \
        sweep((plan){&T, __VA_ARGS__, 1, sizeof(number)}, x, out, n);                           \
    }                                                                                           \
    NOINLINE void name##_runs(const void *x, void *out, size_t n)                               \
    {                                                                                           \
        runs((plan){&T, __VA_ARGS__, 1, sizeof(number)}, T.low, high, name##_sweep, x, out, n); \
    }                                                                                           \
    static void name(const number *x, number *out, size_t n)                                    \
    {                                                                                           \
        by_chunks((plan){&T, __VA_ARGS__, 1, sizeof(number)}, may_partition, name##_sweep,      \
                  name##_runs, (const char *)x, (char *)out, n);                                \
    }

#endif
