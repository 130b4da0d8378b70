# Bernoulli factories: new coins from a coin of unknown bias, in exact integer arithmetic.

from libc.stdint cimport uint32_t

from localgibbs.kernel.draws cimport MAX_BLOCKS, Stream, uniform

ctypedef struct Cursor:  # reads an update's draws one after another
    Stream stream
    uint32_t next

ctypedef struct Ratio:
    uint32_t top
    uint32_t bottom

ctypedef struct Coin:
    int (*flip)(void* context) except -1 nogil
    void* context

cdef int out_of_draws() except -1 nogil


cdef inline int next_uniform(Cursor* draws, uint32_t bound) except -1 nogil:
    if draws.next >= 4 * MAX_BLOCKS:
        out_of_draws()
    draws.next += 1
    return uniform(&draws.stream, draws.next - 1, bound)


# With heads at chance x, these give factor * x, x - known and known / x.
cdef int linear(Cursor* draws, Coin coin, Ratio factor, Ratio slack) except -1 nogil
cdef int subtract(Cursor* draws, Coin coin, Ratio known, Ratio slack) except -1 nogil
cdef int divide(Cursor* draws, Ratio known, Coin coin, Ratio slack) except -1 nogil
