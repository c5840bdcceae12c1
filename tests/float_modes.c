/* Changes the floating-point mode, as another library might. For tests/float_modes.py. */
#include <fenv.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#define FLUSH 0x8040ul /* flush to zero, and denormals are zero */
static unsigned long control(void) { return _mm_getcsr() & ~0x3fu; }
static void set_control(unsigned long bits) { _mm_setcsr(bits); }
#else
#define FLUSH (1ul << 24)
static unsigned long control(void)
{
    unsigned long bits;
    __asm__ volatile("mrs %0, fpcr" : "=r"(bits));
    return bits;
}
static void set_control(unsigned long bits) { __asm__ volatile("msr fpcr, %0" : : "r"(bits)); }
#endif

void standard(void) { fesetenv(FE_DFL_ENV); }
void flush(void) { set_control(control() | FLUSH); }
void upward(void) { fesetround(FE_UPWARD); }
void downward(void) { fesetround(FE_DOWNWARD); }
void toward_zero(void) { fesetround(FE_TOWARDZERO); }

/* These two together identify the mode. */
int control_bits(void) { return (int)control(); }
int rounding(void) { return fegetround(); }
