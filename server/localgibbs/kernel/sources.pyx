"""Compiled twins of the functions in localgibbs_client.sources.draws, and of the portable log."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from localgibbs.kernel.draws cimport BLOCK_BITS
from localgibbs.kernel.vector cimport MAX_LANES, vector_path

from localgibbs_client.sources.draws import FASTEST


cdef extern from * nogil:
    """
    #define LG_BODY "source_lanes.h"
    #include "each_path.h"
    static __typeof__(draw_blocks_portable) *const draw_blocks[] = LG_PATHS(draw_blocks);
    static __typeof__(take_logs_portable) *const take_logs[] = LG_PATHS(take_logs);
    """
    enum:
        BATCH "LG_BATCH"
    void (*draw_blocks[3])(
        uint64_t, const uint64_t*, int, uint32_t, uint32_t, uint32_t[4][BATCH]
    ) noexcept
    void (*take_logs[3])(double*, int) noexcept


def words(uint64_t key, const uint64_t[::1] ids, uint32_t stream, uint32_t block):
    found = np.empty((4, ids.shape[0]), np.uint64)
    cdef uint64_t[:, ::1] out = found
    cdef uint32_t drawn[4][BATCH]
    cdef Py_ssize_t first, i, row, count
    for first in range(0, ids.shape[0], BATCH):
        count = min(ids.shape[0] - first, BATCH)
        draw_blocks[vector_path()](key, &ids[first], count, stream, block, drawn)
        for row in range(4):
            for i in range(count):
                out[row, first + i] = drawn[row][i]
    return found


def fractions(uint64_t key, const uint64_t[::1] ids, uint32_t stream, bint edges, int rows):
    found = np.empty((rows, ids.shape[0]))
    cdef double[:, ::1] out = found
    cdef uint32_t drawn[4][BATCH]
    cdef const uint32_t* low
    cdef const uint32_t* high
    cdef Py_ssize_t batch, first, i, row, count
    with nogil:
        for batch in range((ids.shape[0] + BATCH - 1) // BATCH):
            first = batch * BATCH
            count = min(ids.shape[0] - first, BATCH)
            for row in range(rows):
                if row % 2 == 0:
                    draw_blocks[vector_path()](key, &ids[first], count, stream, row | edges, drawn)
                low, high = drawn[2 * (row % 2)], drawn[2 * (row % 2) + 1]
                for i in range(count):
                    out[row, first + i] = (high[i] + (low[i] >> 12) / 1048576.0) / 4294967296.0
    return found


def normals(uint64_t key, const uint64_t[::1] ids, uint32_t stream, bint edges, int rows):
    found = np.empty((rows, ids.shape[0]))
    cdef double[:, ::1] out = found
    cdef Py_ssize_t batch, first, row
    with nogil:
        for batch in range((ids.shape[0] + BATCH - 1) // BATCH):
            first = batch * BATCH
            for row in range(rows):
                polar(
                    key, &ids[first], min(ids.shape[0] - first, BATCH), stream, row & ~1 | edges,
                    2 * (row % 2), &out[row, first]
                )
    return found


cdef void polar(
    uint64_t key, const uint64_t* ids, int count, uint32_t stream, uint32_t block, int word,
    double* out
) noexcept nogil:
    cdef uint32_t drawn[4][BATCH]
    cdef uint64_t waiting[BATCH]
    cdef int places[BATCH]
    cdef double squares[BATCH]
    cdef double logs[BATCH]
    cdef int i, place, tried, left = count
    cdef double y
    for i in range(count):
        waiting[i], places[i] = ids[i], i
    while left:
        draw_blocks[vector_path()](key, waiting, left, stream, block, drawn)
        tried, left, block = left, 0, block + (1 << BLOCK_BITS)
        for i in range(tried):
            place = places[i]
            out[place] = (drawn[word][i] + 0.5) / 2147483648.0 - 1
            y = (drawn[word + 1][i] + 0.5) / 2147483648.0 - 1
            squares[place] = out[place] * out[place] + y * y
            waiting[left], places[left] = waiting[i], place
            left += squares[place] >= 1
    for i in range(BATCH):
        logs[i] = squares[i] if i < count else 1
    take_logs[vector_path()](logs, BATCH)
    for i in range(count):
        out[i] *= sqrt(-2 * logs[i] / squares[i])


def logarithms(weights):
    cdef const double[::1] flat = np.ascontiguousarray(weights).reshape(-1)
    padded = np.ones(flat.shape[0] + 2 * MAX_LANES)
    cdef double[::1] out = padded
    if flat.shape[0]:
        memcpy(&out[0], &flat[0], flat.shape[0] * sizeof(double))
        with nogil:
            take_logs[vector_path()](&out[0], flat.shape[0])
    return padded[:flat.shape[0]].reshape(np.shape(weights))


FASTEST.update(words=words, fractions=fractions, normals=normals)
