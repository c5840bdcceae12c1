from cpython.pycapsule cimport PyCapsule_GetPointer
from numpy.random cimport bitgen_t


cdef inline bitgen_t* state_of(bit_generator) except NULL:
    """The C state of a NumPy BitGenerator. Hold its lock while drawing."""
    return <bitgen_t*>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
