/* Plain C, as a compiler without vector extensions gets it. Always built, so it is tested. */
#define LANES 1
#define TARGET bbcm_scalar
#define TARGET_NAME "scalar"
#include "kernels.h"
