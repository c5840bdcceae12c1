# The arrays that blocks of draws reuse; random signs for the wild bootstraps; and random orders.

# The arrays that the loop of draws keeps for this thread, by the shape of a row.
workspace = ContextVar("workspace", default=None)


def work_array(tuple shape):
    """Like numpy.empty; but the loop of draws hands out again an array that is no longer in use.

    malloc returns large arrays to the system, so each block would fault its pages in afresh.
    """
    if (kept := workspace.get()) is None:
        return np.empty(shape)
    cdef list alike = kept.setdefault(shape[1:], [])
    for array in alike:
        # The list and this loop refer to it, and so would any user or view of it.
        if Py_REFCNT(array) == 2 and len(array) >= shape[0]:
            return array[:shape[0]]
    array = np.empty(shape)
    alike.append(array)
    return array


def with_random_signs(rng, Py_ssize_t count, const double[::1] values,
                      const Py_ssize_t[::1] clusters=None, Py_ssize_t cluster_count=0):
    """Return `count` draws of the values, each with a random sign: its own, or its cluster's."""
    drawn = work_array((count, values.shape[0]))
    cdef double[:, ::1] out = drawn
    cdef double[::1] signs = work_array((values.shape[0] if clusters is None else cluster_count,))
    cdef bitgen_t* state = state_of(rng.bit_generator)
    cdef Py_ssize_t draw, i
    with rng.bit_generator.lock, nogil:
        for draw in range(count):
            _fill(state, &signs[0], signs.shape[0])
            if clusters is None:
                for i in range(values.shape[0]):
                    out[draw, i] = values[i] * signs[i]
            else:
                for i in range(values.shape[0]):
                    out[draw, i] = values[i] * signs[clusters[i]]
    return drawn


cdef inline void _fill(bitgen_t* state, double* signs, Py_ssize_t count) noexcept nogil:
    cdef double[2] both = [1, -1]
    cdef uint64_t bits
    cdef Py_ssize_t start, i
    for start in range(0, count, 64):
        bits = state.next_uint64(state.state)
        for i in range(start, min(start + 64, count)):
            signs[i] = both[bits & 1]
            bits >>= 1


def in_random_orders(rng, Py_ssize_t count, const double[::1] values):
    """Return `count` shuffles of under 2^32 values: those that Generator.permuted would give.

    The Fisher-Yates shuffle draws a place up to i, by rejection from masked random bits. Here a
    rejection swaps a value with itself, which is far cheaper than a mispredicted branch.
    """
    drawn = work_array((count, values.shape[0]))
    cdef double[:, ::1] shuffles = drawn
    cdef bitgen_t* state = state_of(rng.bit_generator)
    cdef uint32_t last = values.shape[0] - 1, all_bits = (1 << int(last).bit_length()) - 1
    cdef uint32_t mask, i, place, other
    cdef Py_ssize_t draw
    cdef double* out
    with rng.bit_generator.lock, nogil:
        for draw in range(count):
            out, i, mask = &shuffles[draw, 0], last, all_bits
            memcpy(out, &values[0], values.shape[0] * sizeof(double))
            while mask:
                while i > mask >> 1:
                    place = state.next_uint32(state.state) & mask
                    other = min(place, i)
                    out[i], out[other] = out[other], out[i]
                    i -= place <= i
                mask >>= 1
    return drawn
