# The race among a site's states, given the terms that make up their log-weights.

from libc.stdint cimport uint32_t

from localgibbs.kernel.draws cimport Stream
from localgibbs.methods.forward.bounding.rule cimport BoundingRule, Site

ctypedef struct Term:  # one table, with the settings that its other variables may have
    const double* logs  # the entry of state c under a setting is at c * stride + that setting
    Py_ssize_t stride
    const uint32_t* settings
    int count
    const double* extremes  # if not NULL, each state's least and greatest entry, and best setting
    bint potts_like  # the table has one finite entry on its diagonal and one off it
    uint32_t best  # the setting that suits the state at hand best


cdef class RaceRule(BoundingRule):
    cdef Term* terms
    cdef uint32_t* settings  # room for those of all terms
    cdef uint32_t states  # of the site at hand
    cdef double* lowest  # by state: bounds on its score
    cdef double* highest
    cdef double* own  # by state: the part of its score that no neighbor changes
    cdef uint32_t* leading  # by state: the first 16 bits behind its clock
    cdef uint32_t* runners  # the states that those bits do not rule out
    cdef int runner_count

    # Fill in `terms`, `states`, and `own` with the logs of the field. Returns the number of terms.
    cdef int gather(self, const Site* site) noexcept nogil
    cdef double sum_extremes(self, int terms) noexcept nogil
    cdef int screen(self, const Site* site, int terms, double slack) noexcept nogil
    cdef int winner(self, Stream* stream, int terms) noexcept nogil
    cdef int contenders(self, Stream* stream, int terms, double slack) noexcept nogil
    cdef bint may_beat(self, uint32_t state, uint32_t rival, int terms, double slack) noexcept nogil
