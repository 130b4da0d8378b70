# M(t), L(t) and the count of draws of one update, in one word. Zero is an update that nobody has
# asked about.
#
# A narrow cell has a bit for each rank that was removed from L(t). Once M(t) is set, every bit but
# that color's is. What does not fit makes the cell wide: its low bits then hold the color, or the
# place of a record with the next draw, the count and the removed ranks in increasing order.
#
# An unresolved cell may also know its misses: how many of its next checks will say no. They only
# save draws, and are never stored.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from localgibbs.kernel.vector cimport lowest_bit

ctypedef uint64_t Cell

cdef enum:
    NARROW_RANKS = 48
    MISS_SHIFT = NARROW_RANKS
    MOST_MISSES = 7
    COUNT_SHIFT = MISS_SHIFT + 3
    MOST_COUNT = 31
    DRAW_SHIFT = COUNT_SHIFT + 5
    MOST_DRAW = 63
    UNRESOLVED = -1

cdef enum:  # the fields of a record
    DRAW
    COUNT
    RANKS

cdef extern from * nogil:  # too large for an enum
    const Cell RANK_BITS "((UINT64_C(1) << 48) - 1)"
    const Cell MISS_BITS "(UINT64_C(7) << 48)"
    const Cell RESOLVED "(UINT64_C(1) << 62)"
    const Cell WIDE "(UINT64_C(1) << 63)"
    bint likely(bint condition)


cdef inline Cell resolved_cell(int32_t color) noexcept nogil:
    return RESOLVED | (RANK_BITS ^ <Cell>1 << color if color < NARROW_RANKS else WIDE | <Cell>color)


cdef inline int32_t color_of(Cell cell) noexcept nogil:
    if not cell & RESOLVED:
        return UNRESOLVED
    return <int32_t>cell if cell & WIDE else lowest_bit(~cell)


cdef inline uint32_t misses_of(Cell cell) noexcept nogil:
    return cell >> MISS_SHIFT & MOST_MISSES


cdef inline bint fits_narrow(uint32_t rank, uint32_t count, uint32_t draw) noexcept nogil:
    """Whether a narrow cell can hold these, and still count all the misses that it may get."""
    return (
        rank < NARROW_RANKS and count + MOST_MISSES <= MOST_COUNT
        and draw + MOST_MISSES <= MOST_DRAW
    )


cdef inline Cell after_no(Cell cell, Cell bit) noexcept nogil:
    """A narrow cell after a check for the rank with this bit, which is removed or meets a miss."""
    cdef Cell counts = (<Cell>1 << DRAW_SHIFT) + (<Cell>1 << COUNT_SHIFT) - (<Cell>1 << MISS_SHIFT)
    cdef Cell if_listed = <int64_t>((cell & bit) - 1) >> 63  # a branch would be a coin toss
    return cell + (if_listed & (bit + counts))
