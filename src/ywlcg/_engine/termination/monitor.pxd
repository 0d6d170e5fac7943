from libc.stdint cimport int64_t

from ..._status cimport Status
from ..._vectors.best cimport Best
from ..._vectors.working cimport InnerProducts, Size
from ..records cimport Step, Trial
from ..search.line_search cimport Outcome, Search
from .schedule cimport Scheduler


cdef enum Action:
    GO_ON           # continue the line search
    TEST            # move to the best point, and call `begin_test`
    PROBE           # evaluate where the prober says, and report to `after_probe`
    # The next five restart from the best evaluated point.
    RESUME          # keep the pairs
    NARROW          # keep the pairs, and use a box that is a little inside the bounds
    RESTART         # drop the pairs
    RETREAT         # after a bad prediction: drop the pairs, but keep a dense matrix
    RESCALE         # drop the pairs, and use the scales that the probes have found
    END_AT_BEST     # with `status`
    END_AT_ITERATE  # with `status`, which is a claim about this very point


cdef struct Decision:
    Action action
    Status status
    bint has_hessian  # the test has measured the whole Hessian, which the restart can use


cdef class Monitor(Scheduler):
    cdef Search* search
    cdef Best best
    cdef bint may_rescale
    cdef int64_t maxiter
    cdef bint has_passed  # x has passed the convergence test
    cdef int remark

    cdef void begin(self, Size size) noexcept nogil
    cdef void calibrate(self, double variables) noexcept nogil

    # What a search needs to know.
    cdef double tiny_distance(self) noexcept nogil
    cdef double step_ceiling(self, double f) noexcept nogil
    cdef double ceiling(self, double f) noexcept nogil
    cdef void configure_search(self) noexcept nogil
    cdef void learn_noise(self) noexcept nogil
    cdef bint meets_gtol(self, double norm) noexcept nogil
    cdef bint needs_evaluated_step(self, double f) noexcept nogil

    # Decisions.
    cdef Decision at_start(self, const InnerProducts* dots, bint is_first) noexcept nogil
    cdef Decision after_step(self, const Step* last, double f_old) noexcept nogil
    cdef Decision at_zero_gradient(self) noexcept nogil
    cdef Decision before_search(self) noexcept nogil
    cdef Decision after_rejection(self, Outcome outcome, Trial trial) noexcept nogil

    # The convergence test.
    cdef Decision begin_test(self) noexcept nogil
    cdef bint accepts_move(self, Trial trial) noexcept nogil
    cdef void note_move(self, double step) noexcept nogil
    cdef Decision after_probe(self, Trial trial, bint is_best) noexcept nogil

    # Once a run has ended.
    cdef bint is_success(self, Status status) noexcept nogil
