# One update, from neighbors that may be unknown. docs/formats/heat-bath.md defines it.
# "Odds" are always the weight of state 0 over the weight of state 1.

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from localgibbs.kernel.spin_weights cimport EdgeTable, SpinWeights, weight

# A cell bounds a state: its low four bits from below and its high four from above. Adding the
# cells of a site's neighbors therefore bounds how many are in state 1.
cdef enum:
    ZERO = 0x00
    UNKNOWN = 0x10
    ONE = 0x11

ctypedef struct Link:  # an edge, as the site that is updated sees it
    double odds[2]  # by the neighbor's state
    int32_t cell  # where the neighbor is
    int32_t turn  # the shift that reads from a cell the state with the lower odds: 0 or 4

ctypedef struct Site:
    double odds  # of its field
    uint64_t vertex
    Py_ssize_t first_link
    int32_t degree
    int32_t cell

ctypedef struct Bounds:
    double low
    double high


cdef class Rule:
    cdef SpinWeights weights
    cdef int tame_degree  # up to this degree, no product of odds leaves the range of a double

    cdef Bounds wide_odds(
        self, const Site* site, const Link* links, const uint8_t* cells
    ) noexcept nogil
    # Finish an update that the first digit of its fraction did not settle.
    cdef int break_tie(
        self, uint64_t key, uint64_t vertex, uint32_t round, Bounds rest
    ) except -1 nogil

    cdef inline Bounds chances(
        self, const Site* site, const Link* links, const uint8_t* cells
    ) noexcept nogil:
        """The least and the greatest chance of state 1 over all states of unknown neighbors.

        A bound is NaN if a neighbor might rule out the one state that is left to the site.
        """
        cdef Bounds odds = Bounds(site.odds, site.odds), factor
        cdef int j
        if site.degree > self.tame_degree:
            odds = self.wide_odds(site, links, cells)
        else:
            for j in range(site.degree):
                factor = link_odds(links + j, cells)
                odds.low *= factor.low
                odds.high *= factor.high
        return Bounds(1 / (1 + odds.high), 1 / (1 + odds.low))

    cdef inline int update(
        self, const Site* site, const Link* links, const uint8_t* cells,
        uint64_t key, uint32_t round, uint8_t first_digit
    ) except -1 nogil:
        """The site's cell after its update in `round`."""
        cdef Bounds rest = self.chances(site, links, cells)
        rest.low = rest.low * 256 - first_digit
        rest.high = rest.high * 256 - first_digit
        cdef int cell = cell_from(rest)
        if is_open(rest.low) | is_open(rest.high) | (cell == 1):
            return self.break_tie(key, site.vertex, round, rest)
        return cell


cdef inline bint is_open(double rest) noexcept nogil:
    return (rest > 0) & (rest < 1)


cdef inline int cell_from(Bounds rest) noexcept nogil:
    """NaN counts as decided, since the true states are feasible. Two NaNs give 1: no state."""
    return (not rest.low < 1) | (rest.high > 0) << 4


cdef inline Bounds link_odds(const Link* link, const uint8_t* cells) noexcept nogil:
    cdef int cell = cells[link.cell]
    return Bounds(link.odds[cell >> link.turn & 1], link.odds[cell >> (4 - link.turn) & 1])


cdef inline double field_odds(const double* field) noexcept nogil:
    return field[0] / field[1]


cdef inline void set_link(Link* link, EdgeTable table, int32_t cell) noexcept nogil:
    cdef double at_0 = weight(table, 0, 0) / weight(table, 1, 0)
    cdef double at_1 = weight(table, 0, 1) / weight(table, 1, 1)
    # 0 / 0 marks a state that the neighbor never takes.
    link.odds[0] = at_0 if at_0 == at_0 else at_1
    link.odds[1] = at_1 if at_1 == at_1 else at_0
    link.cell = cell
    link.turn = 4 * (link.odds[1] < link.odds[0])


cdef inline int32_t state_in(int cell) noexcept nogil:
    """0, 1, or -1 for unknown."""
    return 2 * (cell & 1) - (cell >> 4)
