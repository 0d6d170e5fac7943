from ..working cimport Vectors


cdef enum Event:
    HEAR   # of f and the gradient on offer. It may swap both for those of the trial itself.
    NUDGE  # x_trial, which has just been placed
    LEARN  # from the step that x is about to take
    APPLY  # x_trial = Hd


# Of the grid preconditioner.
cdef enum Stage:
    WAITING
    PROBING
    ON
    OFF


# `value` is f or the step. It returns the stage that follows.
ctypedef Stage (*Hook)(Event event, double* value, void* data) noexcept nogil


cdef class Hooked:
    cdef Vectors vectors
    cdef Hook hook  # or NULL
    cdef void* data
    cdef bint is_stated

    cdef Stage hear(self, double step, double* f) noexcept nogil
    cdef void nudge(self) noexcept nogil
    cdef Stage learn(self, double step) noexcept nogil
    cdef Stage apply(self) noexcept nogil
