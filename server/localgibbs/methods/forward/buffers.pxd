# Memory that grows on demand, and is kept from one region to the next. Its owner frees `data`.

from libc.stdlib cimport realloc

cdef enum:
    SPARE_BYTES = 64  # so that the widest vector may be read at the last entry

ctypedef struct Buffer:
    void* data
    size_t size


cdef inline void* reserve(Buffer* buffer, size_t size) except NULL nogil:
    cdef void* grown
    if size + SPARE_BYTES > buffer.size:
        size = max(size + SPARE_BYTES, buffer.size + buffer.size // 2)
        grown = realloc(buffer.data, size)
        if grown == NULL:
            with gil:
                raise MemoryError
        buffer[0] = Buffer(grown, size)
    return buffer.data
