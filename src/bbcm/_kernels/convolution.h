/* The vector steps of the finite-sample recursions in _queue.pyx. */
#ifndef BBCM_CONVOLUTION_H
#define BBCM_CONVOLUTION_H

#include "vector.h"

/* Enough independent sums to hide the latency of a multiply-add. */
#define SUMS 8
#define FOR_SUMS(s) UNROLL for (int s = 0; s < SUMS; s++)

/* out[i] = scale sum_{a < width} weight[a] x[i + a], for i < n rounded up to a multiple of
   BBCM_PADDING: both arrays must have that room. The small weights, at the end, go in first. */
static void correlate(const double *x, const double *weight, size_t width, double scale,
                      double *out, size_t n)
{
    for (size_t i = 0; i < n; i += SUMS * LANES) {
        vec sum[SUMS];
        FOR_SUMS(s) sum[s] = splat(0);
        for (size_t a = width; a-- > 0;)
            FOR_SUMS(s) sum[s] = mul_add(splat(weight[a]), load(x + i + a + s * LANES), sum[s]);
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
