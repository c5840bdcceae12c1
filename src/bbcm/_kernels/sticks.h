/* The vector steps of the Monte Carlo loops in _core.pyx.
   Every array has BBCM_PADDING spare elements after its n. */
#ifndef BBCM_STICKS_H
#define BBCM_STICKS_H

#include "dispatch.h"
#include "sweep.h"

_Static_assert(LANES <= BBCM_PADDING, "these steps touch a whole vector past the end");

static void excursion_above(double *v, size_t n) { exponentials(&excursion_left, v, n); }

/* F3(v^-1/2) at v = scale length: as a function of v = L / x^2 it needs no root. */
static void excursion_factors(const double *length, double scale, double *out, size_t n)
{
    sweep((plan){&excursion_centre, floored_place, value_at, NULL, excursion_above, scale, DOUBLES},
          length, out, n);
}

/* Breaks a uniform share off each rest. The 2^32 shares are midpoints of equal cells. */
static void break_sticks(const int32_t *restrict draws, double *restrict rest,
                         double *restrict length, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        double offset = (draws[i] + 0.5) * 0x1p-32;
        length[i] = rest[i] * (0.5 + offset);
        rest[i] *= 0.5 - offset;
    }
    /* In the steps below, these spare lanes are neither finished nor unfinished. */
    store(rest + n, splat(NAN));
}

/* Multiplies each product by its factor. Those of finished replicates go, less the pivot, into
   the sum and the sum of squares in `sums`; the others move to the front. */
static void multiply_factors(double *product, const double *factor, const double *rest, size_t n,
                             double shortest, double pivot, double *sums)
{
    vec linear = splat(0), square = splat(0);
    size_t kept = 0;
    for (size_t i = 0; i < n; i += LANES) {
        vec p = load(product + i) * load(factor + i), r = load(rest + i);
        vec deviation = from_bits(to_bits(p - pivot) & MASK(r <= shortest));
        linear += deviation;
        square = mul_add(deviation, deviation, square);
        kept += store_flagged(product + kept, p, lane_flags(MASK(r > shortest)));
    }
    sums[0] += lane_sum(linear);
    sums[1] += lane_sum(square);
}

/* Moves the rests of unfinished replicates to the front, and returns their count. */
static size_t drop_finished(double *rest, size_t n, double shortest)
{
    size_t kept = 0;
    for (size_t i = 0; i < n; i += LANES) {
        vec r = load(rest + i);
        kept += store_flagged(rest + kept, r, lane_flags(MASK(r > shortest)));
    }
    return kept;
}

#endif
