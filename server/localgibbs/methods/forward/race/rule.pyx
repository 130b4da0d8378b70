"""The state whose clock, slowed by its weight, rings first; and the states that still may.

A score is ln(weight) - ln(clock), so that no product of many weights leaves the range of a double.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint32_t

from localgibbs.kernel.topology cimport Topology
from localgibbs.methods.forward.sets.cells cimport ALL_STATES
from localgibbs.methods.forward.sets.clocks cimport MAX_RUNNERS, portable_log, read_clocks
from localgibbs.methods.forward.sets.rule cimport SetRule, Site


cdef class RaceRule(SetRule):
    def __init__(
        self, Topology graph not None, pins, uint32_t q, bint vectorized, Py_ssize_t max_terms,
        Py_ssize_t max_settings
    ):
        SetRule.__init__(self, graph, pins, q, vectorized)
        self.terms = <Term*>self.allot(max_terms * sizeof(Term))
        self.settings = <uint32_t*>self.allot(max_settings * sizeof(uint32_t))
        self.lowest = <double*>self.allot(4 * q * sizeof(double))
        self.highest, self.own = self.lowest + q, self.lowest + 2 * q
        self.clocks = self.lowest + 3 * q

    cdef int most_listed(self, int degree) noexcept nogil:
        return MAX_RUNNERS

    cdef int gather(self, const Site* site) noexcept nogil:
        return 0

    cdef int bound(self, const Site* site) except -1 nogil:
        cdef int t, terms = self.gather(site)
        cdef bint known = True
        for t in range(terms):
            known &= self.terms[t].count == 1
            if self.terms[t].extremes == NULL:
                self.checks += self.terms[t].count
        self.checks += 2 * self.states
        read_clocks(site, self.states, self.clocks)
        return self.winner(terms) if known else self.contenders(terms)

    cdef int winner(self, int terms) noexcept nogil:
        cdef double score, best = -INFINITY
        cdef uint32_t state
        cdef int t
        for state in range(self.states):
            score = self.own[state]
            for t in range(terms):
                score += self.terms[t].logs[
                    state * self.terms[t].stride + self.terms[t].settings[0]
                ]
            score -= portable_log(self.clocks[state])
            if score > best:
                best, self.found[0] = score, state
        return best > -INFINITY

    cdef int contenders(self, int terms) noexcept nogil:
        # More than rounding can add to a sum of this many logarithms of doubles.
        cdef double low, high, slack = (terms + 2.0) * (terms + 2.0) / 1099511627776.0
        cdef double sure = -INFINITY
        cdef uint32_t state
        cdef uint32_t rivals[MAX_RUNNERS]
        cdef int i, j, t, runners = 0, count = 0
        for state in range(self.states):
            self.own[state] -= portable_log(self.clocks[state])
            self.lowest[state] = self.highest[state] = self.own[state]
            for t in range(terms):
                find_extremes(self.terms + t, state, &low, &high)
                self.lowest[state] += low
                self.highest[state] += high
            sure = max(sure, self.lowest[state])
        for state in range(self.states):
            if self.highest[state] > -INFINITY and self.highest[state] + slack >= sure:
                if runners == MAX_RUNNERS:
                    return ALL_STATES
                rivals[runners] = state
                runners += 1
        for i in range(runners):
            for j in range(runners):
                if i != j and self.best_lead(rivals[i], rivals[j], terms) + slack < 0:
                    break
            else:
                self.found[count] = rivals[i]
                count += 1
        return count

    cdef double best_lead(self, uint32_t state, uint32_t rival, int terms) noexcept nogil:
        """The most by which a state that is not ruled out can outscore a rival."""
        cdef double best, entry, lead = self.own[state] - self.own[rival]
        cdef const Term* term
        cdef int i, t
        for t in range(terms):
            term, best = self.terms + t, -INFINITY
            if term.extremes != NULL:
                best = term.extremes[2 * state + 1] - term.extremes[2 * rival]
            else:
                for i in range(term.count):
                    entry = term.logs[state * term.stride + term.settings[i]]
                    if entry > -INFINITY:
                        best = max(best, entry - term.logs[rival * term.stride + term.settings[i]])
            lead += best
        return lead


cdef inline void find_extremes(
    const Term* term, uint32_t state, double* low, double* high
) noexcept nogil:
    cdef double entry, least = INFINITY, greatest = -INFINITY
    cdef int i
    if term.extremes != NULL:
        least, greatest = term.extremes[2 * state], term.extremes[2 * state + 1]
    else:
        for i in range(term.count):
            entry = term.logs[state * term.stride + term.settings[i]]
            least, greatest = min(least, entry), max(greatest, entry)
    low[0], high[0] = least, greatest
