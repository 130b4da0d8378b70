# Which vector instructions the kernels use. All paths give the same bits; see each_path.h.

cdef enum:
    PORTABLE = 0
    AVX2 = 1
    AVX512 = 2
    MAX_LANES = 16  # arrays that vector code reads or writes are padded to a multiple of this

cdef int vector_path() noexcept nogil
