from libc.stdint cimport int64_t

from ..working cimport Vectors


# What the engine asks of the hook.
cdef enum Event:
    LOOK     # decide whether to start probing; `value` is |g|^2 over its peak
    # Record f, in `value`, and the incoming gradient. After the last probe, the hook replaces both
    # by those of the unperturbed trial.
    RECORD
    PERTURB  # move x_trial, which has just been placed, to the next probe
    # Learn from the step, in `value`, that x is about to take. The hook sets `value` to 0 if L-BFGS
    # must not store that step's pair.
    LEARN
    APPLY    # set x_trial = Hd
    RESTART  # the run restarts from x, so `make_precond` may be called again


# The stage of one preconditioner that a run builds, or of all of them together.
cpdef enum Stage:
    WAITING  # it may be tried later
    PROBING  # it is being built
    ON  # it is the initial H of L-BFGS
    OFF  # it will not be tried again


# All that the engine knows of the built preconditioners. The hook keeps it up to date.
cdef struct Plan:
    int stage
    int64_t next_look    # the step from which the hook wants a LOOK
    double next_restart  # the step at which it wants a RESTART; infinite if it never does
    bint bars_dense      # a built preconditioner is likely to beat dense BFGS
    bint is_exact        # the one in use is the inverse of a measured Hessian


# The meaning of `value` depends on the event.
ctypedef void (*Hook)(Event event, double* value, void* data) noexcept nogil


cdef class BuiltPreconditioner:
    cdef Vectors vectors
    cdef Hook hook  # or NULL
    cdef void* data
    cdef Plan plan

    cdef bint is_on(self) noexcept nogil
    cdef void look(self, int64_t steps, double share) noexcept nogil
    cdef double record(self, double step, double f) noexcept nogil
    cdef void perturb(self) noexcept nogil
    cdef bint learn(self, double step) noexcept nogil
    cdef bint apply(self) noexcept nogil
    cdef void restart(self) noexcept nogil
