# Which vector instructions the kernels use. All paths give the same bits; see each_path.h.

from libc.stdint cimport uint64_t

cdef extern from * nogil:
    # GCC drops the call of a function that does nothing but prefetch.
    void prefetch "__builtin_prefetch"(const void* address)
    int lowest_bit "__builtin_ctzll"(uint64_t bits)

cdef enum:
    PORTABLE = 0
    AVX2 = 1
    AVX512 = 2
    MAX_LANES = 16  # arrays that vector code reads or writes are padded to a multiple of this

cdef int vector_path() noexcept nogil
