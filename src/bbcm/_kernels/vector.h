/* Vector arithmetic: the one place where the targets differ.

   A target defines LANES (4, 2 or 1) and includes kernels.h. With one lane this is plain C. */
#ifndef BBCM_VECTOR_H
#define BBCM_VECTOR_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) \
    || defined(_M_FP_FAST) || __FINITE_MATH_ONLY__
#error "bbcm needs IEEE arithmetic: build it without fast-math flags"
#endif
#if FLT_EVAL_METHOD == 2 || FLT_EVAL_METHOD == -1
#error "bbcm needs each operation rounded to a double: on x86, build it with -msse2 -mfpmath=sse"
#endif
_Static_assert(sizeof 0.1 == sizeof(double), "build bbcm without -fsingle-precision-constant");

/* The proof and the error-free sums need each operation as written, so a * b + c must not be
   fused. Some compilers fuse it even in their precise modes, as clang-cl does for ARM64. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("fp-contract=off")
#elif defined(_MSC_VER) && !defined(__clang__)
#pragma fp_contract(off)
#else
#pragma STDC FP_CONTRACT OFF
#endif

#ifdef BBCM_HAS_GNU_C
#define INLINE static inline __attribute__((always_inline))
#define NOINLINE static __attribute__((noinline))
#define UNROLL _Pragma("GCC unroll 16")
#define UNROLL_BY_8 _Pragma("GCC unroll 8")
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#else
#ifdef _MSC_VER
#define INLINE static __forceinline
#define NOINLINE static __declspec(noinline)
#else
#define INLINE static inline
#define NOINLINE static
#endif
#define UNROLL
#define UNROLL_BY_8
#define UNLIKELY(condition) (condition)
#endif

#if LANES == 1
typedef double vec;
typedef uint64_t bits;
#define LANE(v, l) ((void)(l), (v))
#define MASK(comparison) (0 - (bits)(comparison))
#else
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));
#define LANE(v, l) ((v)[l])
#define MASK(comparison) ((bits)(comparison))
#endif

#define ALL_LANES ((1 << LANES) - 1) /* as lane_flags gives them */
#define FOR_LANES(l) UNROLL for (int l = 0; l < LANES; l++)

INLINE vec load(const double *p) { vec v; memcpy(&v, p, sizeof v); return v; }
INLINE void store(double *p, vec v) { memcpy(p, &v, sizeof v); }
INLINE bits to_bits(vec v) { bits b; memcpy(&b, &v, sizeof b); return b; }
INLINE vec from_bits(bits b) { vec v; memcpy(&v, &b, sizeof v); return v; }
INLINE uint64_t bits_of(double x) { uint64_t b; memcpy(&b, &x, sizeof b); return b; }

#if LANES == 1
INLINE vec load_singles(const float *p) { return *p; }
INLINE void store_singles(float *p, vec v) { *p = (float)v; }
#elif LANES == 4
INLINE vec load_singles(const float *p) { return _mm256_cvtps_pd(_mm_loadu_ps(p)); }
INLINE void store_singles(float *p, vec v) { _mm_storeu_ps(p, _mm256_cvtpd_ps(v)); }
#else
INLINE vec load_singles(const float *p) { return (vec){p[0], p[1]}; }
INLINE void store_singles(float *p, vec v) { p[0] = (float)v[0], p[1] = (float)v[1]; }
#endif

typedef const double *pointers[LANES];

INLINE void to_pointers(bits addresses, pointers p)
{
    FOR_LANES(l) p[l] = (const double *)(uintptr_t)LANE(addresses, l);
}

/* Each target gives:
     splat(x)             x in every lane
     mul_add(a, b, c)     a b + c, fused if FUSED
     minimum, maximum     the second argument where either is nan
     choose(mask, a, b)   a where the mask is set, else b
     lane_flags(mask)     bit l is lane l of the mask
     store_flagged        stores the flagged lanes side by side, perhaps with others after them,
                          and returns their count
     transpose(v)         of LANES vectors, in place
     gather(p, k)         p[l][k] in lane l
     gather_amid          the same, but it may read three numbers on either side
     gather_pairs         p[l][k] and p[l][k + 1] */
#if LANES == 4

#define FUSED 1
INLINE vec splat(double x) { return _mm256_set1_pd(x); }
INLINE vec mul_add(vec a, vec b, vec c) { return _mm256_fmadd_pd(a, b, c); }
INLINE vec minimum(vec a, vec b) { return _mm256_min_pd(a, b); }
INLINE vec maximum(vec a, vec b) { return _mm256_max_pd(a, b); }
INLINE vec choose(bits mask, vec a, vec b) { return _mm256_blendv_pd(b, a, from_bits(mask)); }
INLINE int lane_flags(bits mask) { return _mm256_movemask_pd(from_bits(mask)); }

INLINE size_t store_flagged(double *p, vec v, unsigned flags)
{
    /* For each set of flags, its lanes in order, each as the two halves that the shuffle moves. */
#define L(l) ((uint64_t)(2 * l + 1) << 32 | 2 * l)
    static const bits orders[16] = {
        {0},          {L(0)},             {L(1)},             {L(0), L(1)},
        {L(2)},       {L(0), L(2)},       {L(1), L(2)},       {L(0), L(1), L(2)},
        {L(3)},       {L(0), L(3)},       {L(1), L(3)},       {L(0), L(1), L(3)},
        {L(2), L(3)}, {L(0), L(2), L(3)}, {L(1), L(2), L(3)}, {L(0), L(1), L(2), L(3)},
    };
#undef L
    store(p, (vec)_mm256_permutevar8x32_ps((__m256)v, (__m256i)orders[flags]));
    return (size_t)__builtin_popcount(flags);
}

INLINE void transpose(vec v[4])
{
    vec even01 = _mm256_unpacklo_pd(v[0], v[1]), odd01 = _mm256_unpackhi_pd(v[0], v[1]);
    vec even23 = _mm256_unpacklo_pd(v[2], v[3]), odd23 = _mm256_unpackhi_pd(v[2], v[3]);
    v[0] = _mm256_permute2f128_pd(even01, even23, 0x20);
    v[1] = _mm256_permute2f128_pd(odd01, odd23, 0x20);
    v[2] = _mm256_permute2f128_pd(even01, even23, 0x31);
    v[3] = _mm256_permute2f128_pd(odd01, odd23, 0x31);
}

/* Broadcasts and blends leave the shuffle port free, and beat the gather instruction. */
INLINE vec gather(const pointers p, int k)
{
    vec low = _mm256_blend_pd(splat(p[0][k]), splat(p[1][k]), 2);
    vec high = _mm256_blend_pd(splat(p[2][k]), splat(p[3][k]), 8);
    return _mm256_blend_pd(low, high, 12);
}

/* Each blend loads for itself, which saves three instructions. */
INLINE vec gather_amid(const pointers p, int k)
{
    vec v = _mm256_blend_pd(load(p[0] + k), load(p[1] + k - 1), 2);
    return _mm256_blend_pd(_mm256_blend_pd(v, load(p[2] + k - 2), 4), load(p[3] + k - 3), 8);
}

INLINE void gather_pairs(const pointers p, int k, vec *first, vec *second)
{
    vec even = _mm256_set_m128d(_mm_loadu_pd(p[2] + k), _mm_loadu_pd(p[0] + k));
    vec odd = _mm256_set_m128d(_mm_loadu_pd(p[3] + k), _mm_loadu_pd(p[1] + k));
    *first = _mm256_unpacklo_pd(even, odd);
    *second = _mm256_unpackhi_pd(even, odd);
}

#else

#if LANES == 2
INLINE vec splat(double x) { return (vec){x, x}; }
INLINE vec gather(const pointers p, int k) { return (vec){p[0][k], p[1][k]}; }

INLINE void transpose(vec v[2])
{
    vec first = {v[0][0], v[1][0]}, second = {v[0][1], v[1][1]};
    v[0] = first;
    v[1] = second;
}

INLINE void gather_pairs(const pointers p, int k, vec *first, vec *second)
{
    vec v[2] = {load(p[0] + k), load(p[1] + k)};
    transpose(v);
    *first = v[0];
    *second = v[1];
}
#else
INLINE vec splat(double x) { return x; }
INLINE vec gather(const pointers p, int k) { return p[0][k]; }
INLINE void transpose(vec v[1]) { (void)v; }

INLINE void gather_pairs(const pointers p, int k, vec *first, vec *second)
{
    *first = p[0][k];
    *second = p[0][k + 1];
}
#endif

INLINE vec gather_amid(const pointers p, int k) { return gather(p, k); }

INLINE size_t store_flagged(double *p, vec v, unsigned flags)
{
    size_t count = 0;
    FOR_LANES(l) {
        p[count] = LANE(v, l);
        count += flags >> l & 1;
    }
    return count;
}

#if LANES == 2 && defined(__aarch64__)
#include <arm_neon.h>
#define FUSED 1
INLINE vec mul_add(vec a, vec b, vec c)
{
    return (vec)vfmaq_f64((float64x2_t)c, (float64x2_t)a, (float64x2_t)b);
}
#else
#define FUSED 0
INLINE vec mul_add(vec a, vec b, vec c) { return a * b + c; }
#endif

#if LANES == 2 && defined(__SSE2__)
#include <emmintrin.h>
INLINE vec minimum(vec a, vec b) { return _mm_min_pd(a, b); }
INLINE vec maximum(vec a, vec b) { return _mm_max_pd(a, b); }
INLINE int lane_flags(bits mask) { return _mm_movemask_pd(from_bits(mask)); }

INLINE vec choose(bits mask, vec a, vec b)
{
    return _mm_or_pd(_mm_and_pd(from_bits(mask), a), _mm_andnot_pd(from_bits(mask), b));
}
#else
INLINE vec choose(bits mask, vec a, vec b)
{
    return from_bits((mask & to_bits(a)) | (~mask & to_bits(b)));
}

INLINE vec minimum(vec a, vec b) { return choose(MASK(a < b), a, b); }
INLINE vec maximum(vec a, vec b) { return choose(MASK(a > b), a, b); }

INLINE int lane_flags(bits mask)
{
    int flags = 0;
    FOR_LANES(l) flags |= (int)(LANE(mask, l) & (1u << l));
    return flags;
}
#endif

#endif

/* a b - product exactly, where product is a b rounded, and nothing overflows or underflows. */
INLINE vec product_error(vec a, vec b, vec product)
{
#if FUSED
    return mul_add(a, b, -product);
#else
    vec a_split = a * 134217729.0, a_high = a_split - (a_split - a), a_low = a - a_high;
    vec b_split = b * 134217729.0, b_high = b_split - (b_split - b), b_low = b - b_high;
    return ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low;
#endif
}

/* Asks for the cache line 2 KiB ahead. It need not exist. */
INLINE void prefetch(const void *p)
{
#ifdef BBCM_HAS_GNU_C
    __builtin_prefetch((const void *)((uintptr_t)p + 2048));
#else
    (void)p;
#endif
}

INLINE int lowest_bit(uint64_t flags)
{
#ifdef BBCM_HAS_GNU_C
    return __builtin_ctzll(flags);
#else
    return (int)(bits_of((double)(flags & (0 - flags))) >> 52) - 1023;
#endif
}

INLINE double lane_sum(vec v)
{
    double sum = 0;
    FOR_LANES(l) sum += LANE(v, l);
    return sum;
}

INLINE double lane_maximum(vec v)
{
    double largest = LANE(v, 0);
    FOR_LANES(l) largest = LANE(v, l) > largest ? LANE(v, l) : largest;
    return largest;
}

INLINE double lane_minimum(vec v) { return -lane_maximum(-v); }

#endif
