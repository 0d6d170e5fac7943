from libc.stdint cimport int64_t

from ..working cimport Vectors


cdef enum Event:
    LOOK     # whether to probe, as |g|^2 is this share of its peak
    RECORD   # f and the gradient on offer. After the last probe, both become the trial's own.
    NUDGE    # x_trial, which has just been placed
    LEARN    # from the step that x is about to take. It sets that to 0 if its pair is not wanted.
    APPLY    # x_trial = Hd
    RESTART  # the run sets out afresh from x


# Of one preconditioner that a run builds, or of all of them together.
cpdef enum Stage:
    WAITING
    PROBING
    ON  # it is the initial H of L-BFGS
    OFF


# All that the engine knows of them. The hook keeps it up to date.
cdef struct Plan:
    int stage
    int64_t next_look    # the step from which the hook wants a LOOK
    double next_restart  # and that at which it wants a RESTART; infinite if it takes none
    bint bars_dense      # one is likely to beat dense BFGS
    bint is_exact        # the one that is on is the inverse of a measured Hessian


# `value` is that share, f or the step.
ctypedef void (*Hook)(Event event, double* value, void* data) noexcept nogil


cdef class BuiltPreconditioner:
    cdef Vectors vectors
    cdef Hook hook  # or NULL
    cdef void* data
    cdef Plan plan

    cdef bint is_on(self) noexcept nogil
    cdef void look(self, int64_t steps, double share) noexcept nogil
    cdef double record(self, double step, double f) noexcept nogil
    cdef void nudge(self) noexcept nogil
    cdef bint learn(self, double step) noexcept nogil
    cdef bint apply(self) noexcept nogil
    cdef void restart(self) noexcept nogil
