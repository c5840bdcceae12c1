/* One pass over an array: a central table for most elements, and the tails for the rest.

   Elements outside the centre are set aside and evaluated together, so a few of them do not
   slow their neighbours, and no result depends on its position. */
#ifndef BBCM_SWEEP_H
#define BBCM_SWEEP_H

#include "elementary.h"
#include "table.h"

/* Vectors in flight: one alone is a chain of a hundred cycles that leaves the units idle. */
#define GROUP 4
#define FOR_GROUP(g) UNROLL for (int g = 0; g < GROUP; g++)
/* Elements to a word of flags. */
#define BLOCK 64
#define MAX_STRAYS (2 * BLOCK)

_Static_assert(BLOCK <= 64 && BLOCK % (GROUP * LANES) == 0, "a block is whole groups, in one word");

/* Finds x in the central table: in an OUTSIDE row if it is nan or belongs to a tail. */
typedef place (*place_function)(const table *T, vec x);
typedef vec (*value_function)(place p);
/* Evaluates in place n <= MAX_STRAYS values, padded to a whole number of vectors. */
typedef void (*tail_function)(double *x, size_t n);

INLINE place central_place(const table *T, vec x)
{
    x = clamp(x, under_first(T), splat(T->high));
    return locate_at(T, x, x);
}

/* For a function that rounds to 1 at the right end of its table. */
INLINE place capped_place(const table *T, vec x)
{
    x = clamp(x, under_first(T), last_inside(T));
    return locate_at(T, x, x);
}

/* For a function that rounds to 1 at the left end of its table. */
INLINE place floored_place(const table *T, vec x)
{
    x = maximum(minimum(x, splat(T->high)), splat(T->low));
    return locate_at(T, x, x);
}

/* Marks the places, if they are all in one row. Those of ordered arguments mostly are. */
INLINE int share_a_row(place places[GROUP])
{
    bits first = to_bits(splat(LANE(from_bits(places[0].row), 0))), is_same = ~(bits){0};
    FOR_GROUP(g) is_same &= MASK(places[g].row == first);
    if (lane_flags(is_same) != ALL_LANES)
        return 0;
    FOR_GROUP(g) places[g].row = places[0].row, places[g].is_shared = 1;
    return 1;
}

/* A tail that is the exponential of its table. Two loops, to keep each chain short. */
INLINE void exponentials(const table *T, double *x, size_t n)
{
    reduced exponents[MAX_STRAYS / LANES];
    size_t i = 0;
    for (; i + GROUP * LANES <= n; i += GROUP * LANES) {
        place places[GROUP];
        FOR_GROUP(g) places[g] = locate(T, load(x + i + g * LANES));
        if (!share_a_row(places))
            break;
        FOR_GROUP(g) exponents[i / LANES + g] = reduce(exponent_at(places[g]));
    }
    for (; i + GROUP * LANES <= n; i += GROUP * LANES) {
        place places[GROUP];
        exponent sums[GROUP];
        FOR_GROUP(g) places[g] = locate(T, load(x + i + g * LANES));
        FOR_GROUP(g) sums[g] = exponent_at(places[g]);
        FOR_GROUP(g) exponents[i / LANES + g] = reduce(sums[g]);
    }
    for (; i < n; i += LANES)
        exponents[i / LANES] = reduce(exponent_at(locate(T, load(x + i))));
    for (i = 0; i < n; i += LANES)
        store(x + i, exponential(exponents[i / LANES]));
}

/* An array's elements, by their size. Arithmetic is in doubles for both. */
typedef enum { SINGLES = sizeof(float), DOUBLES = sizeof(double) } format;

INLINE double get(format f, const char *p)
{
    return f == SINGLES ? *(const float *)p : *(const double *)p;
}

INLINE vec get_vector(format f, const char *p)
{
    return f == SINGLES ? load_singles((const float *)p) : load((const double *)p);
}

INLINE void put(format f, char *p, double y)
{
    if (f == SINGLES)
        *(float *)p = (float)y;
    else
        *(double *)p = y;
}

INLINE void put_vector(format f, char *p, vec y)
{
    if (f == SINGLES)
        store_singles((float *)p, y);
    else
        store((double *)p, y);
}

typedef struct {
    double x[MAX_STRAYS + LANES];
    char *out[MAX_STRAYS];
    size_t count;
} strays;

static void settle(strays *list, tail_function tail, format f)
{
    size_t count = list->count;
    store(list->x + count, splat(list->x[0]));
    tail(list->x, count);
    for (size_t i = 0; i < count; i++)
        put(f, list->out[i], list->x[i]);
    list->count = 0;
}

/* Takes the flagged elements of a block, whose outputs hold their arguments for now. */
static void set_aside(strays *list, tail_function tail, format f, char *out, uint64_t flags)
{
    size_t count = list->count;
    for (; flags; flags &= flags - 1, count++) {
        list->out[count] = out + f * lowest_bit(flags);
        list->x[count] = get(f, list->out[count]);
    }
    list->count = count;
    if (count > MAX_STRAYS - BLOCK)
        settle(list, tail, f);
}

/* Flags the lanes where y is nan as left or right: every central table reaches across 1/2.
   They get x back, so that a nan argument, which is on neither side, is its own result. */
INLINE vec flag_strays(vec x, vec y, size_t at, uint64_t *lefts, uint64_t *rights)
{
    bits is_stray = MASK(y != y);
    if (lefts)
        *lefts |= (uint64_t)lane_flags(is_stray & MASK(x < 0.5)) << at;
    if (rights)
        *rights |= (uint64_t)lane_flags(is_stray & MASK(x >= 0.5)) << at;
    return choose(is_stray, x, y);
}

/* What to evaluate at scale x. A tail is NULL if `find` leaves nothing on its side. */
typedef struct {
    const table *T;
    place_function find;
    value_function value;
    tail_function left, right;
    double scale;
    format f;
} plan;

/* The target may be the source. */
INLINE void sweep(const plan P, const void *source, void *target, size_t n)
{
    const format f = P.f;
    const char *x = source;
    char *out = target;
    strays below, above;
    below.count = above.count = 0;
    for (size_t start = 0; start < n; start += BLOCK, x += f * BLOCK, out += f * BLOCK) {
        size_t count = n - start < BLOCK ? n - start : BLOCK, i = 0;
        uint64_t left_flags = 0, right_flags = 0;
        uint64_t *lefts = P.left ? &left_flags : NULL, *rights = P.right ? &right_flags : NULL;
        for (; i + GROUP * LANES <= count; i += GROUP * LANES) {
            place places[GROUP];
            vec y[GROUP], sum;
            for (size_t k = 0; k < f * GROUP * LANES; k += 64) {
                prefetch(x + f * i + k);
                prefetch(out + f * i + k);
            }
            FOR_GROUP(g) places[g] = P.find(P.T, P.scale * get_vector(f, x + f * (i + g * LANES)));
            FOR_GROUP(g) y[g] = P.value(places[g]);
            FOR_GROUP(g) sum = g ? sum + y[g] : y[g];
            if (UNLIKELY(lane_flags(MASK(sum != sum))))
                FOR_GROUP(g) {
                    size_t at = i + g * LANES;
                    y[g] = flag_strays(P.scale * get_vector(f, x + f * at), y[g], at, lefts, rights);
                }
            FOR_GROUP(g) put_vector(f, out + f * (i + g * LANES), y[g]);
        }
        for (; i + LANES <= count; i += LANES) {
            vec v = P.scale * get_vector(f, x + f * i);
            put_vector(f, out + f * i, flag_strays(v, P.value(P.find(P.T, v)), i, lefts, rights));
        }
        for (; i < count; i++) {
            uint64_t is_left = 0, is_right = 0;
            vec v = splat(P.scale * get(f, x + f * i));
            vec y = flag_strays(v, P.value(P.find(P.T, v)), 0, &is_left, &is_right);
            put(f, out + f * i, LANE(y, 0));
            left_flags |= (is_left & 1) << i;
            right_flags |= (is_right & 1) << i;
        }
        if (P.left && left_flags)
            set_aside(&below, P.left, f, out, left_flags);
        if (P.right && right_flags)
            set_aside(&above, P.right, f, out, right_flags);
    }
    if (P.left && below.count)
        settle(&below, P.left, f);
    if (P.right && above.count)
        settle(&above, P.right, f);
}

#endif
