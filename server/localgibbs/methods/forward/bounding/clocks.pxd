# The exponential clocks of `race` and `checkerboard`, as docs/formats/forward.md defines them.

from libc.math cimport frexp
from libc.stdint cimport uint32_t

from localgibbs.kernel.draws cimport Stream, open_stream, word
from localgibbs.methods.forward.bounding.rule cimport Site

cdef enum:
    MAX_RUNNERS = 64  # if more states may win a race, all count as possible

cdef extern from *:
    const double LN2_HIGH "0x1.62e42feep-1"
    const double LN2_LOW "0x1.a39ef35793c76p-33"
    const double FRACTION_UNIT "0x1p-48"


cdef inline double portable_log(double x) noexcept nogil:
    """`log_nonnegative` of the models, for x > 0. The C library's last bit varies by machine."""
    cdef int term, doublings = 0
    cdef double mantissa = frexp(x, &doublings), series = 0
    cdef bint small = mantissa < 0.75
    cdef double excess = mantissa * (1 + small) - 1
    cdef double ratio = excess / (2 + excess), square = ratio * ratio
    doublings -= small
    for term in range(14, 0, -1):
        series = (series + 2.0 / (2 * term + 1)) * square
    return doublings * LN2_HIGH + (excess - (ratio * (excess - series) - doublings * LN2_LOW))


cdef inline uint32_t leading_bits(Stream* stream, uint32_t state) noexcept nogil:
    return word(stream, state >> 1, 0) >> 16 * (state & 1) & 0xFFFF


cdef inline double clock_of(Stream* stream, uint32_t state, uint32_t leading) noexcept nogil:
    return -portable_log((leading * 4294967296.0 + word(stream, state, 1) + 0.5) * FRACTION_UNIT)


cdef inline void read_clocks(const Site* site, uint32_t q, double* clocks) noexcept nogil:
    cdef Stream leading, rest
    cdef uint32_t state
    open_stream(&leading, site.key, site.vertex, site.round)
    rest = leading
    for state in range(q):
        clocks[state] = clock_of(&rest, state, leading_bits(&leading, state))
