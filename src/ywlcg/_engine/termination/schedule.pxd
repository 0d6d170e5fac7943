from libc.stdint cimport int64_t

from ..._vectors.operators.built cimport Plan
from ..._vectors.working cimport Vectors
from ..direction.inverse_hessian cimport DirectionState
from ..records cimport Iterate, Settings
from .classify cimport Tolerances
from .estimate cimport Reason
from .prober cimport Prober
from .progress cimport Progress


# When to test next, and how far up the recovery ladder the run is. In the caller's units.
cdef struct Schedule:
    double margin       # the expected decrement must be this many times below the tolerance
    double size         # S, as the last test measured it
    double goal         # test once the expected decrement is below this,
    double level        # or a long step gains only this share of the whole decrease,
    int64_t slow_step   # or the run reaches this step
    int64_t interval    # the steps between such tests, or 0 if that number doubles
    int64_t renewal     # the step from which the Hessian may be measured for dense BFGS
    double look         # the expected decrement at which to forecast rtol next
    bint may_meet_rtol  # the latest forecast
    int64_t tested_at   # the step of the last test
    int64_t spent       # the probes of the tests that have failed
    int failures        # the stalls since the last progress
    double least_f      # the least f at any stall
    double barrier      # the f that ended the last search, if it was not finite


cdef class Scheduler:
    cdef const Settings* settings
    cdef const Iterate* at
    cdef const DirectionState* direction
    cdef const Plan* built
    cdef const int64_t* evaluations
    cdef Vectors vectors
    cdef Prober prober
    cdef bint may_take_hessian
    cdef bint only_measures     # the run ends once it has the whole Hessian at x0
    cdef Tolerances tolerances
    cdef Progress progress
    cdef Schedule schedule
    cdef double measured_noise  # the noise of f, as finite differences have measured it

    cdef bint has_gtol(self) noexcept nogil
    cdef bint is_differenced(self) noexcept nogil
    cdef double whole_decrease(self) noexcept nogil
    cdef double noise(self) noexcept nogil
    cdef double longest_distance(self) noexcept nogil

    cdef void take_over(self, double variables) noexcept nogil
    cdef Reason reason(self, double expected, double distance) noexcept nogil
    cdef bint wants_hessian(self, double expected) noexcept nogil
    cdef void forecast_rtol(self, double expected) noexcept nogil
    cdef void request_test(self, Reason why, double expected, double f) noexcept nogil
    cdef void open_test(self) noexcept nogil
    cdef void postpone(self, double expected) noexcept nogil
