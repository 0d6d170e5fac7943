from libc.stdint cimport int64_t

from .line_search cimport Search, Outcome
from ..records cimport Settings, Trial


# The counts of the paper's Table 2.
cdef struct PaperCounts:
    int64_t ni
    int64_t nfg


cdef Outcome advance(Search* s, const Settings* c, Trial trial, PaperCounts* tally) noexcept nogil
