/* The thread's floating-point state: its mode, and its flags.

   Any library can change the mode of a whole process, as loading one built with -ffast-math does.
   So an entry calls bbcm_use_standard_floats, and gives its result to bbcm_restore_floats at the
   end. The standard mode rounds to nearest, keeps subnormals, and traps nothing. */
#ifndef BBCM_FLOAT_STATE_H
#define BBCM_FLOAT_STATE_H

#include <fenv.h>

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>

#define BBCM_MXCSR_FLAGS 0x3fu
#define BBCM_MXCSR_STANDARD 0x1f80u
#define BBCM_MXCSR_FLUSH 0x8040u

typedef unsigned int bbcm_float_state;

static inline bbcm_float_state bbcm_save_floats(void) { return _mm_getcsr(); }

/* A read of the register is far cheaper than a write. */
static inline bbcm_float_state bbcm_use_standard_floats(void)
{
    bbcm_float_state saved = _mm_getcsr();
    if ((saved & ~BBCM_MXCSR_FLAGS) != BBCM_MXCSR_STANDARD)
        _mm_setcsr(BBCM_MXCSR_STANDARD | (saved & BBCM_MXCSR_FLAGS));
    return saved;
}

static inline void bbcm_restore_floats(bbcm_float_state saved)
{
    if (_mm_getcsr() != saved)
        _mm_setcsr(saved);
}

/* For speed alone, until the restore: a subnormal result costs x86 over a hundred cycles. */
static inline void bbcm_flush_subnormals(void) { _mm_setcsr(_mm_getcsr() | BBCM_MXCSR_FLUSH); }

#else

typedef fenv_t bbcm_float_state;

static inline bbcm_float_state bbcm_save_floats(void)
{
    bbcm_float_state saved;
    fegetenv(&saved);
    return saved;
}

static inline bbcm_float_state bbcm_use_standard_floats(void)
{
    bbcm_float_state saved = bbcm_save_floats();
    fesetenv(FE_DFL_ENV);
    return saved;
}

static inline void bbcm_restore_floats(bbcm_float_state saved) { fesetenv(&saved); }

static inline void bbcm_flush_subnormals(void) {}

#endif

/* The same for code that may call any library. x86 has a second rounding mode, in its x87 unit,
   which long doubles use and which the C library reads when it converts to and from text. */
typedef struct {
    bbcm_float_state state;
    int rounding;
} bbcm_whole_float_state;

static inline bbcm_whole_float_state bbcm_use_standard_floats_throughout(void)
{
    bbcm_whole_float_state saved;
    saved.rounding = fegetround();
    saved.state = bbcm_use_standard_floats();
    if (saved.rounding != FE_TONEAREST)
        fesetround(FE_TONEAREST);
    return saved;
}

static inline void bbcm_restore_floats_throughout(bbcm_whole_float_state saved)
{
    if (saved.rounding != FE_TONEAREST)
        fesetround(saved.rounding);
    bbcm_restore_floats(saved.state);
}

#endif
