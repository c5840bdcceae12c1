/* cdf, sf and pdf of float32, from cubics in float32. Their tails are those of the doubles.
   `make prove` compares every argument of these tables with the double kernel (docs/proof.md). */
#ifndef BBCM_SINGLES_H
#define BBCM_SINGLES_H

#include "routes.h"
#include "single_vector.h"

_Static_assert(BLOCK % SINGLE_LANES == 0, "a block is whole vectors");

/* A tail is NULL where the function rounds to 1, as it does at that end of the table. */
typedef struct {
    const single_table *T;
    tail_function left, right;
} single_plan;

/* The last argument that T serves. Its sum with -shift must not round up to the table's end. */
INLINE float last_single(const single_table *T) { return T->high - 0x1p-20f; }

/* Returns x - centre, which is exact. The rows lie at row_origin(T) + offsets. */
INLINE singles locate_singles(const single_table *T, singles x, uint32_t *offsets)
{
    const int drop = 23 - T->split;
    const uint32_t half = (uint32_t)1 << (drop - 1);
    words edge = to_words(x - T->shift) & (0 - 2 * half);
    words offset = edge >> (drop - LOG2_SINGLE_ROW_BYTES);
    memcpy(offsets, &offset, sizeof offset);
    return x - (from_words(edge | half) + T->shift);
}

INLINE uintptr_t row_origin(const single_table *T)
{
    const int drop = 23 - T->split;
    return (uintptr_t)T->rows - (word_of(T->low - T->shift) >> (drop - LOG2_SINGLE_ROW_BYTES));
}

INLINE singles cubic(const single_table *T, const uint32_t *offsets, singles t)
{
    singles c[4];
    columns(row_origin(T), offsets, c);
    singles low = from_words(to_words(c[3]) << (32 - LOW_BITS));
    singles slope = single_mul_add(single_mul_add(c[3], t, c[2]), t, c[1]);
    return c[0] + single_mul_add(slope, t, low);
}

/* Set where x is nan or belongs to a tail. */
INLINE words single_strays(const single_plan P, singles x, singles held)
{
    return P.left && P.right ? WORD_MASK(x != held)
           : P.left          ? ~WORD_MASK(x >= held)
                             : ~WORD_MASK(x <= held);
}

/* Evaluates `count` <= BLOCK elements, in whole vectors. Strays are flagged, and keep x.

   The first loop finds all the rows, so that the second reads their offsets from memory, which
   costs less than taking a vector apart. */
INLINE void single_block(const single_plan P, const float *x, float *out, size_t count,
                         uint64_t *lefts, uint64_t *rights)
{
    const single_table *T = P.T;
    uint32_t offsets[BLOCK];
    float t[BLOCK];
    words has_strays = {0};
    for (size_t i = 0; i < count; i += SINGLE_LANES) {
        singles v = singles_at(x + i), held = single_clamp(v, T->low, last_single(T));
        has_strays |= single_strays(P, v, held);
        set_singles(t + i, locate_singles(T, held, offsets + i));
    }
    if (!word_flags(has_strays)) {
        for (size_t i = 0; i < count; i += SINGLE_LANES)
            set_singles(out + i, cubic(T, offsets + i, singles_at(t + i)));
        return;
    }
    for (size_t i = 0; i < count; i += SINGLE_LANES) {
        singles v = singles_at(x + i), held = single_clamp(v, T->low, last_single(T));
        singles y = cubic(T, offsets + i, singles_at(t + i));
        set_singles(out + i, single_choose(single_strays(P, v, held), v, y));
        *lefts |= (uint64_t)word_flags(WORD_MASK(v < T->low)) << i;
        *rights |= (uint64_t)word_flags(WORD_MASK(v > last_single(T))) << i;
    }
}

/* The same for less than a vector. It is padded with 1, which is in every table. */
INLINE void short_block(const single_plan P, const float *x, float *out, size_t count,
                        uint64_t *lefts, uint64_t *rights)
{
    float lanes[SINGLE_LANES];
    UNROLL for (size_t l = 0; l < SINGLE_LANES; l++)
        lanes[l] = l < count ? x[l] : 1;
    single_block(P, lanes, lanes, SINGLE_LANES, lefts, rights);
    UNROLL for (size_t l = 0; l < SINGLE_LANES; l++)
        if (l < count)
            out[l] = lanes[l];
}

/* Evaluates elements while they lie in one tail, and returns their count. */
INLINE size_t single_run(const single_plan P, int is_left, const float *x, float *out, size_t n)
{
    const double low = is_left ? -INFINITY : last_single(P.T), high = is_left ? P.T->low : INFINITY;
    size_t count = 0;
    for (size_t run = MAX_STRAYS; run == MAX_STRAYS; count += run)
        run = run_in_tail(is_left ? P.left : P.right, low, high, SINGLES, (const char *)(x + count),
                          (char *)(out + count), n - count);
    return count;
}

/* out may be x. */
INLINE void single_sweep(const single_plan P, const float *x, float *out, size_t n)
{
    strays below, above;
    below.count = above.count = 0;
    for (size_t count; n; x += count, out += count, n -= count) {
        uint64_t lefts = 0, rights = 0;
        if (n >= BLOCK) {
            UNROLL for (size_t i = 0; i < BLOCK; i += 16) {
                prefetch(x + i);
                prefetch(out + i);
            }
            single_block(P, x, out, count = BLOCK, &lefts, &rights);
        } else if (n >= SINGLE_LANES)
            single_block(P, x, out, count = n - n % SINGLE_LANES, &lefts, &rights);
        else
            short_block(P, x, out, count = n, &lefts, &rights);
        if (P.left && lefts)
            set_aside(&below, P.left, SINGLES, (char *)out, lefts);
        if (P.right && rights)
            set_aside(&above, P.right, SINGLES, (char *)out, rights);
        /* A whole block in one tail is likely to begin a run there, which needs no table. */
        if (UNLIKELY(lefts == UINT64_MAX || rights == UINT64_MAX))
            count += single_run(P, lefts != 0, x + count, out + count, n - count);
    }
    if (P.left && below.count)
        settle(&below, P.left, SINGLES);
    if (P.right && above.count)
        settle(&above, P.right, SINGLES);
}

#endif
