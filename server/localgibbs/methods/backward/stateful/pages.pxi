# Pages of M and L as bytes. docs/formats/backward.md defines them.

cdef enum:
    LONGEST_VARINT = 5

cdef object PAGE_COUNT = 1 << (64 - <object>PAGE_SHIFT)


cdef inline uint8_t* put(uint8_t* out, uint32_t number) noexcept nogil:
    """Write a base-128 varint."""
    while number > 127:
        out[0] = number & 127 | 128
        out += 1
        number >>= 7
    out[0] = number
    return out + 1


cdef inline uint8_t* put_entry(Revealed state, uint8_t* out, Cell cell, uint32_t round) noexcept:
    """Write what follows an entry's step."""
    cdef uint32_t rank, floor = 0
    if cell & RESOLVED:
        return put(put(out, 2 * round + 1), color_of(cell))
    out = put(put(put(out, 2 * round), state.next_draw(cell)), state.removed_count(cell))
    if cell & WIDE:
        for rank in state._record(cell)[RANKS:RANKS + state.removed_count(cell)]:
            out, floor = put(out, rank - floor), rank + 1
        return out
    cell &= RANK_BITS
    while cell:
        rank = lowest_bit(cell)
        out[0], floor = rank - floor, rank + 1
        out, cell = out + 1, cell & (cell - 1)
    return out


cdef bytes pack(Revealed state, uint64_t page):
    cdef size_t needed, size = 0
    cdef uint32_t offset, block, first = 0, previous = 0
    cdef uint8_t* out
    cdef Cell cell
    for offset in range(PAGE_SIZE):
        if offset % GROUP_SIZE == 0:
            first = state._slot((page << PAGE_SHIFT) + offset).first
        block = first
        while block:
            cell = state.cells[block + offset % GROUP_SIZE]
            if cell & ~MISS_BITS:
                needed = 0 if cell & RESOLVED else state.removed_count(cell)
                needed = size + LONGEST_VARINT * (4 + needed)
                if needed > state.packed_room:
                    grow(<void**>&state.packed, &state.packed_room, needed, 1)
                out = put(state.packed + size, offset - previous)
                size = put_entry(state, out, cell, state.header(block).round) - state.packed
                previous = offset
            block = state.header(block).next
    return PyBytes_FromStringAndSize(<char*>state.packed, size)


ctypedef struct Reader:
    const uint8_t* next
    const uint8_t* end


cdef inline Py_ssize_t take(Reader* reader, Py_ssize_t low, Py_ssize_t high) except -1:
    cdef Py_ssize_t number = 0
    cdef int shift = 0
    while reader.next < reader.end and shift < 7 * LONGEST_VARINT:
        number |= <Py_ssize_t>(reader.next[0] & 127) << shift
        shift += 7
        reader.next += 1
        if (reader.next - 1)[0] < 128:
            if low <= number <= high:
                return number
            break
    raise StoredFormatError("a stored page of the coloring is damaged: restore it from an export")


cdef uint64_t first_id(object page) except? 1:
    if not 0 <= page < PAGE_COUNT:
        raise StoredFormatError(f"the stored page number {page} is out of range")
    return <uint64_t>page << PAGE_SHIFT


cdef int unpack(Revealed state, uint64_t first, bytes packed) except -1:
    cdef uint64_t vertex
    cdef Reader reader = Reader(packed, <const uint8_t*>packed + len(packed))
    cdef Py_ssize_t offset = 0, step, header, round = 0, at, draw, floor, _
    while reader.next < reader.end:
        step = take(&reader, 0, PAGE_SIZE - 1 - offset)
        offset += step
        header = take(&reader, 2 * (FINAL_ROUND if step else round + 1), 0xFFFF)
        round = header // 2
        vertex = first + offset
        at = state._block(state._add_group(vertex), round) + vertex % GROUP_SIZE
        if header % 2:
            state.cells[at] = resolved_cell(take(&reader, 0, INT32_MAX - 1))
            continue
        state.cells[at] = floor = 0
        draw = take(&reader, 0, 4 * MAX_BLOCKS)
        for _ in range(take(&reader, 1, reader.end - reader.next)):
            floor += take(&reader, 0, INT32_MAX - 1 - floor) + 1
            state.remove(at, floor - 1, draw)
    return 0
