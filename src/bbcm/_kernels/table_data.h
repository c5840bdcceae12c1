/* The shape of the generated tables. */
#ifndef BBCM_TABLE_DATA_H
#define BBCM_TABLE_DATA_H

#include <stdint.h>

#define COEFFICIENTS 12
#define LOG2_ROW_BYTES 7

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

#if defined(__GNUC__) || defined(__clang__)
#define ALIGNED __attribute__((aligned(128)))
#define SHARED extern __attribute__((visibility("hidden")))
#define TABLE static __attribute__((unused)) const table
#else
#define ALIGNED
#define SHARED extern
#define TABLE static const table
#endif

#include "tables/layout.h"

#endif
