/* For arrays with many elements in the tails, where a sweep would evaluate each of them twice:
   sort them into three lists first. An element gets the same result either way. */
#ifndef BBCM_PARTITION_H
#define BBCM_PARTITION_H

#include "dispatch.h"
#include "sweep.h"

#define CHUNK 512
/* One look at PEEK elements decides for STRETCH of them. */
#define PEEK 32
#define STRETCH 2048

_Static_assert(PEEK % LANES == 0 && 8 % LANES == 0 && CHUNK % 8 == 0
                   && MAX_STRAYS % LANES == 0, "these are read in whole vectors");

/* A list's arguments, and then the bits of each result's address. */
#define ROOM (CHUNK + GROUP * LANES)
typedef double share[2 * ROOM];

INLINE double *add_to(double *end, vec x, bits addresses, unsigned flags)
{
    store_flagged(end + ROOM, from_bits(addresses), flags);
    return end + store_flagged(end, x, flags);
}

INLINE void hand_back(const double *list, const double *end)
{
    UNROLL_BY_8 for (; list < end; list++)
        *(double *)(uintptr_t)bits_of(list[ROOM]) = *list;
}

static void settle_share(double *list, double *end, tail_function tail)
{
    store(end, splat(*list));
    for (double *part = list; part < end; part += MAX_STRAYS)
        tail(part, end - part < MAX_STRAYS ? (size_t)(end - part) : MAX_STRAYS);
    hand_back(list, end);
}

/* Evaluates CHUNK elements. A tail is NULL where the function rounds to 1. */
INLINE void partition(const table *T, bbcm_array_function centre, tail_function left,
                      tail_function right, const double *x, double *out)
{
    share below, inside, above;
    double *below_end = below, *inside_end = inside, *above_end = above;
    uint64_t first[LANES];
    bits addresses;
    FOR_LANES(l) first[l] = (uint64_t)(uintptr_t)(out + l);
    memcpy(&addresses, first, sizeof addresses);
    for (size_t line = 0; line < CHUNK; line += 8) {
        prefetch(x + line);
        prefetch(out + line);
        UNROLL for (size_t i = line; i < line + 8; i += LANES) {
            vec v = load(x + i);
            unsigned is_left = (unsigned)lane_flags(MASK(v < under_first(T)));
            unsigned is_right = (unsigned)lane_flags(MASK(v > T->high));
            if (left)
                below_end = add_to(below_end, v, addresses, is_left);
            if (right)
                above_end = add_to(above_end, v, addresses, is_right);
            inside_end = add_to(inside_end, v, addresses, ((1u << LANES) - 1) ^ is_left ^ is_right);
            if (!left || !right)
                store(out + i, splat(1));
            addresses += LANES * sizeof(double);
        }
    }
    /* Whole groups are quickest. */
    FOR_GROUP(g) store(inside_end + g * LANES, splat(1));
    centre(inside, inside, (size_t)(inside_end - inside + GROUP * LANES - 1) & (0 - GROUP * LANES));
    hand_back(inside, inside_end);
    if (left && below_end > below)
        settle_share(below, below_end, left);
    if (right && above_end > above)
        settle_share(above, above_end, right);
}

/* `centre` is the function's sweep over T. */
INLINE void sweep_or_partition(const table *T, bbcm_array_function centre, tail_function left,
                               tail_function right, const double *x, double *out, size_t n)
{
    while (n >= CHUNK) {
        vec outside = splat(0);
        for (size_t i = 0; i < PEEK; i += LANES) {
            vec v = load(x + i);
            outside += from_bits((MASK(v < T->low) | MASK(v > T->high)) & bits_of(1));
        }
        size_t count = n < STRETCH ? n / CHUNK * CHUNK : STRETCH;
        if (lane_sum(outside) < PEEK / 4)
            centre(x, out, count);
        else
            for (size_t i = 0; i < count; i += CHUNK)
                partition(T, centre, left, right, x + i, out + i);
        x += count, out += count, n -= count;
    }
    centre(x, out, n);
}

#endif
