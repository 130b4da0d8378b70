# What compiled modules do with the memory that they allocate.

cdef extern from * nogil:
    """
    #include <sys/mman.h>
    /* Faults on small pages would cost more than filling a large block does. */
    static inline void lg_prefer_huge_pages(void *start, size_t bytes) {
    #ifdef MADV_HUGEPAGE
        size_t lead = (uintptr_t)start % 4096;
        if (bytes >= (1 << 22)) madvise((char *)start - lead, bytes + lead, MADV_HUGEPAGE);
    #endif
    }
    """
    void prefer_huge_pages "lg_prefer_huge_pages"(void* start, size_t bytes) noexcept


cdef inline void* checked(void* memory) except NULL nogil:
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory
