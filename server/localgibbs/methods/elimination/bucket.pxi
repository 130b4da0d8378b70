# One step of an elimination: the product of its inputs, worked through a block at a time.

cdef enum:
    MAX_AXES = 65
    SHORT_BLOCK = 64
    LONG_BLOCK = 512
    # Plain doubles serve while every product stays above 2**-MAX_SPAN. They then round exactly as
    # wide numbers do, so only speed depends on this.
    MAX_SPAN = 900

ctypedef struct Table:  # weights divided by 2**shift, which brings the largest into [1/2, 1)
    double* values
    int64_t* exponents  # NULL unless the weights differ too much for doubles
    int64_t shift
    int span  # every positive value is at least 2**-span

cdef enum Reading:  # how an input's entries line up with a block
    CONSTANT, STRAIGHT, MAPPED

ctypedef struct Input:
    Table table
    int64_t size
    int64_t* strides  # by axis of the step
    int64_t offset  # of the current block
    Reading reading
    int64_t* map  # if MAPPED, the offset of each entry of a block
    int32_t step  # that made the table, or NONE for a factor


cdef void* allocate(size_t count) except NULL nogil:
    """Zeroed room for `count` values of eight bytes."""
    cdef void* memory = calloc(count, 8)
    if memory == NULL:
        with gil:
            raise MemoryError(f"no room for a table of {count} entries")
    prefer_huge_pages(memory, 8 * count)
    return memory


cdef void release(Table* table) noexcept nogil:
    free(table.values)
    free(table.exponents)
    table.values, table.exponents = NULL, NULL


cdef bint rescale(Table* table, int64_t size) noexcept nogil:
    """Set `shift` and `span`, or return False if all weights are 0.

    Exponents move into the values if they fit, and the pointer to them is then cleared.
    """
    cdef int64_t i, low = INT64_MAX, top = INT64_MIN
    cdef double least = INFINITY, most = 0, factor
    cdef Wide entry
    if table.exponents == NULL:
        for i in range(size):
            most = max(most, table.values[i])
            least = min(least, table.values[i] if table.values[i] > 0 else INFINITY)
        if most == 0:
            return False
        table.shift = wide(most, 0).exponent
        table.span = table.shift - wide(least, 0).exponent + 1
        factor = power_of_two(-table.shift)
        for i in range(size if table.shift else 0):
            table.values[i] *= factor
        return True
    for i in range(size):
        entry = wide(table.values[i], table.exponents[i])
        table.values[i], table.exponents[i] = entry.value, entry.exponent
        if entry.value > 0:
            low, top = min(low, entry.exponent), max(top, entry.exponent)
    if top < low:
        return False
    table.shift, table.span = top, 1
    for i in range(size):
        table.exponents[i] = table.exponents[i] - top if table.values[i] > 0 else 0
    if top - low < MAX_SPAN:
        for i in range(size):
            table.values[i] *= power_of_two(table.exponents[i])
        table.exponents, table.span = NULL, top - low + 1
    return True


@cython.final
cdef class Bucket:
    """Axis 0 is the step's variable, and the others are its table's. The last few make a block."""

    cdef Tables tables
    cdef Factors model
    cdef Meter meter
    cdef int32_t[::1] places  # all 0 between uses
    cdef int32_t[::1] axis_of  # by variable
    cdef int64_t* arena
    cdef size_t arena_size, used
    cdef int axes, outer_axes
    cdef int64_t sides[MAX_AXES]
    cdef int64_t digits[MAX_AXES]
    cdef int64_t size, block  # the entries of the step's table, and of a block
    cdef Input* inputs
    cdef Py_ssize_t count
    cdef int64_t shift  # the sum of the factors' shifts
    cdef bint is_wide
    cdef double* values  # of the product, for one block and one state of the variable
    cdef int64_t* exponents
    cdef double* spare  # a block for the caller

    def __init__(self, Tables tables, budget):
        self.tables, self.model, self.meter = tables, tables.model, Meter(budget)
        self.places, self.axis_of = np.zeros((2, self.model.sizes.shape[0] + 1), np.int32)

    def __dealloc__(self):
        free(self.arena)

    cdef int open(self, int32_t step) except -1 nogil:
        """Lay out a step, at its first block."""
        cdef int32_t v, item = self.tables.first_input[step]
        cdef int axis
        cdef int64_t span = 0
        cdef Py_ssize_t j
        self.axes = 1 + self.tables.width(step)
        for axis in range(self.axes):
            v = self.tables.order[self.tables.later(step, axis - 1) if axis else step]
            self.axis_of[v], self.sides[axis], self.digits[axis] = axis, self.model.sizes[v], 0
        self.size, self.block, self.outer_axes = self.tables.size(step), 1, self.axes
        while self.outer_axes > 1 and (
            self.block < SHORT_BLOCK or self.block * self.sides[self.outer_axes - 1] <= LONG_BLOCK
        ):
            self.outer_axes -= 1
            self.block *= self.sides[self.outer_axes]
        self.reserve(item)
        self.shift, self.is_wide = 0, False
        for j in range(self.count):
            self.read(self.inputs + j, item)
            span += self.inputs[j].table.span
            self.is_wide |= span > MAX_SPAN or self.inputs[j].table.exponents != NULL
            item = self.tables.next_input[item]
        return 0

    cdef int reserve(self, int32_t item) except -1 nogil:
        cdef size_t needed = 3 * self.block
        self.count = 0
        while item != NONE:
            self.count += 1
            needed += sizeof(Input) // 8 + self.axes + self.block
            if item < self.tables.factor_count:
                needed += 2 * self.factor_size(item)
            item = self.tables.next_input[item]
        if needed > self.arena_size:
            free(self.arena)
            self.arena, self.arena_size = NULL, 0
            self.arena = <int64_t*>allocate(needed)
            self.arena_size = needed
        self.used = 0
        self.inputs = <Input*>self.take(self.count * sizeof(Input) // 8)
        self.values, self.spare = <double*>self.take(self.block), <double*>self.take(self.block)
        self.exponents = self.take(self.block)
        return 0

    cdef inline int64_t* take(self, size_t count) noexcept nogil:
        self.used += count
        return self.arena + self.used - count

    cdef int64_t factor_size(self, int32_t factor) noexcept nogil:
        cdef int64_t size = 1
        cdef int axis
        for axis in range(self.model.arity(factor)):
            size *= self.model.sizes[self.model.variable(factor, axis)]
        return size

    cdef int read(self, Input* source, int32_t item) except -1 nogil:
        cdef bint is_factor = item < self.tables.factor_count
        cdef int32_t v
        cdef int axis
        source.step = NONE if is_factor else item - self.tables.factor_count
        source.size, source.offset, source.strides = 1, 0, self.take(self.axes)
        memset(source.strides, 0, 8 * self.axes)
        axis = self.model.arity(item) if is_factor else self.tables.width(source.step)
        while axis:
            axis -= 1
            if is_factor:
                v = self.model.variable(item, axis)
            else:
                v = self.tables.order[self.tables.later(source.step, axis)]
            if self.model.sizes[v] > 1:
                source.strides[self.axis_of[v]] = source.size
                source.size *= self.model.sizes[v]
        self.line_up(source)
        if is_factor:
            return self.copy_factor(item, &source.table, source.size)
        source.table = self.tables.tables[source.step]
        return 0

    cdef int copy_factor(self, int32_t factor, Table* table, int64_t size) except -1 nogil:
        """Its weights at the live states. Pruning has left a positive one."""
        cdef int64_t i
        cdef Wide entry
        table.values, table.exponents = <double*>self.take(size), self.take(size)
        for i in range(size):
            entry = self.model.weight(factor, &self.places[0])
            table.values[i], table.exponents[i] = entry.value, entry.exponent
            self.model.advance(factor, &self.places[0])
        rescale(table, size)
        self.shift += table.shift
        return self.meter.pause(4 * size)

    cdef void line_up(self, Input* source) noexcept nogil:
        cdef bint constant = True, straight = True
        cdef int64_t i, length = 1
        cdef int axis
        for axis in range(self.axes - 1, self.outer_axes - 1, -1):
            constant &= source.strides[axis] == 0
            straight &= source.strides[axis] == length
            length *= self.sides[axis]
        source.reading = CONSTANT if constant else STRAIGHT if straight else MAPPED
        if source.reading == MAPPED:
            source.map = self.take(self.block)
            source.map[0], length = 0, 1
            for axis in range(self.axes - 1, self.outer_axes - 1, -1):
                for i in range(length, length * self.sides[axis]):
                    source.map[i] = source.map[i - length] + source.strides[axis]
                length *= self.sides[axis]

    cdef void next_block(self) noexcept nogil:
        cdef int64_t move
        cdef Py_ssize_t j
        cdef int axis
        for axis in range(self.outer_axes - 1, 0, -1):
            move = 1 if self.digits[axis] + 1 < self.sides[axis] else -self.digits[axis]
            self.digits[axis] += move
            for j in range(self.count):
                self.inputs[j].offset += move * self.inputs[j].strides[axis]
            if move > 0:
                return

    cdef int multiply(self, int32_t place) except -1 nogil:
        """Fill `values`, and if the step is wide `exponents`, with the variable at this place."""
        cdef double* values = self.values
        cdef int64_t i, start, block = self.block
        cdef const double* weights
        cdef const Input* source
        cdef double head = 1  # the product, for as long as it is the same all over the block
        cdef Py_ssize_t j, first = 0
        cdef int span = 0
        while not self.is_wide and first < self.count and self.inputs[first].reading == CONSTANT:
            source = self.inputs + first
            head *= source.table.values[source.offset + place * source.strides[0]]
            first += 1
        for i in range(block):
            values[i] = head
        if self.is_wide:
            memset(self.exponents, 0, 8 * block)
        for j in range(first, self.count if head else 0):
            source = self.inputs + j
            start = source.offset + place * source.strides[0]
            weights = source.table.values + start
            if span + source.table.span > MAX_SPAN:
                self.move_to_exponents()
                span = 1
            span += source.table.span
            if source.reading == STRAIGHT:
                for i in range(block):
                    values[i] *= weights[i]
            elif source.reading == MAPPED:
                for i in range(block):
                    values[i] *= weights[source.map[i]]
            else:
                head = weights[0]
                for i in range(block):
                    values[i] *= head
            for i in range(block if source.table.exponents != NULL else 0):
                self.exponents[i] += source.table.exponents[start + offset_in(source, i)]
        if self.is_wide:
            self.move_to_exponents()
        self.meter.pause(block * self.count // 4)
        return self.meter.add(block)

    cdef void move_to_exponents(self) noexcept nogil:
        cdef int64_t i
        cdef Wide entry
        for i in range(self.block):
            entry = wide(self.values[i], self.exponents[i])
            self.values[i], self.exponents[i] = entry.value, entry.exponent


cdef inline int64_t offset_in(const Input* source, int64_t i) noexcept nogil:
    return source.map[i] if source.reading == MAPPED else i if source.reading == STRAIGHT else 0
