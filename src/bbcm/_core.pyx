"""The inner loops of Balabdaoui and Filali (2010): Bessel sums, and stick-breaking."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, cbrt, fmax, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t, uintptr_t
from libc.string cimport memcpy
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_exponential, random_standard_gamma

from bbcm._bit_generator cimport state_of
from bbcm._dispatch cimport BBCM_PADDING, Kernels, chosen_kernels

import numpy as np


cdef const Kernels* kernels = chosen_kernels()


def bessel_sums(unit, list bits, list counts, term_at):
    """Return 4 sum_{n <= counts[k-1]} (z K1(z) - K0(z)) at z = unit n sqrt(k), for each k.

    Sum k is an arb with a radius near 2^-bits[k-1]. `term_at(z, b)` gives one term, to 2^-b.
    """
    from flint import arb, ctx

    cdef int64_t k, n
    cdef int term_bits
    cdef list sums = [None] * len(bits)
    # z depends on n^2 k alone, so a third of the terms recur. The most exacting k goes first.
    cdef dict terms = {}
    for k in sorted(range(1, len(bits) + 1), key=lambda j: -bits[j - 1]):
        term_bits = bits[k - 1] + int(counts[k - 1]).bit_length() + 4
        with ctx.workprec(term_bits + 16):
            step, total = unit * arb(k).sqrt(), arb(0)
            for n in range(1, counts[k - 1] + 1):
                PyErr_CheckSignals()
                key = n * n * k
                term = terms.get(key)
                if term is None:
                    term = terms[key] = term_at(step * n, term_bits)
                total += term
            sums[k - 1] = 4 * total
    return sums


def bessel_series(centre, Py_ssize_t length, int bits):
    """Return the first `length` Taylor coefficients of z K1(z) - K0(z) at an exact centre c > 0.

    They start from Arb's K0(c) and K1(c), to about `bits` relative bits.
    """
    from flint import ctx

    cdef Py_ssize_t j
    cdef list coefficients = []
    k0, k1 = _bessel_pair(centre, bits)
    # K0 = sum_j a_j (z - c)^j solves (z K0')' = z K0, and the function wanted is -(z K0)'.
    with ctx.workprec(bits):
        before, current, following = 0, k0, -k1
        for j in range(length):
            coefficients.append((centre * following + current) * -(j + 1))
            before, current, following = current, following, (
                (centre * current + before - following * ((j + 1) * (j + 1)))
                / (centre * ((j + 1) * (j + 2)))
            )
    return coefficients


cdef tuple _bessel_pair(z, int bits):
    """K0(z) and K1(z)."""
    from flint import ctx

    cdef double size = float(z)
    if size > fmax(17, bits / 2.0 + 2):  # Arb's asymptotic series
        with ctx.workprec(bits):
            return z.bessel_k(0), z.bessel_k(1)
    # Arb sums a series that cancels 2.9 z bits. Its K1 then costs three times I0 and I1 together,
    # and far more when it falls back on quadrature. The Wronskian I0 K1 + I1 K0 = 1/z gives K1
    # with the loss of one bit.
    with ctx.workprec(<int>(bits + 2.9 * size + 24)):
        k0 = z.bessel_k(0)
    with ctx.workprec(bits + 8):
        return k0, (1 / z - z.bessel_i(1) * k0) / z.bessel_i(0)


cdef enum:
    POOL = 256
    SUBTOTAL = 2048
    MAX_POINTS = 8

# Products carry this factor, so that their squares do not underflow far into the left tail.
PRODUCT_SCALE = 2.0**480
POINTS_AT_ONCE = MAX_POINTS


def excursion_factors(const double[::1] v):
    """Return F3(v^-1/2) as the loop below evaluates it, so that it can be checked alone."""
    cdef double[::1] factors = np.empty(v.shape[0])
    kernels.excursion_factors(&v[0], 1, &factors[0], v.shape[0])
    return np.asarray(factors)


def stick_products(bit_generator, const double[::1] x, const double[::1] pivots, int64_t samples,
                   int64_t factors, double shortest_rest):
    """Draw `samples` values of p = PRODUCT_SCALE prod_j F3(x / sqrt(L_j)) for each x.

    All x share the sticks. A replicate ends once its unbroken rest is at most `shortest_rest`,
    or after `factors` sticks unless that is 0. Returns two rows: the sums of p - pivot, and of
    its square.
    """
    if not 0 < x.shape[0] == pivots.shape[0] <= MAX_POINTS:
        raise ValueError(f"x and pivots must have one length, at most {MAX_POINTS}")
    cdef Py_ssize_t room = POOL + BBCM_PADDING, alive = 0, fresh, point
    cdef double[:, :, ::1] sums = np.zeros((samples // SUBTOTAL + 1, x.shape[0], 2))
    cdef double[::1] scratch = np.zeros((3 + x.shape[0]) * room + 8)
    cdef double* rest = <double*>((<uintptr_t>&scratch[0] + 63) // 64 * 64)  # on a cache line
    cdef double* length = rest + room
    cdef double* factor = length + room
    cdef double* products = factor + room
    cdef int32_t[POOL] draws
    cdef double scale = PRODUCT_SCALE, shortest
    cdef bitgen_t* state = state_of(bit_generator)
    cdef int64_t started = 0, rounds = 0
    with bit_generator.lock, nogil:
        # Each round breaks one stick off every replicate in a pool that fits the L1 cache. New
        # ones take the places of finished ones, unless all must end on the same round.
        while alive or started < samples:
            if alive == 0 or factors == 0:
                fresh = min(samples - started, POOL - alive)
                _fill(rest + alive, 1, fresh)
                for point in range(x.shape[0]):
                    _fill(products + point * room + alive, scale, fresh)
                started, alive, rounds = started + fresh, alive + fresh, 0
            rounds += 1
            shortest = INFINITY if rounds == factors else shortest_rest
            _draw(state, draws, alive)
            kernels.break_sticks(draws, rest, length, alive)
            for point in range(x.shape[0]):
                kernels.excursion_factors(length, 1 / (x[point] * x[point]), factor, alive)
                kernels.multiply_factors(products + point * room, factor, rest, alive, shortest,
                                         pivots[point], &sums[started // SUBTOTAL, point, 0])
            alive = kernels.drop_finished(rest, alive, shortest)
    # NumPy adds pairwise along a contiguous axis.
    return np.ascontiguousarray(np.transpose(sums)).sum(axis=-1)


cdef inline void _fill(double* values, double value, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        values[i] = value


cdef inline void _draw(bitgen_t* state, int32_t* draws, Py_ssize_t count) noexcept nogil:
    """Two draws a call, since the call costs more than the generator. The room must be even."""
    cdef uint64_t pair
    cdef Py_ssize_t i
    for i in range(0, count, 2):
        pair = state.next_uint64(state.state)
        memcpy(&draws[i], &pair, sizeof(pair))


def stick_maxima(bit_generator, Py_ssize_t size, int64_t sticks, Py_ssize_t points):
    """Draw `size` values of max_{j <= sticks} sqrt(L_j) V_j, with V_j Kuiper's statistic."""
    cdef double[::1] maxima = np.empty(size)
    # Balances N / block gamma variates against about block^2 points drawn singly.
    cdef Py_ssize_t block = max(1, <Py_ssize_t>(0.55 * cbrt(points)))
    cdef double[::1] scratch = np.empty(points // block + block + 3)
    cdef bitgen_t* state = state_of(bit_generator)
    # P(V > ceiling) <= 2^-60 (docs/mathematics.md, "Kuiper's statistic").
    cdef double ceiling = sqrt((60 * log(2) + log(points)) / 2) + 1 / sqrt(points)
    cdef double rest, uniform, root, largest
    cdef Py_ssize_t i
    cdef int64_t broken
    with bit_generator.lock, nogil:
        for i in range(size):
            rest, largest, broken = 1, 0, 0
            while broken < sticks and sqrt(rest) * ceiling > largest:
                uniform = state.next_double(state.state)
                root = sqrt(rest * uniform)
                rest *= 1 - uniform
                broken += 1
                if root * ceiling > largest:
                    largest = fmax(largest, root * _kuiper(state, points, block, &scratch[0]))
            maxima[i] = largest
    return np.asarray(maxima)


cdef double _kuiper(bitgen_t* state, Py_ssize_t points, Py_ssize_t block,
                    double* scratch) noexcept nogil:
    """sqrt(N) (D+ + D-) of N uniforms, without sorting and without drawing most of them.

    The N spacings around the circle are exponentials over their sum, and the statistic is
    (1 + range(Y)) / sqrt(N) with Y_i = N U_(i) - i. Every block-th Y comes from gamma variates.
    Inside a block, Y_start - size < Y_i < Y_end + size, so few blocks can hold an extreme.
    """
    cdef Py_ssize_t blocks = (points + block - 1) // block, j, i, size
    cdef double* ends = scratch
    cdef double* inner = scratch + blocks + 1
    cdef double low = 0, high = 0, scale, y
    ends[0] = inner[0] = 0
    for j in range(blocks):
        ends[j + 1] = ends[j] + random_standard_gamma(state, min(block, points - j * block))
    scale = points / ends[blocks]
    for j in range(1, blocks):
        y = ends[j] = scale * ends[j] - j * block
        low, high = min(low, y), max(high, y)
    ends[blocks] = 0

    for j in range(blocks):
        size = min(block, points - j * block)
        if ends[j] - (size - 1) >= low and ends[j + 1] + (size - 1) <= high:
            continue
        for i in range(size):
            inner[i + 1] = inner[i] + random_standard_exponential(state)
        scale = (ends[j + 1] - ends[j] + size) / inner[size]
        for i in range(1, size):
            y = ends[j] + scale * inner[i] - i
            low, high = min(low, y), max(high, y)
    return (1 + high - low) / sqrt(points)
