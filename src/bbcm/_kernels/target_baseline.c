/* Two lanes, which every 64-bit processor has: SSE2 or NEON. */
#include "dispatch.h"

#ifdef BBCM_HAS_BASELINE_TARGET
#define LANES 2
#define TARGET bbcm_baseline
#define TARGET_NAME "baseline"
#include "kernels.h"
#endif
