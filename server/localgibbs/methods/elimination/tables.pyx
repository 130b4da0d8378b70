"""The passes of an elimination: sum the variables out, then draw them or find their marginals."""

import math

import numpy as np

from localgibbs.methods.elimination.memory import MEMORY

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, ldexp
from libc.stdint cimport INT64_MAX, INT64_MIN, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from localgibbs.kernel.allocation cimport prefer_huge_pages
from localgibbs.kernel.draws cimport FINAL_ROUND, Stream, below, open_stream
from localgibbs.kernel.sorted_sets cimport contains, insert
from localgibbs.methods.elimination.factors cimport Factors, Meter
from localgibbs.methods.elimination.wide cimport Wide, plus, power_of_two, times, wide

cdef enum:
    NONE = -1
    STEP_BYTES = 96  # about what a step takes beside its entries and its scope
    WEIGHT_ROUNDINGS = 8  # a bound for a weight that came from an exponential

# On the way down, probability 1 is this number. What underflows is then too small to report.
cdef double CERTAIN = 2.0 ** 100

include "bucket.pxi"


@cython.final
cdef class Tables:
    """The table of each step of an order, and the passes over them."""

    cdef readonly Factors model
    cdef const int32_t[::1] order  # the variable of each step
    cdef int32_t[::1] step_of  # by variable, or NONE if it is not free
    # A step's table is over the variables of some later steps, in increasing order of step. It is
    # an input of the first of them, the step's parent.
    cdef const int64_t[::1] scope_starts
    cdef int32_t[::1] scopes
    # The inputs of each step, as a linked list. Items are the factors, then the steps' tables.
    # The list after the last step's holds the constants.
    cdef int32_t[::1] first_input, next_input
    cdef int32_t factor_count, step_count
    cdef Table* tables
    cdef Wide total
    cdef readonly int64_t nbytes, reserved
    cdef int64_t spare_exponents  # reserved, but not in use

    def __init__(self, Factors model, order, budget):
        self.nbytes = STEP_BYTES * len(order.variables) + 4 * order.widths.sum(dtype=np.int64)
        MEMORY.take(self.nbytes, budget)
        self.model, self.order = model, order.variables
        self.factor_count, self.step_count = model.tables.shape[0], len(order.variables)
        step_of = np.full(model.sizes.shape[0], NONE, np.int32)
        step_of[order.variables] = np.arange(self.step_count)
        self.step_of = step_of
        self.scope_starts = np.concatenate([[0], order.widths.cumsum(dtype=np.int64)])
        self.scopes = np.empty(self.scope_starts[self.step_count], np.int32)
        self.first_input = np.full(self.step_count + 1, NONE, np.int32)
        self.next_input = np.full(self.factor_count + self.step_count, NONE, np.int32)
        self.tables = <Table*>allocate((self.step_count + 1) * sizeof(Table) // 8)
        cdef int32_t[::1] last_input = np.empty(self.step_count + 1, np.int32)
        with nogil:
            self.connect(&last_input[0])

    def __dealloc__(self):
        cdef int32_t step
        for step in range(self.step_count if self.tables != NULL else 0):
            release(self.tables + step)
        free(self.tables)

    cdef inline int width(self, int32_t step) noexcept nogil:
        return self.scope_starts[step + 1] - self.scope_starts[step]

    cdef inline int32_t later(self, int32_t step, int axis) noexcept nogil:
        return self.scopes[self.scope_starts[step] + axis]

    cdef inline int32_t parent(self, int32_t step) noexcept nogil:
        return self.later(step, 0) if self.width(step) else self.step_count

    cdef int64_t size(self, int32_t step) noexcept nogil:
        cdef int64_t size = 1
        cdef int axis
        for axis in range(self.width(step)):
            size *= self.model.sizes[self.order[self.later(step, axis)]]
        return size

    cdef void connect(self, int32_t* last_input) noexcept nogil:
        """Give each input to the first step that has one of its variables."""
        cdef int32_t item, step, other
        cdef int axis
        for item in range(self.factor_count + self.step_count):
            if item < self.factor_count:
                step = self.step_count
                for axis in range(self.model.arity(item)):
                    other = self.step_of[self.model.variable(item, axis)]
                    step = step if other == NONE else min(step, other)
            else:
                self.find_scope(item - self.factor_count)
                step = self.parent(item - self.factor_count)
            if self.first_input[step] == NONE:
                self.first_input[step] = item
            else:
                self.next_input[last_input[step]] = item
            last_input[step] = item

    cdef void find_scope(self, int32_t step) noexcept nogil:
        cdef uint32_t* scope = <uint32_t*>&self.scopes[0] if self.width(step) else NULL
        cdef int32_t other, item = self.first_input[step], child
        cdef int axis, found = 0
        scope += self.scope_starts[step]
        while item != NONE:
            child = item - self.factor_count
            for axis in range(self.model.arity(item) if child < 0 else self.width(child)):
                if child < 0:
                    other = self.step_of[self.model.variable(item, axis)]
                else:
                    other = self.later(child, axis)
                if other > step and not contains(other, scope, found):
                    found = insert(other, scope, found)
            item = self.next_input[item]

    def most_entries_in_use(self):
        cdef int64_t[::1] freed = np.zeros(self.step_count + 1, np.int64)
        cdef int64_t in_use = 0, most = 0
        cdef int32_t step
        for step in range(self.step_count):
            in_use += self.size(step)
            most = max(most, in_use)
            in_use -= freed[step]
            freed[self.parent(step)] += self.size(step)
        return most

    def reserve(self, int64_t entries, budget):
        MEMORY.require(self.reserved + entries)
        MEMORY.take(8 * entries, budget)
        self.reserved += entries
        self.nbytes += 8 * entries

    def sum_out(self, bint keep, budget):
        cdef Bucket bucket = Bucket(self, budget)
        cdef int32_t step, item, stuck = NONE
        cdef Py_ssize_t j
        self.total = wide(1, 0)
        with nogil:
            for step in range(self.step_count):
                bucket.open(step)
                if not self.fill(bucket, self.tables + step):
                    stuck = self.order[step]
                    break
                self.total.exponent += bucket.shift + self.tables[step].shift
                for j in range(0 if keep else bucket.count):
                    if bucket.inputs[j].step != NONE:
                        if bucket.inputs[j].table.exponents != NULL:
                            self.spare_exponents += bucket.inputs[j].size
                        release(self.tables + bucket.inputs[j].step)
            item = self.first_input[self.step_count]
            while item != NONE and stuck == NONE:
                self.total = times(self.total, self.entry(item, &bucket.places[0]))
                item = self.next_input[item]
            bucket.meter.flush()
        return None if stuck == NONE else self.model.vertex_ids[stuck]

    cdef int fill(self, Bucket bucket, Table* table) except -1 nogil:
        """Add up the bucket's products over its variable. False if all sums are 0."""
        cdef int64_t start = 0, i
        cdef int32_t place
        cdef double* sums
        cdef int64_t* exponents
        cdef Wide added
        table.values = <double*>allocate(bucket.size)
        if bucket.is_wide:  # which only the weights show, so no plan has counted it
            if bucket.size > self.spare_exponents:
                with gil:
                    self.reserve(bucket.size - self.spare_exponents, bucket.meter.budget)
            self.spare_exponents = max(0, self.spare_exponents - bucket.size)
            table.exponents = <int64_t*>allocate(bucket.size)
        while start < bucket.size:
            sums = table.values + start
            for place in range(bucket.sides[0]):
                bucket.multiply(place)
                if not bucket.is_wide:
                    for i in range(bucket.block):
                        sums[i] += bucket.values[i]
                    continue
                exponents = table.exponents + start
                for i in range(bucket.block):
                    added = plus(
                        Wide(sums[i], exponents[i]), Wide(bucket.values[i], bucket.exponents[i])
                    )
                    sums[i], exponents[i] = added.value, added.exponent
            bucket.next_block()
            start += bucket.block
        exponents = table.exponents
        cdef bint positive = rescale(table, bucket.size)
        if table.exponents == NULL and exponents != NULL:
            free(exponents)
            self.spare_exponents += bucket.size
        return positive

    @property
    def log_total(self):
        if abs(self.total.exponent) < 1000:
            return math.log(ldexp(self.total.value, self.total.exponent))
        return math.log(self.total.value) + self.total.exponent * math.log(2)

    cdef inline Wide entry(self, int32_t item, const int32_t* places) noexcept nogil:
        """An input's weight when each variable v is at `places[v]`, up to its table's shift."""
        if item < self.factor_count:
            return self.model.weight(item, places)
        cdef int32_t v, step = item - self.factor_count
        cdef const Table* table = self.tables + step
        cdef int64_t at = 0
        cdef int axis
        for axis in range(self.width(step)):
            v = self.order[self.later(step, axis)]
            at = at * self.model.sizes[v] + places[v]
        return wide(table.values[at], table.exponents[at] if table.exponents != NULL else 0)

    def steps_behind(self, const int32_t[::1] variables):
        needed = np.zeros(self.step_count + 1, np.uint8)
        cdef uint8_t[::1] marks = needed
        cdef int32_t step
        cdef Py_ssize_t i
        marks[self.step_count] = True
        for i in range(variables.shape[0]):
            step = self.step_of[variables[i]]
            while step != NONE and not marks[step]:
                marks[step] = True
                step = self.parent(step)
        return np.flatnonzero(needed[:self.step_count])[::-1].astype(np.int32)

    def draw(
        self, const uint64_t[::1] keys, const int32_t[::1] steps, const int32_t[::1] variables,
        int32_t[:, ::1] out, budget
    ):
        if out.shape[0] != keys.shape[0] or out.shape[1] != variables.shape[0]:
            raise ValueError("out needs a row for each key and a column for each variable")
        cdef int32_t[::1] places = np.zeros(self.model.sizes.shape[0], np.int32)
        cdef int64_t[::1] room = np.empty(2 * np.asarray(self.model.sizes).max(), np.int64)
        cdef Meter meter = Meter(budget)
        cdef Py_ssize_t row, i
        with nogil:
            for row in range(keys.shape[0]):
                for i in range(steps.shape[0]):
                    self.draw_step(keys[row], steps[i], &places[0], <Wide*>&room[0], meter)
                for i in range(variables.shape[0]):
                    out[row, i] = self.model.state(variables[i], places[variables[i]])
            meter.flush()

    cdef int draw_step(
        self, uint64_t key, int32_t step, int32_t* places, Wide* running, Meter meter
    ) except -1 nogil:
        cdef int32_t item, place, v = self.order[step], size = self.model.sizes[v]
        cdef Wide weight, total = Wide(0, 0)
        cdef Stream draws = Stream(0, 0, 0, 0, [0, 0, 0, 0])
        cdef double share
        for place in range(size):
            places[v], weight, item = place, Wide(1, 0), self.first_input[step]
            while item != NONE and weight.value:
                weight = times(weight, self.entry(item, places))
                item = self.next_input[item]
                meter.pause(4)
            total = running[place] = plus(total, weight)
        open_stream(&draws, key, self.model.vertex_ids[v], FINAL_ROUND)
        for place in range(size):
            places[v] = place
            share = shifted(
                running[place].value / total.value, running[place].exponent - total.exponent
            )
            if below(&draws, 0, share):
                break
        return meter.add(1)

    def marginals(self, budget):
        cdef Bucket bucket = Bucket(self, budget)
        sizes = np.asarray(self.model.sizes)
        cdef int64_t[::1] starts = np.concatenate([[0], sizes.cumsum()])
        weights, roundings = np.ones(starts[len(sizes)]), np.zeros(len(sizes))
        cdef double[::1] out = weights, errors = roundings
        cdef double[::1] inherited = self.roundings_on_the_way_up()
        cdef double** masses = <double**>allocate(self.step_count + 1)
        cdef int32_t step, v
        cdef Py_ssize_t j, terms
        cdef Input* source
        try:
            with nogil:
                for step in range(self.step_count - 1, -1, -1):
                    bucket.open(step)
                    v = self.order[step]
                    if masses[step] == NULL:
                        masses[step] = <double*>allocate(1)
                        masses[step][0] = CERTAIN
                    inherited[step] += 3
                    errors[v] = inherited[step] + bucket.block + bucket.size // bucket.block
                    for j in range(bucket.count):
                        source = bucket.inputs + j
                        if source.step != NONE:
                            masses[source.step] = <double*>allocate(source.size)
                            terms = bucket.sides[0] * bucket.size // source.size
                            inherited[source.step] = inherited[step] + terms
                    self.spread(bucket, step, masses, &out[starts[v]])
                    free(masses[step])
                    masses[step] = NULL
                bucket.meter.flush()
        finally:
            for step in range(self.step_count):
                free(masses[step])
            free(masses)
        return weights, roundings

    cdef double[::1] roundings_on_the_way_up(self):
        """By step, how often any term of its table was rounded."""
        cdef double[::1] counts = np.zeros(self.step_count + 1)
        cdef int32_t step, item
        for step in range(self.step_count):
            counts[step] += self.model.sizes[self.order[step]]
            item = self.first_input[step]
            while item != NONE:
                counts[step] += 1 + WEIGHT_ROUNDINGS * (item < self.factor_count)
                item = self.next_input[item]
            counts[self.parent(step)] += counts[step]
        return counts

    cdef int spread(
        self, Bucket bucket, int32_t step, double** masses, double* out
    ) except -1 nogil:
        """Share the probability of each entry of a step's table among the variable's states.

        The shares add up to `out`, and to the probabilities of the entries of the input tables.
        """
        cdef const Table* table = self.tables + step
        cdef double* shares = bucket.values
        cdef double* rates = bucket.spare  # probability for each unit of weight
        cdef double* mass
        cdef double total, unshift = 1 if bucket.is_wide else power_of_two(table.shift)
        cdef int64_t start = 0, i, block = bucket.block
        cdef int32_t place
        cdef Py_ssize_t j
        cdef const Input* source
        cdef Wide divisor
        memset(out, 0, 8 * bucket.sides[0])
        while start < bucket.size:
            mass = masses[step] + start
            for i in range(0 if bucket.is_wide else block):
                rates[i] = kept_positive(
                    mass[i] / max(table.values[start + i] * unshift, DBL_MIN), mass[i]
                )
            for place in range(bucket.sides[0]):
                bucket.multiply(place)
                if bucket.is_wide:
                    for i in range(block):
                        divisor = wide(table.values[start + i], table.shift)
                        if table.exponents != NULL:
                            divisor.exponent += table.exponents[start + i]
                        shares[i] = kept_positive(
                            shifted(
                                mass[i] / max(divisor.value, 0.5) * shares[i],
                                bucket.exponents[i] - divisor.exponent,
                            ),
                            min(shares[i], mass[i]),
                        )
                else:
                    for i in range(block):
                        shares[i] = kept_positive(shares[i] * rates[i], min(shares[i], rates[i]))
                total = add_up(shares, block)
                out[place] += total
                for j in range(bucket.count):
                    source = bucket.inputs + j
                    if source.step != NONE:
                        hand_down(source, place, shares, block, total, masses[source.step])
            bucket.next_block()
            start += block
        return 0


cdef inline double shifted(double value, int64_t exponent) noexcept nogil:
    """value * 2**exponent, where that cannot overflow unless the value is 0."""
    if exponent >= -1022:
        return value * power_of_two(min(exponent, 1023))
    return ldexp(value, max(exponent, -4096))


cdef inline double kept_positive(double value, double source) noexcept nogil:
    """Stop an underflow at DBL_MIN unless `source` is 0, so that 0 always means impossible."""
    return max(value, min(source, DBL_MIN))


cdef inline double add_up(const double* values, int64_t count) noexcept nogil:
    """In four sums, since one would wait for each addition to finish."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef int64_t i
    for i in range(count // 4):
        a += values[4 * i]
        b += values[4 * i + 1]
        c += values[4 * i + 2]
        d += values[4 * i + 3]
    for i in range(count & ~3, count):
        a += values[i]
    return a + b + c + d


cdef inline void hand_down(
    const Input* source, int32_t place, const double* shares, int64_t block, double total,
    double* mass
) noexcept nogil:
    cdef int64_t i
    mass += source.offset + place * source.strides[0]
    if source.reading == CONSTANT:
        mass[0] += total
    elif source.reading == STRAIGHT:
        for i in range(block):
            mass[i] += shares[i]
    else:
        for i in range(block):
            mass[source.map[i]] += shares[i]
