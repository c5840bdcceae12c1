/* Two lanes, which every 64-bit processor has: SSE2 or NEON. */
#if defined(__GNUC__)
#define LANES 2
#else
#define LANES 1
#endif
#define TARGET bbcm_baseline
#define TARGET_NAME "baseline"
#include "kernels.h"
