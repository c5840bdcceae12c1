/* For arrays with many elements in the tails, where a sweep would evaluate each of them twice:
   list the positions of each part's elements first. An element gets the same result either way. */
#ifndef BBCM_PARTITION_H
#define BBCM_PARTITION_H

#include "dispatch.h"
#include "sweep.h"

#define CHUNK 2048
#define PEEK 32
/* Elements to a cache line, and to a byte of flags. */
#define LINE 8

_Static_assert(PEEK % LANES == 0 && LINE % LANES == 0 && BLOCK % LINE == 0 && CHUNK % BLOCK == 0
                   && MAX_STRAYS % LANES == 0, "these are read in whole vectors");

/* Positions in a chunk, with room for what add_to and pad write past the end. */
typedef uint16_t position;
typedef position positions[CHUNK + LINE + 2 * LANES];

/* Lists the flagged elements of the line at `first`, and returns the list's new end. */
INLINE position *add_to(position *restrict end, position first, size_t flags)
{
    for (int k = 0; k < LINE; k++)
        end[k] = first + bbcm_set_bits[flags][k];
    return end + bbcm_bit_counts[flags];
}

/* Repeats the last position of a list, so that the list can be read in whole pairs of vectors. */
INLINE void pad(position *end)
{
    for (int k = 0; k < 2 * LANES; k++)
        end[k] = end[-1];
}

INLINE vec load_listed(const double *x, const position *list)
{
    pointers at;
    FOR_LANES(l) at[l] = x + list[l];
    return gather(at, 0);
}

/* Evaluates in place the listed elements, which all lie in the rows of T. A pair of vectors is
   read before either is written, so a repeated position does no harm. */
INLINE void settle_centre(const table *T, value_function value, double *x, position *list,
                          position *end)
{
    pad(end);
    for (; list < end; list += 2 * LANES) {
        vec first = load_listed(x, list), second = load_listed(x, list + LANES);
        place first_place = locate_at(T, first, first), second_place = locate_at(T, second, second);
        first = value(first_place);
        second = value(second_place);
        FOR_LANES(l) x[list[l]] = LANE(first, l);
        FOR_LANES(l) x[list[LANES + l]] = LANE(second, l);
    }
}

static void settle_tail(tail_function tail, double *x, position *list, position *end)
{
    double packed[MAX_STRAYS];
    pad(end);
    for (size_t count; list < end; list += count) {
        count = end - list < MAX_STRAYS ? (size_t)(end - list) : MAX_STRAYS;
        for (size_t i = 0; i < count; i += LANES)
            store(packed + i, load_listed(x, list + i));
        tail(packed, count);
        for (size_t i = 0; i < count; i += LANES)
            FOR_LANES(l) x[list[i + l]] = packed[i + l];
    }
}

/* Evaluates n <= CHUNK elements, in whole lines. A nan is on no list, and so is its own result. */
INLINE void partition(const plan P, const double *x, double *out, size_t n)
{
    const table *T = P.T;
    positions below, inside, above;
    position *below_end = below, *inside_end = inside, *above_end = above;
    for (size_t line = 0; line < n; line += LINE) {
        size_t lefts = 0, under_high = 0, rights = 0;
        prefetch(x + line);
        prefetch(out + line);
        UNROLL for (int i = 0; i < LINE; i += LANES) {
            /* Rounded as locate_at rounds it, so that the parts meet just where a sweep's do. */
            vec v = load(x + line + i), shifted = T->shift == 0 ? v : v - T->shift;
            bits is_left = MASK(shifted < T->low - T->shift);
            bits is_right = MASK(shifted >= T->high - T->shift);
            lefts |= (unsigned)lane_flags(is_left) << i;
            rights |= (unsigned)lane_flags(is_right) << i;
            under_high |= (unsigned)lane_flags(MASK(shifted < T->high - T->shift)) << i;
            /* Where there is no tail, the function rounds to 1. */
            v = P.left ? v : choose(is_left, splat(1), v);
            store(out + line + i, P.right ? v : choose(is_right, splat(1), v));
        }
        if (P.left)
            below_end = add_to(below_end, (position)line, lefts);
        if (P.right)
            above_end = add_to(above_end, (position)line, rights);
        inside_end = add_to(inside_end, (position)line, under_high ^ lefts);
    }
    if (inside_end > inside)
        settle_centre(T, P.value, out, inside, inside_end);
    if (below_end > below)
        settle_tail(P.left, out, below, below_end);
    if (above_end > above)
        settle_tail(P.right, out, above, above_end);
}

/* Does a look at the first elements find a quarter of them in the tails? */
INLINE int is_often_outside(const table *T, const double *x)
{
    vec outside = splat(0);
    for (size_t i = 0; i < PEEK; i += LANES) {
        vec v = load(x + i);
        outside += from_bits((MASK(v < T->low) | MASK(v > T->high)) & bits_of(1));
    }
    return lane_sum(outside) >= PEEK / 4;
}

#endif
