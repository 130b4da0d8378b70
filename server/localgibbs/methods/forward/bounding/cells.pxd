# A cell holds the states that a site may have. With up to 32 states it is a mask of them. With more
# it is wide: the one state, or LISTED plus the place in a pool of a count and that many states.

from libc.stdint cimport int32_t, uint32_t

cdef extern from * nogil:
    int lowest_bit "__builtin_ctz"(unsigned int) noexcept

cdef enum:
    MASK_STATES = 32
    MAX_LISTED = 256  # a larger set counts as all states
    ALL_STATES = MAX_LISTED + 1  # the size of such a set

cdef extern from *:
    const uint32_t LISTED "0x80000000u"

ctypedef struct Coding:
    bint wide
    uint32_t anything  # the cell of a site about which nothing is known
    uint32_t* pool


cdef inline Coding coding_for(uint32_t q) noexcept nogil:
    return Coding(q > MASK_STATES, 0xFFFFFFFFU >> (MASK_STATES - min(q, MASK_STATES)), NULL)


cdef inline uint32_t cell_of(const Coding* coding, uint32_t state) noexcept nogil:
    return state if coding.wide else 1U << state


cdef inline int32_t state_in(const Coding* coding, uint32_t cell) noexcept nogil:
    """The cell's one state, or -1 if it has several."""
    if coding.wide:
        return -1 if cell & LISTED else <int32_t>cell
    return -1 if cell & (cell - 1) else lowest_bit(cell)


cdef inline bint may_have(const Coding* coding, uint32_t cell, uint32_t state) noexcept nogil:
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
    """List the states of a site that has `q` in all. Returns their number."""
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
