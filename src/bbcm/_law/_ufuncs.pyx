"""The kernels of the law, as NumPy ufuncs."""

cimport numpy as cnp
from libc.string cimport memcpy

from bbcm._dispatch cimport (
    FloatState, Function, Kernels, chosen_kernels, restore_floats, save_floats
)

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
_loops[0] = <cnp.PyUFuncGenericFunction>_single_loop
_loops[1] = <cnp.PyUFuncGenericFunction>_double_loop


cdef object _ufunc(char* name, const Function* function, char* doc):
    global _made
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

cdf = _ufunc(b"cdf", &_kernels.cdf, b"""P(M <= x), to the last bit or two.

>>> round(float(bbcm.cdf(1.0)), 14)
0.56096151257163
""")

sf = _ufunc(b"sf", &_kernels.sf, b"""P(M > x): the asymptotic p-value of a statistic x.

It keeps its relative accuracy in the tail, until it underflows near x = 19.3.

>>> f"{bbcm.sf(8.0):.14e}"
'1.02489559149515e-55'
""")

pdf = _ufunc(b"pdf", &_kernels.pdf, b"""The density of M at x.

>>> round(float(bbcm.pdf(1.0)), 14)
1.55939762131383
""")

logcdf = _ufunc(b"logcdf", &_kernels.logcdf, b"""log P(M <= x), finite down to x = 1.7e-154.

>>> f"{bbcm.logcdf(1e-100):.14e}"
'-4.93480220054468e+200'
""")

logsf = _ufunc(b"logsf", &_kernels.logsf, b"""log P(M > x), finite up to x = 9.4e153.

>>> round(float(bbcm.logsf(100.0)), 8)
-19998.61373064
""")

logpdf = _ufunc(b"logpdf", &_kernels.logpdf, b"""The logarithm of the density of M at x.

>>> round(float(bbcm.logpdf(1.0)), 13)
0.4442996065067
""")

ppf = _ufunc(b"ppf", &_kernels.ppf, b"""The quantile: the value that M is under with probability x.

It is nan for x outside [0, 1].

>>> round(float(bbcm.ppf(0.95)), 14)
1.46279064226758
""")

isf = _ufunc(b"isf", &_kernels.isf, b"""The critical value: M exceeds it with probability x.

It is nan for x outside [0, 1].

>>> round(float(bbcm.isf(1e-300)), 12)
18.603240318081
""")
