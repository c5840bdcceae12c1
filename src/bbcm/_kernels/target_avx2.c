/* Four lanes with fused multiply-add. Only this file may use those instructions. */
#include "dispatch.h"

#ifdef BBCM_HAS_AVX2_TARGET
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 4
#define TARGET bbcm_avx2
#define TARGET_NAME "avx2"
#include "kernels.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
