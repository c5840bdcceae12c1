"""The kernels of the law, as NumPy ufuncs."""

cimport numpy as cnp
from libc.string cimport memcpy

from bbcm._dispatch cimport (
    FloatState, Function, Kernels, chosen_kernels, restore_floats, save_floats
)

from bbcm._law._docstrings import docstring

cnp.import_array()
cnp.import_ufunc()

cdef enum:
    BUFFER = 256
    UFUNCS = 8


cdef union Buffer:
    double[BUFFER] doubles
    float[BUFFER] singles


cdef inline void _loop(char** args, cnp.npy_intp size, const cnp.npy_intp* strides,
                       const Function* function, cnp.npy_intp itemsize) noexcept nogil:
    """It drops the flags that discarded lanes and true underflows raise: NumPy would warn."""
    cdef FloatState state = save_floats()
    cdef Buffer buffer
    cdef char* packed = <char*>&buffer
    cdef cnp.npy_intp start = 0, count, i
    if strides[0] == strides[1] == itemsize:
        _evaluate(function, args[0], args[1], size, itemsize)
        start = size
    while start < size:
        count = min(size - start, <cnp.npy_intp>BUFFER)
        for i in range(count):
            memcpy(packed + i * itemsize, args[0] + (start + i) * strides[0], itemsize)
        _evaluate(function, packed, packed, count, itemsize)
        for i in range(count):
            memcpy(args[1] + (start + i) * strides[1], packed + i * itemsize, itemsize)
        start += count
    restore_floats(state)


cdef inline void _evaluate(const Function* function, char* x, char* out, size_t count,
                           cnp.npy_intp itemsize) noexcept nogil:
    if itemsize == sizeof(double):
        function.doubles(<double*>x, <double*>out, count)
    else:
        function.singles(<float*>x, <float*>out, count)


cdef void _double_loop(
    char** args, const cnp.npy_intp* size, const cnp.npy_intp* strides, void* function
) noexcept nogil:
    _loop(args, size[0], strides, <Function*>function, sizeof(double))


cdef void _single_loop(
    char** args, const cnp.npy_intp* size, const cnp.npy_intp* strides, void* function
) noexcept nogil:
    _loop(args, size[0], strides, <Function*>function, sizeof(float))


# NumPy keeps pointers to these arrays and to the strings.
cdef cnp.PyUFuncGenericFunction[2] _loops
cdef char[4] _types = [cnp.NPY_FLOAT, cnp.NPY_FLOAT, cnp.NPY_DOUBLE, cnp.NPY_DOUBLE]
cdef void* _functions[UFUNCS][2]
cdef int _made = 0
cdef list _docs = []
_loops[0] = <cnp.PyUFuncGenericFunction>_single_loop
_loops[1] = <cnp.PyUFuncGenericFunction>_double_loop


cdef object _ufunc(char* name, const Function* function):
    global _made
    cdef bytes doc = docstring(name.decode()).encode()
    _docs.append(doc)
    cdef void** data = _functions[_made]
    _made += 1
    data[0] = data[1] = <void*>function
    ufunc = cnp.PyUFunc_FromFuncAndData(
        _loops, data, _types, 2, 1, 1, cnp.PyUFunc_None, name, doc, 0
    )
    if hasattr(ufunc, "__dict__"):  # from NumPy 2.2; pickles then name the public module
        ufunc.__module__ = "bbcm"
        ufunc.__qualname__ = ufunc.__name__
    return ufunc


cdef const Kernels* _kernels = chosen_kernels()

cdf = _ufunc(b"cdf", &_kernels.cdf)
sf = _ufunc(b"sf", &_kernels.sf)
pdf = _ufunc(b"pdf", &_kernels.pdf)
logcdf = _ufunc(b"logcdf", &_kernels.logcdf)
logsf = _ufunc(b"logsf", &_kernels.logsf)
logpdf = _ufunc(b"logpdf", &_kernels.logpdf)
ppf = _ufunc(b"ppf", &_kernels.ppf)
isf = _ufunc(b"isf", &_kernels.isf)
