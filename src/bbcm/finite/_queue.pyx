"""The two recursions behind bbcm.finite (docs/finite.md)."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport exp, expm1, log

from bbcm._dispatch cimport (
    BBCM_PADDING, FloatState, Kernels, chosen_kernels, flush_subnormals, restore_floats,
    use_standard_floats,
)

import numpy as np

cdef const Kernels* kernels = chosen_kernels()

cdef enum:
    STEPS_PER_SIGNAL_CHECK = 256

# Probabilities carry the factor 2^SCALE_BITS, so nothing that matters is ever subnormal.
SCALE_BITS = 800
cdef double WEIGHT_SCALE = 2.0**200


def busy_periods(Py_ssize_t n, Py_ssize_t level, double rest, Py_ssize_t width,
                 const double[::1] descents):
    """Return, at index k <= n, the scaled chance that a busy period serves k customers and ...

    * if `descents` is None, its workload never passes d = level + 1 - rest;
    * else, its workload passes d. descents[m] is then the scaled chance that a queue of `level`
      empties after exactly m steps.

    More than width - 1 arrivals in one step are left out.
    """
    cdef bint exceeding = descents is not None
    cdef Py_ssize_t room = level + width + 2 * BBCM_PADDING
    cdef double[::1] chances = np.zeros(n + 1)
    # queue[q]: the scaled chance of the event from a queue of q, with m steps left.
    cdef double[:, ::1] buffers = np.zeros((2, room))
    cdef double* queue = &buffers[0, 0]
    cdef double* earlier = &buffers[1, 0]
    # Poisson weights, and their parts with and without an arrival late in the step.
    cdef double[::1] weight = np.zeros(width + BBCM_PADDING)
    cdef double[::1] late = np.zeros(width), early = np.zeros(width)
    cdef Py_ssize_t a, q, m = 0, stop
    cdef double top, descent
    cdef FloatState state

    weight[0] = WEIGHT_SCALE
    for a in range(1, width):
        weight[a] = weight[a - 1] / a
        late[a] = -expm1(a * log(rest)) * weight[a]
        early[a] = exp(a * log(rest)) * weight[a]
    cdef double unit = exp(-1) / WEIGHT_SCALE
    queue[0] = 0 if exceeding else 2.0**SCALE_BITS

    while m < n:
        PyErr_CheckSignals()
        stop = min(n, m + STEPS_PER_SIGNAL_CHECK)
        with nogil:
            state = use_standard_floats()
            flush_subnormals()
            while m < stop:
                top, queue[level] = queue[level], 0
                descent = descents[m] if exceeding else 0
                _fill_overshoots(queue + level, descent, level, m, width)
                kernels.correlate(queue, &weight[0], width, unit, earlier + 1, min(level, m + 1))
                for a in range(1, min(width, level + 1)):
                    q = level + 1 - a
                    earlier[q] += (late[a] * top + early[a] * descent) * unit
                earlier[0] = 0
                queue, earlier = earlier, queue
                m += 1
                chances[m] = queue[1]
            restore_floats(state)
    return np.asarray(chances)


cdef inline void _fill_overshoots(double* above, double descent, Py_ssize_t level, Py_ssize_t m,
                                  Py_ssize_t width) noexcept nogil:
    """above[j] = the chance that a queue of level + j empties after m steps (Borel-Tanner)."""
    cdef Py_ssize_t j
    cdef double q
    for j in range(1, width):
        q = level + j - 1
        descent = descent * ((q + 1) * (m - q) / (q * m)) if q < m else 0
        above[j] = descent


def renewal(const double[::1] within, double unit, const double[::1] source, double first):
    """Return u_n, ..., u_0: u_0 = first, j u_j = source[j] + unit sum_{k<=j} within[k] u_{j-k}."""
    cdef Py_ssize_t n = within.shape[0] - 1, j = 0, stop, length
    values = np.zeros(n + 1 + BBCM_PADDING)
    cdef double[::1] backward = values  # u_j is at n - j, so both arrays run forward
    cdef double total
    cdef FloatState state
    backward[n] = first
    while j < n:
        PyErr_CheckSignals()
        stop = min(n, j + STEPS_PER_SIGNAL_CHECK)
        with nogil:
            state = use_standard_floats()
            flush_subnormals()
            while j < stop:
                j += 1
                # Whole vectors are faster than a remainder, and zeros follow u_0.
                length = min(n, (j + BBCM_PADDING - 1) // BBCM_PADDING * BBCM_PADDING)
                total = kernels.dot(&within[1], &backward[n - j + 1], length)
                backward[n - j] = (source[j] + unit * total) / j
            restore_floats(state)
    return values[:n + 1]
