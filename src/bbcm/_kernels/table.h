/* Reading a table, for a vector of arguments. */
#ifndef BBCM_TABLE_H
#define BBCM_TABLE_H

#include "table_data.h"
#include "vector.h"

_Static_assert(COEFFICIENTS % LANES == 0, "polynomial reads a row in whole vectors");

typedef struct {
    bits row;          /* its address */
    vec t;             /* x - centre, exact */
    vec radius, slope; /* half of the row's width; and dt/dx, which is 1 or -1 */
    int is_shared;     /* all lanes are known to be in one row */
} place;

/* The double before a table's upper end (for a table whose x - shift is exact), and an argument
   in the OUTSIDE row under its lower end. */
INLINE vec last_inside(const table *T) { return splat(T->high * (1 - 0x1p-53)); }
INLINE vec under_first(const table *T) { return splat(T->low * (1 - 0x1p-40)); }

/* A nan goes to `low`. */
INLINE vec clamp(vec x, vec low, vec high) { return minimum(maximum(x, low), high); }

/* The place of x in the row that holds `held`, which must be in [under_first, high]. */
INLINE place locate_at(const table *T, vec x, vec held)
{
    const int drop = 52 - T->split;
    const uint64_t half = (uint64_t)1 << (drop - 1);
    const uint64_t first = bits_of(T->low - T->shift) >> (drop - LOG2_ROW_BYTES);
    bits edge = to_bits(T->shift == 0 ? held : held - T->shift) & (0 - 2 * half);
    vec centre = from_bits(edge | half);
    return (place){(edge >> (drop - LOG2_ROW_BYTES)) + ((uint64_t)(uintptr_t)(T->rows + 1) - first),
                   x - (T->shift == 0 ? centre : centre + T->shift),
                   centre - from_bits(edge), splat(1), 0};
}

/* An x outside the table is moved to the nearer end. */
INLINE place locate(const table *T, vec x)
{
    x = clamp(x, splat(T->low), last_inside(T));
    return locate_at(T, x, x);
}

/* Each lane runs Horner's rule in t^LANES along its own row, a whole vector at a time. One
   transpose then leaves a polynomial of LANES terms in t. A shared row needs no transpose, and
   takes each lane through the same operations. */
INLINE vec polynomial(place p, const pointers rows)
{
    vec t = p.t, stride = t, partial[LANES];
    for (int power = 1; power < LANES; power *= 2)
        stride *= stride;
    FOR_LANES(l) {
        int k = COEFFICIENTS - LANES;
        vec sum = p.is_shared ? splat(rows[0][k + l]) : load(rows[l] + k);
        UNROLL for (k -= LANES; k >= 0; k -= LANES)
            sum = p.is_shared ? mul_add(sum, stride, splat(rows[0][k + l]))
                              : mul_add(sum, splat(LANE(stride, l)), load(rows[l] + k));
        partial[l] = sum;
    }
    if (!p.is_shared)
        transpose(partial);
    vec sum = partial[LANES - 1];
    UNROLL for (int k = LANES - 2; k >= 0; k--)
        sum = mul_add(sum, t, partial[k]);
    return sum;
}

INLINE vec head(place p, const pointers rows, int k)
{
    return p.is_shared ? splat(rows[0][COEFFICIENTS + k]) : gather(rows, COEFFICIENTS + k);
}

/* The value is the result plus *low. */
INLINE vec split_value_at(place p, vec *low)
{
    pointers rows;
    to_pointers(p.row, rows);
    *low = polynomial(p, rows);
    return p.is_shared ? head(p, rows, 0) : gather_amid(rows, COEFFICIENTS);
}

INLINE vec value_at(place p)
{
    vec low, high = split_value_at(p, &low);
    return high + low;
}

/* The unrounded sum big + exact + small. `big` is a multiple of 2^-30. */
typedef struct {
    vec big, exact, small;
} exponent;

INLINE exponent exponent_at(place p)
{
    pointers rows;
    vec big, slope;
    to_pointers(p.row, rows);
    if (p.is_shared)
        big = head(p, rows, 0), slope = head(p, rows, 1);
    else
        gather_pairs(rows, COEFFICIENTS, &big, &slope);
    return (exponent){big, slope * p.t, polynomial(p, rows)};
}

INLINE vec rounded(exponent e) { return e.big + (e.exact + e.small); }

/* A value whose linear part is exact, for rows too steep for value_at to stay within an ulp. */
INLINE vec sloped_value_at(place p) { return rounded(exponent_at(p)); }

/* For a function that crosses zero. Rows near a zero are expanded about it, and have no head, so
   the error stays small beside the value. */
INLINE vec crossing_value_at(place p)
{
    pointers rows;
    to_pointers(p.row, rows);
    p.t += head(p, rows, 2);
    return sloped_value_at(p);
}

#endif
