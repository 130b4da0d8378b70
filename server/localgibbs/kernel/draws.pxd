# The randomness of one update. A draw is named by its index, so reading order never matters.
# docs/formats/values.md is the reference for every rule here; changing one changes every object.

from libc.stdint cimport uint32_t, uint64_t


cdef extern from "philox.h" nogil:
    enum:
        BLOCK_BITS "LG_BLOCK_BITS"
    void philox_block "lg_philox"(
        uint64_t key, uint64_t vertex, uint32_t round, uint32_t block, uint32_t* words
    ) noexcept

cdef enum:
    FINAL_ROUND = 1  # the last round before time 0; larger is earlier, and 0 comes after it
    MAX_BLOCKS = 1 << 24  # of one update; callers stop before they pass it

ctypedef struct Stream:
    uint64_t key
    uint64_t vertex
    uint32_t round
    uint32_t block  # the block in `words`
    uint32_t words[4]


cdef inline void open_stream(
    Stream* stream, uint64_t key, uint64_t vertex, uint32_t round
) noexcept nogil:
    stream.key = key
    stream.vertex = vertex
    stream.round = round
    stream.block = 0xFFFFFFFFU


cdef inline uint32_t word(Stream* stream, uint32_t index, uint32_t retry) noexcept nogil:
    cdef uint32_t block = index >> 2 | retry << BLOCK_BITS
    if block != stream.block:
        philox_block(stream.key, stream.vertex, stream.round, block, stream.words)
        stream.block = block
    return stream.words[index & 3]


cdef inline uint32_t uniform(Stream* stream, uint32_t index, uint32_t bound) noexcept nogil:
    """Uniform below `bound`, by Lemire's multiply and reject."""
    cdef uint32_t retry = 0
    cdef uint64_t product = <uint64_t>word(stream, index, 0) * bound
    while <uint32_t>product < bound and <uint32_t>product < (0U - bound) % bound:
        retry += 1
        product = <uint64_t>word(stream, index, retry) * bound
    return product >> 32


cdef inline uint32_t digit(Stream* stream, uint32_t index, uint32_t place) noexcept nogil:
    """Fraction `index` is written in base 256, and each place is that byte of the next retry."""
    return word(stream, index >> 2, place) >> 8 * (index & 3) & 255


cdef inline bint below(Stream* stream, uint32_t index, double chance) noexcept nogil:
    """Whether fraction `index` is below `chance`. Every step is exact in floating point."""
    cdef uint32_t place = 0
    while True:
        chance = chance * 256 - digit(stream, index, place)
        if chance >= 1 or chance <= 0:
            return chance >= 1
        place += 1
