/* The partial autocorrelations of many series, one in each lane, by Schur's recursion. */
#ifndef BBCM_SCHUR_H
#define BBCM_SCHUR_H

#include "dispatch.h"
#include "vector.h"

/* Series s has its autocovariances, from lag 0 to `lags`, at covariances + s (lags + 1). Its
   partials, from lag 1, go to partials + s lags. `scratch` has room for BBCM_SCHUR_ROOM(lags).

   Before step k, forward[k + j] and backward[j] are the covariances of the two errors of
   prediction from k values with the value j steps further on. So backward[0] is their variance. */
static void partial_autocorrelations(const double *covariances, size_t count, size_t lags,
                                     double *partials, double *scratch)
{
    vec *forward = (vec *)(((uintptr_t)scratch + 63) & ~(uintptr_t)63), *backward = forward + lags;
    for (size_t first = 0; first < count; first += LANES) {
        pointers series;
        FOR_LANES(l) series[l] = covariances + (first + l < count ? first + l : first) * (lags + 1);
        for (size_t j = 0; j < lags; j++)
            gather_pairs(series, (int)j, &backward[j], &forward[j]);
        bits is_sound = MASK(splat(0) == splat(0));
        for (size_t k = 0; k < lags; k++) {
            vec partial = forward[k] / backward[0];
            /* Else the series is 0, or rounding has used up its variance. */
            is_sound &= MASK(partial < 1) & MASK(partial > -1);
            partial = choose(is_sound, partial, splat(0));
            FOR_LANES(l) if (first + l < count) partials[(first + l) * lags + k] = LANE(partial, l);
            UNROLL_BY_8 for (size_t j = 0; j < lags - k; j++) {
                vec f = forward[k + j], b = backward[j];
                forward[k + j] = mul_add(-partial, b, f);
                backward[j] = mul_add(-partial, f, b);
            }
        }
    }
}

#endif
