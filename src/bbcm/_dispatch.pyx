"""Holds the C kernels, and chooses their target once, at import."""

import os

from bbcm._startup import refuse_import


cdef extern from "dispatch.h" nogil:
    const Kernels* bbcm_supported_kernels(int rank)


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

    The fastest that the processor runs is chosen at import, unless the environment variable
    BBCM_KERNEL names another. Kernels may differ from each other in a result's last bit.

    Returns
    -------
    {"avx2", "baseline", "scalar"}
        Four lanes with fused multiply-add; two, with SSE2 or NEON; or plain C, which is all that
        a compiler without vector extensions builds.

    Examples
    --------
    >>> kernel() in ("avx2", "baseline", "scalar")
    True
    """
    return _chosen.name.decode()
