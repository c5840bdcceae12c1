"""The kernels of the law, as NumPy ufuncs."""

cimport numpy as cnp
from cpython.ref cimport PyObject
from libc.string cimport memcpy

from bbcm._dispatch cimport (
    FloatState, Function, Kernels, chosen_kernels, restore_floats, use_standard_floats
)

from contextvars import ContextVar

from bbcm._arguments import real_or_nan
from bbcm._law._docstrings import docstring

cnp.import_array()
cnp.import_ufunc()

# How many threads a call may use. Each thread, and each asyncio task, has its own value.
WORKERS = ContextVar("bbcm.workers", default=1)


cdef extern from "threads.h" nogil:
    ctypedef struct Parts "bbcm_parts":
        void (*run)(const void* job, int part) noexcept nogil
        const void* job
        int first, end

    void run_parts "bbcm_run_parts"(Parts)


cdef enum:
    BUFFER = 256
    UFUNCS = 8
    LOOPS = 5
    # With fewer elements, starting a thread would cost much of what it saves.
    LEAST_FOR_A_THREAD = 65536


cdef union Buffer:
    double[BUFFER] doubles
    float[BUFFER] singles


cdef inline void _loop(char** args, cnp.npy_intp size, const cnp.npy_intp* strides,
                       const Function* function, cnp.npy_intp itemsize) noexcept nogil:
    """It drops the flags that discarded lanes and true underflows raise: NumPy would warn."""
    cdef FloatState state = use_standard_floats()
    cdef Buffer buffer
    cdef char* packed = <char*>&buffer
    cdef cnp.npy_intp start = 0, count, i
    if strides[0] == strides[1] == itemsize:
        _evaluate(function, args[0], args[1], size, itemsize)
        start = size
    while start < size:
        count = min(size - start, <cnp.npy_intp>BUFFER)
        for i in range(count):
            _copy(packed + i * itemsize, args[0] + (start + i) * strides[0], itemsize)
        _evaluate(function, packed, packed, count, itemsize)
        for i in range(count):
            _copy(args[1] + (start + i) * strides[1], packed + i * itemsize, itemsize)
        start += count
    restore_floats(state)


cdef inline void _copy(char* target, const char* source, cnp.npy_intp itemsize) noexcept nogil:
    """Each branch has a constant size, so that it is one move and no call."""
    if itemsize == sizeof(double):
        memcpy(target, source, sizeof(double))
    else:
        memcpy(target, source, sizeof(float))


cdef inline void _evaluate(const Function* function, char* x, char* out, size_t count,
                           cnp.npy_intp itemsize) noexcept nogil:
    if itemsize == sizeof(double):
        function.doubles(<double*>x, <double*>out, count)
    else:
        function.singles(<float*>x, <float*>out, count)


# The arguments of one call of _loop, to share among threads. Strides may be zero or negative.
cdef struct Job:
    char** args
    cnp.npy_intp size
    const cnp.npy_intp* strides
    const Function* function
    cnp.npy_intp itemsize
    int threads


cdef void _shared_loop(char** args, cnp.npy_intp size, const cnp.npy_intp* strides,
                       const Function* function, cnp.npy_intp itemsize) noexcept nogil:
    cdef Job job = Job(args, size, strides, function, itemsize, 1)
    if _may_run_in_any_order(job):
        job.threads = <int>min(size // LEAST_FOR_A_THREAD, _workers())
    run_parts(Parts(_run_part, &job, 0, job.threads))


cdef cnp.npy_intp _workers() noexcept with gil:
    return WORKERS.get()


cdef bint _may_run_in_any_order(Job job) noexcept nogil:
    """NumPy makes no copy where the output overlaps input that a forward loop has already read."""
    cdef char* x = job.args[0]
    cdef char* out = job.args[1]
    cdef char* x_last = x + (job.size - 1) * job.strides[0]
    cdef char* out_last = out + (job.size - 1) * job.strides[1]
    if -job.itemsize < job.strides[1] < job.itemsize:
        return False
    return (
        (x == out and x_last == out_last)
        or max(x, x_last) + job.itemsize <= min(out, out_last)
        or max(out, out_last) + job.itemsize <= min(x, x_last)
    )


cdef void _run_part(const void* whole, int part) noexcept nogil:
    cdef const Job* job = <const Job*>whole
    cdef cnp.npy_intp share = job.size // job.threads, start = part * share
    cdef char* args[2]
    args[0] = job.args[0] + start * job.strides[0]
    args[1] = job.args[1] + start * job.strides[1]
    if part == job.threads - 1:
        share = job.size - start
    _loop(args, share, job.strides, job.function, job.itemsize)


cdef void _double_loop(
    char** args, const cnp.npy_intp* size, const cnp.npy_intp* strides, void* function
) noexcept nogil:
    if size[0] < 2 * LEAST_FOR_A_THREAD:
        _loop(args, size[0], strides, <Function*>function, sizeof(double))
    else:
        _shared_loop(args, size[0], strides, <Function*>function, sizeof(double))


cdef void _single_loop(
    char** args, const cnp.npy_intp* size, const cnp.npy_intp* strides, void* function
) noexcept nogil:
    if size[0] < 2 * LEAST_FOR_A_THREAD:
        _loop(args, size[0], strides, <Function*>function, sizeof(float))
    else:
        _shared_loop(args, size[0], strides, <Function*>function, sizeof(float))


ctypedef fused Narrow:
    cnp.int16_t
    cnp.uint16_t


cdef void _integer_loop(
    Narrow** args, const cnp.npy_intp* size, const cnp.npy_intp* strides, void* function
) noexcept nogil:
    """Without it NumPy would compute narrow integers in float32, where most tails are 0."""
    cdef cnp.npy_intp i
    for i in range(size[0]):
        (<double*>(<char*>args[1] + i * strides[1]))[0] = (
            <Narrow*>(<char*>args[0] + i * strides[0]))[0]
    _in_place(<char*>args[1], size, strides[1], function)


cdef void _object_loop(
    char** args, const cnp.npy_intp* size, const cnp.npy_intp* strides, void* function
) except * with gil:
    """NumPy looks for an exception after a loop over objects."""
    cdef cnp.npy_intp i
    cdef PyObject* item
    # polars passes one None in place of a whole column that it cannot show as an array.
    if size[0] and strides[0] == 0 and (<PyObject**>args[0])[0] == <PyObject*>None:
        raise TypeError(
            "the argument must hold real numbers, but is None. If it was a polars column of "
            "decimals, strings or booleans, convert it with .cast(polars.Float64)"
        )
    for i in range(size[0]):
        item = (<PyObject**>(args[0] + i * strides[0]))[0]
        (<double*>(args[1] + i * strides[1]))[0] = real_or_nan(
            None if item == NULL else <object>item, "the argument")
    _in_place(args[1], size, strides[1], function)


cdef void _in_place(char* out, const cnp.npy_intp* size, cnp.npy_intp stride,
                    void* function) noexcept nogil:
    cdef char* args[2]
    cdef cnp.npy_intp[2] strides = [stride, stride]
    cdef cnp.npy_intp count = size[0] if stride else min(size[0], 1)
    args[0] = args[1] = out
    _double_loop(args, &count, strides, function)


# NumPy takes the first loop that an argument can safely be cast to. It keeps pointers to these
# arrays and to the strings.
cdef cnp.PyUFuncGenericFunction[LOOPS] _loops
cdef char[10] _types = [
    cnp.NPY_INT16, cnp.NPY_DOUBLE, cnp.NPY_UINT16, cnp.NPY_DOUBLE, cnp.NPY_FLOAT, cnp.NPY_FLOAT,
    cnp.NPY_DOUBLE, cnp.NPY_DOUBLE, cnp.NPY_OBJECT, cnp.NPY_DOUBLE,
]
cdef void* _functions[UFUNCS][LOOPS]
cdef int _made = 0
cdef list _docs = []
_loops[0] = <cnp.PyUFuncGenericFunction>_integer_loop[cnp.int16_t]
_loops[1] = <cnp.PyUFuncGenericFunction>_integer_loop[cnp.uint16_t]
_loops[2] = <cnp.PyUFuncGenericFunction>_single_loop
_loops[3] = <cnp.PyUFuncGenericFunction>_double_loop
_loops[4] = <cnp.PyUFuncGenericFunction>_object_loop


cdef object _ufunc(char* name, const Function* function):
    global _made
    cdef bytes doc = docstring(name.decode()).encode()
    _docs.append(doc)
    cdef void** data = _functions[_made]
    _made += 1
    for loop in range(LOOPS):
        data[loop] = <void*>function
    ufunc = cnp.PyUFunc_FromFuncAndData(
        _loops, data, _types, LOOPS, 1, 1, cnp.PyUFunc_None, name, doc, 0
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
