from libc.stdint cimport int64_t

from ..._status cimport Status
from ..._vectors.best cimport Best
from ..._vectors.working cimport Reading, Size, Vectors
from ..records cimport Iterate, Line, Settings, Step, Trial
from ..search.line_search cimport Outcome, Search
from .classify cimport Tolerances
from .probing cimport Prober
from .progress cimport Progress


cdef enum Action:
    GO_ON           # with the search in hand
    PROBE           # evaluate where the prober says, and report to `after_probe`
    DIFFERENCE      # have differences answer its request at the best point, and set out from there
    # The next five set out afresh from the best evaluated point.
    RESUME          # with the pairs, if there are any
    NARROW          # likewise, in a box that is a little inside the bounds
    RESTART         # without them
    RETREAT         # from a bad prediction: without them, but with a dense matrix
    RESCALE         # in the scales that the probes have found
    END_AT_BEST     # with `status`
    END_AT_ITERATE  # with `status`, which is a claim about this very point


cdef struct Decision:
    Action action
    Status status
    bint has_newton_step  # to set out along


# When to test next, and how far up the recovery ladder the run is. In the caller's units.
cdef struct Schedule:
    double margin      # by which the expected decrement must undercut the tolerance
    double size        # as the last test measured it
    double goal        # the next test waits for a smaller expected decrement,
    double level       # or for a long step that gains this share of the whole decrease,
    int64_t patience   # or for this step
    int64_t interval   # between such, or 0 if it doubles
    int64_t tested_at  # the step of the last test
    int failures       # stalls since the last progress,
    double least_f     # and the least f at any
    double barrier     # the f that ended the last search


cdef class Monitor:
    cdef const Settings* settings
    cdef const Iterate* at
    cdef const Line* line
    cdef Search* search
    cdef Vectors vectors
    cdef Best best
    cdef Prober prober
    cdef bint may_rescale
    cdef Tolerances tolerances
    cdef int64_t maxiter
    cdef Progress progress
    cdef Schedule schedule
    cdef bint has_passed  # the convergence test
    cdef int remark
    # With differences.
    cdef double measured_noise
    cdef bint has_estimate

    cdef void begin(self, Size size) noexcept nogil
    cdef void calibrate(self, double variables) noexcept nogil
    cdef void take_over(self, double variables) noexcept nogil

    # What a search needs to know.
    cdef double noise(self) noexcept nogil
    cdef double longest_distance(self) noexcept nogil
    cdef double tiny_distance(self) noexcept nogil
    cdef double step_ceiling(self, double f) noexcept nogil
    cdef double ceiling(self, double f) noexcept nogil
    cdef void brief_search(self) noexcept nogil
    cdef void learn_noise(self) noexcept nogil
    cdef bint meets_gtol(self, double norm) noexcept nogil
    cdef bint needs_evaluated_step(self, double f) noexcept nogil

    # Decisions.
    cdef Decision at_start(self, const Reading* reading, bint is_first) noexcept nogil
    cdef Decision after_step(self, const Step* last, double f_old) noexcept nogil
    cdef Decision at_zero_gradient(self) noexcept nogil
    cdef Decision before_search(self) noexcept nogil
    cdef Decision after_rejection(self, Outcome outcome, Trial trial) noexcept nogil
    cdef Decision after_probe(self, Trial trial, bint is_best) noexcept nogil

    # Once a run has ended.
    cdef bint is_success(self, Status status) noexcept nogil
