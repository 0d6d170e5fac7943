from libc.stdint cimport int64_t

from .._vectors.best cimport Best
from .._vectors.sweep cimport Sweep
from .._vectors.working cimport Vectors
from .direction.rule cimport DirectionRule
from .records cimport Iterate, Settings, Step
from .search.line_search cimport Search
from .search.paper_search cimport PaperCounts
from .search.prediction cimport Predictor
from .storage cimport Storage
from .termination.monitor cimport Monitor


cpdef enum Phase:
    IDLE
    STARTING    # x itself is to be evaluated
    SEARCHING
    PROBING     # a probe of the convergence test
    BUILDING    # a probe for a preconditioner, near the first trial of a search
    DONE
    ESTIMATING  # finite differences are to measure the Hessian at x


cdef struct State:
    int phase
    int status
    bint success
    bint begun      # x0 has been evaluated
    int64_t evaluations
    double pending  # the step that is being evaluated
    Iterate at
    Step last
    Search search
    Predictor predictor
    PaperCounts tally


cdef class Parts:
    cdef Settings settings
    cdef State state
    cdef double started   # the time at which the run began
    cdef Sweep sweep
    cdef Vectors vectors
    cdef Best best
    cdef DirectionRule direction
    cdef Monitor monitor
    cdef Storage storage
    cdef object shortage  # the MemoryError behind NO_ROOM, if it was this rank's

    cdef void hold(self, Storage storage)
    cdef void note_storage(self) noexcept nogil
    cdef bint find_room(self, double variables) noexcept nogil
    cdef void drop_measured_scales(self) noexcept nogil
