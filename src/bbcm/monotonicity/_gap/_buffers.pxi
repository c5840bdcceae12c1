# Lets a thread reuse the memory of its temporary arrays.
#
# malloc returns a large block to the system when it is freed. Each block of draws would then fault
# its pages in again, and threads would queue for the kernel's lock. NumPy lets a thread choose
# where its arrays come from (NEP 49), so neither malloc nor any other thread is affected.

cnp.import_array()


cdef extern from "pythread.h":
    unsigned long this_thread "PyThread_get_thread_ident"() nogil


cdef extern from "Python.h":
    int track "PyTraceMalloc_Track"(unsigned int domain, uintptr_t block, size_t size) nogil
    int untrack "PyTraceMalloc_Untrack"(unsigned int domain, uintptr_t block) nogil


cdef extern from "numpy/arrayobject.h":
    ctypedef struct Allocator "PyDataMemAllocator":
        void* ctx
        void* (*malloc)(void*, size_t) noexcept nogil
        void* (*calloc)(void*, size_t, size_t) noexcept nogil
        void* (*realloc)(void*, void*, size_t) noexcept nogil
        void (*free)(void*, void*, size_t) noexcept nogil

    ctypedef struct Handler "PyDataMem_Handler":
        char[127] name
        unsigned char version
        Allocator allocator

    object get_handler "PyDataMem_GetHandler"()
    object set_handler "PyDataMem_SetHandler"(object)


cdef enum:
    MOST_SPARE = 32
    DOMAIN = 0xbbc  # in which tracemalloc sees the spare blocks, which NumPy takes to be freed
    LEAST_BYTES = 1 << 14  # malloc reuses smaller blocks by itself


cdef struct Pool:
    Handler handler  # first, since NumPy takes the pool's address for the handler's
    Allocator source  # where all the memory comes from, and
    PyObject* capsule  # what keeps that alive
    unsigned long owner  # the one thread that touches the spare blocks; or 0
    int count
    void* blocks[MOST_SPARE]
    size_t[MOST_SPARE] sizes


cdef class Buffers:
    """Within this context, a freed array's memory serves the thread's next array of that size.

    One thread at a time may enter it, and finds the blocks that the last one left.
    """

    cdef Pool* pool
    cdef object handler, outside

    def __cinit__(self):
        source = get_handler()
        cdef Handler* handler = <Handler*>PyCapsule_GetPointer(source, "mem_handler")
        cdef Pool* pool = <Pool*>calloc(1, sizeof(Pool))
        if pool == NULL:
            raise MemoryError
        strcpy(pool.handler.name, "bbcm")
        pool.handler.version = 1
        pool.handler.allocator = Allocator(pool, _allocate, _allocate_zeros, _resize, _release)
        Py_INCREF(source)
        pool.capsule, pool.source = <PyObject*>source, handler.allocator
        # Each array holds this capsule, so the pool outlives any that leave the context.
        self.pool, self.handler = pool, PyCapsule_New(pool, "mem_handler", _destroy)

    def __enter__(self):
        self.pool.owner, self.outside = this_thread(), set_handler(self.handler)

    def __exit__(self, kind, error, traceback):
        self.pool.owner = 0
        set_handler(self.outside)


cdef void _destroy(object capsule) noexcept:
    cdef Pool* pool = <Pool*>PyCapsule_GetPointer(capsule, "mem_handler")
    cdef int i
    for i in range(pool.count):
        untrack(DOMAIN, <uintptr_t>pool.blocks[i])
        pool.source.free(pool.source.ctx, pool.blocks[i], pool.sizes[i])
    Py_DECREF(<object>pool.capsule)
    free(pool)


cdef void* _spare(Pool* pool, size_t size) noexcept nogil:
    """Take a block of that size, or return NULL. The last that was freed is likeliest in cache."""
    cdef void* block
    cdef int i
    if size < LEAST_BYTES or pool.owner != this_thread():
        return NULL
    for i in range(pool.count - 1, -1, -1):
        if pool.sizes[i] == size:
            block, pool.count = pool.blocks[i], pool.count - 1
            pool.blocks[i], pool.sizes[i] = pool.blocks[pool.count], pool.sizes[pool.count]
            untrack(DOMAIN, <uintptr_t>block)
            return block
    return NULL


cdef void* _allocate(void* context, size_t size) noexcept nogil:
    cdef Pool* pool = <Pool*>context
    cdef void* block = _spare(pool, size)
    return block if block else pool.source.malloc(pool.source.ctx, size)


cdef void* _allocate_zeros(void* context, size_t count, size_t size) noexcept nogil:
    cdef Pool* pool = <Pool*>context
    cdef void* block = _spare(pool, count * size)
    if block:
        return memset(block, 0, count * size)
    return pool.source.calloc(pool.source.ctx, count, size)


cdef void* _resize(void* context, void* block, size_t size) noexcept nogil:
    cdef Pool* pool = <Pool*>context
    return pool.source.realloc(pool.source.ctx, block, size)


cdef void _release(void* context, void* block, size_t size) noexcept nogil:
    cdef Pool* pool = <Pool*>context
    if block and size >= LEAST_BYTES and pool.owner == this_thread():  # NULL if allocation failed
        if pool.count < MOST_SPARE:
            pool.blocks[pool.count], pool.sizes[pool.count] = block, size
            pool.count += 1
            track(DOMAIN, <uintptr_t>block, size)
            return
    pool.source.free(pool.source.ctx, block, size)
