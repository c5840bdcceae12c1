/* For ordered arrays, where long runs of elements lie in one row of a table, or in one tail.
   An element gets the same result as from a sweep. */
#ifndef BBCM_RUNS_H
#define BBCM_RUNS_H

#include "sweep.h"

#define STEP (GROUP * LANES)
/* A run keeps a relative margin from a row's edges, where rounding may choose the next row. */
#define EDGE 0x1p-20

typedef void (*sweep_function)(const void *x, void *out, size_t n);

/* Evaluates whole groups while they lie in the row of x[0], and returns their length.

   Within a row, t is slope x + offset, exactly, if the offset is a double. It is not for the
   narrowest rows of 1 - p. If `find` clamped x[0], its t is at an edge, and so the first group
   fails. A nan fails too. */
INLINE size_t run_in_row(const plan P, const char *x, char *out, size_t n)
{
    const vec first = splat(get(P.f, x));
    place p = P.find(P.T, first);
    const vec offset = p.t - p.slope * first, limit = p.radius * p.radius * (1 - EDGE);
    size_t i = 0;
    if (LANE(p.slope, 0) < 0 && LANE(p.slope * first + offset, 0) != LANE(p.t, 0))
        return 0;
    p.is_shared = 1;
    for (; i + STEP <= n; i += STEP) {
        vec t[GROUP];
        bits is_inside;
        for (size_t k = 0; k < P.f * STEP; k += 64) {
            prefetch(x + P.f * i + k);
            prefetch(out + P.f * i + k);
        }
        FOR_GROUP(g) t[g] = p.slope * get_vector(P.f, x + P.f * (i + g * LANES)) + offset;
        FOR_GROUP(g) is_inside = (g ? is_inside : ~(bits){0}) & MASK(t[g] * t[g] < limit);
        if (UNLIKELY(lane_flags(is_inside) != ALL_LANES))
            break;
        FOR_GROUP(g) {
            p.t = t[g];
            put_vector(P.f, out + P.f * (i + g * LANES), P.value(p));
        }
    }
    return i;
}

/* The same for at most MAX_STRAYS elements, while they lie in (low, high), which is all in one
   tail. Where there is no tail, the function rounds to 1. */
INLINE size_t run_in_tail(tail_function tail, double low, double high, format f, const char *x,
                          char *out, size_t n)
{
    double packed[MAX_STRAYS];
    size_t count = 0;
    for (; count < MAX_STRAYS && count + LANES <= n; count += LANES) {
        vec v = get_vector(f, x + f * count);
        if (lane_flags(MASK(v > low) & MASK(v < high)) != ALL_LANES)
            break;
        prefetch(x + f * count);
        prefetch(out + f * count);
        store(packed + count, tail ? v : splat(1));
    }
    if (tail && count)
        tail(packed, count);
    for (size_t i = 0; i < count; i += LANES)
        put_vector(f, out + f * i, load(packed + i));
    return count;
}

/* `whole` is the sweep of the same plan, which is at scale 1. It takes what is in no run. The
   tails lie under `low` and over `high`. */
INLINE void runs(const plan P, double low, double high, sweep_function whole, const char *x,
                 char *out, size_t n)
{
    for (size_t count, stride = STEP; n; x += P.f * count, out += P.f * count, n -= count) {
        double first = get(P.f, x);
        count = first < low    ? run_in_tail(P.left, -INFINITY, low * (1 - EDGE), P.f, x, out, n)
                : first > high ? run_in_tail(P.right, high * (1 + EDGE), INFINITY, P.f, x, out, n)
                               : run_in_row(P, x, out, n);
        if (count) {
            stride = STEP;
            continue;
        }
        /* Each failure in a row doubles the stride, so that disorder costs little. */
        count = n < stride ? n : stride;
        stride *= 2;
        whole(x, out, count);
    }
}

#endif
