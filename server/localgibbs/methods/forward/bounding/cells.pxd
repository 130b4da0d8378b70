# A cell holds the states that a site may have, in one of three ways.
# - A range has the least state in its low half and the greatest in its high half.
# - A mask has a bit for each of up to 32 states.
# - A wide cell is the one state, or LISTED plus the place in a pool of a count and so many states.

from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.string cimport memset

cdef extern from * nogil:
    int lowest_bit "__builtin_ctz"(unsigned int) noexcept

cdef enum:
    MASK_STATES = 32
    MAX_LISTED = 256  # a larger set counts as all states
    ALL_STATES = MAX_LISTED + 1  # the size of such a set

cdef extern from *:
    const uint32_t LISTED "0x80000000u"

ctypedef struct Coding:
    int size  # of a cell in bytes: 1 or 4
    int half  # the bits of each end of a range; 0 for the other cells
    bint wide
    uint32_t anything  # the cell of a site about which nothing is known
    uint32_t* pool


cdef inline Coding set_coding(uint32_t q) noexcept nogil:
    cdef uint32_t bits = min(q, <uint32_t>MASK_STATES)
    return Coding(4, 0, q > MASK_STATES, 0xFFFFFFFFU >> (MASK_STATES - bits), NULL)


cdef inline Coding range_coding(uint32_t q, int size) noexcept nogil:
    return Coding(size, 4 * size, False, (q - 1) << 4 * size, NULL)


cdef inline uint32_t load(const Coding* coding, const void* cells, Py_ssize_t at) noexcept nogil:
    return (<const uint8_t*>cells)[at] if coding.size == 1 else (<const uint32_t*>cells)[at]


cdef inline void store(
    const Coding* coding, void* cells, Py_ssize_t at, uint32_t cell
) noexcept nogil:
    if coding.size == 1:
        (<uint8_t*>cells)[at] = cell
    else:
        (<uint32_t*>cells)[at] = cell


cdef inline void fill_unknown(const Coding* coding, void* cells, Py_ssize_t count) noexcept nogil:
    cdef uint32_t anything = coding.anything
    cdef Py_ssize_t at
    if coding.size == 1:
        memset(cells, anything, count)
    else:
        for at in range(count):
            (<uint32_t*>cells)[at] = anything


cdef inline uint32_t cell_of(const Coding* coding, uint32_t state) noexcept nogil:
    if coding.half:
        return state << coding.half | state
    return state if coding.wide else 1U << state


cdef inline int32_t state_in(const Coding* coding, uint32_t cell) noexcept nogil:
    """The cell's one state, or -1 if it has several."""
    cdef uint32_t high = cell >> coding.half
    if coding.half:
        return <int32_t>high if cell == cell_of(coding, high) else -1
    if coding.wide:
        return -1 if cell & LISTED else <int32_t>cell
    return -1 if cell & (cell - 1) else lowest_bit(cell)


cdef inline bint may_have(const Coding* coding, uint32_t cell, uint32_t state) noexcept nogil:
    if coding.half:
        return cell & ((1U << coding.half) - 1) <= state <= cell >> coding.half
    if not coding.wide:
        return cell >> state & 1
    if cell == coding.anything or not cell & LISTED:
        return cell == coding.anything or cell == state
    cdef const uint32_t* listed = coding.pool + (cell - LISTED)
    cdef uint32_t i
    for i in range(listed[0]):
        if listed[1 + i] == state:
            return True
    return False


cdef inline int states_of(
    const Coding* coding, uint32_t cell, uint32_t q, uint32_t* out
) noexcept nogil:
    """List the states of a mask or a wide cell, out of `q`. Returns their number."""
    cdef uint32_t i, count = 0
    if cell == coding.anything:
        for i in range(q):
            out[i] = i
        return q
    if not coding.wide:
        while cell:
            out[count] = lowest_bit(cell)
            count += 1
            cell &= cell - 1
        return count
    if not cell & LISTED:
        out[0] = cell
        return 1
    count = coding.pool[cell - LISTED]
    for i in range(count):
        out[i] = coding.pool[cell - LISTED + 1 + i]
    return count


cdef inline uint32_t encode(
    const Coding* coding, const uint32_t* states, int count, Py_ssize_t place
) noexcept nogil:
    """The cell of a set. A wide one may use `count + 1` words of the pool, from `place` on."""
    cdef uint32_t mask = 0
    cdef int i
    if count == ALL_STATES:
        return coding.anything
    if not coding.wide:
        for i in range(count):
            mask |= 1U << states[i]
        return mask
    if count == 1:
        return states[0]
    coding.pool[place] = count
    for i in range(count):
        coding.pool[place + 1 + i] = states[i]
    return LISTED + place
