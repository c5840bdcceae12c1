#include "dispatch.h"

extern const bbcm_kernels bbcm_avx2, bbcm_baseline, bbcm_scalar;

#ifdef BBCM_HAS_AVX2_TARGET
#include <cpuid.h>

/* __builtin_cpu_supports would need Clang's runtime library, which MSVC's linker is not given. */
static int runs_avx2(void)
{
    const unsigned needed = bit_FMA | bit_OSXSAVE | bit_AVX | bit_POPCNT, wide_registers = 6;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & needed) != needed)
        return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & wide_registers) != wide_registers) /* the operating system does not save them */
        return 0;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2);
}
#endif

const bbcm_kernels *bbcm_supported_kernels(int rank)
{
    const bbcm_kernels *supported[3];
    int count = 0;
#ifdef BBCM_HAS_AVX2_TARGET
    static int has_avx2 = -1; /* a virtual machine answers slowly, so ask once */
    if (has_avx2 < 0)
        has_avx2 = runs_avx2();
    if (has_avx2)
        supported[count++] = &bbcm_avx2;
#endif
#ifdef BBCM_HAS_BASELINE_TARGET
    supported[count++] = &bbcm_baseline;
#endif
    supported[count++] = &bbcm_scalar;
    return rank < count ? supported[rank] : NULL;
}
