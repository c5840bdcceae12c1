#include "dispatch.h"

extern const bbcm_kernels bbcm_avx2, bbcm_baseline, bbcm_scalar;

const bbcm_kernels *bbcm_supported_kernels(int rank)
{
    const bbcm_kernels *supported[3];
    int count = 0;
#ifdef BBCM_HAS_AVX2_TARGET
    /* These also check that the operating system saves the wide registers. */
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        supported[count++] = &bbcm_avx2;
#endif
#ifdef BBCM_HAS_BASELINE_TARGET
    supported[count++] = &bbcm_baseline;
#endif
    supported[count++] = &bbcm_scalar;
    return rank < count ? supported[rank] : NULL;
}
