"""The state whose clock, slowed by its weight, rings first; and the states that still may.

A score is ln(weight) - ln(clock), so that no product of many weights leaves the range of a double.
The first 16 bits of the clocks decide most races, and the few states that they leave are compared
exactly as docs/formats/forward.md says.
"""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint32_t

from localgibbs.kernel.draws cimport Stream, open_stream
from localgibbs.kernel.topology cimport Topology
from localgibbs.methods.forward.bounding.cells cimport ALL_STATES
from localgibbs.methods.forward.bounding.clocks cimport (
    MAX_RUNNERS, clock_of, leading_bits, portable_log
)
from localgibbs.methods.forward.bounding.rule cimport BoundingRule, Site

# Where a clock's first bits are h, -ln(clock) lies between entries h and h + 1 of this table.
cdef const double[::1] EARLINESS = -np.log(
    -np.log(np.linspace(0, 1, 2**16 + 1).clip(2.0**-50, 1 - 2.0**-50))
)
cdef double TABLE_ERROR = 1e-9  # far more than any machine's logarithm is off


cdef class RaceRule(BoundingRule):
    """The race at one site. A subclass gathers the terms of its weights."""

    def __init__(
        self, Topology graph not None, pins, uint32_t q, bint vectorized, Py_ssize_t max_terms,
        Py_ssize_t max_settings
    ):
        BoundingRule.__init__(self, graph, pins, q, vectorized)
        self.terms = <Term*>self.allot(max_terms * sizeof(Term))
        self.settings = <uint32_t*>self.allot(max_settings * sizeof(uint32_t))
        self.lowest = <double*>self.allot(3 * q * sizeof(double))
        self.highest, self.own = self.lowest + q, self.lowest + 2 * q
        self.leading = <uint32_t*>self.allot(2 * q * sizeof(uint32_t))
        self.runners = self.leading + q

    cdef int most_listed(self, int degree) noexcept nogil:
        return MAX_RUNNERS

    cdef int gather(self, const Site* site) noexcept nogil:
        return 0

    cdef int bound(self, const Site* site) except -1 nogil:
        cdef int t, terms = self.gather(site)
        # More than rounding can add to a sum of this many logarithms of doubles.
        cdef double slack = (terms + 2.0) * (terms + 2.0) / 1099511627776.0
        cdef bint known = True, potts_like = True
        for t in range(terms):
            known &= self.terms[t].count == 1
            potts_like &= self.terms[t].potts_like
            if self.terms[t].extremes == NULL:
                self.checks += self.terms[t].count
        self.checks += 2 * self.states
        cdef int certain = self.screen(site, terms, 3 * slack + TABLE_ERROR)
        if certain > MAX_RUNNERS:
            return ALL_STATES
        # In such tables one setting is both a state's best and a rival's worst, so no lead is less
        # than the screen has found.
        if self.runner_count <= 1 or (potts_like and certain == self.runner_count):
            for t in range(self.runner_count):
                self.found[t] = self.runners[t]
            return self.runner_count
        cdef Stream stream
        open_stream(&stream, site.key, site.vertex, site.round)
        return self.winner(&stream, terms) if known else self.contenders(&stream, terms, slack)

    cdef double sum_extremes(self, int terms) noexcept nogil:
        """Bound the scores without their clocks, up to a constant that all states share.

        Returns what is still to be added to every entry of `highest`.
        """
        cdef double* lowest = self.lowest
        cdef double* highest = self.highest
        cdef double gain, low, high, spread = 0
        cdef uint32_t state, states = self.states
        cdef const Term* term
        for state in range(states):
            lowest[state] = highest[state] = self.own[state]
        for term in self.terms[:terms]:
            if not term.potts_like:
                for state in range(states):
                    find_extremes(term, state, &low, &high)
                    lowest[state] += low
                    highest[state] += high
                continue
            gain = term.logs[0] - term.logs[1]
            if term.count == <int>states:
                spread += fabs(gain)
                continue
            low, high = (gain, gain) if term.count == 1 else (min(gain, 0), max(gain, 0))
            for state in term.settings[:term.count]:
                lowest[state] += low
                highest[state] += high
        return spread

    cdef int screen(self, const Site* site, int terms, double doubt) noexcept nogil:
        """List the runners. Returns how many surely have a best score above all others' worst."""
        cdef const double* earliness = &EARLINESS[0]
        cdef double spread = self.sum_extremes(terms), score
        cdef double floor = -INFINITY, first = -INFINITY, second = -INFINITY
        cdef uint32_t state, bits, leader = 0
        cdef int count = 0, certain = 0
        cdef Stream stream
        open_stream(&stream, site.key, site.vertex, site.round)
        for state in range(self.states):
            self.leading[state] = bits = leading_bits(&stream, state)
            floor = max(floor, self.lowest[state] + earliness[bits])
            score = self.lowest[state] + earliness[bits + 1]
            second = max(second, min(first, score))
            leader = state if score > first else leader
            first = max(first, score)
        for state in range(self.states):
            score, bits = self.highest[state] + spread, self.leading[state]
            self.runners[count] = state
            count += (score > -INFINITY) & (score + earliness[bits + 1] + doubt >= floor)
            certain += score + earliness[bits] - doubt > (second if state == leader else first)
        self.runner_count = count
        return certain

    cdef int winner(self, Stream* stream, int terms) noexcept nogil:
        cdef double score, best = -INFINITY
        cdef uint32_t state
        cdef const Term* term
        for state in self.runners[:self.runner_count]:
            score = self.own[state]
            for term in self.terms[:terms]:
                score += term.logs[state * term.stride + term.settings[0]]
            score -= portable_log(clock_of(stream, state, self.leading[state]))
            if score > best:
                best, self.found[0] = score, state
        return 1

    cdef int contenders(self, Stream* stream, int terms, double slack) noexcept nogil:
        cdef double low, high, sure = -INFINITY
        cdef uint32_t state, rival
        cdef const Term* term
        cdef int t, runners = 0, count = 0
        for state in self.runners[:self.runner_count]:
            self.own[state] -= portable_log(clock_of(stream, state, self.leading[state]))
            self.lowest[state] = self.highest[state] = self.own[state]
            for term in self.terms[:terms]:
                find_extremes(term, state, &low, &high)
                self.lowest[state] += low
                self.highest[state] += high
            sure = max(sure, self.lowest[state])
        for state in self.runners[:self.runner_count]:
            self.runners[runners] = state
            runners += self.highest[state] + slack >= sure
        if runners > MAX_RUNNERS:
            return ALL_STATES
        for state in self.runners[:runners]:
            for t in range(terms):
                self.terms[t].best = best_setting(self.terms + t, state)
            for rival in self.runners[:runners]:
                if state != rival and not self.may_beat(state, rival, terms, slack):
                    break
            else:
                self.found[count] = state
                count += 1
        return count

    cdef bint may_beat(
        self, uint32_t state, uint32_t rival, int terms, double slack
    ) noexcept nogil:
        """Whether some settings bring a runner within the slack of a rival."""
        cdef double best, entry, lead = self.own[state] - self.own[rival]
        cdef const Term* term
        cdef uint32_t setting
        cdef double score = self.own[rival]
        for term in self.terms[:terms]:
            score += term.logs[rival * term.stride + term.best]
        if self.highest[state] >= score:
            return True  # the state's best settings will do, as they nearly always do
        for term in self.terms[:terms]:
            best = -INFINITY
            if term.extremes != NULL:
                best = term.extremes[3 * state + 1] - term.extremes[3 * rival]
            else:
                for setting in term.settings[:term.count]:
                    entry = term.logs[state * term.stride + setting]
                    if entry > -INFINITY:
                        best = max(best, entry - term.logs[rival * term.stride + setting])
            lead += best
        return not lead + slack < 0


cdef inline uint32_t best_setting(const Term* term, uint32_t state) noexcept nogil:
    cdef const double* logs = term.logs + state * term.stride
    cdef uint32_t setting, best = 0
    cdef double greatest = -INFINITY
    if term.extremes != NULL:
        return <uint32_t>term.extremes[3 * state + 2]
    for setting in term.settings[:term.count]:
        best = setting if logs[setting] > greatest else best
        greatest = max(greatest, logs[setting])
    return best


cdef inline void find_extremes(
    const Term* term, uint32_t state, double* low, double* high
) noexcept nogil:
    cdef double entry, least = INFINITY, greatest = -INFINITY
    cdef uint32_t setting
    if term.extremes != NULL:
        least, greatest = term.extremes[3 * state], term.extremes[3 * state + 1]
    else:
        for setting in term.settings[:term.count]:
            entry = term.logs[state * term.stride + setting]
            least, greatest = min(least, entry), max(greatest, entry)
    low[0], high[0] = least, greatest
