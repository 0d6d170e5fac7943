from libc.stdint cimport int64_t

from .._status cimport Status
from .._vectors.best cimport Best
from .._vectors.sweep cimport Sweep
from .._vectors.working cimport Vectors
from .direction.steering cimport Steering
from .records cimport Iterate, Settings, Step
from .search.line_search cimport Search
from .search.paper_search cimport Tally
from .search.prediction cimport Predictor
from .storage cimport Storage
from .termination.monitor cimport Monitor


cdef enum Phase:
    IDLE
    STARTING  # x itself is to be evaluated
    SEARCHING
    PROBING   # for the convergence test
    BUILDING  # a preconditioner, by probes around the first trial of a search
    DONE
    ESTIMATING  # x awaits an estimate by differences


# What a trial needs besides f, before the search can judge it.
cdef enum Need:
    NOTHING  # it is rejected already
    SLOPE
    GRADIENT


cdef enum Start:
    STARTED
    NOT_FINITE  # x0
    NO_ROOM     # for what the options ask, on some rank
    NOT_SERIAL  # as a dense matrix needs


cdef struct State:
    int phase
    int status
    bint success
    bint begun           # x0 has been evaluated
    int64_t evaluations
    double pending       # the step that is being evaluated
    Iterate at
    Step last
    Search search
    Predictor predictor
    Tally tally


cdef class Engine:
    cdef Settings settings
    cdef State state
    cdef double started  # on the clock
    cdef Sweep sweep
    cdef Vectors vectors
    cdef Best best
    cdef Steering steering
    cdef Monitor monitor
    cdef Storage storage
    cdef object shortage  # the MemoryError behind NO_ROOM, if it was this rank's

    cdef void hold(self, Storage storage)
    cdef void note_storage(self) noexcept nogil
    cdef Start start(self) noexcept nogil
    cdef void change_objective(self) noexcept nogil
    cdef void tell(self, double f) noexcept nogil
    cdef Need screen(self, double f, double rise) noexcept nogil
    cdef void stand_for_estimate(self, double f) noexcept nogil
    cdef void finish_estimate(self) noexcept nogil
    cdef void rescale(self) noexcept nogil
    cdef void place_trial(self) noexcept nogil
    cdef void stop(self, Status status) noexcept nogil
    cdef void resume(self) noexcept nogil
    cdef void search_afresh(self) noexcept nogil
