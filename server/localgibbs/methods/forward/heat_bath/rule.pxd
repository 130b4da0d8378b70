# One update, from neighbors that may be unknown. docs/formats/heat-bath.md defines it.
# "Odds" are always the weight of state 0 over the weight of state 1.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from localgibbs.kernel.spin_weights cimport EdgeTable, SpinWeights, weight
from localgibbs.methods.forward.buffers cimport Buffer
from localgibbs.methods.forward.bounding.rule cimport BoundingRule

# A cell is a range in one byte: its low four bits bound the state from below, and its high four
# from above. Adding the cells of a site's neighbors therefore bounds how many are in state 1.
cdef enum:
    ONE = 0x11
    WIDEST_VECTOR = 64

ctypedef struct Edge:  # the note on a link
    double odds[2]  # by the neighbor's state
    int32_t offset  # from the site's cell to the neighbor's
    int32_t turn  # the shift that reads from a cell the state with the lower odds: 0 or 4

ctypedef struct Note:  # on a site
    double odds  # of its field
    int32_t degree
    int32_t digit  # the first of its fraction, once a tracer has drawn it, and else -1

ctypedef struct Bounds:
    double low
    double high


cdef class HeatBathRule(BoundingRule):
    cdef SpinWeights weights
    cdef int tame_degree
    cdef Edge plain_edges[2]  # by view, for the first table, which most edges have
    cdef Py_ssize_t site_count  # of those that are updated one by one
    cdef int64_t swept  # updates by vector code that are not yet added to `updates`

    # Arrays by cell, each `stride` long.
    cdef Buffer memory
    cdef Py_ssize_t stride, drawn_cells
    cdef uint8_t* frozen  # 255 where vector code must not write
    cdef uint8_t* planes  # first digits of 16 rounds; noise.h has their layout, and that of the ids
    cdef uint32_t* id_lows
    cdef uint32_t* id_highs

    # Update the enlisted sites among `count` cells.
    cdef int sweep_cells(
        self, Py_ssize_t first, Py_ssize_t count, uint32_t round, const uint8_t* digits
    ) except -1 nogil
    cdef Bounds wide_odds(
        self, const Note* note, const Edge* edges, const uint8_t* cell
    ) noexcept nogil
    # Finish an update that the first digit of its fraction did not settle.
    cdef int break_tie(self, uint64_t vertex, uint32_t round, Bounds rest) except -1 nogil

    cdef inline Bounds chances(
        self, const Note* note, const Edge* edges, const uint8_t* cell
    ) noexcept nogil:
        """The least and the greatest chance of state 1 over all states of unknown neighbors.

        A bound is NaN if a neighbor might rule out the one state that is left to the site.
        """
        cdef Bounds odds = Bounds(note.odds, note.odds), factor
        cdef int j
        if note.degree > self.tame_degree:
            odds = self.wide_odds(note, edges, cell)
        else:
            for j in range(note.degree):
                factor = edge_odds(edges + j, cell)
                odds.low *= factor.low
                odds.high *= factor.high
        return Bounds(1 / (1 + odds.high), 1 / (1 + odds.low))

    cdef inline int decide(
        self, uint64_t vertex, const Note* note, const Edge* edges, const uint8_t* cell,
        uint32_t round, uint8_t first_digit
    ) except -1 nogil:
        """The site's cell after its update in `round`."""
        cdef Bounds rest = self.chances(note, edges, cell)
        rest.low = rest.low * 256 - first_digit
        rest.high = rest.high * 256 - first_digit
        cdef int found = cell_from(rest)
        if is_open(rest.low) | is_open(rest.high) | (found == 1):
            return self.break_tie(vertex, round, rest)
        return found

    cdef inline Py_ssize_t id_slot(self, Py_ssize_t cell) noexcept nogil:
        return (cell & 3) * (self.stride >> 2) + (cell >> 2)

    cdef inline void set_id(self, Py_ssize_t cell, uint64_t vertex) noexcept nogil:
        cdef Py_ssize_t slot = self.id_slot(cell)
        self.id_lows[slot] = <uint32_t>vertex
        self.id_highs[slot] = vertex >> 32


cdef inline bint is_open(double rest) noexcept nogil:
    return (rest > 0) & (rest < 1)


cdef inline int cell_from(Bounds rest) noexcept nogil:
    """NaN counts as decided, since the true states are feasible. Two NaNs give 1: no state."""
    return (not rest.low < 1) | (rest.high > 0) << 4


cdef inline Bounds edge_odds(const Edge* edge, const uint8_t* cell) noexcept nogil:
    cdef int other = cell[edge.offset]
    return Bounds(edge.odds[other >> edge.turn & 1], edge.odds[other >> (4 - edge.turn) & 1])


cdef inline double field_odds(const double* field) noexcept nogil:
    return field[0] / field[1]


cdef inline void set_edge(Edge* edge, EdgeTable table, int32_t offset) noexcept nogil:
    cdef double at_0 = weight(table, 0, 0) / weight(table, 1, 0)
    cdef double at_1 = weight(table, 0, 1) / weight(table, 1, 1)
    # 0 / 0 marks a state that the neighbor never takes.
    edge.odds[0] = at_0 if at_0 == at_0 else at_1
    edge.odds[1] = at_1 if at_1 == at_1 else at_0
    edge.offset = offset
    edge.turn = 4 * (edge.odds[1] < edge.odds[0])
