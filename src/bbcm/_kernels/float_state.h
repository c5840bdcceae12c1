/* The processor's floating-point state, saved and put back around a kernel. */
#ifndef BBCM_FLOAT_STATE_H
#define BBCM_FLOAT_STATE_H

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>

typedef unsigned int bbcm_float_state;

static inline bbcm_float_state bbcm_save_floats(void) { return _mm_getcsr(); }

static inline void bbcm_restore_floats(bbcm_float_state saved)
{
    if (_mm_getcsr() != saved)
        _mm_setcsr(saved);
}

/* For speed alone, until the restore: a subnormal result costs x86 over a hundred cycles. */
static inline void bbcm_flush_subnormals(void) { _mm_setcsr(_mm_getcsr() | 0x8040); }

#else
#include <fenv.h>

typedef int bbcm_float_state;

static inline bbcm_float_state bbcm_save_floats(void) { return fetestexcept(FE_ALL_EXCEPT); }

static inline void bbcm_restore_floats(bbcm_float_state saved)
{
    int raised = fetestexcept(FE_ALL_EXCEPT) & ~saved;
    if (raised)
        feclearexcept(raised);
}

static inline void bbcm_flush_subnormals(void) {}

#endif
#endif
