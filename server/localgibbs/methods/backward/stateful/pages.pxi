# Pages of M and L as bytes. docs/formats/backward.md defines them.

cdef enum:
    LONGEST_VARINT = 5
    SHORT_ROUNDS = 16

# The entries of one block that fit eight bytes, as nearly all do. Their steps are left at 0.
ctypedef struct ShortEntries:
    uint32_t heads[GROUP_SIZE]  # step, header, and the color or the draws and the count
    uint32_t gaps[GROUP_SIZE]
    int32_t lengths[GROUP_SIZE]  # or -1 if it does not fit
    uint32_t block

cdef object PAGE_COUNT = 1 << (64 - <object>PAGE_SHIFT)


cdef inline uint8_t* put(uint8_t* out, uint32_t number) noexcept nogil:
    """Write a base-128 varint."""
    while number > 127:
        out[0] = number & 127 | 128
        out += 1
        number >>= 7
    out[0] = number
    return out + 1


cdef Py_ssize_t put_entry(Revealed state, size_t size, uint32_t block, int lane) except -1 nogil:
    """Add any cell's entry, with a step of 0, to the `size` bytes of the page. Returns its size."""
    cdef Cell cell = state.cells[block + lane]
    if not cell & ~MISS_BITS:
        return size
    cdef uint32_t rank, floor = 0, count = 0 if cell & RESOLVED else state.removed_count(cell)
    make_room(state, size + LONGEST_VARINT * (4 + <size_t>count))
    cdef uint8_t* out = put(state.packed + size, 0)
    if cell & RESOLVED:
        return put(put(out, 2 * state.header(block).round + 1), color_of(cell)) - state.packed
    out = put(put(put(out, 2 * state.header(block).round), state.next_draw(cell)), count)
    if cell & WIDE:
        for rank in state._record(cell)[RANKS:RANKS + count]:
            out, floor = put(out, rank - floor), rank + 1
        return out - state.packed
    cell &= RANK_BITS
    while cell:
        rank = lowest_bit(cell)
        out[0], floor = rank - floor, rank + 1
        out, cell = out + 1, cell & (cell - 1)
    return out - state.packed


cdef inline int make_room(Revealed state, size_t size) except -1 nogil:
    """For so many bytes, and then all the short entries that a page can have."""
    size += 8 * SHORT_ROUNDS * PAGE_SIZE
    if size > state.packed_room:
        grow(<void**>&state.packed, &state.packed_room, size, 1)
    return 0


cdef inline uint32_t take_lowest(uint32_t* bits) noexcept nogil:
    """Clear the lowest bit and return its place, by way of a float, which vector code can do."""
    cdef uint32_t exponent = 0
    cdef float alone = <int32_t>(bits[0] & -bits[0])
    memcpy(&exponent, &alone, sizeof(float))
    bits[0] &= bits[0] - 1
    return (exponent >> 23) - 127 & 31


cdef inline void shorten(const Cell* cells, uint32_t round, ShortEntries* out) noexcept nogil:
    """A block's entries. It has no branch, so that the compiler makes vector code of it."""
    cdef uint32_t low, high, resolved, count, used, high_ranks, fits, places, third
    cdef int lane
    for lane in range(GROUP_SIZE):
        low, high = <uint32_t>cells[lane], (cells[lane] & ~MISS_BITS) >> 32
        resolved = -<uint32_t>(high & <uint32_t>(RESOLVED >> 32) != 0)
        count = high >> (COUNT_SHIFT - 32) & MOST_COUNT
        used = -<uint32_t>(low | high != 0)
        low ^= resolved  # which leaves the bit of the color
        high_ranks = (high ^ resolved) & <uint32_t>(RANK_BITS >> 32)
        fits = (high_ranks | high & <uint32_t>(WIDE >> 32) == 0) & (count <= 4)
        places = take_lowest(&low)
        places |= take_lowest(&low) << 8
        places |= take_lowest(&low) << 16
        places |= take_lowest(&low) << 24
        out.gaps[lane] = places - (places << 8) - 0x01010100U
        third = (high >> (DRAW_SHIFT - 32) & MOST_DRAW) | (places & 31 & resolved)
        out.heads[lane] = (2 * round - resolved) << 8 | third << 16 | count << 24
        out.lengths[lane] = (4 + count + resolved) & used | (fits - 1)


cdef bytes pack(Revealed state, uint64_t page):
    cdef ShortEntries shorts[SHORT_ROUNDS]
    cdef ShortEntries* entries
    cdef size_t start, size = 0
    cdef uint32_t offset, lane, block, later, count, previous = 0
    make_room(state, 0)
    cdef uint8_t* packed = state.packed
    for offset in range(0, PAGE_SIZE, GROUP_SIZE):
        block, count = state._slot((page << PAGE_SHIFT) + offset).first, 0
        while block and state.header(block).round <= SHORT_ROUNDS:
            shorts[count].block = block
            shorten(state.cells + block, state.header(block).round, shorts + count)
            block, count = state.header(block).next, count + 1
        for lane in range(GROUP_SIZE):
            start = size
            for entries in shorts[:count]:
                if likely(entries.lengths[lane] >= 0):
                    memcpy(packed + size, &entries.heads[lane], 4)
                    memcpy(packed + size + 4, &entries.gaps[lane], 4)
                    size += entries.lengths[lane]
                else:
                    size, packed = put_entry(state, size, entries.block, lane), state.packed
            later = block
            while later:
                size, packed = put_entry(state, size, later, lane), state.packed
                later = state.header(later).next
            if size > start:
                packed[start], previous = offset + lane - previous, offset + lane
    return PyBytes_FromStringAndSize(<char*>packed, size)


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
