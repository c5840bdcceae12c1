/* exp and log, with the extra bits that the tails need. */
#ifndef BBCM_ELEMENTARY_H
#define BBCM_ELEMENTARY_H

#include "table.h"

/* exp(e) = 2^(steps / 64) exp(r). */
typedef struct {
    vec r;
    bits steps;
} reduced;

INLINE reduced reduce(exponent e)
{
    const double rounder = 0x1.8p52;
    vec k = mul_add(rounded(e), splat(EXP_STEPS * LOG2_E), splat(rounder));
    bits steps = to_bits(k);
    k -= rounder;
    /* big - k LN2_HIGH / 64 is exact, and each later sum is under 1/4. */
    vec r = (mul_add(k, splat(-LN2_HIGH / EXP_STEPS), e.big) + e.exact)
            + mul_add(k, splat(-LN2_LOW / EXP_STEPS), e.small);
    return (reduced){r, steps};
}

/* exp(e) for -1100 < e < 20, subnormal results included. */
INLINE vec exponential(reduced e)
{
    /* |r| <= ln 2 / 128, so Taylor's series to r^6 errs by under 2^-64. */
    vec r = e.r, r2 = r * r;
    vec upper = mul_add(r2, splat(1 / 720.0), mul_add(r, splat(1 / 120.0), splat(1 / 24.0)));
    vec expm1 = mul_add(r2, mul_add(r2, upper, mul_add(r, splat(1 / 6.0), splat(0.5))), r);

    vec high, low;
    pointers entries;
    to_pointers(e.steps % EXP_STEPS * sizeof *bbcm_exp2 + (uint64_t)(uintptr_t)bbcm_exp2, entries);
    gather_pairs(entries, 0, &high, &low);
    /* The power of two comes in two factors, so that only the last product can be subnormal. */
    vec power = from_bits((e.steps / EXP_STEPS + (1023 + 600)) << 52);
    return (high + mul_add(high, expm1, low)) * power * 0x1p-600;
}

/* -log q = high + *low, to 2^-52, for 0 < q < 1. */
INLINE vec negative_log(vec q, vec *low)
{
    const uint64_t mantissa = ((uint64_t)1 << 52) - 1;
    bits subnormal = MASK(q < 0x1p-1022);
    bits normal = to_bits(choose(subnormal, q * 0x1p54, q));
    vec binades = (0x1p52 + 1023) - from_bits((normal >> 52) | bits_of(0x1p52));
    binades += choose(subnormal, splat(54), splat(0));
    vec m = from_bits((normal & mantissa) | bits_of(1));
    *low = binades * LN2_LOW - value_at(locate_at(&log_mantissa, m, m));
    return binades * LN2_HIGH;
}

#endif
