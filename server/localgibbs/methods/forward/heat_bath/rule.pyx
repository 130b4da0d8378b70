"""The rare branches of a heat-bath update: ties, huge products and impossible models."""

from libc.math cimport fabs, frexp, ldexp
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from localgibbs.kernel.draws cimport FINAL_ROUND, Stream, digit, open_stream

from localgibbs.methods.forward.evaluator import NoStateError


cdef int bits_of_range(const double[:, ::1] rows) noexcept:
    """An upper bound on |log2| of any finite, positive quotient of two scaled weights."""
    cdef const double* values = &rows[0, 0]
    cdef double least[4]  # four at a time, since each minimum waits for the one before
    cdef Py_ssize_t i
    cdef int exponent = 0
    least[:] = [1, 1, 1, 1]
    for i in range(rows.shape[0] * rows.shape[1]):
        least[i & 3] = min(least[i & 3], fabs(values[i]) or 1)
    frexp(min(least[0], least[1], least[2], least[3]), &exponent)
    return 1 - exponent


cdef inline double scaled_product(double value, double factor, int64_t* exponent) noexcept nogil:
    cdef int first = 0, second = 0
    value = frexp(value * frexp(factor, &first), &second)
    exponent[0] += first + second
    return value


cdef inline double unscaled(double value, int64_t exponent) noexcept nogil:
    return ldexp(value, max(-4096, min(exponent, 4096)))


cdef class Rule:
    def __init__(self, SpinWeights weights not None):
        if weights.q != 2:
            raise ValueError("the heat-bath rule needs two states")
        self.weights = weights
        room = 1000 - bits_of_range(weights.fields)
        self.tame_degree = max(room, 0) // max(bits_of_range(weights.table_rows), 1)

    cdef Bounds wide_odds(
        self, const Site* site, const Link* links, const uint8_t* cells
    ) noexcept nogil:
        """The same roundings as the plain product, with the exponents kept apart."""
        cdef int64_t low_exponent = 0, high_exponent = 0
        cdef double low = scaled_product(1, site.odds, &low_exponent)
        cdef double high = scaled_product(1, site.odds, &high_exponent)
        cdef Bounds factor
        cdef int j
        for j in range(site.degree):
            factor = link_odds(links + j, cells)
            low = scaled_product(low, factor.low, &low_exponent)
            high = scaled_product(high, factor.high, &high_exponent)
        return Bounds(unscaled(low, low_exponent), unscaled(high, high_exponent))

    cdef int break_tie(
        self, uint64_t key, uint64_t vertex, uint32_t round, Bounds rest
    ) except -1 nogil:
        cdef Stream stream
        cdef uint32_t place = 0, drawn
        open_stream(&stream, key, vertex, FINAL_ROUND)
        while is_open(rest.low) | is_open(rest.high):
            place += 1
            drawn = digit(&stream, round - 1, place)
            # A bound that is decided stays on its side of (0, 1).
            rest.low = rest.low * 256 - drawn
            rest.high = rest.high * 256 - drawn
        if cell_from(rest) == 1:
            with gil:
                raise NoStateError(vertex)
        return cell_from(rest)
