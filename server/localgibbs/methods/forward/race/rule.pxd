# The race among a site's states, given the terms that make up their log-weights.

from libc.stdint cimport uint32_t

from localgibbs.methods.forward.sets.rule cimport SetRule, Site

ctypedef struct Term:  # one table, with the settings that its other variables may have
    const double* logs  # the entry of state c under a setting is at c * stride + that setting
    Py_ssize_t stride
    const uint32_t* settings
    int count
    const double* extremes  # if not NULL, the least and the greatest entry of each state


cdef class RaceRule(SetRule):
    cdef Term* terms
    cdef uint32_t* settings  # room for those of all terms
    cdef uint32_t states  # of the site at hand
    cdef double* lowest  # by state: bounds on its score
    cdef double* highest
    cdef double* own  # by state: the part of its score that no neighbor changes
    cdef double* clocks

    # Fill in `terms`, `states`, and `own` with the logs of the field. Returns the number of terms.
    cdef int gather(self, const Site* site) noexcept nogil
    cdef int winner(self, int terms) noexcept nogil
    cdef int contenders(self, int terms) noexcept nogil
    cdef double best_lead(self, uint32_t state, uint32_t rival, int terms) noexcept nogil
