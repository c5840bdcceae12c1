/* The shape of the generated tables. */
#ifndef BBCM_TABLE_DATA_H
#define BBCM_TABLE_DATA_H

#include <stdint.h>

#define COEFFICIENTS 12
#define LOG2_ROW_BYTES 7
#define LOG2_SINGLE_ROW_BYTES 4

/* With t = x - centre,
       a value is      head[0] + polynomial(t),
       an exponent is  head[0] + head[1] t + polynomial(t), and head[1] t is exact;
       a crossing is   an exponent, rounded, at t + head[2].
   The polynomial is small beside the head, so its rounding errors hardly reach the sum. */
typedef struct {
    double coefficients[COEFFICIENTS];
    union {
        double head[4]; /* padded, so that a shift finds the row */
        uint64_t head_bits;
    };
} table_row;

_Static_assert(sizeof(table_row) == 1 << LOG2_ROW_BYTES, "locate_at finds a row by a shift");

/* The row before a function's first and after its last. Its nan marks an argument for a tail.
   It is given as bits, since some C libraries' NAN is no constant. */
#define OUTSIDE {{0}, {.head_bits = 0x7ff8000000000000}}

/* A function on [low, high), cut into 2^split rows for each binade of x - shift. */
typedef struct {
    const table_row *rows;
    double low, high, shift;
    int split, count;
} table;

/* For float32. With t = x - centre, a value is numbers[0] + (low + t (numbers[1] + t (numbers[2]
   + t numbers[3]))). numbers[3] needs few bits, so its last LOW_BITS are also the first of `low`,
   which is what rounding took from numbers[0]. There are no OUTSIDE rows. */
typedef struct {
    float numbers[4];
} single_row;

_Static_assert(sizeof(single_row) == 1 << LOG2_SINGLE_ROW_BYTES, "a shift finds a row");

typedef struct {
    const single_row *rows;
    float low, high, shift;
    int split, count;
} single_table;

#if defined(__GNUC__) || defined(__clang__)
#define ALIGNED __attribute__((aligned(128)))
#define SHARED extern __attribute__((visibility("hidden")))
#define TABLE static __attribute__((unused)) const
#else
#define ALIGNED
#define SHARED extern
#define TABLE static const
#endif

#include "tables/layout.h"

#endif
