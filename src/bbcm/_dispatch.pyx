"""Holds the C kernels, chooses their target at import, and sets the floating-point mode."""

cimport cython

import functools
import os

from bbcm._startup import refuse_import


cdef extern from "dispatch.h" nogil:
    const Kernels* bbcm_supported_kernels(int rank)


cdef extern from "float_state.h" nogil:
    ctypedef struct WholeFloatState "bbcm_whole_float_state":
        pass

    WholeFloatState use_standard_floats_throughout "bbcm_use_standard_floats_throughout"()
    void restore_floats_throughout "bbcm_restore_floats_throughout"(WholeFloatState)


cdef extern from *:
    """
    #define BBCM_QUOTED(text) #text
    #define BBCM_TEXT(macro) BBCM_QUOTED(macro)
    """
    const char* build_numpy "BBCM_TEXT(BBCM_BUILD_NUMPY)"


BUILD_NUMPY = build_numpy.decode()


def supported():
    """Return the names of the kernels that this processor runs, fastest first."""
    names = []
    while bbcm_supported_kernels(len(names)) != NULL:
        names.append(bbcm_supported_kernels(len(names)).name.decode())
    return names


def _requested_rank():
    names = supported()
    name = os.environ.get("BBCM_KERNEL") or names[0]
    if name == "baseline" and name not in names:  # built without vector extensions
        name = "scalar"
    if name not in names:
        refuse_import(
            f"BBCM_KERNEL must be one of {', '.join(names)} on this processor, got {name!r}"
        )
    return names.index(name)


cdef const Kernels* _chosen = bbcm_supported_kernels(_requested_rank())


cdef const Kernels* chosen_kernels() noexcept nogil:
    return _chosen


def kernel():
    """Return the name of the compiled kernel in use.

    A kernel is the compiled code for one instruction set. The fastest one that the processor
    supports is chosen at import, unless the environment variable BBCM_KERNEL names another. Two
    kernels may differ in the last bit of a result.

    Returns
    -------
    {"avx2", "baseline", "scalar"}
        "avx2" computes four values at a time, with fused multiply-add. "baseline" computes two,
        with SSE2 or NEON. "scalar" is plain C, and is the only kernel that a compiler without
        vector extensions builds.

    Examples
    --------
    >>> kernel() in ("avx2", "baseline", "scalar")
    True
    """
    return _chosen.name.decode()


@cython.freelist(4)
cdef class standard_floats:
    """Run a block, or each call of a decorated function, in the standard floating-point mode.

    That mode rounds to nearest and keeps subnormal numbers. Afterwards the thread has its own
    mode back. Write ``with standard_floats():`` or ``@standard_floats()``. The decorator adds no
    Python frame, so a warning's `stacklevel` stays as it was. It does not suit a generator, whose
    body runs after the call.
    """

    cdef WholeFloatState _saved

    def __enter__(self):
        self._saved = use_standard_floats_throughout()

    def __exit__(self, kind, error, traceback):
        restore_floats_throughout(self._saved)

    def __call__(self, function):
        def in_standard_mode(*args, **kwargs):
            cdef WholeFloatState saved = use_standard_floats_throughout()
            try:
                return function(*args, **kwargs)
            finally:
                restore_floats_throughout(saved)

        return functools.update_wrapper(in_standard_mode, function)
