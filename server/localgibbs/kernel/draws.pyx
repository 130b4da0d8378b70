"""The generator, as Python sees it."""

import numpy as np

from libc.stdint cimport uint32_t, uint64_t

cdef uint32_t KEY_ROUND = 0xFFFFFFFFU  # no query goes back this far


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
