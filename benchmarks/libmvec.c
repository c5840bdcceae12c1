/* glibc's vectorised erfc and erfcf, as loops that ctypes can call.
   The command line defines BYTES, a vector's size, and the two functions' symbols. */
#include <stddef.h>

#define LOOP(name, number, function)                                                    \
    typedef number name##_vector __attribute__((vector_size(BYTES), aligned(1)));       \
    name##_vector function(name##_vector);                                              \
    void name(const name##_vector *x, name##_vector *out, size_t bytes)                 \
    {                                                                                   \
        for (size_t i = 0; i < bytes / BYTES; i++)                                      \
            out[i] = function(x[i]);                                                    \
    }

LOOP(float64, double, ERFC)
LOOP(float32, float, ERFCF)
