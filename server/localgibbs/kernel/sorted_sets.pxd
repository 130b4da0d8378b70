# Small sets, kept as increasing arrays. They stand in for anything of size q.

from libc.stdint cimport uint32_t, uint64_t


cdef inline uint32_t skip_over(uint32_t rank, const uint32_t* gaps, uint32_t count) noexcept nogil:
    """The `rank`-th integer that is not among the increasing `gaps`."""
    cdef uint32_t i
    for i in range(count):
        rank += gaps[i] <= rank
    return rank


cdef inline uint32_t position(
    uint32_t value, const uint32_t* values, uint32_t count
) noexcept nogil:
    """How many of the increasing `values` are below `value`."""
    cdef uint32_t low = 0, half
    while count > 8:
        half = count // 2
        if values[low + half - 1] < value:
            low += half
        count -= half
    half = low
    while count:
        count -= 1
        low += values[half + count] < value
    return low


cdef inline bint contains(uint32_t value, const uint32_t* values, uint32_t count) noexcept nogil:
    cdef uint32_t at = position(value, values, count)
    return at < count and values[at] == value


cdef inline uint32_t insert(uint32_t value, uint32_t* values, uint32_t count) noexcept nogil:
    """Add a new value to an increasing array that has room for it. Returns the new count."""
    cdef uint32_t at = count
    while at and values[at - 1] > value:
        values[at] = values[at - 1]
        at -= 1
    values[at] = value
    return count + 1


cdef inline Py_ssize_t find_id(
    uint64_t wanted, const uint64_t* ids, Py_ssize_t count
) noexcept nogil:
    """The row of an id in an increasing array, or -1."""
    cdef Py_ssize_t low = 0, half
    if count == 0 or wanted > ids[count - 1]:
        return -1
    if ids[count - 1] == <uint64_t>(count - 1):
        return wanted
    while count > 1:
        half = count // 2
        if ids[low + half] <= wanted:
            low += half
        count -= half
    return low if ids[low] == wanted else -1


cdef inline Py_ssize_t first_at_least(const uint64_t[::1] ids, uint64_t wanted) noexcept nogil:
    cdef Py_ssize_t low = 0, high = ids.shape[0], middle
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ids[middle] < wanted else (low, middle)
    return low
