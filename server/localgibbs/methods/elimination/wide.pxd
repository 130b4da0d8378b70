# Doubles with an unbounded exponent, so that no weight is ever too small or too large.

from libc.math cimport frexp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

ctypedef struct Wide:  # value * 2**exponent
    double value
    int64_t exponent


cdef inline double power_of_two(int64_t exponent) noexcept nogil:
    """For exponents from -1022 to 1023."""
    cdef uint64_t bits = <uint64_t>(exponent + 1023) << 52
    cdef double power
    memcpy(&power, &bits, 8)
    return power


cdef inline Wide wide(double value, int64_t exponent) noexcept nogil:
    """The same number, with a value that is 0 or in [1/2, 1). The value must be finite."""
    cdef uint64_t bits
    cdef int shift = 0
    memcpy(&bits, &value, 8)
    if bits >> 52:
        exponent += <int64_t>(bits >> 52) - 1022
        bits = bits & ((1ULL << 52) - 1) | 1022ULL << 52
        memcpy(&value, &bits, 8)
    elif bits:
        value = frexp(value, &shift)
    return Wide(value, exponent + shift)


cdef inline Wide times(Wide a, Wide b) noexcept nogil:
    return wide(a.value * b.value, a.exponent + b.exponent)


cdef inline Wide plus(Wide a, Wide b) noexcept nogil:
    """Both values are 0 or from 1/2 to 2**64, so a term 2**1000 smaller is lost in rounding."""
    if a.value == 0 or (b.value != 0 and b.exponent > a.exponent):
        a, b = b, a
    if b.value != 0:
        a.value += b.value * power_of_two(max(b.exponent - a.exponent, -1000))
    return a
