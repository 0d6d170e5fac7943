from ..working cimport Vectors


cdef enum Event:
    LOOK    # whether to probe, as |g|^2 is this share of its peak
    RECORD  # f and the gradient on offer. After the last probe, both become the trial's own.
    NUDGE   # x_trial, which has just been placed
    LEARN   # from the step that x is about to take. It sets that to 0 if its pair is not wanted.
    APPLY   # x_trial = Hd


# Of the preconditioners that a run builds, taken together.
cdef enum Stage:
    WAITING
    PROBING
    ON
    OFF


# `value` is that share, f or the step. It returns the stage that follows.
ctypedef Stage (*Hook)(Event event, double* value, void* data) noexcept nogil


cdef class Hooked:
    cdef Vectors vectors
    cdef Hook hook  # or NULL
    cdef void* data
    cdef bint is_stated  # it probes at the first step

    cdef Stage look(self, double share) noexcept nogil
    cdef Stage record(self, double step, double* f) noexcept nogil
    cdef void nudge(self) noexcept nogil
    cdef Stage learn(self, double* step) noexcept nogil
    cdef Stage apply(self) noexcept nogil
