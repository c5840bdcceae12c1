/* Vector arithmetic in float32. A vector of the same size holds twice as many lanes. */
#ifndef BBCM_SINGLE_VECTOR_H
#define BBCM_SINGLE_VECTOR_H

#include "vector.h"

#if LANES == 1
#define SINGLE_LANES 1
typedef float singles;
typedef uint32_t words;
#define WORD_MASK(comparison) (0 - (words)(comparison))
#else
#define SINGLE_LANES (2 * LANES)
typedef float singles __attribute__((vector_size(8 * LANES)));
typedef uint32_t words __attribute__((vector_size(8 * LANES)));
#define WORD_MASK(comparison) ((words)(comparison))
#endif

INLINE singles singles_at(const float *p) { singles v; memcpy(&v, p, sizeof v); return v; }
INLINE void set_singles(float *p, singles v) { memcpy(p, &v, sizeof v); }
INLINE words to_words(singles v) { words w; memcpy(&w, &v, sizeof w); return w; }
INLINE singles from_words(words w) { singles v; memcpy(&v, &w, sizeof v); return v; }
INLINE uint32_t word_of(float x) { uint32_t w; memcpy(&w, &x, sizeof w); return w; }
INLINE singles single_splat(float x) { return x - (singles){0}; }

INLINE singles single_choose(words mask, singles a, singles b)
{
    return from_words((mask & to_words(a)) | (~mask & to_words(b)));
}

/* Each target gives single_mul_add, single_clamp and word_flags, which are as for doubles, and
     columns(base, offsets, c)   lane l of c[k] is the k-th float at base + offsets[l] */
#if LANES == 4

INLINE singles single_mul_add(singles a, singles b, singles c) { return _mm256_fmadd_ps(a, b, c); }
INLINE int word_flags(words mask) { return _mm256_movemask_ps(from_words(mask)); }

INLINE singles single_clamp(singles x, float low, float high)
{
    return _mm256_min_ps(_mm256_max_ps(x, single_splat(low)), single_splat(high));
}

/* Rows l and l + 4 are loaded into the halves of one vector, so no shuffle crosses the halves. */
INLINE void columns(uintptr_t base, const uint32_t *offsets, singles c[4])
{
    singles r[4];
    FOR_LANES(l) r[l] = _mm256_set_m128(_mm_loadu_ps((const float *)(base + offsets[l + 4])),
                                        _mm_loadu_ps((const float *)(base + offsets[l])));
    singles low01 = _mm256_unpacklo_ps(r[0], r[1]), high01 = _mm256_unpackhi_ps(r[0], r[1]);
    singles low23 = _mm256_unpacklo_ps(r[2], r[3]), high23 = _mm256_unpackhi_ps(r[2], r[3]);
    c[0] = _mm256_shuffle_ps(low01, low23, 0x44), c[1] = _mm256_shuffle_ps(low01, low23, 0xee);
    c[2] = _mm256_shuffle_ps(high01, high23, 0x44), c[3] = _mm256_shuffle_ps(high01, high23, 0xee);
}

#else

#if LANES == 2 && defined(__aarch64__)
INLINE singles single_mul_add(singles a, singles b, singles c)
{
    return (singles)vfmaq_f32((float32x4_t)c, (float32x4_t)a, (float32x4_t)b);
}
#else
INLINE singles single_mul_add(singles a, singles b, singles c) { return a * b + c; }
#endif

#if LANES == 2 && defined(__SSE2__)
INLINE int word_flags(words mask) { return _mm_movemask_ps(from_words(mask)); }

INLINE singles single_clamp(singles x, float low, float high)
{
    return _mm_min_ps(_mm_max_ps(x, single_splat(low)), single_splat(high));
}
#else
INLINE int word_flags(words mask)
{
    int flags = 0;
    UNROLL for (int l = 0; l < SINGLE_LANES; l++)
        flags |= (int)(LANE(mask, l) & (1u << l));
    return flags;
}

INLINE singles single_clamp(singles x, float low, float high)
{
    x = single_choose(WORD_MASK(x > low), x, single_splat(low));
    return single_choose(WORD_MASK(x < high), x, single_splat(high));
}
#endif

#if LANES == 2
INLINE singles interleave(singles a, singles b, int k)
{
    return (singles){a[k], b[k], a[k + 1], b[k + 1]};
}

INLINE void columns(uintptr_t base, const uint32_t *offsets, singles c[4])
{
    singles r[4];
    UNROLL for (int l = 0; l < 4; l++)
        r[l] = singles_at((const float *)(base + offsets[l]));
    UNROLL for (int k = 0; k < 4; k += 2) {
        singles even = interleave(r[0], r[2], k), odd = interleave(r[1], r[3], k);
        c[k] = interleave(even, odd, 0), c[k + 1] = interleave(even, odd, 2);
    }
}
#else
INLINE void columns(uintptr_t base, const uint32_t *offsets, singles c[4])
{
    memcpy(c, (const float *)(base + *offsets), 4 * sizeof *c);
}
#endif

#endif

#endif
