/* The vector steps of the finite-sample recursions in _queue.pyx. */
#ifndef BBCM_CONVOLUTION_H
#define BBCM_CONVOLUTION_H

#include "dispatch.h"
#include "vector.h"

/* Enough independent sums to hide the latency of a multiply-add. */
#define SUMS 8
#define FOR_SUMS(s) UNROLL for (int s = 0; s < SUMS; s++)

_Static_assert(SUMS * LANES <= BBCM_PADDING, "correlate rounds n up to a whole set of sums");
_Static_assert(2 * LANES <= BBCM_PADDING, "correlate rounds width up to two vectors");

/* out[i] = scale sum_{a < width} weight[a] x[i + a]. Both n and width are rounded up, by under
   BBCM_PADDING each: the arrays must have that room, and the extra weights must be 0. */
static void correlate(const double *x, const double *weight, size_t width, double scale,
                      double *out, size_t n)
{
    for (size_t i = 0; i < n; i += SUMS * LANES) {
        vec sum[SUMS];
        FOR_SUMS(s) sum[s] = splat(0);
        /* The small weights, at the end, go in first. Two that are LANES apart share loads. */
        for (size_t block = (width + 2 * LANES - 1) / (2 * LANES); block-- > 0;)
            for (size_t l = LANES; l-- > 0;) {
                size_t a = 2 * LANES * block + l;
                vec near = splat(weight[a]), far = splat(weight[a + LANES]), v = load(x + i + a);
                FOR_SUMS(s) {
                    vec next = load(x + i + a + (s + 1) * LANES);
                    sum[s] = mul_add(near, v, mul_add(far, next, sum[s]));
                    v = next;
                }
            }
        FOR_SUMS(s) store(out + i + s * LANES, sum[s] * scale);
    }
}

static double dot(const double *x, const double *y, size_t n)
{
    vec sum[SUMS], total = splat(0);
    size_t i = 0;
    FOR_SUMS(s) sum[s] = splat(0);
    for (; i + SUMS * LANES <= n; i += SUMS * LANES)
        FOR_SUMS(s) sum[s] = mul_add(load(x + i + s * LANES), load(y + i + s * LANES), sum[s]);
    FOR_SUMS(s) total += sum[s];
    double rest = 0;
    for (; i < n; i++)
        rest += x[i] * y[i];
    return lane_sum(total) + rest;
}

#endif
