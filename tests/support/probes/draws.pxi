# One draw at a time.

from libc.stdint cimport uint32_t, uint64_t


def philox(uint64_t key, uint64_t vertex, uint32_t round, uint32_t block):
    cdef uint32_t words[4]
    philox_block(key, vertex, round, block, words)
    return words[0], words[1], words[2], words[3]


def draw_uniform(uint64_t key, uint64_t vertex, uint32_t round, uint32_t index, uint32_t bound):
    cdef Stream stream
    open_stream(&stream, key, vertex, round)
    return uniform(&stream, index, bound)


def draw_below(uint64_t key, uint64_t vertex, uint32_t round, uint32_t index, double chance):
    cdef Stream stream
    open_stream(&stream, key, vertex, round)
    return below(&stream, index, chance)
