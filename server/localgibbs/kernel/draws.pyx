"""The generator, as Python sees it."""

import numpy as np

from libc.stdint cimport uint32_t, uint64_t

cdef uint32_t KEY_ROUND = 0xFFFFFFFFU  # no query goes back this far


def philox(uint64_t key, uint64_t vertex, uint32_t round, uint32_t block):
    cdef uint32_t words[4]
    philox_block(key, vertex, round, block, words)
    return words[0], words[1], words[2], words[3]


def derive_keys(uint64_t seed, uint32_t purpose, uint64_t start, Py_ssize_t count):
    keys = np.empty(count, dtype=np.uint64)
    cdef uint64_t[::1] out = keys
    cdef uint32_t words[4]
    cdef Py_ssize_t i
    with nogil:
        for i in range(count):
            philox_block(seed, start + i, KEY_ROUND, purpose, words)
            out[i] = <uint64_t>words[1] << 32 | words[0]
    return keys


def draw_uniform(uint64_t key, uint64_t vertex, uint32_t round, uint32_t index, uint32_t bound):
    cdef Stream stream
    open_stream(&stream, key, vertex, round)
    return uniform(&stream, index, bound)


def draw_below(uint64_t key, uint64_t vertex, uint32_t round, uint32_t index, double chance):
    cdef Stream stream
    open_stream(&stream, key, vertex, round)
    return below(&stream, index, chance)
